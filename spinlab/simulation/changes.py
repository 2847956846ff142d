"""A change to running spins, and the schedule of settings that it leaves behind."""

import math
from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from spinlab.errors import Refusal
from spinlab.settings import CHANGEABLE, DYNAMICS, NAMES, RAMPABLE, Settings, check, check_number, quoted
from spinlab.simulation.caloric import settable
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import check_duration
from spinlab.simulation.times import label_time

MAX_CHANGES = 30_000  # fifty minutes of dragging a slider; their list takes up to 6 MB of a file
LATEST = 1e16  # the time of a change, at the most
# What a change can hold, in the order in which it is written.
KEYS = tuple(dict.fromkeys([*RAMPABLE, *CHANGEABLE, "pulse", "over", "reverse", "nudge", "dragged"]))


class Kind(Enum):
    """The kinds of change. Each but SET is named by the key that makes a change that kind."""

    REVERSE = "reverse"
    PULSE = "pulse"
    RAMP = "over"
    SET = ""

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Kind":
        return next((kind for kind in cls if kind.value in settings), cls.SET)


class Change(NamedTuple):
    """What was done at this time. `settings` holds new values of CHANGEABLE settings, and perhaps:

    over     the numbers among them are reached by a linear ramp of this duration
    pulse    this was added to the field, whatever else that does, for the duration `over`
    reverse  every spin was turned round, and the field with them
    nudge    the first spin was then tilted by this angle
    dragged  it continues the gesture before it, so it needs no mark and does not restart the dense rows
    """

    time: float
    settings: dict[str, Any]

    @property
    def kind(self) -> Kind:
        return Kind.of(self.settings)


def values_in(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The new values among the settings of a change."""
    return {name: settings[name] for name in CHANGEABLE if name in settings}


def check_change(asked: Mapping[str, Any]) -> dict[str, Any]:
    """The `settings` of a change as plain values, without those that ask for nothing."""
    settings = {name: _checked(name, value) for name, value in asked.items() if value is not None}
    settings = {name: value for name, value in settings.items() if value or name in CHANGEABLE}
    if "pulse" in settings:
        if settings.keys() != {"pulse", "over"}:
            raise Refusal("A pulse is a change of its own, with a duration: give only pulse and over.")
    elif "over" in settings and ("reverse" in settings or not settings.keys() & RAMPABLE):
        raise Refusal(f"over = {settings['over']:g} needs a value to ramp to: give {' or '.join(RAMPABLE)}.")
    if "nudge" in settings and "reverse" not in settings:
        raise Refusal("A nudge only goes with a reversal.")
    return settings


def _checked(name: str, value: Any) -> Any:
    if name in CHANGEABLE:
        return check(name, value)
    if name == "over":
        return check_duration(name, value)
    if name == "pulse":
        return check_number(name, value, *Settings.param["field"].bounds)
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


class Pulse(NamedTuple):
    """A field that is added to the setting until the time `end`."""

    end: float
    field: float


class Schedule(NamedTuple):
    """The changeable settings from the latest change on: their final values, ramps to those, and pulses."""

    final: dict[str, Any]
    ramps: dict[str, Ramp]
    pulses: tuple[Pulse, ...] = ()

    @classmethod
    def of(cls, spec: RunSpec, changes: Sequence[Change] = ()) -> "Schedule":
        schedule = cls({name: getattr(spec, name) for name in CHANGEABLE}, {})
        for change in changes:
            schedule = schedule.after(change)
        return schedule

    def at(self, time: float) -> dict[str, Any]:
        """The settings, as the controls show them. A pulse is not among them."""
        return self.final | {name: ramp.at(time) for name, ramp in self.ramps.items()}

    def acting_at(self, time: float) -> dict[str, Any]:
        """The settings with the pulses added: what the spins feel."""
        return pulsed(self.at(time), self.pulses_at(time))

    def ramps_at(self, time: float) -> dict[str, Ramp]:
        """The ramps that are still under way."""
        return {name: ramp for name, ramp in self.ramps.items() if time < ramp.end}

    def pulses_at(self, time: float) -> tuple[Pulse, ...]:
        """The pulses that are still under way."""
        return tuple(pulse for pulse in self.pulses if time < pulse.end)

    def after(self, change: Change) -> "Schedule":
        """A new value takes over from that setting's ramp. Other ramps go on, and so does every pulse."""
        time, settings = change
        kind = change.kind
        now = self.at(time)
        end = label_time(time + settings["over"]) if "over" in settings else time
        values = values_in(settings)
        pulses = self.pulses_at(time)
        if kind is Kind.PULSE:
            pulses += (Pulse(end, settings["pulse"]),)
        if kind is Kind.REVERSE:  # a field is odd under time reversal too
            values["field"] = 0.0 - now["field"]
            pulses = tuple(Pulse(pulse.end, -pulse.field) for pulse in pulses)
        ramps = {name: ramp for name, ramp in self.ramps_at(time).items() if name not in values}
        if kind is Kind.RAMP:
            moving = [name for name in RAMPABLE if name in values and values[name] != now[name]]
            ramps |= {name: Ramp(time, end, now[name], values[name]) for name in moving}
        return Schedule(self.final | values, ramps, pulses)


def pulsed(values: dict[str, Any], pulses: Sequence[Pulse]) -> dict[str, Any]:
    """The values with these pulses added to the field."""
    if not pulses:
        return values
    return values | {"field": settable("field", values["field"] + math.fsum(each.field for each in pulses))}
