"""Plots of what theory predicts for the paper's scenarios, over their studies."""

import numpy as np
import xarray as xr

from spinlab.model import Array
from spinlab.plots import study as plots
from spinlab.plots.axes import log_span
from spinlab.plots.palette import BLUE, VERMILION
from spinlab.plots.scene import Line, Point, Scene, key_of, of_lines, padded
from spinlab.simulation.spec import RunSpec
from spinlab.studies.paper import comparisons
from spinlab.studies.summary import finished_runs, swept_values


def escape_times(spec: RunSpec, study: xr.Dataset) -> Scene:
    sizes = swept_values(study)
    means, errors = np.transpose([comparisons.passage_times(study, index) for index in range(len(sizes))])
    predicted = [comparisons.predicted_escape(spec, int(N)) for N in sizes]
    line = Line(x=sizes, y=predicted, colour="ink", label="predicted")
    points = _points(sizes, means, errors, "runs", BLUE)
    return _against_size(line, points, sizes, f"time to m = {comparisons.ESCAPE_LEVEL}")


def plateau_heights(spec: RunSpec, study: xr.Dataset) -> Scene:
    first, second = (
        plots.level(height, name) for name, height in comparisons.predicted_plateaus(spec).items()
    )
    return plots.late_curves(study, [first | Line(dash="solid"), second | Line(dash="dotted")])


def slow_relaxation(spec: RunSpec, study: xr.Dataset) -> Scene:
    sizes = swept_values(study)
    runs = [finished_runs(study, "cos4", index) for index in range(len(sizes))]
    rises = 1000 * np.array([(each - each[:, :1]).mean(axis=0) for each in runs])
    times, rise = comparisons.predicted_rise(spec)
    guide = Line(x=times[1:], y=1000 * rise[1:], colour="ink", label="1/N² equation")
    scaled = study.t.values / sizes[:, None] ** 2
    scene = plots.curves(study, scaled, rises, 0 * rises, [guide], "t / N²", "1000 × rise of ⟨cos⁴θ⟩")
    return scene | Scene(x=(scaled.max() / 5000, scaled.max()), y=(0, 7), xMarks=[])


def scaled_lifetimes(spec: RunSpec, study: xr.Dataset) -> Scene:
    sizes, predicted = swept_values(study), comparisons.predicted_lifetime(spec)
    line = Line(x=log_span(sizes, 1.4), y=[predicted] * 2, colour="ink", label="1/N² equation")
    points = []
    for prefix, label, colour in (("", "levels of N = ∞", BLUE), ("finite_", "levels of N spins", VERMILION)):
        means, errors = (study[f"{prefix}lifetime{end}"].values / sizes**2 for end in ("", "_error"))
        points += _points(sizes, means, errors, label, colour)
    scene = _against_size(line, points, sizes, "lifetime / N²")
    return scene | Scene(y=(0, scene["y"][1]))


def _points(sizes: Array, means: Array, errors: Array, label: str, colour: str) -> list[Point]:
    return [
        Point(x=N, y=mean, low=mean - error, high=mean + error, label=label, colour=colour)
        for N, mean, error in zip(sizes, means, errors, strict=True)
    ]


def _against_size(line: Line, points: list[Point], sizes: Array, y_label: str) -> Scene:
    heights = [*line["y"], *(each["low"] for each in points), *(each["high"] for each in points)]
    room = padded(np.nanmin(heights), np.nanmax(heights)).ends
    ticks = [(N, str(N)) for N in sizes.tolist()]
    scene = of_lines([line], "N", y_label, x=log_span(sizes, 1.4), y=room)
    return scene | Scene(points=points, key=key_of([line], points), logX=True, xMarks=ticks)
