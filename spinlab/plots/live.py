"""Bokeh figures that the browser fills and moves itself, so that a frame costs the server no plotting.

Each has four named sources, which static/js/plot.js draws into: bands, lines, points and texts.
"""

import json
from typing import Any

from bokeh.core.properties import value
from bokeh.embed import json_item
from bokeh.models import BasicTickFormatter, ColumnDataSource, HoverTool, LogTickFormatter, Range1d
from bokeh.plotting import figure

from spinlab.plots.palette import FONT, LIGHT


def blank_figure(log_x: bool, log_y: bool) -> Any:
    return figure(
        x_axis_type="log" if log_x else "linear",
        y_axis_type="log" if log_y else "linear",
        x_range=Range1d(0.1, 1),
        y_range=Range1d(0.1, 1),
        tools="",
    )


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
        title=None,
        toolbar_location=None,
        background_fill_color=None,
        border_fill_color=None,
        outline_line_color=None,
        min_border=4,
        min_border_top=8,
        min_border_right=14,
    )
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
        )
        if isinstance(axis.formatter, LogTickFormatter):
            axis.formatter.min_exponent = 4
        elif isinstance(axis.formatter, BasicTickFormatter):
            axis.formatter.power_limit_low = -6  # 0.00025 is narrower than 2.500e-4
        if hasattr(axis.ticker, "desired_num_ticks"):
            axis.ticker.desired_num_ticks = 4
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
    return json.dumps(json_item(plot))


def _add_sources(plot: Any) -> None:
    plot.patches(
        "x", "y", fill_color="colour", fill_alpha="alpha", line_color=None, source=_source("bands", "alpha")
    )
    lines = plot.multi_line(
        "x",
        "y",
        line_color="colour",
        line_width="width",
        line_dash="dash",
        line_join="round",
        source=_source("lines", "width", "dash", "label"),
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
