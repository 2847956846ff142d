"""The theory over the traces, as far as workers have got with it, and a sentence where there is none."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

from spinlab.errors import Refusal
from spinlab.live.lab import Lab
from spinlab.live.workers.cache import Latest
from spinlab.model import Array
from spinlab.plots import guides, palette
from spinlab.plots.scene import FOR_EVER, Band, KeyEntry, Line, Point, Text
from spinlab.simulation.changes import Kind
from spinlab.simulation.predictions import check_slow_relaxation
from spinlab.simulation.regime import Regime
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.timeline import Gesture

_FIRST_RELAXATION = 1e-3  # t/N², before which the slow relaxation has nothing to show


class Shown(NamedTuple):
    """A run on the plots, live or pinned."""

    spec: RunSpec
    gestures: Sequence[Gesture]
    table: str
    rows: Array
    colour: str
    label: str = ""

    @property
    def untouched_until(self) -> float:
        """Theory of the starting state holds until a change, unless that is only a kick."""
        return next((gesture.time for gesture in self.gestures if gesture.kind is not Kind.PULSE), math.inf)


class Overlay:
    """What is laid over the traces, by the column that it goes with."""

    def __init__(self) -> None:
        self.lines: list[tuple[str, Line]] = []
        self.bands: list[tuple[str, Band]] = []
        self.points: list[tuple[str, Point]] = []
        self.texts: list[tuple[str, Text]] = []
        self.key: list[tuple[str, KeyEntry]] = []
        self.notes: list[str] = []

    def guide(self, column: str, line: Line, name: str) -> None:
        """A line of theory, with its entry in the key."""
        style = Line(colour="ink", width=1.5, dash="dotted", label=name) | line
        self.lines.append((column, style))
        self.key.append((column, KeyEntry(label=name, colour=style["colour"], dash=style["dash"])))


class Theory:
    """Asks for guides, which are made once for all tabs."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._asked: dict[Hashable, tuple[Latest[Any], tuple[Any, ...]]] = {}
        self.plateau_times: tuple[float, float] | None = None
        self.plateaus: tuple[float, float] | None = None

    @property
    def is_busy(self) -> bool:
        return any(latest.is_busy for latest, _ in self._asked.values())

    def has_news(self) -> bool:
        waiting = [(latest, call) for latest, call in self._asked.values() if latest.is_busy]
        for latest, call in waiting:
            latest.want(*call, pool=self._lab.host.planning)
        return any(not latest.is_busy for latest, _ in waiting)

    def ask(self, run: Shown, make: Callable[..., Any], *more: Hashable) -> tuple[Any, str]:
        """The guide for a run, or None and perhaps the reason why there will be none."""
        call: tuple[Any, ...] = make, run.spec.with_values({"seed": None}), *more
        latest = self._asked[make, run.table][0] if (make, run.table) in self._asked else Latest(self._lab)
        self._asked[make, run.table] = latest, call
        guide = latest.want(*call, pool=self._lab.host.planning)
        return guide, "" if latest.is_busy else latest.error

    def add_growth(self, overlay: Overlay, run: Shown, start: Regime) -> None:
        is_unstable = start.growth_rate and run.spec.energy < (start.threshold or 0) and not run.spec.has_bath
        self.plateau_times = self.plateaus = None
        growth = self.ask(run, guides.growth)[0] if is_unstable else None
        if growth is None or run.untouched_until == 0:
            return
        overlay.guide("m", _before(run.untouched_until, *growth.line) | {"label": "exp(Ωt)"}, "e^(Ωt)")
        t, m = growth.band
        if run.untouched_until > t.max():
            overlay.bands.append(
                ("m", Band(x=t, y=m, colour="muted", alpha=0.12, label="spread of the growth"))
            )
        if growth.escape and growth.escape < run.untouched_until:
            escape = Point(x=growth.escape, y=guides.ESCAPE_LEVEL, colour="ink", size=8)
            overlay.points.append(("m", escape | {"label": "predicted escape"}))
            words = f"predicted escape, t = {growth.escape:.1f}"
            overlay.key.append(("m", KeyEntry(label=words, colour="ink", dash="circle")))
        if growth.plateau_times[1] < run.untouched_until:
            self.plateau_times = growth.plateau_times
        if self.plateau_times and self._lab.plateau and not self._lab.previewing:
            self._add_plateaus(overlay, run, growth.escape or 0.1)

    def add_slow_relaxation(self, overlay: Overlay, runs: Sequence[Shown], columns: set[str]) -> bool:
        """Returns whether it holds for the last of the runs, which is the live one."""
        holds = False
        for run in runs:
            holds, is_live = False, run is runs[-1]
            is_cut_short = run.untouched_until < _FIRST_RELAXATION * run.spec.N**2
            if run.spec.has_bath or not run.spec.initial_traits.is_band or is_cut_short:
                continue
            try:
                check_slow_relaxation(run.spec)
            except Refusal as refusal:
                if is_live and run.untouched_until == math.inf:
                    overlay.notes.append(_in_brief(run.spec, self._lab.regime) or str(refusal))
                continue
            holds = run.untouched_until == math.inf
            if self._lab.previewing:  # it takes a second for each energy
                continue
            curves, reason = self.ask(run, guides.slow_relaxation)
            overlay.notes += [reason] if reason and is_live else []
            for column in columns.intersection(curves or ()):
                line = _before(run.untouched_until, curves["t"], curves[column])
                overlay.guide(column, line, "1/N² theory")
        return holds

    def plateau_note(self, rows: Array, m: Array) -> str:
        if not (self.plateaus and self.plateau_times):
            return ""
        measured = guides.measured_plateau(rows[:, 0], m, self.plateau_times)
        parts = [f"measured {measured:.3f}"] if measured else []
        for name, height in zip(("N = ∞", "Lynden-Bell"), self.plateaus, strict=True):
            gap = f" ({height / measured - 1:+.1%})".replace("-", "−") if measured else ""
            parts += [] if math.isnan(height) else [f"{name} {height:.3f}{gap}"]
        return f"Plateau: {', '.join(parts)}."

    def _add_plateaus(self, overlay: Overlay, run: Shown, since: float) -> None:
        self.plateaus, reason = self.ask(run, guides.plateaus)
        overlay.notes += [reason] if reason else [] if self.plateaus else ["Computing the plateau…"]
        t = [since, min(run.untouched_until, FOR_EVER)]
        mixed = "Lynden-Bell" if run.spec.edge == math.inf else "Lynden-Bell, for a waterbag"
        styles = (("N = ∞ plateau", palette.VERMILION), (mixed, palette.GREEN))
        for (name, colour), height in zip(styles, self.plateaus or (), strict=False):
            if not math.isnan(height):
                overlay.guide("m", Line(x=t, y=[height, height], colour=colour, dash="dashed"), name)


def _before(end: float, t: Array, values: Array) -> Line:
    return Line(x=t[t <= end], y=values[t <= end])


def _in_brief(spec: RunSpec, regime: Regime) -> str:
    """The usual case is in view from the start, so it must be short."""
    is_usual = spec.n == 1 and spec.D > 0 and not spec.field and not regime.disordered
    return "The 1/N² theory of slow relaxation holds only above ε_c." if is_usual else ""
