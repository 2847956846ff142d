"""HoloViews plots of a study's Dataset, finished or not. Callers choose the size."""

from collections.abc import Callable
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
import xarray as xr

from spinlab.model import Array
from spinlab.plots.palette import LIGHT, SERIES, Palette
from spinlab.studies.summary import (
    SYMBOLS,
    is_logarithmic,
    observable_symbol,
    paper_value,
    swept_values,
    value_text,
    with_error,
)

hv.Store.set_current_backend("bokeh")

_DASHES = ("solid", "dashdot", "dotted", "dashed", "dotdash")  # for more values than colours


def mean_curves(study: xr.Dataset, observable: str | None = None, colours: Palette = LIGHT) -> hv.Overlay:
    """The mean for each swept value in a band of one standard error, with the N = ∞ equilibrium dashed."""
    observable = observable or study.attrs["observable"]
    logx = study.attrs["law"] != "log"
    return _against(study, study.t.values, "t", observable, logx, colours)


def late_curves(study: xr.Dataset, colours: Palette = LIGHT) -> hv.Overlay:
    """`mean_curves` from the plateau on, which zooms in on what follows a fast start."""
    return _against(study, _late_times(study), "t", study.attrs["observable"], True, colours)


def collapse(study: xr.Dataset, alpha: float | None = None, colours: Palette = LIGHT) -> hv.Overlay:
    """The curves against t/N^α, or for a sweep of γ against γt (α = −1). α defaults to the fitted one.

    Against N the curves are drawn as progress from 0 to 1, since their start and end levels depend on N too.
    """
    sweep = study.attrs["sweep"]
    if alpha is None:
        alpha = -1.0 if sweep == "gamma" else float(np.nan_to_num(study.attrs["exponent"], nan=1.0))
    values = swept_values(study).astype(float)
    times = _late_times(study) if sweep == "N" else study.t.values
    x = times / np.where(values > 0, values, np.nan)[:, None] ** alpha
    scaled = {("gamma", -1.0): "γt", ("N", 1.0): "t / N"}
    label = scaled.get((sweep, alpha), f"t / {SYMBOLS[sweep]}ᵅ, with α = {value_text(round(alpha, 2))}")
    if sweep != "N" or not np.isfinite(study.end_level).any():
        return _against(study, x, label, study.attrs["observable"], True, colours)
    half = hv.HLine(0.5).opts(color=colours.muted, line_dash="dotted", line_width=1)
    layers = [half, *_bands(study, x, *relaxed_fraction(study), logx=True)]
    ylabel = f"progress of {observable_symbol(study)}"
    return overlay(layers, label, ylabel, "top_left", logx=True, xlim=_span(x), ylim=(-0.25, 1.25))


def growth_collapse(study: xr.Dataset, colours: Palette = LIGHT) -> hv.Overlay:
    """√N·m against t on a logarithmic axis, with e^(Ωt) for an unstable start."""
    sizes = swept_values(study)[:, None] if study.attrs["sweep"] == "N" else study.attrs["N"]
    mean, error = (np.sqrt(sizes) * study[name].values for name in ("m_mean", "m_error"))
    layers = _bands(study, study.t.values, mean, error, logx=False)
    top = 2 * np.nanmax([*mean.ravel(), 1])
    if rate := float(study.growth_rate.max()):
        t = np.array([0, np.log(top) / rate])
        layers.append(_guide(t, np.exp(rate * t), f"exp(Ωt), Ω = {rate:.3f}", colours.ink))
    return overlay(
        layers, "t", "√N · m", "bottom_right", logy=True, ylim=(0.3, top), xlim=(0, study.t.values.max())
    )


def shifted_curves(study: xr.Dataset, colours: Palette = LIGHT) -> hv.Overlay:
    """m against t − ln N/2Ω, which removes the escape time of an unstable start."""
    rate = float(study.growth_rate.max())
    if study.attrs["sweep"] != "N" or not rate:
        raise ValueError("Only a sweep of N from an unstable state has an escape time to remove.")
    x = study.t.values - np.log(swept_values(study))[:, None] / (2 * rate)
    return _against(study, x, "t − ln N / 2Ω", "m", False, colours)


