"""What the page shows of a scan: dots with error bars, on the exact curves for each N."""

import itertools
import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spinlab.lazy import scipy
from spinlab.model import Array
from spinlab.plots.axes import log_span
from spinlab.plots.palette import series_colour
from spinlab.plots.scene import KeyEntry, Line, Marker, Point, Scene, note, padded, upright
from spinlab.settings import Settings, rounded
from spinlab.studies.measuring import averages, expected
from spinlab.studies.measuring.expected import LABELS, OF_A_BATH, QUANTITIES
from spinlab.studies.measuring.scan import Scan
from spinlab.studies.summary import value_text
from spinlab.theory import critical_point

_KNOTS = 9  # of an exact curve, before more are put where it bends
_HALVINGS = 7
_TOLERANCE = 0.005  # of a curve's height
_CLEAR = 2.0  # errors by which two cumulants differ, to say which is the higher
_UNSETTLED = "not settled: run longer"
_MARKERS: dict[str, tuple[Marker, str]] = {
    averages.EQUILIBRIUM: ("circle", "agrees with equilibrium"),
    averages.QUASISTATIONARY: ("square", "stuck away from equilibrium"),
    averages.DRIFTING: ("triangle", _UNSETTLED),
    averages.TOO_SHORT: ("triangle", _UNSETTLED),
}


class Dot(NamedTuple):
    number: int  # of its point in the scan
    x: float
    result: dict[str, Any]


class Series(NamedTuple):
    """The points that differ only in the setting along the axis."""

    label: str
    exact_x: Array
    exact: Array  # over (x, quantity)
    dots: list[Dot]


@dataclass(frozen=True, eq=False)
class ScanFindings:
    scan: Scan
    setting: str  # along the horizontal axis
    series: list[Series]

    @classmethod
    def of(cls, scan: Scan, earlier: "ScanFindings | None" = None) -> Generator[float, None, "ScanFindings"]:
        """The exact curves are slow, and so are taken from `earlier` findings of this scan."""
        varied = [name for name, values in scan.axes.items() if len(values) > 1] or list(scan.axes) or ["N"]
        setting = min(varied, key=lambda name: name == "N")
        groups: dict[tuple[tuple[str, float], ...], list[int]] = {}
        for number, point in enumerate(scan.points):
            groups.setdefault(tuple(item for item in point.values.items() if item[0] != setting), []).append(
                number
            )
        series: list[Series] = []
        for others, members in groups.items():
            places = [getattr(scan.points[number].spec, setting) for number in members]
            if earlier:
                curve = earlier.series[len(series)][1:3]
            else:
                curve = yield from _exact_curve(scan, dict(others), setting, sorted(places))
            dots = []
            for x, number in sorted(zip(places, members, strict=True)):
                yield 0.0
                if "status" in (result := scan.tallies[number].result()):
                    dots.append(Dot(number, x, result))
            label = ", ".join(f"{_symbol(name)} = {value_text(value)}" for name, value in others)
            series.append(Series(label or ("" if setting == "N" else f"N = {scan.spec.N}"), *curve, dots))
        return cls(scan, setting, series)

    @property
    def companion(self) -> str:
        """What is plotted beside the chosen quantity. Isolated spins have no cumulant of a bath."""
        return "binder" if self.scan.spec.has_bath else "cos4"

    @property
    def critical(self) -> float | None:
        """Where the transition is along the axis, for infinitely many spins."""
        spec = self.scan.spec
        has_one = not spec.field and not self.scan.axes.keys() & {"n", "D", "field"}
        is_on_axis = self.setting == "T" or (self.setting == "energy" and not spec.has_bath)
        return getattr(critical_point(spec.model), self.setting) if has_one and is_on_axis else None

    def scene(self, quantity: str, with_exact: bool = True) -> Scene:
        column = QUANTITIES.index(quantity)
        lines = []
        points = []
        key = []
        heights = []
        for place, series in enumerate(self.series):
            colour = series_colour(place)
            heights += series.exact[:, column].tolist()  # so that the axis holds still as the dots arrive
            if with_exact:
                label = ", ".join(filter(None, ["exact", series.label]))
                lines.append(
                    Line(x=series.exact_x, y=series.exact[:, column], colour=colour, width=1.4, label=label)
                )
            dots = [dot for dot in series.dots if math.isfinite(dot.result[quantity])]
            if not with_exact:  # to guide the eye to a crossing
                across = [dot.x for dot in dots]
                lines.append(Line(x=across, y=[dot.result[quantity] for dot in dots], colour=colour, width=1))
            points += [self._point(dot, quantity, series.label, colour) for dot in dots]
            key += [KeyEntry(label=series.label, colour=colour, dash="circle")] if series.label else []
        heights += [end for point in points for end in (point["low"], point["high"])]
        heights = [height for height in heights if math.isfinite(height)]
        x = np.concatenate([series.exact_x for series in self.series])
        is_log = self.setting == "N"
        span = (
            log_span(x, 1.3)
            if is_log
            else padded(x.min(), x.max(), least=1e-9 if np.ptp(x) else 0.1, room=0.04).ends
        )
        if with_exact:
            key.append(KeyEntry(label="exact" if self.scan.spec.has_bath else "equilibrium", colour="muted"))
        if with_exact and (critical := self.critical) is not None and span[0] < critical < span[1]:
            lines.append(upright(critical, f"{_symbol(self.setting)}_c = {rounded(critical, 4)}"))
            key.append(KeyEntry(label=lines[-1]["label"], colour="muted", dash="dotted"))
        odd = {_MARKERS[dot.result["status"]] for series in self.series for dot in series.dots}
        key += [
            KeyEntry(label=words, colour="muted", dash=marker)
            for marker, words in sorted(odd)
            if marker != "circle"
        ]
        if quantity in OF_A_BATH and not self.scan.spec.has_bath:
            key = [note(f"The {LABELS[quantity][1]} is measured only in a bath.")]
        name = Settings.param[self.setting].label
        return Scene(
            x=span,
            y=padded(min(heights), max(heights), least=1e-3, room=0.06).ends if heights else (0.0, 1.0),
            xLabel=name[0].lower() + name[1:],
            yLabel=LABELS[quantity][1],
            logX=is_log,
            xMarks=[(N, value_text(N)) for N in np.unique(x).tolist()] if is_log else [],
            left=62,
            lines=lines,
            points=points,
            key=key,
        )

    def summary(self, with_exact: bool = True) -> str:
        words = [_MARKERS[dot.result["status"]][0] for series in self.series for dot in series.dots]
        if not words:
            return "Each dot will be an average over independent runs, once they have settled."
        phrases = {
            "circle": "in equilibrium",
            "square": "stuck away from equilibrium",
            "triangle": "not settled",
        }
        counts = [f"{words.count(marker)} {phrase}" for marker, phrase in phrases.items() if marker in words]
        sentences = [f"{len(words)} of {len(self.scan.points)} points: {', '.join(counts)}."]
        if bracket := self.crossing():
            symbol = _symbol(self.setting)
            sizes = " and ".join(series.label for series in self._largest_two())
            ends = " and ".join(rounded(end, 4) for end in bracket)
            sentences.append(f"The cumulants of {sizes} cross between {symbol} = {ends}.")
            if with_exact and self.critical is not None:
                sentences.append(
                    f"As N grows, the crossing tends to {symbol}_c = {rounded(self.critical, 4)}."
                )
        return " ".join([*sentences, "Click a dot to watch such a run."])

    def crossing(self) -> tuple[float, float] | None:
        """The nearest two values at which the cumulants of the two largest N are in opposite order."""
        if self.setting == "N" or len(self.scan.axes.get("N", ())) < 2 or not self.scan.spec.has_bath:
            return None
        smaller, larger = ({dot.x: dot.result for dot in series.dots} for series in self._largest_two())
        signs = []
        for x in sorted(smaller.keys() & larger.keys()):
            gap = larger[x]["binder"] - smaller[x]["binder"]
            if abs(gap) > _CLEAR * math.hypot(larger[x]["binder_error"], smaller[x]["binder_error"]):
                signs.append((x, gap > 0))
        brackets = [(a, b) for (a, before), (b, after) in itertools.pairwise(signs) if before != after]
        return (brackets[0][0], brackets[-1][1]) if brackets else None

    def _largest_two(self) -> list[Series]:
        return [self.series[place] for place in np.argsort(self.scan.axes["N"])[-2:]]

    def _point(self, dot: Dot, quantity: str, label: str, colour: str) -> Point:
        value = dot.result[quantity]
        error = dot.result[f"{quantity}_error"]
        marker, words = _MARKERS[dot.result["status"]]
        place = ", ".join(filter(None, [label, f"{_symbol(self.setting)} = {rounded(dot.x, 6)}"]))
        reading = f"{LABELS[quantity][0]} = {averages.with_error(value, error)}"
        return Point(
            x=dot.x,
            y=value,
            low=value - error,
            high=value + error,
            colour=colour,
            marker=marker,
            size=11 if marker == "triangle" else 8,
            label=label or "measured",
            hint=f"{place}: {reading}, {words}. Click to open this run.",
            pick=[dot.number],
        )


