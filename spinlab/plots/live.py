"""Bokeh figures as the page shows them: made once for all tabs, and drawn into by each browser.

Each has four named sources, for the bands, lines, points and texts of a `Scene`.
"""

import importlib
import inspect
import json
import sys
from collections.abc import Callable, Generator
from functools import cache
from typing import Any, NamedTuple, cast

from bokeh.core.properties import value
from bokeh.document import Document
from bokeh.embed import json_item
from bokeh.models import (
    BasicTickFormatter,
    ColorBar,
    ColumnDataSource,
    FixedTicker,
    HoverTool,
    LogTickFormatter,
    NoOverlap,
    Range1d,
)
from bokeh.plotting import figure

from spinlab.errors import Refusal
from spinlab.plots.palette import FONT, LIGHT
from spinlab.plots.scene import Scene


@cache
def blank(log_x: bool, log_y: bool) -> str:
    """A figure with nothing on it yet."""
    axes = figure(
        x_axis_type="log" if log_x else "linear",
        y_axis_type="log" if log_y else "linear",
        x_range=Range1d(0.1, 1),
        y_range=Range1d(0.1, 1),
        tools="",
    )
    return for_page(axes)


def blank_for(scene: Scene) -> str:
    return blank(scene.get("logX", False), scene.get("logY", False))


class Rendered(NamedTuple):
    figure: str  # as JSON
    backdrop: Scene  # what is drawn into it


def rendered(plot: Callable[..., Any], *arguments: Any) -> Generator[float, None, Rendered]:
    """What `plot(*arguments)` gives, ready for the page: a `Scene`, a HoloViews object or a Bokeh figure.

    A slow `plot` is a generator that yields the fraction done.
    """
    if "holoviews" in sys.modules:  # it takes no options until it has a backend
        importlib.import_module("spinlab.plots.elements")
    made = plot(*arguments)
    if inspect.isgenerator(made):
        made = yield from made
    if isinstance(made, dict):
        scene = cast(Scene, made)
        return Rendered(blank_for(scene), scene)
    if not isinstance(made, figure):
        from spinlab.plots.elements import bokeh_figure  # only now, since HoloViews takes seconds to load

        made = bokeh_figure(made)
    if not isinstance(made, figure):
        raise Refusal("A plot must be one HoloViews element or overlay, or one Bokeh figure.")
    return Rendered(for_page(made), Scene())


def for_page(plot: Any) -> str:
    """The figure in the page's style, with the four sources added, as JSON for `Bokeh.embed.embed_item`.

    The browser rewrites colours and sizes for dark and projector modes. It only finds those that differ
    from Bokeh's defaults, hence the odd font sizes.
    """
    plot.tools = []
    _add_sources(plot)
    plot.update(
        output_backend="canvas",
        sizing_mode="stretch_both",
        width=None,
        height=None,
        toolbar_location=None,
        background_fill_color=None,
        border_fill_color=None,
        min_border=4,
        min_border_right=14,
    )
    restyle(plot)
    for axis in plot.axis:
        axis.tags = [axis.ticker, FixedTicker()]  # for a scene to choose from
    Document().add_root(plot)  # or `json_item` would read the current document
    item = json_item(plot)
    item["doc"].pop("defs", None)  # 17 kB on every Panel component in the process, of no use to a figure
    return json.dumps(item)


def restyle(plot: Any) -> None:
    """Gives a Bokeh figure the type and the greys of every plot here."""
    plot.update(title=None, outline_line_color=None, min_border_top=8)
    for grid in plot.grid:
        grid.update(visible=True, grid_line_color=LIGHT.grid)
    for axis in plot.axis:
        axis.update(
            **_text("major_label", LIGHT.muted, 11.5),
            **_text("axis_label", LIGHT.ink, 13.5),
            axis_label_text_font_style="normal",
            axis_label_standoff=4,
            axis_line_color=LIGHT.muted,
            major_tick_line_color=LIGHT.muted,
            major_tick_in=0,
            major_tick_out=4,
            minor_tick_line_color=None,
            major_label_policy=NoOverlap(min_distance=3),
        )
        if isinstance(axis.formatter, LogTickFormatter):
            axis.formatter.min_exponent = 4
        elif isinstance(axis.formatter, BasicTickFormatter):
            axis.formatter.power_limit_low = -6  # 0.00025 is narrower than 2.500e-4
    for bar in plot.select(ColorBar):
        bar.update(
            **_text("major_label", LIGHT.muted, 11.5),
            **_text("title", LIGHT.ink, 12),
            background_fill_alpha=0,
        )
    for legend in plot.legend:
        legend.update(
            **_text("label", LIGHT.ink, 12),
            background_fill_color=LIGHT.surface,
            background_fill_alpha=0.8,
            border_line_color=None,
            click_policy="none",
            padding=4,
            spacing=0,
        )


def _add_sources(plot: Any) -> None:
    plot.patches(
        "x",
        "y",
        fill_color="colour",
        fill_alpha="alpha",
        line_color=None,
        source=_source("bands", "alpha"),
        name="bands layer",
    )
    lines = plot.multi_line(
        "x",
        "y",
        line_color="colour",
        line_width="width",
        line_dash="dash",
        line_join="round",
        source=_source("lines", "width", "dash", "label"),
        name="lines layer",
    )
    plot.scatter(
        "x",
        "y",
        size="size",
        marker="marker",
        fill_color="colour",
        line_color=LIGHT.surface,
        line_width=1.5,
        source=_source("points", "size", "marker"),
        name="points layer",
    )
    plot.text(
        "x",
        "y",
        text="label",
        text_align="align",
        text_baseline="baseline",
        x_offset="dx",
        y_offset="dy",
        text_color="colour",
        text_font=value(FONT),
        text_font_size="12px",
        source=_source("texts", "label", "align", "baseline", "dx", "dy"),
        name="texts layer",
    )
    plot.add_tools(HoverTool(renderers=[lines], tooltips="@label: $snap_y{0.0[000]} at $snap_x{0.[000]}"))


def _source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in ("x", "y", "colour", *columns)}, name=name)


def _text(prefix: str, colour: str, size: float) -> dict[str, str]:
    return {
        f"{prefix}_text_color": colour,
        f"{prefix}_text_font": FONT,
        f"{prefix}_text_font_size": f"{size}px",
    }
