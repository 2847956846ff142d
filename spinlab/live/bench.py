"""What a lab holds: the run, the settings on show, the pinned runs, and a lesson's runs still to come."""

import math
import time
from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from spinlab.live.averages import mean_rows
from spinlab.live.claims import Claim
from spinlab.live.run import pins
from spinlab.live.run.live_run import LiveRun, Request
from spinlab.live.teaching.lessons import Stage
from spinlab.live.workers.host import Host
from spinlab.live.workers.pool import Account
from spinlab.model import Array
from spinlab.settings import RAMPABLE
from spinlab.simulation import editing as edits
from spinlab.simulation.changes import Change
from spinlab.simulation.recording import COLUMNS
from spinlab.simulation.regime import Regime, regime_of
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec

_RAMP_REFRESH = 0.5  # seconds between looks at the settings that a ramp or a replayed drag is moving
_DWELL = 0.7  # seconds for which the end of a lesson's run stays on show
_SAME_GESTURE = 0.25  # seconds within which a stock slider's values count as one drag

_regime_of = lru_cache(maxsize=256)(regime_of)  # tabs on one link ask for the same
_slider_range = lru_cache(maxsize=256)(edits.slider_range)


class Bench:
    """A refusal leaves everything as it was."""

    spec: RunSpec  # the settings on show
    _changed: dict[str, Any]  # those of the run's changes that `spec` has taken in
    _gesture: tuple[set[str], float]  # the settings last changed, and when
    _notes_seen: int
    _refreshed_at: float

    def __init__(self, host: Host, claim: Claim, spec: RunSpec) -> None:
        self.host, self.claim = host, claim
        self.pins: list[pins.Pin] = []
        self.concession = ""
        self.notes: list[str] = list(spec.notes)  # for the user, until the lab takes them
        self.is_previewing = False  # whether `spec` is that of a run which starts when a drag ends
        self.overrides: dict[str, Any] = {}  # of a lesson's settings
        self._editor = edits.Editor()
        self._stages: deque[Stage] = deque()  # from the one that is playing
        claim(spec.N)
        self._adopt(LiveRun(spec, host))

    @property
    def m(self) -> float:
        return float(frame.row[COLUMNS.index("m")]) if (frame := self.run.frame) else 0.0

    @property
    def regime(self) -> Regime:
        """Once the spins have been changed, only the run knows their energy."""
        frame = self.run.frame
        if frame and frame.changes and not self.is_previewing:
            return frame.prediction.regime
        return _regime_of(self.spec)

    def params(self, control: str) -> dict[str, Any]:
        """The values of a lab's params that follow from this."""
        spec = self.spec
        return edits.values_on_show(spec) | {
            "spec": spec,
            "regime": self.regime,
            "applicable": edits.controls_in_effect(spec, control),
            "energy_range": _slider_range(spec),
            "concession": self.concession,
            "previewing": self.is_previewing,
            "pins": self.pins,
            "time": self.run.time,
            "m": self.m,
        }

    def start(self, start: RunSpec | Simulation, script: Sequence[Change] = ()) -> None:
        self._replace_run(LiveRun(start, self.host, script))
        self._stages.clear()

    def play(self, stages: Sequence[Stage]) -> None:
        """Each is pinned when it has got to its end, and the next begins."""
        self._begin(stages[0])
        self._stages, self.pins, self._editor = deque(stages), [], edits.Editor()

    def edit(self, values: dict[str, Any], is_dragged: bool, is_lenient: bool) -> None:
        """Settings that act on running spins do so. The others restart, unless they are being dragged."""
        run, now, concession = self.run, time.monotonic(), ""
        is_live = run.has_moved and not (run.error or self.is_previewing)
        if is_live and edits.acts_on_running_spins(self.spec, values):
            names, when = self._gesture
            continues = names == values.keys() <= set(RAMPABLE) and (is_dragged or now - when < _SAME_GESTURE)
            self.spec = edits.with_changes(run.spec, run.settings | values)
            self.change(values | ({"dragged": True} if continues else {}))
            self._changed, self._gesture = run.settings, (set(values), now)
        elif is_dragged or is_lenient:
            if values.get("N", 0) > (room := self.claim.room) >= 2:
                values, concession = (
                    values | {"N": room},
                    f"N held at {room}, all that this server has room for.",
                )
            spec, sentence = self._editor.leniently(self.spec, values)
            concession = concession or sentence
            if is_dragged:
                self.spec, self.is_previewing = spec, True
            else:
                self.start(spec)
        else:
            self.start(self._editor.strictly(self.spec, values))
        self.concession = concession
        self.overrides |= {"seed": self.spec.seed} if "seed" in values else {}

    def end_gesture(self) -> None:
        """Starts the run that a drag has been showing, unless the drag came back to where it began."""
        self._gesture = (set(), 0.0)
        if self.is_previewing:
            spec, concession = self.spec, self.concession
            self.spec, self.is_previewing = self._spec_of_run(), False
            if spec != self.spec:
                self.start(spec)
            self.concession = concession

    def change(self, settings: dict[str, Any], request: Request | None = None) -> None:
        self.run.change(settings, request)
        self.leave_sequence()

    def restart(self) -> None:
        if math.isfinite(self.run.until):  # a lesson's run: those after it still follow
            self._begin(Stage(self.run.spec, self.run.until, self.run.changes))
        else:
            self.start(self._editor.leniently(self.spec, {})[0])

    def repeat(self, values: dict[str, Any]) -> None:
        """Pins this run and starts it again with other settings."""
        spec = edits.Editor().strictly(self.run.spec, values)
        self.claim(max(spec.N, self.run.spec.N))
        if self.run.frame is not None and len(self.run.frame.history) > 1:
            self._pin_unless_pinned()
        self.start(spec, () if "dynamics" in values else self.run.changes)

    def resume(self) -> None:
        if self.run.error:
            self.restart()
        elif self.run.has_arrived and not self._stages:
            self.leave_sequence()

    def leave_sequence(self) -> None:
        self._stages.clear()
        self.run.go_on_for_ever()

    def keep_up(self, account: Account | None) -> bool:
        """Acts on what the worker has done since the last call. Returns whether the run can go on.

        A lesson moves on only with an account to charge, so not while it is paused.
        """
        run, now = self.run, time.monotonic()
        if run.moment:
            self.notes += run.moment.notes[self._notes_seen :]
            self._notes_seen = len(run.moment.notes)
        is_due = now - self._refreshed_at > _RAMP_REFRESH or run.is_settled
        if is_due and not self.is_previewing and run.settings != self._changed:
            self.spec, self._changed, self._refreshed_at = self._spec_of_run(), run.settings, now
        if account and self._stages and not run.error:
            self._follow_lesson(self._stages[0], account)
        return not (self.run.error or (self.run.has_arrived and not self._stages))

    def _follow_lesson(self, stage: Stage, account: Account) -> None:
        run, host, mean = self.run, self.host, None
        if stage.average > 1 and run.frame:
            task = host.figures.get(mean_rows, stage.spec, stage.until, stage.average)
            if not (task.error or host.runs.finished(task, account)):
                return
            mean = (task.result, stage.average) if task.done else None
        if not run.has_arrived:
            self._arrived_at = time.monotonic()
        elif len(self._stages) == 1 or time.monotonic() - self._arrived_at > _DWELL:
            if mean or len(self._stages) > 1:
                self._pin_unless_pinned(mean)
            self._stages.popleft()
            if self._stages:
                self._begin(self._stages[0])

    def branch(self, claim: Claim) -> "Bench":
        """One of its own, which goes on from the moment on show."""
        twin = Bench(self.host, claim, self.run.spec)
        twin._adopt(self.run.branch())
        twin.pins, twin._stages, twin.notes = self.pins, self._stages.copy(), []
        twin.spec, twin._notes_seen, twin.overrides = (
            twin._spec_of_run(),
            self._notes_seen,
            dict(self.overrides),
        )
        return twin

    def _spec_of_run(self) -> RunSpec:
        return edits.with_changes(self.run.spec, self.run.settings)

    def _pin_unless_pinned(self, mean: tuple[Array, int] | None = None) -> None:
        others = pins.without_pin_of(self.pins, self.run)
        if len(others) == pins.MOST_PINS:
            others = others[1:]
            self.notes.append(f"The oldest pin was removed: at most {pins.MOST_PINS} runs can be pinned.")
        self.pins = pins.with_pin(others, self.run, mean)

    def _begin(self, stage: Stage) -> None:
        self._replace_run(LiveRun(stage.spec, self.host, stage.changes, stage.until))

    def _replace_run(self, run: LiveRun) -> None:
        self.claim(run.spec.N)
        # A note's figures move with n and D, but it is news only when something else was asked for.
        if not self.run.spec.notes or _start_asked_for(run.spec) != _start_asked_for(self.run.spec):
            self.notes += run.spec.notes
        self.run.release()
        self._adopt(run)

    def _adopt(self, run: LiveRun) -> None:
        self.run, self.spec, self.is_previewing, self.concession = run, run.spec, False, ""
        self._changed, self._gesture = {}, (set(), 0.0)
        self._notes_seen, self._refreshed_at, self._arrived_at = 0, 0.0, 0.0


def _start_asked_for(spec: RunSpec) -> list[Any]:
    return [spec.given.get(name) for name in ("initial", "energy", "T")]
