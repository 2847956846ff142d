"""The lines, words and axes that the theory's HoloViews plots are made of.

Each names its backend, since HoloViews' current one belongs to whoever else uses this process.
"""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
from bokeh.core.properties import value

from spinlab.plots import palette

INK, MUTED = palette.LIGHT.ink, palette.LIGHT.muted
Ends = tuple[float, float]


def line(x: Any, y: Any, colour: str, label: str = "", **style: Any) -> hv.Curve:
    return hv.Curve((x, y), label=label).opts(color=colour, backend="bokeh", **{"line_width": 2} | style)


def upright(x: float) -> hv.VLine:
    return hv.VLine(x).opts(color=MUTED, line_dash="dotted", line_width=1, backend="bokeh")


def area(x: Any, low: Any, high: Any, colour: str, alpha: float = 0.2) -> hv.Area:
    region = hv.Area((x, low, high), vdims=["y", "top"])
    return region.opts(fill_color=colour, fill_alpha=alpha, line_alpha=0, backend="bokeh")


def words(x: float, y: float, text: str, colour: str = INK, size: int = 12, **style: Any) -> hv.Text:
    font = {"text_font_size": f"{size}px", "text_font": value(palette.FONT)}
    return hv.Text(x, y, text).opts(text_color=colour, backend="bokeh", **font, **style)


def symbol(x: float, y: float, name: str, colour: str = INK) -> list[hv.Text]:
    """A name above and to the left of a point. Canvas text has no subscripts, so "_c" is a second label."""
    place = {"text_align": "right", "text_baseline": "bottom"}
    if not name.endswith("_c"):
        return [words(x, y, name, colour, 13, **place)]
    return [
        words(x, y, f"{name[:-2]}\N{NO-BREAK SPACE}\N{HAIR SPACE}", colour, 14, **place),
        words(x, y, "c", colour, 9, **place),
    ]


def on_axes(layers: Sequence[Any], x: str, y: str, xlim: Ends, ylim: Ends, **options: Any) -> hv.Overlay:
    limits = {"xlabel": x, "ylabel": y, "xlim": xlim, "ylim": ylim}
    return hv.Overlay(layers).opts(shared_axes=False, backend="bokeh", **limits, **options)
