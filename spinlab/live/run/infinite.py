"""The N = ∞ solution from a live run's own starting spins.

It keeps just behind the run, so that a change never finds it too far on. Tabs on one link share it.
"""

import bisect
import math
import threading
import time
from functools import partial
from typing import ClassVar, NamedTuple
from weakref import WeakSet

import numpy as np
from numpy.typing import NDArray

from spinlab.errors import Refusal
from spinlab.live.lab import Lab
from spinlab.live.workers.pool import Job
from spinlab.model import Array
from spinlab.simulation.changes import Change
from spinlab.simulation.infinite import InfiniteSystem
from spinlab.simulation.infinite.watching import Plateau
from spinlab.simulation.recording import History
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec

_SPINS_WORTH = 100_000  # its memory, for the quota
_SOLVED_FOR = 150.0  # units of time after a change; a plateau is then carried on, which costs nothing
_MOST_HISTOGRAMS = 1500
_GRID = np.sinh(np.linspace(-4, 4, 301)) / math.sinh(4)  # of cos θ: finest where a band is thinnest


class Carried(NamedTuple):
    """A time in which the solution is not worked out, but taken to stay on its plateau."""

    start: float
    plateau: Plateau


class LiveInfiniteRun(Job):
    def __init__(self, spec: RunSpec) -> None:
        super().__init__()
        self.spec, self.history = spec, History()
        self.time = -math.inf
        self.note = ""  # why it has ended
        self.carried: tuple[Carried, ...] = ()  # each lasts until the next change
        self.changes: tuple[Change, ...] = ()
        self.horizon = 0.0
        self._applied, self._skipped, self._is_resting = 0, 0.0, False
        self._system: InfiniteSystem | None = None
        self._cumulative: list[tuple[float, NDArray[np.float32]]] = []

    @property
    def is_behind(self) -> bool:
        return self.time < self.horizon and not (self.note or self.error)

    def suits(self, changes: tuple[Change, ...], moment: float) -> bool:
        """Whether a run that has made these changes by this time is the run that it follows."""
        own = self.changes
        if changes is own:
            return True
        common = min(len(changes), len(own))
        if changes[:common] != own[:common]:
            return False
        if len(changes) < len(own):
            return moment <= own[common].time
        return len(changes) == len(own) or self.horizon <= changes[common].time

    def density_at(self, moment: float, edges: Array) -> Array | None:
        """The density of cos θ in these bins, if the solution has got that far."""
        kept = self._cumulative
        if moment > self.time:
            return None
        below = kept[min(bisect.bisect_left(kept, moment, key=lambda entry: entry[0]), len(kept) - 1)][1]
        return np.asarray(np.diff(np.interp(edges, _GRID, below)) / np.diff(edges))

    def work(self, seconds: float) -> bool:
        deadline = time.perf_counter() + seconds
        if self._system is None:
            if self.spec.from_own_spins:
                raise Refusal(
                    "There is no N = ∞ curve: a run from spins of your own does not keep its start."
                )
            self._system = InfiniteSystem(self.spec, spins=Simulation(self.spec).spins)
            self._keep(self._system, 0.0)
        while self.is_behind and time.perf_counter() < deadline:
            self._step(self._system)
        return self.is_behind

    def _step(self, system: InfiniteSystem) -> None:
        horizon = self.horizon  # read first: the changes are renewed before it is
        due = self.changes[self._applied] if self._applied < len(self.changes) else None
        until = min(horizon, due.time) if due else horizon
        if due and due.time <= self.time:
            self._apply(system, due)
        elif self._is_resting:
            self.time = until
        else:
            system.step(until - self._skipped)
            self._keep(system, until if system.time >= until - self._skipped else system.time + self._skipped)
            changed_at = self.changes[self._applied - 1].time if self._applied else 0.0
            if (system.note or self.time > changed_at + _SOLVED_FOR) and (plateau := system.plateau):
                self.carried, self._is_resting = (*self.carried, Carried(self.time, plateau)), True
        if system.note and not self._is_resting:
            self.note = system.note

    def _apply(self, system: InfiniteSystem, change: Change) -> None:
        """After a rest the solver goes on where it stopped: one point of a plateau is as good as another."""
        if self._is_resting and (system.note or "reverse" in change.settings):
            self.note = f"The N = ∞ curve ends at t = {self.time:.4g}, since its plateau was only carried on."
            return
        if self._is_resting:
            gap = np.full((1, self.history.rows.shape[1]), np.nan)
            gap[0, 0] = (self.carried[-1].start + self.time) / 2
            self.history.extend(gap)
            self._skipped, self._is_resting = self.time - system.time, False
            self._keep(system, self.time)
        self._applied += 1
        system.apply(change.settings)

    def _keep(self, system: InfiniteSystem, moment: float) -> None:
        self.history.extend(np.array([[moment, *system.observe()]]))
        below = np.concatenate([[0], np.cumsum(system.histogram(_GRID))]).astype(np.float32)
        if len(self._cumulative) >= _MOST_HISTOGRAMS:
            self._cumulative = self._cumulative[::2]
        self._cumulative.append((moment, below))
        self.time = moment


class InfiniteFollower:
    """Finds the solution for a lab's run and keeps it going. One that nobody follows is freed."""

    _solutions: ClassVar[WeakSet[LiveInfiniteRun]] = WeakSet()
    _lock = threading.Lock()

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._solution: LiveInfiniteRun | None = None
        self._run: object = None

    def follow(self) -> LiveInfiniteRun | None:
        """The solution, if the lab wants one. It may be ahead of the run, for the sake of another tab."""
        lab = self._lab
        shown = lab.snapshot
        frame = shown.furthest
        if not lab.infinite or frame is None or shown.is_blind:
            self._solution = None
            return None
        moment = shown.recorded_until
        with self._lock:
            solution = self._solution
            if solution is None or self._run is not shown.run or not solution.suits(frame.changes, moment):
                self._solution = solution = None  # so that its room is free for the next
                solution = self._solution = self._find(shown.run.spec, frame.changes, moment)
                self._run = shown.run
            if solution is None:
                return None
            if len(frame.changes) >= len(solution.changes):
                solution.changes = frame.changes
            solution.horizon = max(solution.horizon, moment)
        is_ready = partial(lab.host.kernels.infinite_ready, solution.spec.n)
        if solution.is_behind and all(map(is_ready, shown.run.archive.timeline.dynamics)):
            lab.host.runs.submit(solution, lab.account)
        return solution

    def _find(self, spec: RunSpec, changes: tuple[Change, ...], moment: float) -> LiveInfiniteRun | None:
        for solution in self._solutions:
            if solution.spec == spec and solution.suits(changes, moment):
                return solution
        solution = LiveInfiniteRun(spec)
        try:
            self._lab.host.quota.claim(solution, "N = ∞ solution", _SPINS_WORTH)
        except Refusal as refusal:
            self._lab.infinite = False
            self._lab.tell(str(refusal), is_refusal=True)
            return None
        self._solutions.add(solution)
        return solution
