"""The plots of a study's Dataset, finished or not, for the page and the report alike.

Each is plain arithmetic, so that it can follow a slider.
"""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.model import Array
from spinlab.plots.axes import log_span, log_ticks
from spinlab.plots.palette import SERIES, series_colour
from spinlab.plots.scene import Dash, KeyEntry, Line, Point, Scene, of_lines, padded, upright
from spinlab.studies import summary
from spinlab.studies.summary import SYMBOLS, observable_symbol, swept_values, value_text, with_error

if TYPE_CHECKING:
    from xarray import Dataset

_DASHES: tuple[Dash, ...] = ("solid", "dashed", "dotted")  # for more values than colours


def value_labels(study: "Dataset") -> list[str]:
    return [f"{SYMBOLS[study.attrs['sweep']]} = {value_text(value)}" for value in swept_values(study)]


def mean_curves(study: "Dataset", observable: str | None = None) -> Scene:
    """The mean for each swept value in a band of one standard error, with the N = ∞ equilibrium dashed."""
    return _means(study, study.t.values, "time t", observable, study.attrs["law"] != "log")


def late_curves(study: "Dataset", guides: Sequence[Line] = ()) -> Scene:
    """`mean_curves` from the plateau on, which zooms in on what follows a fast start."""
    return _means(study, _late_times(study), "time t", guides=guides)


def collapse(study: "Dataset", alpha: float | None = None) -> Scene:
    """The curves against t/N^α, or for a sweep of γ against γt. α defaults to the fitted one.

    Against N the curves are drawn as progress from 0 to 1, since their start and end levels depend on N too.
    """
    values = swept_values(study).astype(float)[:, None]
    if study.attrs["sweep"] == "gamma":
        return _means(study, study.t.values * values, "γt")
    if alpha is None:
        alpha = float(np.nan_to_num(study.attrs["exponent"], nan=1.0))
    x = _late_times(study) / values**alpha
    label = "t / N" if alpha == 1 else f"t / Nᵅ, with α = {value_text(round(alpha, 2))}"
    if not np.isfinite(study.end_level).any():
        return _means(study, x, label)
    halfway = level(0.5, "halfway", "muted", "dotted")
    scene = curves(study, x, *summary.relaxed_fraction(study), [halfway], label, "")
    return scene | Scene(y=(-0.25, 1.25), yLabel=f"progress of {observable_symbol(study)}")


def kinetic_collapse(study: "Dataset", predicted: Line) -> Scene:
    """The means against t/N², beside the 1/N² equation's curve."""
    return _means(study, study.t.values / swept_values(study)[:, None] ** 2.0, "t / N²", guides=[predicted])


def growth_collapse(study: "Dataset") -> Scene:
    """√N·m against t on a logarithmic axis, with e^(Ωt) for an unstable start. For a sweep of N."""
    mean, error = (
        np.sqrt(swept_values(study))[:, None] * study[name].values for name in ("m_mean", "m_error")
    )
    top = 2 * np.nanmax([*mean.ravel(), 1])
    guides = []
    if rate := float(study.growth_rate.max()):
        label = f"exp(Ωt), Ω = {rate:.3f}"
        guides = [Line(x=[0, math.log(top) / rate], y=[1, top], colour="ink", dash="dotted", label=label)]
    scene = curves(study, study.t.values, mean, error, guides, "time t", "√N · m", is_log=False)
    return scene | Scene(y=(0.3, top), yMarks=log_ticks(0.3, top), logY=True)


def shifted_curves(study: "Dataset") -> Scene:
    """m against t − ln N/2Ω, which removes the escape time. For a sweep of N from an unstable start."""
    x = study.t.values - np.log(swept_values(study))[:, None] / (2 * float(study.growth_rate.max()))
    return _means(study, x, "t − ln N / 2Ω", "m", is_log=False)


