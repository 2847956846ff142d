"""The N = ∞ solution for a live run, worked out a little ahead of it."""

import bisect
import math
import time
from collections import deque

import numpy as np

from spinlab.dashboard.frames import Outlook
from spinlab.dashboard.scheduler import Job
from spinlab.model import Array
from spinlab.simulation.limit import InfiniteSystem
from spinlab.simulation.recording import History
from spinlab.simulation.spec import RunSpec

SPINS_WORTH = 100_000  # its memory, for the ledger
_MOST_HISTOGRAMS = 4000


class LimitRun(Job):
    """Follows the changes in `outlook`. A later change needs a new one, since this may be past it."""

    def __init__(self, spec: RunSpec, m0: float, outlook: Outlook) -> None:
        super().__init__()
        self.outlook, self.horizon = outlook, 0.0
        self.history = History()
        self.note, self.settled = "", False
        self._spec, self._m0 = spec, min(m0, 1.0)
        self._changes = deque(outlook.changes)
        self._system: InfiniteSystem | None = None
        self._histograms: list[tuple[float, Array]] = []

    @property
    def time(self) -> float:
        return self._histograms[-1][0] if self._histograms else -math.inf

    @property
    def is_behind(self) -> bool:
        return self.time < self.horizon and not (self.note or self.settled or self.error)

    def density_at(self, moment: float) -> Array | None:
        """The density of cos θ in the outlook's bins, if the solution has got that far."""
        histograms = self._histograms
        if moment > self.time and not self.settled:
            return None
        place = bisect.bisect_left(histograms, moment, key=lambda entry: entry[0])
        return histograms[min(place, len(histograms) - 1)][1]

    def work(self, seconds: float) -> bool:
        deadline = time.perf_counter() + seconds
        if self._system is None:
            self._system = InfiniteSystem(self._spec, self._m0)
            self._keep(self._system)
        while self.is_behind and time.perf_counter() < deadline:
            self._step(self._system)
        return self.is_behind

    def _step(self, system: InfiniteSystem) -> None:
        if self._changes and self._changes[0].time <= system.time:
            system.change(**self._changes.popleft().settings)
        else:
            system.step(self._changes[0].time if self._changes else None)
        if system.time > self.time:
            self._keep(system)
        self.note, self.settled = system.note, system.settled and not self._changes

    def _keep(self, system: InfiniteSystem) -> None:
        edges = self.outlook.edges
        self.history.extend(np.array([[system.time, *system.observe()]]))
        if len(self._histograms) >= _MOST_HISTOGRAMS:
            self._histograms = self._histograms[::2]
        self._histograms.append((system.time, system.histogram(edges) / np.diff(edges)))
