"""Plots of what theory predicts for the paper's scenarios, over their studies."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from spinlab.model import Array
from spinlab.plots import study as plots
from spinlab.plots.axes import log_span
from spinlab.plots.palette import LIGHT, SERIES, series_colour
from spinlab.simulation.spec import RunSpec
from spinlab.studies.paper import comparisons
from spinlab.studies.summary import finished_runs, swept_values


def escape_times(spec: RunSpec, study: xr.Dataset) -> hv.Overlay:
    sizes = swept_values(study)
    means, errors = np.transpose([comparisons.passage_times(study, index) for index in range(len(sizes))])
    predicted = [comparisons.predicted_escape(spec, int(N)) for N in sizes]
    layers = [_theory(sizes, predicted, "predicted"), *_points(sizes, means, errors, "runs", SERIES[0])]
    return _against_size(layers, sizes, f"time to m = {comparisons.ESCAPE_LEVEL}", padding=(0, 0.1))


def plateau_heights(spec: RunSpec, study: xr.Dataset) -> hv.Overlay:
    plot, heights = plots.late_curves(study), comparisons.predicted_plateaus(spec)
    span = plot.opts.get(backend="bokeh").kwargs["xlim"]
    lines = [
        _theory(span, [height] * 2, name, dash)
        for (name, height), dash in zip(heights.items(), ("solid", "dotted"), strict=True)
    ]
    return plots.overlay([*plot, *lines], "t", "m", "top_left", logx=True, xlim=span, padding=(0, 0.06))


def slow_relaxation(spec: RunSpec, study: xr.Dataset) -> hv.Overlay:
    sizes = swept_values(study)
    scaled, layers = study.t.values / sizes[:, None] ** 2, []
    for index, N in enumerate(sizes):
        runs = finished_runs(study, "cos4", index)
        curve = hv.Curve((scaled[index, 1:], 1000 * (runs - runs[:, :1]).mean(axis=0)[1:]), label=f"N = {N}")
        layers.append(curve.opts(color=series_colour(index), line_width=1.5))
    times, rise = comparisons.predicted_rise(spec)
    layers.append(_theory(times[1:], 1000 * rise[1:], "1/N² equation"))
    span = scaled.max() / 5000, scaled.max()
    return plots.overlay(
        layers, "t / N²", "1000 × rise of ⟨cos⁴θ⟩", "top_left", logx=True, xlim=span, ylim=(0, 7)
    )


def scaled_lifetimes(spec: RunSpec, study: xr.Dataset) -> hv.Overlay:
    sizes, predicted = swept_values(study), comparisons.predicted_lifetime(spec)
    layers = [_theory(log_span(sizes, 1.4), [predicted] * 2, "1/N² equation")]
    for prefix, label, colour in (
        ("", "levels of N = ∞", SERIES[0]),
        ("finite_", "levels of N spins", SERIES[1]),
    ):
        means, errors = (study[f"{prefix}lifetime{end}"].values / sizes**2 for end in ("", "_error"))
        layers += _points(sizes, means, errors, label, colour)
    return _against_size(layers, sizes, "lifetime / N²", ylim=(0, None), padding=(0, 0.1))


def _theory(x: Any, y: Any, label: str, dash: str = "solid") -> hv.Curve:
    return hv.Curve((x, y), label=label).opts(color=LIGHT.ink, line_width=1.5, line_dash=dash)


def _points(sizes: Array, means: Array, errors: Array, label: str, colour: str) -> list[Any]:
    bars = hv.Segments((sizes, means - errors, sizes, means + errors), ["x", "y", "x1", "y1"])
    points = hv.Scatter((sizes, means), label=label)
    return [
        bars.opts(color=colour, line_width=2),
        points.opts(color=colour, size=9, line_color=LIGHT.surface),
    ]


def _against_size(layers: list[Any], sizes: Array, ylabel: str, **options: Any) -> hv.Overlay:
    ticks = [(N, str(N)) for N in sizes.tolist()]
    return plots.overlay(
        layers, "N", ylabel, "top_left", logx=True, xlim=log_span(sizes, 1.4), xticks=ticks, **options
    )
