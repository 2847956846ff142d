"""HoloViews plots of a study's Dataset, finished or not. Callers choose the size."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from spinlab.errors import Refusal
from spinlab.model import Array
from spinlab.plots.axes import log_span, log_ticks
from spinlab.plots.backend import load_bokeh_backend
from spinlab.plots.lifetimes import lifetime_scene
from spinlab.plots.palette import LIGHT, SERIES, series_colour
from spinlab.studies.summary import (
    SYMBOLS,
    observable_symbol,
    relaxed_fraction,
    swept_values,
    value_text,
)

load_bokeh_backend()

_DASHES = ("solid", "dashdot", "dotted", "dashed", "dotdash")  # for more values than colours


def mean_curves(study: xr.Dataset, observable: str | None = None) -> hv.Overlay:
    """The mean for each swept value in a band of one standard error, with the N = ∞ equilibrium dashed."""
    observable = observable or study.attrs["observable"]
    logx = study.attrs["law"] != "log"
    return _against(study, study.t.values, "t", observable, logx)


def late_curves(study: xr.Dataset) -> hv.Overlay:
    """`mean_curves` from the plateau on, which zooms in on what follows a fast start."""
    return _against(study, _late_times(study), "t", study.attrs["observable"], True)


def collapse(study: xr.Dataset, alpha: float | None = None) -> hv.Overlay:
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
        return _against(study, x, label, study.attrs["observable"], True)
    half = hv.HLine(0.5).opts(color=LIGHT.muted, line_dash="dotted", line_width=1)
    layers = [half, *_bands(study, x, *relaxed_fraction(study), logx=True)]
    ylabel = f"progress of {observable_symbol(study)}"
    return overlay(layers, label, ylabel, "top_left", logx=True, xlim=log_span(x), ylim=(-0.25, 1.25))


def growth_collapse(study: xr.Dataset) -> hv.Overlay:
    """√N·m against t on a logarithmic axis, with e^(Ωt) for an unstable start."""
    sizes = swept_values(study)[:, None] if study.attrs["sweep"] == "N" else study.attrs["N"]
    mean, error = (np.sqrt(sizes) * study[name].values for name in ("m_mean", "m_error"))
    layers = _bands(study, study.t.values, mean, error, logx=False)
    top = 2 * np.nanmax([*mean.ravel(), 1])
    if rate := float(study.growth_rate.max()):
        t = np.array([0, np.log(top) / rate])
        layers.append(_guide(t, np.exp(rate * t), f"exp(Ωt), Ω = {rate:.3f}", LIGHT.ink))
    return overlay(
        layers, "t", "√N · m", "bottom_right", logy=True, ylim=(0.3, top), xlim=(0, study.t.values.max())
    )


def shifted_curves(study: xr.Dataset) -> hv.Overlay:
    """m against t − ln N/2Ω, which removes the escape time of an unstable start."""
    rate = float(study.growth_rate.max())
    if study.attrs["sweep"] != "N" or not rate:
        raise Refusal("Only a sweep of N from an unstable state has an escape time to remove.")
    x = study.t.values - np.log(swept_values(study))[:, None] / (2 * rate)
    return _against(study, x, "t − ln N / 2Ω", "m", False)


def lifetime_plot(study: xr.Dataset) -> hv.Overlay:
    """Lifetime against the swept value, with the fit and the paper's slope."""
    scene, (logx, logy) = lifetime_scene(study)
    layers = [
        hv.Curve((line["x"], line["y"]), label=line["label"]).opts(
            color=line["colour"], line_dash=line["dash"], line_width=line["width"]
        )
        for line in scene["lines"]
    ]
    for marker, label in (("circle", ""), ("triangle", "lower bound")):
        points = [
            (each["x"], each["y"], each["colour"]) for each in scene["points"] if each["marker"] == marker
        ]
        if points:
            scatter = hv.Scatter(points, vdims=["y", "colour"], label=label)
            layers.append(scatter.opts(color="colour", marker=marker, size=10, line_color=LIGHT.surface))
    options = {
        "logx": logx,
        "logy": logy,
        "xlim": scene["x"],
        "ylim": scene["y"],
        "xticks": scene["xMarks"] or None,
    }
    corner = "top_right" if study.attrs["sweep"] == "gamma" else "top_left"
    return overlay(layers, scene["xLabel"], scene["yLabel"], corner, **options)


def _against(study: xr.Dataset, x: Array, xlabel: str, observable: str, logx: bool) -> hv.Overlay:
    mean = study[f"{observable}_mean"].values
    layers = _bands(study, x, mean, study[f"{observable}_error"].values, logx)
    xlim = log_span(x) if logx else (x.min(), x.max())
    levels = study[f"{observable}_equilibrium"].values
    for index, level in enumerate(levels if np.ptp(levels) else levels[:1]):
        label, colour = ("", series_colour(index)) if np.ptp(levels) else ("equilibrium", LIGHT.ink)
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
        colour, dash = series_colour(index), _DASHES[index // len(SERIES)]
        area = hv.Area((t, y - spread, y + spread), vdims=["y", "top"])
        areas.append(area.opts(fill_color=colour, fill_alpha=0.22, line_alpha=0))
        curve = hv.Curve((t, y), label=f"{symbol} = {value_text(value)}")
        curves.append(curve.opts(color=colour, line_width=1.75, line_dash=dash))
    return areas + curves


def _late_times(study: xr.Dataset) -> Array:
    """NaN before the start level has been read, unless the runs end before that."""
    t, start = study.t.values, study.t_start.values[:, None]
    return np.where((t >= start) | (t[:, -1:] <= start), t, np.nan)


def _guide(x: Any, y: Any, label: str, colour: str, dash: str = "dashed") -> hv.Curve:
    return hv.Curve((x, y), label=label).opts(color=colour, line_dash=dash, line_width=1.25)


def overlay(layers: list[Any], xlabel: str, ylabel: str, corner: str, **options: Any) -> hv.Overlay:
    """The layers with axis labels, and a quiet legend in that corner."""
    for axis in "xy":
        if options.get(f"log{axis}") and (ticks := log_ticks(*options[f"{axis}lim"])):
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
