"""How much a run speeds up as it goes, so that fast and slow stages are both seen."""

from collections.abc import Sequence

from spinlab.simulation.changes import Change

_STEADY_TIME = 8.0  # a run keeps its speed until it is this old, and then goes in proportion to its age
_MOST = 1000.0
_RAMP_SECONDS = 15.0


class Tempo:
    """A run's age counts from its start, from a change of field, or to and from its echo."""

    def __init__(self) -> None:
        self._seen, self._origin = 0, 0.0
        self._ramp = (0.0, 0.0)  # its end and its duration

    def at(self, time: float, changes: Sequence[Change]) -> float:
        for when, settings in changes[self._seen :]:
            self._ramp = (when + settings.get("over", 0.0), settings.get("over", 0.0))
            if settings.get("reverse"):
                self._origin = 2 * when - self._origin
            elif "field" in settings:
                self._origin = when
        self._seen = len(changes)
        end, duration = self._ramp
        if time < end:
            return duration / _RAMP_SECONDS
        return min(max(1.0, abs(time - self._origin) / _STEADY_TIME), _MOST)
