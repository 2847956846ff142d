"""A run as it moves: stepping, recording and changing. `Simulation` is its public face.

Ctrl-C can arrive between any two bytecodes. So a change is prepared aside and takes effect in one
assignment, and rows are noted as pending beforehand, for whatever comes next to pick up.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from spinlab.dynamics.state import Floats, State
from spinlab.errors import Refusal
from spinlab.settings import CHANGEABLE, RAMPABLE
from spinlab.simulation.changes import KEYS, MAX_CHANGES, Change, Kind, Schedule, idle
from spinlab.simulation.leg import Leg
from spinlab.simulation.recording import History, recorded_steps
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.spins import tilted
from spinlab.simulation.stepper import Stepper, step_and_advice
from spinlab.simulation.times import SAME_STEP, label_time, label_times

# An instability grows e-fold in a few steps, so early on rows are also recorded between steps.
_EARLY_TIME, _EARLY_SPACING, _EARLY_MAX_N = 10.0, 0.05, 200_000
_FIRST_TIME = 0.1  # larger systems get them only until here, where a logarithmic axis starts
_EARLY_SHARE = 1 / 60  # each costs a step, so they are no closer than this share of the time so far


class Position(NamedTuple):
    """All that a change replaces."""

    leg: Leg
    changes: tuple[Change, ...] = ()
    remainder: float = 0.0  # time that `advance` was asked for, and that whole steps could not give


class _Pending(NamedTuple):
    """Rows that count once `leg` is at step `stop`. The first of `values` belong to the `recorded` steps."""

    leg: Leg
    stop: int
    recorded: list[int]
    values: Floats
    between: Floats | None = None


class Trajectory:
    def __init__(self, spec: RunSpec, position: Position, history: History) -> None:
        self.spec, self.position, self.history = spec, position, history
        self._pending: _Pending | None = None

    @classmethod
    def start(cls, spec: RunSpec, state: State, dt: float) -> "Trajectory":
        trajectory = cls(spec, Position(Leg(spec, Schedule.of(spec), state, dt, 0.0, 0)), History())
        trajectory.history.extend(trajectory.row_at(0.0)[np.newaxis])
        return trajectory

    @property
    def stepper(self) -> Stepper:
        return self.position.leg.stepper

    @property
    def time(self) -> float:
        return self.position.leg.time

    def copy(self) -> "Trajectory":
        self.settle()
        return Trajectory(
            self.spec, self.position._replace(leg=self.position.leg.copy()), self.history.copy()
        )

    def rows(self) -> Floats:
        """The recorded rows, and one for now."""
        self.settle()
        rows = self.history.rows
        return np.vstack([rows, self.row_at(self.time)]) if rows[-1, 0] < self.time else rows

    def row_at(self, time: float) -> Floats:
        """The time and the observables: for now, or from a copy for a time less than a step ahead."""
        delay, stepper = time - self.time, self.stepper
        values = stepper.look_ahead(delay, 1)[1][0] if delay > SAME_STEP * stepper.dt else stepper.observe()
        return np.concatenate([[time], values[0]])

    def advance(self, duration: float) -> None:
        goal = label_time(self.time + self.position.remainder + duration)
        self.step(math.floor((goal - self.time) * self.stepper.steps_per_unit + 0.5 + SAME_STEP))
        self.position = self.position._replace(remainder=goal - self.time)

    def step(self, count: int) -> None:
        self.settle()
        while count > 0:
            leg, between = self.position.leg, self._rows_between_steps()
            most = leg.stepper.steps_per_call if between is None else 1
            steps = int(min(count, most, leg.last_step - leg.stepper.steps))
            try:
                self._take(steps, between)
                self.settle()
            except KeyboardInterrupt:
                self.settle()
                raise
            count -= steps

    def settle(self) -> None:
        """Record the pending rows, and start the next leg if due. It is safe to repeat."""
        leg, pending = self.position.leg, self._pending
        if pending and pending.leg is leg and pending.stop == leg.stepper.steps:
            try:
                values = leg.stepper.checked(pending.values)[: len(pending.recorded), 0]
            except Refusal:
                self._pending = None
                raise
            if pending.between is not None:
                self.history.extend(pending.between)
            if pending.recorded:
                self.history.extend(np.column_stack([list(map(leg.time_of, pending.recorded)), values]))
        self._pending = None
        if leg.stepper.steps == leg.last_step:
            self.position = self.position._replace(leg=leg.following())

    def apply(self, asked: dict[str, Any]) -> str:
        """Make a checked change, unless it changes nothing. Returns any advice on a given step."""
        self.settle()
        (leg, changes, remainder), time = self.position, self.time
        settings = _news(asked, leg.schedule, time)
        if not settings:
            return ""
        if len(changes) >= MAX_CHANGES:
            raise Refusal(f"A run can take at most {MAX_CHANGES} changes. Start a new one to go on.")
        change, stepper = Change(time, settings), leg.stepper
        schedule = leg.schedule.after(change)
        spec = self.spec.with_values(schedule.acting_at(time))
        dt, advice = self._step_for(settings, spec, schedule)
        if change.kind is Kind.PULSE:  # it lasts whole steps, and is recorded as it was
            change = Change(time, settings | {"over": label_time(dt * max(1, round(settings["over"] / dt)))})
            schedule = leg.schedule.after(change)

        state, origin = stepper.state, leg.origin
        if dt != stepper.dt or schedule.ramps or schedule.pulses or settings.keys() & {"dynamics", "reverse"}:
            state, origin = state.copy(), time
            if "reverse" in settings:
                state.reverse()
                remainder = -remainder  # so that the same `advance` again leads back by the same steps
            if "nudge" in settings:
                state.spins[:, 0, 0] = tilted(state.spins[:, 0, 0], settings["nudge"])
            state.restart_clock()
        counted = leg.head_start + stepper.steps if "dragged" in settings else 0
        following = Leg(spec, schedule, state, dt, origin, counted - int(state.clock[0]))
        now = following.stepper.steps
        self._pending = _Pending(following, now, [now], stepper.observe()[np.newaxis])
        self.position = Position(following, (*changes, change), remainder)
        self.settle()
        return advice

    def _step_for(self, settings: dict[str, Any], spec: RunSpec, schedule: Schedule) -> tuple[float, str]:
        """A reversal keeps the step, or the way back would not undo the errors of the way out."""
        if "reverse" in settings or settings.keys() <= {"over", "dragged", *idle(schedule.final)}:
            return self.stepper.dt, ""
        end = spec.with_values(schedule.final) if schedule.ramps or schedule.pulses else None
        return step_and_advice(spec, self.stepper.state.spins[:, 0], end)

    def _take(self, count: int, between: Floats | None) -> None:
        leg = self.position.leg
        stepper, head_start = leg.stepper, leg.head_start
        start, stop = stepper.steps, stepper.steps + count
        recorded = [step - head_start for step in recorded_steps(start + head_start, stop + head_start)]
        if stop == leg.last_step and recorded[-1:] != [stop]:
            recorded.append(stop)
        marks = np.array([start, *recorded] + ([] if recorded[-1:] == [stop] else [stop]), np.int64)
        self._pending = _Pending(leg, stop, recorded, stepper.blank_rows(len(marks) - 1), between)
        stepper.take(marks[1:] - marks[:-1], self._pending.values)

    def _rows_between_steps(self) -> Floats | None:
        stepper, now = self.stepper, self.time
        parts, spec = round(stepper.dt / max(_EARLY_SPACING, _EARLY_SHARE * now)), stepper.spec
        until = _EARLY_TIME if spec.N <= _EARLY_MAX_N else _FIRST_TIME
        if parts < 2 or now >= until or not spec.dynamics_traits.isolated:
            return None
        delays = np.arange(1, parts) * (stepper.dt / parts)
        _, values = stepper.look_ahead(float(delays[-1]), parts - 1)
        return np.column_stack([label_times(now + delays), values[:, 0]])


def _news(asked: dict[str, Any], schedule: Schedule, time: float) -> dict[str, Any]:
    """What is asked, less the values that already hold. One that a ramp is passing stops the ramp."""
    now, ramps = schedule.at(time), schedule.ramps_at(time)
    if "reverse" in asked:  # a field is odd under time reversal too
        asked = asked | {"field": 0.0 - now["field"]}
    same = {name for name in CHANGEABLE if name not in ramps and asked.get(name) == now[name]}
    settings = {name: asked[name] for name in KEYS if name in asked and name not in same}
    if settings.keys().isdisjoint([*RAMPABLE, "pulse"]):
        settings.pop("over", None)
    return settings if settings.keys() - {"dragged"} else {}