def lifetimes(study: "Dataset") -> Scene:
    """Lifetime against the swept value, with the fit and the paper's slope."""
    sweep, is_power = study.attrs["sweep"], study.attrs["law"] == "power"
    x, is_log = swept_values(study), sweep != "energy"
    tau, low, high, bound = (study[f"lifetime{end}"].values for end in ("", "_low", "_high", "_bound"))
    shown = (x > 0) | (not is_log)
    known = np.concatenate([each[shown] for each in (tau, low, high, bound)])
    heights = log_span(known[np.isfinite(known)], 1.6 if is_power else 1.2)
    points = []
    for k, label in enumerate(value_labels(study)):
        point = Point(x=float(x[k]), colour=series_colour(k), label=label)
        if shown[k] and np.isfinite(tau[k]):
            points.append(point | Point(y=tau[k], low=low[k], high=min(high[k], heights[1])))
        elif shown[k] and np.isfinite(bound[k]):
            points.append(point | Point(y=bound[k], marker="triangle", label=f"{label}, lower bound"))
    lines = _fitted_lines(study)
    if math.isfinite(study.attrs["crossover"]):
        lines.append(upright(study.attrs["crossover"], "bath takes over"))
    span = log_span(x[shown], 1.4) if is_log else padded(x.min(), x.max(), least=0.02).ends
    name = "lifetime" if is_power else "escape time"
    scene = of_lines(lines, SYMBOLS[sweep], name, x=span, y=heights)
    if any("marker" in point for point in points):
        scene["key"].append(KeyEntry(label="lower bound", colour="muted", dash="triangle"))
    return scene | Scene(
        points=points,
        logX=is_log,
        logY=is_power,
        xMarks=[(value, value_text(value)) for value in x[shown][:: 1 + len(x) // 8].tolist()],
        yMarks=log_ticks(*heights) if is_power else [],
    )


def level(height: float, label: str, colour: str = "ink", dash: Dash = "dashed") -> Line:
    """A guide that `curves` draws right across."""
    return Line(y=[height, height], colour=colour, dash=dash, width=1.25, label=label)


def curves(
    study: "Dataset",
    x: Array,
    mean: Array,
    error: Array,
    guides: Sequence[Line],
    x_label: str,
    y_label: str,
    is_log: bool = True,
) -> Scene:
    """A row of each array for each swept value, under the guides, on axes that hold them all."""
    lines = []
    for k, label in enumerate(value_labels(study)):
        shown = np.isfinite(mean[k] + x[k]) & ((x[k] > 0) | (not is_log))
        y, spread = mean[k, shown], np.nan_to_num(error[k, shown])
        style = Line(label=label, colour=series_colour(k), dash=_DASHES[k // len(SERIES) % len(_DASHES)])
        lines.append(Line(x=x[k, shown], y=y, low=y - spread, high=y + spread) | style)
    times = np.concatenate([line["x"] for line in lines])
    span = (times.min(), times.max()) if len(times) and np.ptp(times) else (0.1, 10.0)
    edges = [
        *(line["low"] for line in lines),
        *(line["high"] for line in lines),
        *(line["y"] for line in guides),
    ]
    heights = np.concatenate(edges)
    room = padded(heights.min(), heights.max(), room=0.06).ends if len(heights) else (0.1, 1.0)
    scene = of_lines([*lines, *(Line(x=span) | guide for guide in guides)], x_label, y_label, x=span, y=room)
    return scene | Scene(logX=is_log, xMarks=log_ticks(*span) if is_log else [], left=62)


def _means(
    study: "Dataset",
    x: Array,
    x_label: str,
    observable: str | None = None,
    is_log: bool = True,
    guides: Sequence[Line] = (),
) -> Scene:
    name = observable or study.attrs["observable"]
    mean, error, heights = (study[f"{name}_{part}"].values for part in ("mean", "error", "equilibrium"))
    levels = [level(heights[0], "equilibrium")]
    if np.ptp(heights):
        levels = [level(height, "equilibrium", series_colour(k)) for k, height in enumerate(heights)]
    return curves(study, x, mean, error, [*levels, *guides], x_label, observable_symbol(study, name), is_log)


def _late_times(study: "Dataset") -> Array:
    """NaN before the start level has been read, unless the runs end before that."""
    t, start = study.t.values, study.t_start.values[:, None]
    return np.where((t < start) & (t[:, -1:] > start), np.nan, t)


def _fitted_lines(study: "Dataset") -> list[Line]:
    fit, is_power = study.attrs, study.attrs["law"] == "power"
    if fit["no_fit"]:
        return []
    name, symbol = ("exponent", "α") if is_power else ("log_slope", "slope")
    undo: Callable[[Array], Any] = np.exp if is_power else np.asarray
    x = np.geomspace(fit["fit_from"], fit["fit_to"], 20)
    thin = Line(x=x, colour="ink", width=1.25)
    line = fit[f"{name}_intercept"] + fit[name] * np.log(x)
    lines = [
        thin | Line(y=undo(line), label=f"fit: {symbol} = {with_error(fit[name], fit[f'{name}_error'])}")
    ]
    if is_power and summary.is_logarithmic(study):
        logarithm = fit["log_slope_intercept"] + fit["log_slope"] * np.log(x)
        lines.append(thin | Line(y=logarithm, label="fit: ln N", dash="dotted"))
    if (slope := summary.paper_value(study)) is not None:
        through_centre = line.mean() + slope * (np.log(x) - np.log(x).mean())
        label = f"paper: {symbol} = {slope:.3g}".replace("-", "−")
        lines.append(thin | Line(y=undo(through_centre), label=label, colour="muted", dash="dashed"))
    return lines
