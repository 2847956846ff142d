"""Labels for moments on a time axis, in one row along the top of a plot, where none covers another."""

from collections.abc import Sequence

from spinlab.plots.scene import Axis, Line, Scene, Text

LANE = 26  # pixels that the labels and their leaders take from the top of the plot
_LABEL_HEIGHT, _LETTER, _GAP = 16, 7.2, 12  # the widest of the usual fonts
_FURTHEST = 0.6  # of the width, that a label may stand from its mark


def label_places(marks: Sequence[tuple[float, str]], width: float) -> list[tuple[int, float]]:
    """For (pixel, label) in order of time: the index and centre of each label that fits, the latest first."""
    places, right = [], width
    for index in reversed(range(len(marks))):
        pixel, label = marks[index]
        half = _LETTER * len(label) / 2
        centre = min(max(pixel, half), right - half)
        if centre < half or pixel - centre > _FURTHEST * width:
            continue
        places.append((index, centre))
        if (right := centre - half - _GAP) < 4 * _LETTER:
            break
    return places


def labelled(marks: Sequence[tuple[float, str]], x: Axis, y: Axis, width: float, height: float) -> Scene:
    """Each label that fits, with a leader to the top of its mark. One at t = 0 names the start."""
    shown = [(t, label) for t, label in marks if label and t <= x.high and (t >= x.low or t == 0)]
    pixels = [(width * max(x.share(t), 0), label) for t, label in shown]
    under_lane, under_label = y.at(1 - LANE / height), y.at(1 - _LABEL_HEIGHT / height)
    texts, leaders = [], []
    for index, centre in label_places(pixels, width):
        (t, label), middle = shown[index], x.at(centre / width)
        texts.append(Text(x=middle, y=y.high, label=label, align="center", baseline="top", dy=2))
        if t >= x.low and t > 0:
            leaders.append(Line(x=[t, middle], y=[under_lane, under_label], colour="muted", width=1))
    return Scene(texts=texts, lines=leaders)
