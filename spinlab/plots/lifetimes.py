"""The plot of lifetimes as plain data, which HoloViews draws for the report and the browser for the page.

Rendering it on the server for each update would hold the GIL against a whole class.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.model import Array
from spinlab.plots.axes import log_span, log_ticks
from spinlab.plots.palette import LIGHT, series_colour
from spinlab.plots.scene import Dash, KeyEntry, Line, Point, Scene
from spinlab.studies.summary import SYMBOLS, is_logarithmic, paper_value, swept_values, value_text, with_error

if TYPE_CHECKING:
    import xarray as xr


def lifetime_scene(study: "xr.Dataset") -> tuple[Scene, tuple[bool, bool]]:
    """The scene, and which axes are logarithmic. Triangles are lower bounds."""
    sweep, power = study.attrs["sweep"], study.attrs["law"] == "power"
    log_x, x = sweep != "energy", swept_values(study)
    tau, error, bound = (study[f"lifetime{end}"].values for end in ("", "_error", "_bound"))
    low, high = (tau - error).clip(tau / 5), tau + error
    shown = np.flatnonzero((x > 0) | (not log_x))
    bars = [
        _line([x[k]] * 2, [low[k], high[k]], "", series_colour(k), "solid", width=2)
        for k in shown.tolist()
        if np.isfinite(tau[k])
    ]
    points = [
        Point(x=float(x[k]), y=float(y[k]), colour=series_colour(k), marker=marker)
        for y, marker in ((tau, "circle"), (bound, "triangle"))
        for k in shown.tolist()
        if np.isfinite(y[k])
    ]
    room = 0.1 * np.ptp(x) or 0.01
    heights = log_span(np.concatenate([low[shown], high[shown], bound[shown]]), 1.6 if power else 1.2)
    fits = _fitted_lines(study)
    key = [KeyEntry(label=line["label"], colour=line["colour"], dash=line["dash"]) for line in fits]
    key += [KeyEntry(label="▲ lower bound", colour="surface")] if np.isfinite(bound).any() else []
    scene: Scene = {
        "x": log_span(x[shown], 1.4) if log_x else (x.min() - room, x.max() + room),
        "y": heights,
        "xLabel": SYMBOLS[sweep],
        "yLabel": "lifetime" if power else "escape time",
        "xMarks": [(value, value_text(value)) for value in x[shown][:: 1 + len(x) // 8].tolist()],
        "yMarks": log_ticks(*heights) if power else [],
        "lines": fits + bars,
        "points": points,
        "key": key,
    }
    return scene, (log_x, power)


def _fitted_lines(study: "xr.Dataset") -> list[Line]:
    fit, power = study.attrs, study.attrs["law"] == "power"
    if fit["no_fit"]:
        return []
    name, symbol = ("exponent", "α") if power else ("log_slope", "slope")
    undo: Callable[[Array], Array] = np.exp if power else np.asarray
    x = np.array([fit["fit_from"], fit["fit_to"]])
    line = fit[f"{name}_intercept"] + fit[name] * np.log(x)
    label = f"fit: {symbol} = {with_error(fit[name], fit[f'{name}_error'])}"
    lines = [_line(x, undo(line), label, LIGHT.ink, "solid")]
    if power and is_logarithmic(study):
        between = np.geomspace(x[0], x[1], 40)
        logarithm = fit["log_slope_intercept"] + fit["log_slope"] * np.log(between)
        lines.append(_line(between, logarithm, "fit: ln N", LIGHT.ink, "dotted"))
    if (slope := paper_value(study)) is not None:
        through_centre = line.mean() + slope * (np.log(x) - np.log(x).mean())
        label = f"paper: {symbol} = {slope:.3g}".replace("-", "−")
        lines.append(_line(x, undo(through_centre), label, LIGHT.muted, "dashed"))
    return lines


def _line(x: Any, y: Any, label: str, colour: str, dash: Dash, width: float = 1.25) -> Line:
    x, y = np.asarray(x, float), np.asarray(y, float)
    return {"x": x, "y": y, "label": label, "colour": colour, "dash": dash, "width": width}
