"""What a solution has come to since its conditions last changed: a plateau, or a standstill."""

import bisect
from typing import NamedTuple

import numpy as np

from spinlab.dynamics.observables import column
from spinlab.model import Array

_SHORTEST_PLATEAU = 40.0  # a dozen ripples
_STILL = 1e-7  # the most that a settled solution has moved over the last tenth of its time
_MOST_ROWS = 2000


class Plateau(NamedTuple):
    """Each observable ripples between `level` − `spread` and `level` + `spread`."""

    level: Array
    spread: Array


class Watch:
    """The rows of observables since the time `start`."""

    def __init__(self, start: float, row: Array) -> None:
        self.start = start
        self._times, self._rows = [start], [row]

    def add(self, time: float, row: Array) -> None:
        if len(self._times) >= _MOST_ROWS:
            del self._times[1::2], self._rows[1::2]
        self._times.append(time)
        self._rows.append(row)

    def is_still(self) -> bool:
        now = self._times[-1]
        before = bisect.bisect_right(self._times, now - 1 - (now - self.start) / 11) - 1
        return before >= 0 and bool(np.nanmax(np.abs(self._rows[-1] - self._rows[before])) <= _STILL)

    def plateau(self) -> Plateau | None:
        """From the later half of the time, if m has no trend there."""
        now = self._times[-1]
        if now - self.start < _SHORTEST_PLATEAU:
            return None
        first = min(bisect.bisect_left(self._times, (self.start + now) / 2), len(self._times) - 2)
        rows = np.array(self._rows[first:])
        level, deviation, m = rows.mean(axis=0), rows.std(axis=0), column("m")
        early, late = (half.mean() for half in np.array_split(rows[:, m], 2))
        if abs(late - early) > max(deviation[m] / 2, 0.02 * level[m]):
            return None
        return Plateau(level, np.sqrt(2) * deviation)
