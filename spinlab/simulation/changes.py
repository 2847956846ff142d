"""Changes to running spins, and the settings that they lead to at any time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spinlab.errors import Refusal
from spinlab.model import Array
from spinlab.settings import CHANGEABLE, DYNAMICS, NAMES, RAMPABLE, check, check_number, quoted
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import check_duration
from spinlab.simulation.times import label_time

MAX_CHANGES = 30_000  # fifty minutes of dragging a slider; their list takes up to 6 MB of a file
# What a change can hold, in the order in which it is written.
KEYS = tuple(dict.fromkeys([*RAMPABLE, *CHANGEABLE, "over", "reverse", "nudge", "dragged"]))


class Change(NamedTuple):
    """What was done at this time. `settings` holds new values of CHANGEABLE settings, and perhaps:

    over     the numbers among them are reached by a linear ramp of this duration
    reverse  every spin was turned round, and the field with them
    nudge    the first spin was then tilted by this angle
    dragged  it continues the gesture before it, so it needs no mark and does not restart the dense rows
    """

    time: float
    settings: dict[str, Any]


def check_change(asked: Mapping[str, Any]) -> dict[str, Any]:
    """The `settings` of a change as plain values, without those that ask for nothing."""
    settings = {name: _checked(name, value) for name, value in asked.items() if value is not None}
    settings = {name: value for name, value in settings.items() if value or name in CHANGEABLE}
    if "over" in settings and ("reverse" in settings or not settings.keys() & RAMPABLE):
        raise Refusal(f"over = {settings['over']:g} needs a value to ramp to: give {' or '.join(RAMPABLE)}.")
    if "nudge" in settings and "reverse" not in settings:
        raise Refusal("A nudge only goes with a reversal.")
    return settings


def _checked(name: str, value: Any) -> Any:
    if name in CHANGEABLE:
        return check(name, value)
    if name == "over":
        return check_duration(name, value)
    if name == "nudge":
        return check_number(name, value, -math.pi, math.pi)
    if name not in ("reverse", "dragged"):
        cause = f"{name} takes a new run" if name in NAMES else f"{quoted(name)} is not a setting"
        raise Refusal(f"{cause}: only {', '.join(CHANGEABLE)} can change during a run.")
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise Refusal(f"{name} = {quoted(value)} is not allowed: use True or False.")
    return bool(value)


def idle(values: Mapping[str, Any]) -> set[str]:
    """The settings that another dynamics would use, but that do nothing to spins under this one."""
    used = DYNAMICS[values["dynamics"]].uses
    return {name for traits in DYNAMICS.values() for name in traits.uses if name not in used}


class Ramp(NamedTuple):
    """A setting that goes from `first` at time `start` to `last` at time `end`, and stays there."""

    start: float
    end: float
    first: float
    last: float

    def at(self, time: float) -> float:
        if time >= self.end:
            return self.last
        share = (time - self.start) / (self.end - self.start)
        low, high = sorted((self.first, self.last))
        return min(max(self.first + share * (self.last - self.first), low), high)


class Schedule(NamedTuple):
    """The changeable settings from the latest change on: their final values, and the ramps to those."""

    final: dict[str, Any]
    ramps: dict[str, Ramp]

    @classmethod
    def of(cls, spec: RunSpec, changes: Sequence[Change] = ()) -> "Schedule":
        schedule = cls({name: getattr(spec, name) for name in CHANGEABLE}, {})
        for change in changes:
            schedule = schedule.after(change)
        return schedule

    def at(self, time: float) -> dict[str, Any]:
        return self.final | {name: ramp.at(time) for name, ramp in self.ramps.items()}

    def ramps_at(self, time: float) -> dict[str, Ramp]:
        """The ramps that are still under way."""
        return {name: ramp for name, ramp in self.ramps.items() if time < ramp.end}

    def after(self, change: Change) -> "Schedule":
        """A new value takes over from that setting's ramp, wherever it has got to. Other ramps go on."""
        time, settings = change
        values = {name: settings[name] for name in CHANGEABLE if name in settings}
        ramps = {name: ramp for name, ramp in self.ramps_at(time).items() if name not in values}
        if "over" in settings:
            now, end = self.at(time), label_time(time + settings["over"])
            moving = [name for name in RAMPABLE if name in values and values[name] != now[name]]
            ramps |= {name: Ramp(time, end, now[name], values[name]) for name in moving}
        return Schedule(self.final | values, ramps)


