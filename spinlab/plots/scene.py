"""A plot as plain data, cheap to make and send. A browser draws it, or else `elements` does.

A colour is one of `palette`, or a role such as "ink", "muted" or "accent". Sizes are pixels on a laptop.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypedDict

Dash = Literal["solid", "dashed", "dotted"]
Marker = Literal["circle", "square", "triangle"]
FOR_EVER = 1e300  # as an x in a list, the end of the axis


class Line(TypedDict, total=False):
    x: Any  # numbers, or with `table` the name of a column
    y: Any
    low: Any  # with `high`, a light band about the line
    high: Any
    table: str  # rows that the browser already has
    shift: float  # subtracted from the table's x
    at: float  # in place of x and y, for an upright line
    reach: float  # the share of the plot's height that it spans
    hold: bool  # whether it goes on level to the end of the axis
    ripples: bool  # whether ripples too fine to see become a light band round their mean
    colour: str
    width: float
    dash: Dash
    label: str  # shown on hover, and in the key and the CSV


class Band(TypedDict, total=False):
    """A polygon."""

    x: Any
    y: Any
    colour: str
    alpha: float
    label: str


class Point(TypedDict, total=False):
    x: float
    y: float
    low: float  # with `high`, an error bar
    high: float
    label: str
    colour: str
    size: float
    marker: Marker
    hint: str  # shown under the pointer
    pick: Any  # what a click on it sends to the plot's `pick`


class Cells(TypedDict):
    """A grid, coloured by a value. A click sends the centre of a cell to the plot's `pick`."""

    x: Any  # the centres of the columns
    y: Any  # and of the rows
    values: Any  # row after row; NaN where there is none yet, or can be none
    shades: Any  # the same from 0 to 1, perhaps with guesses for the values that are missing
    colour: str
    label: str


class Text(TypedDict, total=False):
    x: float
    y: float
    label: str
    colour: str
    align: Literal["left", "center", "right"]
    baseline: Literal["top", "middle", "bottom"]
    dx: float
    dy: float


class KeyEntry(TypedDict, total=False):
    label: str
    colour: str
    dash: Dash | Marker | Literal["block", "none"]
    gradient: tuple[str, ...]
    remove: int  # the colour of a pin, which its button removes


class Scene(TypedDict, total=False):
    """What is left out stays as the figure has it."""

    x: tuple[float, float]
    y: tuple[float, float]
    xLabel: str
    yLabel: str
    hideX: bool
    logX: bool  # what the figure's axes are, for lines that the browser fits to them
    logY: bool
    left: float  # margins
    top: float
    xMarks: list[tuple[float, str]]  # ticks with their labels, in place of the axis's own
    yMarks: list[tuple[float, str]]
    cells: Cells  # in place of the bands
    bands: list[Band]
    lines: list[Line]
    points: list[Point]
    texts: list[Text]
    handle: tuple[float, float]  # where the point that can be dragged is
    clickable: bool  # whether a press moves a point that is not there yet
    key: list[KeyEntry]
    caption: str  # for the exported picture


def note(words: str) -> KeyEntry:
    return KeyEntry(label=words, dash="none")


def upright(x: float, label: str) -> Line:
    return Line(at=x, colour="muted", dash="dotted", width=1.25, label=label)


def key_of(lines: Sequence[Line], points: Sequence[Point] = ()) -> list[KeyEntry]:
    """An entry for each label, in the style of the last line or point that has it."""
    key = [
        KeyEntry(label=each["label"], colour=each["colour"], dash=each.get("dash", "solid")) for each in lines
    ]
    key += [KeyEntry(label=each["label"], colour=each["colour"], dash="circle") for each in points]
    return list({entry["label"]: entry for entry in key}.values())


def of_lines(
    lines: list[Line],
    x_label: str,
    y_label: str,
    remark: str = "",
    *,
    x: tuple[float, float],
    y: tuple[float, float],
) -> Scene:
    """The lines on their axes, with their key and perhaps a remark in it."""
    key = key_of(lines) + ([note(remark)] if remark else [])
    return Scene(x=x, y=y, xLabel=x_label, yLabel=y_label, lines=lines, key=key)


class Axis(NamedTuple):
    low: float
    high: float
    is_log: bool = False

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high

    def at(self, share: float) -> float:
        """The value this far along, from 0 to 1."""
        if self.is_log:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + share * (self.high - self.low)

    def share(self, value: float) -> float:
        if self.is_log:
            return math.log(max(value, 1e-300) / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def padded(low: float, high: float, least: float = 0.0, room: float = 0.1) -> Axis:
    """An axis that holds these numbers with some room, and is at least `least` wide."""
    half = max(high - low, least) * (0.5 + room) or 1.0
    return Axis((low + high) / 2 - half, (low + high) / 2 + half)
