"""A run's changes as what someone did: a whole drag is one gesture, and so is a kick's on and off."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from spinlab.settings import CHANGEABLE
from spinlab.simulation.changes import Change, Schedule
from spinlab.simulation.spec import RunSpec

_LONGEST_PULSE = 2.0


class Gesture(NamedTuple):
    time: float  # at which it began
    settings: dict[str, Any]  # as in a `Change`, with the last values of a drag
    before: dict[str, Any]  # the changeable settings until then
    pulse: float = 0.0  # for a kick, how long its field lasted

    @property
    def values(self) -> dict[str, Any]:
        return {name: self.settings[name] for name in CHANGEABLE if name in self.settings}

    @property
    def is_reversal(self) -> bool:
        return "reverse" in self.settings


def followed_by(done: tuple[Gesture, ...], change: Change, schedule: Schedule) -> tuple[Gesture, ...]:
    """The gestures after one more change. `schedule` is the one before it."""
    time, settings = change
    if done and not (last := done[-1]).pulse:
        if "dragged" in settings and not last.is_reversal:
            return (*done[:-1], last._replace(settings=last.settings | settings))
        is_pulse = last.settings.keys() == {"field"} and settings == {"field": last.before["field"]}
        if is_pulse and 0 < time - last.time <= _LONGEST_PULSE:
            return (*done[:-1], last._replace(pulse=time - last.time))
    return (*done, Gesture(time, settings, schedule.at(time)))


def gestures(spec: RunSpec, changes: Sequence[Change]) -> tuple[Gesture, ...]:
    done: tuple[Gesture, ...] = ()
    schedule = Schedule.of(spec)
    for change in changes:
        done, schedule = followed_by(done, change, schedule), schedule.after(change)
    return done