def lifetime_plot(study: xr.Dataset, colours: Palette = LIGHT) -> hv.Overlay:
    """Lifetime against the swept value, with the fit and the paper's slope. Triangles are lower bounds."""
    sweep, power = study.attrs["sweep"], study.attrs["law"] == "power"
    x, tau, error, bound = (
        swept_values(study),
        *(study[f"lifetime{end}"].values for end in ("", "_error", "_bound")),
    )
    logx = sweep != "energy"
    shown = (x > 0) | (not logx)
    layers = _fitted_lines(study, colours)
    for index in np.flatnonzero(shown & np.isfinite(tau)).tolist():
        ends = max(tau[index] - error[index], tau[index] / 5), tau[index] + error[index]
        layers.append(hv.Curve(([x[index]] * 2, ends)).opts(color=_colour(index), line_width=2))
    for y, marker, label in ((tau, "circle", ""), (bound, "triangle", "lower bound")):
        if len(points := np.flatnonzero(shown & np.isfinite(y))):
            data = x[points], y[points], [_colour(index) for index in points.tolist()]
            scatter = hv.Scatter(data, vdims=["y", "colour"], label=label)
            layers.append(scatter.opts(color="colour", marker=marker, size=10, line_color=colours.surface))
    heights = np.concatenate([(tau - error).clip(tau / 5), tau + error, bound])[np.tile(shown, 3)]
    options: dict[str, Any] = {"logx": logx, "logy": power, "ylim": _span(heights, 1.6 if power else 1.2)}
    if logx:
        options["xlim"] = _span(x[shown], 1.4)
        options["xticks"] = [
            (value.item(), value_text(value)) for value in x[shown][:: 1 + len(x) // 8]
        ] or None
    corner = "top_right" if sweep == "gamma" else "top_left"
    return overlay(layers, SYMBOLS[sweep], "lifetime" if power else "escape time", corner, **options)


def _fitted_lines(study: xr.Dataset, colours: Palette) -> list[Any]:
    fit, power = study.attrs, study.attrs["law"] == "power"
    if fit["no_fit"]:
        return []
    name, symbol = ("exponent", "α") if power else ("log_slope", "slope")
    undo: Callable[[Array], Array] = np.exp if power else np.asarray
    x = np.array([fit["fit_from"], fit["fit_to"]])
    line = fit[f"{name}_intercept"] + fit[name] * np.log(x)
    label = f"fit: {symbol} = {with_error(fit[name], fit[f'{name}_error'])}"
    layers = [_guide(x, undo(line), label, colours.ink, dash="solid")]
    if power and is_logarithmic(study):
        between = np.geomspace(x[0], x[1], 40)
        logarithm = fit["log_slope_intercept"] + fit["log_slope"] * np.log(between)
        layers.append(_guide(between, logarithm, "fit: ln N", colours.ink, dash="dotted"))
    if (slope := paper_value(study)) is not None:
        through_centre = line.mean() + slope * (np.log(x) - np.log(x).mean())
        label = f"paper: {symbol} = {slope:.3g}".replace("-", "−")
        layers.append(_guide(x, undo(through_centre), label, colours.muted))
    return layers


def _against(
    study: xr.Dataset, x: Array, xlabel: str, observable: str, logx: bool, colours: Palette
) -> hv.Overlay:
    mean = study[f"{observable}_mean"].values
    layers = _bands(study, x, mean, study[f"{observable}_error"].values, logx)
    xlim = _span(x) if logx else (x.min(), x.max())
    levels = study[f"{observable}_equilibrium"].values
    for index, level in enumerate(levels if np.ptp(levels) else levels[:1]):
        label, colour = ("", _colour(index)) if np.ptp(levels) else ("equilibrium", colours.ink)
        layers.append(_guide(xlim, [level, level], label, colour))
    # The legend goes on the right, on the side that the curves have left.
    known = mean[np.isfinite(mean)]
    ends_high = not known.size or levels.mean() > (known.min() + known.max()) / 2
    corner = "bottom_right" if ends_high else "top_right"
    return overlay(
        layers, xlabel, observable_symbol(study, observable), corner, logx=logx, xlim=xlim, padding=(0, 0.06)
    )


def _bands(study: xr.Dataset, x: Array, mean: Array, error: Array, logx: bool) -> list[Any]:
    symbol, areas, curves = SYMBOLS[study.attrs["sweep"]], [], []
    for index, value in enumerate(swept_values(study)):
        shown = np.isfinite(mean[index] + x[index]) & ((x[index] > 0) | (not logx))
        t, y, spread = x[index, shown], mean[index, shown], np.nan_to_num(error[index, shown])
        colour, dash = _colour(index), _DASHES[index // len(SERIES)]
        area = hv.Area((t, y - spread, y + spread), vdims=["y", "top"])
        areas.append(area.opts(fill_color=colour, fill_alpha=0.22, line_alpha=0))
        curve = hv.Curve((t, y), label=f"{symbol} = {value_text(value)}")
        curves.append(curve.opts(color=colour, line_width=1.75, line_dash=dash))
    return areas + curves


def _late_times(study: xr.Dataset) -> Array:
    """NaN before the start level has been read, unless the runs end before that."""
    t, start = study.t.values, study.t_start.values[:, None]
    return np.where((t >= start) | (t[:, -1:] <= start), t, np.nan)


def relaxed_fraction(study: xr.Dataset) -> tuple[Array, Array]:
    """What the lifetime is read from, and its error."""
    observable = study.attrs["observable"]
    mean, error = (study[f"{observable}_{part}"].values for part in ("mean", "error"))
    start, end = (study[name].values[:, None] for name in ("start_level", "end_level"))
    if observable == "m":
        variance = error**2 * (study.runs_finished.values[:, None] - 1)
        mean, error, start, end = mean**2 + variance, 2 * mean * error, start**2, end**2
    gap = np.where(end == start, np.nan, end - start)
    return (mean - start) / gap, error / np.abs(gap)


def _guide(x: Any, y: Any, label: str, colour: str, dash: str = "dashed") -> hv.Curve:
    return hv.Curve((x, y), label=label).opts(color=colour, line_dash=dash, line_width=1.25)


def overlay(layers: list[Any], xlabel: str, ylabel: str, corner: str, **options: Any) -> hv.Overlay:
    """The layers with axis labels, and a quiet legend in that corner."""
    for axis in "xy":
        if options.get(f"log{axis}") and (ticks := _log_ticks(*options[f"{axis}lim"])):
            options.setdefault(f"{axis}ticks", ticks)
    legend = {
        "background_fill_alpha": 0.75,
        "border_line_alpha": 0,
        "spacing": 0,
        "padding": 4,
        "glyph_height": 16,
    }
    return hv.Overlay(layers or [hv.Curve([])]).opts(
        xlabel=xlabel,
        ylabel=ylabel,
        legend_position=corner,
        legend_opts=legend | {"label_height": 16},
        legend_limit=64,
        shared_axes=False,
        title="",
        **options,
    )


def _log_ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Round numbers for a logarithmic axis of a few decades, where Bokeh would crowd evenly spaced ones."""
    decades = np.log10(high / low)
    if decades > 3:
        return []
    leading = (1, 3) if decades > 1.6 else (1, 2, 5) if decades > 0.9 else (1, 1.5, 2, 3, 5, 7)
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    return [
        (tick, value_text(tick)) for tick in np.outer(powers, leading).ravel().tolist() if low <= tick <= high
    ]


def _span(numbers: Array, margin: float = 1.0) -> tuple[float, float]:
    """Limits for a logarithmic axis."""
    positive = numbers[numbers > 0]
    return (positive.min() / margin, positive.max() * margin * 1.0001) if positive.size else (1.0, 10.0)


def _colour(index: int) -> str:
    return SERIES[index % len(SERIES)]