def _symbol(name: str) -> str:
    return getattr(Settings.param[name], "symbol", "") or name


def _exact_curve(
    scan: Scan, others: dict[str, float], setting: str, places: list[float]
) -> Generator[float, None, tuple[Array, Array]]:
    """A spline through exact values, with a knot added wherever it would be seen to miss one."""

    def exact(x: float) -> Array:
        values = expected.exact(scan.spec_at(**others, **{setting: x}))
        return np.array([values[name] for name in QUANTITIES])

    is_smooth = len(places) > 1 and setting not in ("n", "N")
    known: dict[float, Array] = {}
    for x in np.linspace(places[0], places[-1], _KNOTS).tolist() if is_smooth else places:
        yield 0.0
        known[x] = exact(x)
    if not is_smooth:
        return np.array(places), np.array(list(known.values()))

    def spline() -> Any:
        return scipy.interpolate.CubicSpline(sorted(known), np.nan_to_num([known[x] for x in sorted(known)]))

    doubtful = list(itertools.pairwise(known))
    for _ in range(_HALVINGS):
        guess = spline()
        allowed = _TOLERANCE * np.ptp(list(known.values()), axis=0) + 1e-5
        halves = []
        for low, high in doubtful:
            yield 0.0
            middle = (low + high) / 2
            known[middle] = exact(middle)
            if (abs(known[middle] - guess(middle)) > allowed).any():
                halves += [(low, middle), (middle, high)]
        doubtful = halves
    fine = np.interp(np.linspace(0, len(known) - 1, 6 * len(known) - 5), range(len(known)), sorted(known))
    return fine, np.where(np.isnan(known[places[0]]), np.nan, spline()(fine))
