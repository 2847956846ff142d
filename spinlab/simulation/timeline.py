"""A whole run as a value. Links, scripts, files, lessons, captions and pins are views of it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spinlab.errors import Refusal
from spinlab.model import Array
from spinlab.settings import check_number, quoted
from spinlab.simulation.changes import (
    LATEST,
    MAX_CHANGES,
    Change,
    Kind,
    Schedule,
    check_change,
    pulsed,
    values_in,
)
from spinlab.simulation.formats.change_text import read_changes, write_changes
from spinlab.simulation.spec import RunSpec, check_is_spec

Changes = str | Iterable[tuple[float, Mapping[str, Any]]] | None


class Gesture(NamedTuple):
    """One thing that someone did: a change, or all the changes of one drag."""

    time: float
    settings: dict[str, Any]  # as in a `Change`, with the last values of a drag
    before: dict[str, Any]  # the changeable settings until then
    last_moved: float  # later than `time` only for a drag

    @property
    def kind(self) -> Kind:
        return Kind.of(self.settings)

    @property
    def values(self) -> dict[str, Any]:
        return values_in(self.settings)

    @property
    def end(self) -> float:
        """When it stopped moving the settings."""
        return float(self.last_moved + self.settings.get("over", 0.0))

    def continued_by(self, change: Change) -> "Gesture | None":
        """This drag with one more change, or None if the change is a gesture of its own."""
        is_drag = "dragged" in change.settings and self.kind is change.kind is Kind.SET
        if not is_drag or values_in(change.settings).keys() != self.values.keys():
            return None
        return self._replace(settings=self.settings | change.settings, last_moved=change.time)


def echo_time(spec: RunSpec, gestures: Sequence[Gesture]) -> float | None:
    """When a reversal, if it was the last thing done, will have undone the stretch before it."""
    if not gestures or gestures[-1].kind is not Kind.REVERSE:
        return None
    *earlier, reversal = gestures
    since = earlier[-1].end if earlier else 0.0
    has_bath = spec.with_values(reversal.before).has_bath
    return 2 * reversal.time - since if since < reversal.time and not has_bath else None


@dataclass(frozen=True)
class Timeline:
    """The spec that a run starts from, its changes in order of time, and the time at which it ends."""

    spec: RunSpec
    changes: tuple[Change, ...] = ()
    end: float = math.inf

    @classmethod
    def of(cls, spec: RunSpec, changes: Changes = None, end: float = math.inf) -> "Timeline":
        """From a user's `changes`: as a link writes them, or as `sim.changes`."""
        check_is_spec(spec)
        return cls(spec, tuple(read_changes(changes)) if isinstance(changes, str) else checked(changes), end)

    def __hash__(self) -> int:
        return hash((self.spec, len(self.changes), self.end))

    def settings_at(self, time: float) -> dict[str, Any]:
        """The changeable settings, once the changes at this time have been made."""
        return Schedule.of(self.spec, self.until(time).changes).at(time)

    def felt(self, name: str, times: ArrayLike) -> Array:
        """T, gamma or field as the spins felt it. At the time of a jump, as in its row, the old value."""
        schedules = [Schedule.of(self.spec)]
        for change in self.changes:
            schedules.append(schedules[-1].after(change))
        asked = np.asarray(times, np.float64).tolist()
        places = np.searchsorted([change.time for change in self.changes], asked).tolist()
        values = []
        for place, time in zip(places, asked, strict=True):
            pulses = schedules[place].pulses_at(time * (1 - 1e-12))
            values.append(pulsed(schedules[place].at(time), pulses)[name])
        return np.array(values)

    def until(self, time: float) -> "Timeline":
        """The same run, ending at this time."""
        return Timeline(self.spec, tuple(each for each in self.changes if each.time <= time), time)

    def branched(self, kept: int, change: Change) -> "Timeline":
        """The first `kept` changes and then this one, with no end.

        A change is made at the step nearest to its time, so one that has been made may name a later time.
        """
        made = list(self.changes[:kept])
        for place in reversed(range(kept)):
            if made[place].time <= change.time:
                break
            made[place] = made[place]._replace(time=change.time)
        return Timeline(self.spec, (*made, change))

    def without(self, names: set[str]) -> "Timeline":
        """The same changes, less those of these settings."""
        changes = []
        for time, settings in self.changes:
            rest = {name: value for name, value in settings.items() if name not in names}
            if values_in(rest) or Kind.of(rest) in (Kind.PULSE, Kind.REVERSE):
                changes.append(Change(time, rest))
        return replace(self, changes=tuple(changes))

    @cached_property
    def text(self) -> str:
        """The changes as a link writes them."""
        return write_changes(self.changes)

    @cached_property
    def dynamics(self) -> set[str]:
        """Every dynamics that it runs under."""
        first = str(self.spec.dynamics)
        return {first, *(each.settings.get("dynamics", first) for each in self.changes)}


def checked(changes: Any) -> tuple[Change, ...]:
    """Pairs of a time and settings as changes, or a Refusal. Those that ask for nothing are left out."""
    wrong = Refusal(
        f'changes = {quoted(changes)} is not allowed: use a text such as "10:field:0.05", or sim.changes.'
    )
    if not isinstance(changes, Iterable | None) or isinstance(changes, Mapping):
        raise wrong
    kept: list[Change] = []
    for count, entry in enumerate(() if changes is None else changes):
        if count == MAX_CHANGES:
            raise Refusal(f"A run can take at most {MAX_CHANGES} changes.")
        if not (isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], Mapping)):
            raise wrong
        time = check_number("a time in changes", entry[0], kept[-1].time if kept else 0, LATEST)
        if settings := check_change(entry[1]):
            kept.append(Change(time, settings))
    return tuple(kept)