def values_at(spec: RunSpec, changes: Sequence[Change], name: str, times: ArrayLike) -> Array:
    """T, gamma or field at these times. At the time of a jump, as in its row, it still has the old value."""
    schedule = Schedule.of(spec)
    ramps = [Ramp(0.0, 0.0, schedule.final[name], schedule.final[name])]
    starts = []
    for change in changes:
        if name in change.settings:
            schedule, value = schedule.after(change), change.settings[name]
            ramps.append(schedule.ramps.get(name) or Ramp(0.0, 0.0, value, value))
            starts.append(change.time)
    asked = np.asarray(times, np.float64)
    pairs = zip(np.searchsorted(starts, asked.ravel()).tolist(), asked.ravel().tolist(), strict=True)
    return np.array([ramps[index].at(max(time, 0.0)) for index, time in pairs]).reshape(asked.shape)


class Stretch(NamedTuple):
    """A part of a run with one dynamics, in which each other setting is steady, ramped or dragged."""

    start: float
    spec: RunSpec  # the settings at its start
    ramp: dict[str, float]  # those that move, with their values at its end
    end: float  # inf for the last
    disturbed: bool  # a bath or a change of field has acted before, so the energy is no longer the spec's


def stretches(spec: RunSpec, changes: Sequence[Change]) -> list[Stretch]:
    """The parts of a run, in order. A drag is one part. A ramp's end starts another, even if still ahead."""
    return [
        Stretch(start, spec.with_values(first), ramp, end, disturbed)
        for start, first, ramp, end, disturbed in _parts(spec, changes)
    ]


def is_disturbed(spec: RunSpec, changes: Sequence[Change], time: float) -> bool:
    """Whether a bath or a change of field has acted by `time`, which is not before the last change."""
    parts = _parts(spec, [*changes, Change(time, {})])  # so that a part starts at `time`
    return any(disturbed for start, *_, disturbed in parts if start <= time)


def _parts(spec: RunSpec, changes: Sequence[Change]) -> Iterator[tuple[Any, ...]]:
    """Stretches with the changeable settings in place of a spec, which takes far longer to make."""
    start, schedule, disturbed = 0.0, Schedule.of(spec), False
    for (time, settings), following, moved in _gestures(schedule, changes):
        ends = sorted({ramp.end for ramp in schedule.ramps.values() if start < ramp.end < time})
        for end in [*ends, time] if time > start else []:
            first, last = schedule.at(start), schedule.at(end) | (moved if end == time else {})
            ramp = {name: last[name] for name in RAMPABLE if last[name] != first[name] or name in moved}
            yield start, first, ramp, end, disturbed
            heated = DYNAMICS[first["dynamics"]].has_bath(max(first["gamma"], last["gamma"]))
            start, disturbed = end, disturbed or heated or "field" in ramp or "field" in moved
        if "reverse" not in settings:  # which keeps the energy
            disturbed |= following.at(time)["field"] != schedule.at(time)["field"]
        schedule = following


def _gestures(
    schedule: Schedule, changes: Sequence[Change]
) -> Iterator[tuple[Change, Schedule, dict[str, Any]]]:
    """The first and last change of each gesture, with the schedule then and what was dragged to it."""
    dragged: dict[str, Any] = {}
    for index, change in enumerate(changes):
        schedule = schedule.after(change)
        if _slides(change):
            dragged |= {name: value for name, value in change.settings.items() if name in RAMPABLE}
            if index + 1 < len(changes) and _slides(changes[index + 1]):
                continue
        yield change, schedule, dragged
        dragged = {}
    yield Change(math.inf, {}), schedule, {}


def _slides(change: Change) -> bool:
    return "dragged" in change.settings and change.settings.keys() <= {"dragged", *RAMPABLE}
