"""The course of equilibrium through a run's changes, worked out one change at a time."""

import math
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES, row_from_moments
from spinlab.live.gestures import Gesture, followed_by
from spinlab.model import Array
from spinlab.simulation.changes import Change, Schedule
from spinlab.simulation.recording import COLUMNS
from spinlab.simulation.regime import heading_for
from spinlab.simulation.spec import RunSpec
from spinlab.theory import Equilibrium

LEVEL_COLUMNS = (*COLUMNS, "T")
_RAMP_LEVELS = 64
_MOST_VISITED = 8
_WEAK_KICK = 0.1  # B × duration


def level(time: float, state: Equilibrium) -> Array:
    """A row of LEVEL_COLUMNS. Without a field m may point anywhere, so its components average to 0."""
    model = state.model
    row = row_from_moments((state.mx, 0.0, 0.0), state.moment, model.n, model.D, state.field)
    values = dict(zip(OBSERVABLES, row, strict=True)) | ({} if state.field else {"mx": 0.0})
    return np.array([time, *values.values(), state.T])


class Course(NamedTuple):
    """How far the run's changes have been worked through. `rows` is always the run's history."""

    time: float
    spec: RunSpec
    schedule: Schedule
    energy: float  # that isolated spins keep
    is_disturbed: bool  # whether a bath or a field has taken the spins from their starting state
    state: Equilibrium
    levels: tuple[Array, ...]
    gestures: tuple[Gesture, ...] = ()
    before_gesture: tuple[int, bool] = (0, False)  # the number of levels, and `is_disturbed`
    visited: tuple[Equilibrium, ...] = ()
    drag_interval: float = math.inf

    @classmethod
    def start(cls, spec: RunSpec) -> "Course":
        state = heading_for(spec, spec.energy)
        return cls(0.0, spec, Schedule.of(spec), spec.energy, False, state, (level(0.0, state),))

    @property
    def next_ramp_level(self) -> float:
        times = [math.inf]
        for ramp in self.schedule.ramps_at(self.time).values():
            spacing = (ramp.end - ramp.start) / _RAMP_LEVELS
            count = math.floor((self.time - ramp.start) / spacing + 1e-6) + 1
            later = ramp.start + count * spacing
            times.append(later if count < _RAMP_LEVELS and later > self.time else ramp.end)
        return min(times)

    def until(self, time: float, rows: Array) -> "Course":
        course = self
        while (next_time := course.next_ramp_level) <= time:
            course = course._at(next_time, course.schedule, rows)._drawn()
        return course

    def after(self, change: Change, rows: Array, is_drawn: bool) -> "Course":
        done = followed_by(self.gestures, change, self.schedule)
        course = self._at(change.time, self.schedule.after(change), rows, "reverse" in change.settings)
        levels, (count, was_disturbed), last = self.levels, self.before_gesture, done[-1]
        if len(done) > len(self.gestures):
            visited = (*self.visited[-_MOST_VISITED:], self.state)
            course = course._replace(before_gesture=(len(levels), self.is_disturbed), visited=visited)
        elif last.pulse:  # too short for the equilibrium in its field to mean anything
            is_weak = abs(last.settings["field"] - last.before["field"]) * last.pulse <= _WEAK_KICK
            levels = levels[:count]
            course = course._replace(is_disturbed=was_disturbed or course.spec.has_bath or not is_weak)
        # A drag slopes at the pace that it had, so a hand that rested leaves a level part. All else jumps.
        is_dragged = "dragged" in change.settings
        corner = change.time - (2 * self.drag_interval if is_dragged else 0)
        if is_drawn and corner > levels[-1][0]:
            levels += (np.array([corner, *levels[-1][1:]]),)
        interval = change.time - self.time if is_dragged else math.inf
        course = course._replace(gestures=done, levels=levels, drag_interval=interval)
        return course._drawn() if is_drawn else course

    def _at(self, time: float, schedule: Schedule, rows: Array, is_reversal: bool = False) -> "Course":
        spec = self.spec.with_values(schedule.at(time))
        course = self._replace(time=time, spec=spec, schedule=schedule)
        if (time > 0 and self.spec.has_bath) or (spec.field != self.spec.field and not is_reversal):
            return course._replace(energy=_energy_at(time, spec, rows), is_disturbed=True)
        return course

    def _drawn(self) -> "Course":
        state = heading_for(self.spec, self.energy)
        return self._replace(state=state, levels=(*self.levels, level(self.time, state)))


def _energy_at(time: float, spec: RunSpec, rows: Array) -> float:
    """In the field of `spec`, which the row from before a jump does not know yet."""
    row = rows[min(int(np.searchsorted(rows[:, 0], time)), len(rows) - 1)]
    formula = OBSERVABLES["energy"].of_means
    assert formula is not None
    return float(formula(SimpleNamespace(**dict(zip(COLUMNS, row.tolist(), strict=True))), spec))
