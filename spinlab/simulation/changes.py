"""Changes to running spins, and the settings that they lead to at any time."""

import math
from collections.abc import Mapping, Sequence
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
