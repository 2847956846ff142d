"""A scene as HoloViews elements, for the report or a notebook. Its key is left to whoever shows it.

Options name their backend, since HoloViews' current one belongs to whoever else uses this process.
"""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
from bokeh.document import Document

from spinlab.plots.palette import LIGHT, on_light
from spinlab.plots.scene import Line, Point, Scene

if hv.Store.current_backend not in hv.Store.loaded_backends():
    hv.Store.set_current_backend("bokeh")


def overlay(scene: Scene) -> hv.Overlay:
    """Its lines and points, with their errors."""
    lines, points = scene.get("lines", []), scene.get("points", [])
    layers = [_band(line) for line in lines if "low" in line]
    layers += [_line(line) for line in lines]
    layers += [layer for point in points for layer in _point(point)]
    return hv.Overlay(layers or [hv.Curve([])]).opts(
        xlabel=scene["xLabel"],
        ylabel=scene["yLabel"],
        xlim=scene["x"],
        ylim=scene["y"],
        logx=scene.get("logX", False),
        logy=scene.get("logY", False),
        xticks=scene.get("xMarks") or None,
        yticks=scene.get("yMarks") or None,
        shared_axes=False,
        backend="bokeh",
    )


def _line(line: Line) -> Any:
    element = hv.VLine(line["at"]) if "at" in line else hv.Curve((line["x"], line["y"]))
    style = {"line_width": line.get("width", 1.75), "line_dash": line.get("dash", "solid")}
    return element.opts(color=on_light(line["colour"]), backend="bokeh", **style)


def _band(line: Line) -> hv.Area:
    area = hv.Area((line["x"], line["low"], line["high"]), vdims=["y", "top"])
    return area.opts(fill_color=on_light(line["colour"]), fill_alpha=0.2, line_alpha=0, backend="bokeh")


def _point(point: Point) -> list[Any]:
    x, colour = point["x"], on_light(point["colour"])
    bars = [_line(Line(x=[x, x], y=[point["low"], point["high"]], colour=colour))] if "low" in point else []
    style = {
        "marker": point.get("marker", "circle"),
        "size": 10,
        "color": colour,
        "line_color": LIGHT.surface,
    }
    return [*bars, hv.Scatter([(x, point["y"])]).opts(backend="bokeh", **style)]


def bokeh_figure(plot: Any) -> Any:
    """The figure of a HoloViews object, or None for anything else."""
    if not isinstance(plot, hv.core.Dimensioned):
        return None
    # `hv.render` would restyle Bokeh's current document, which may be any tab's, even a closed one's.
    return hv.renderer("bokeh").instance(mode="server").get_plot(plot, doc=Document()).state
