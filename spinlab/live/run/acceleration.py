"""How much a run speeds up as it goes, so that fast and slow stages are both seen."""

from collections.abc import Sequence

from spinlab.simulation.changes import Change, Kind

_STEADY_TIME = 8.0  # a run keeps its speed until it is this old, and then goes in proportion to its age
_MOST = 1000.0
_RAMP_SECONDS = 15.0


class Acceleration:
    """A factor on the speed. A run's age counts from its start, from a change of field, or about its echo."""

    def __init__(self, most: float = _MOST) -> None:
        self._most = most
        self._seen = 0
        self._origin = 0.0
        self._ramp: Change | None = None

    def at(self, time: float, changes: Sequence[Change]) -> float:
        if len(changes) < self._seen:  # it has been rewound
            self._seen = 0
            self._origin = 0.0
            self._ramp = None
        for change in changes[self._seen :]:
            self._ramp = change if change.kind is Kind.RAMP else None
            if change.kind is Kind.REVERSE:
                self._origin = 2 * change.time - self._origin
            elif change.kind is Kind.PULSE or "field" in change.settings:
                self._origin = change.time
        self._seen = len(changes)
        if self._ramp and time < self._ramp.time + self._ramp.settings["over"]:
            return float(self._ramp.settings["over"] / _RAMP_SECONDS)
        return min(max(1.0, abs(time - self._origin) / _STEADY_TIME), self._most)
