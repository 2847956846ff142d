"""A whole run of infinitely many spins in one call."""

import math
import warnings
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from spinlab.dynamics.observables import column
from spinlab.errors import SpinlabWarning
from spinlab.model import Array
from spinlab.settings import DYNAMICS, check_number
from spinlab.simulation.changes import Change
from spinlab.simulation.infinite.system import InfiniteSystem
from spinlab.simulation.results import run_dataset
from spinlab.simulation.running import MAX_SAMPLES, Progress, warn_of_late_changes
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.spins import checked_components
from spinlab.simulation.stepper import check_duration
from spinlab.simulation.timeline import Changes, Timeline
from spinlab.simulation.times import label_time, sample_times

if TYPE_CHECKING:
    import xarray as xr


def infinite_limit(
    spec: RunSpec,
    t_max: float,
    m0: float = 0.01,
    *,
    spins: ArrayLike | None = None,
    changes: Changes = None,
    samples: int | None = None,
    progress: Progress | None = None,
) -> "xr.Dataset":
    """The dataset that `run` gives, for infinitely many spins. Seed, method and dt play no part.

    m = 0 is stationary, so an unmagnetised state is tilted to start at m = `m0`. Given the starting `spins`
    of a run, it takes on their fluctuation instead. attrs["error"] estimates the largest error in m, a
    moment or the energy. If the solution outruns its resolution, the dataset ends there, with a warning and
    attrs["note"]. `changes`, `samples` and `progress` are as for `run`.
    """
    timeline = Timeline.of(spec, changes, check_duration("t_max", t_max))
    warn_of_late_changes(timeline)
    run = InfiniteRun(spec, m0, spins, timeline.changes)
    run.solve(t_max, samples, progress)
    if run.system.note:
        warnings.warn(run.system.note, SpinlabWarning, stacklevel=2)
    return run.traces()


class InfiniteRun:
    """An `InfiniteSystem` and its record, which outlasts an interruption."""

    def __init__(
        self, spec: RunSpec, m0: float = 0.01, spins: ArrayLike | None = None, changes: Sequence[Change] = ()
    ) -> None:
        self.system = InfiniteSystem(spec, m0, spins=spins)
        self._coming = deque(changes)
        self._made: list[Change] = []
        self._rows = [(0.0, self.system.observe())]
        self._start_error = 0.0 if spins is None else _gap(self.system.observe(), spins)

    def solve(self, t_max: float, samples: int | None = None, progress: Progress | None = None) -> None:
        t_max = check_duration("t_max", t_max)
        if samples is not None:
            samples = check_number("samples", samples, 2, MAX_SAMPLES, integer=True)
        system, report = self.system, progress or (lambda fraction: None)
        for stop in sample_times(t_max, samples or 2)[1:].tolist():
            while system.time < stop and not system.note:
                self._make_due_changes()  # only now, as a row at their time is from just before them
                system.step(min(stop, self._coming[0].time) if self._coming else stop)
                if system.time == stop:
                    self._rows.append((stop, system.observe()))
                elif samples is None and not system.note:
                    self._rows.append((label_time(system.time), system.observe()))
                report(system.time / t_max)
        report(1.0)

    def _make_due_changes(self) -> None:
        while self._coming and self._coming[0].time <= self.system.time:
            self._made.append(self._coming.popleft())
            self.system.apply(self._made[-1].settings)

    def traces(self) -> "xr.Dataset":
        system = self.system
        rows = np.array([[time, *row] for time, row in self._rows])
        dataset = run_dataset(rows, system.spec, self._made, math.nan)
        for unused in ("seed", "method", "dt", "step"):
            dataset.attrs.pop(unused, None)
        dataset.attrs |= {"N": math.inf, "m0": system.m0, "error": max(system.error, self._start_error)}
        if system.precise_until < system.time:
            dataset.attrs["precise_until"] = system.precise_until
        if system.note:
            dataset.attrs["note"] = system.note
        return dataset


def _gap(row: Array, spins: ArrayLike) -> float:
    """How far the start is from the spins that it stands for. A magnetised state takes on nothing of them."""
    sample = checked_components(spins, len(np.asarray(spins)))
    m = np.linalg.norm(sample.mean(axis=1))
    return float(max(abs(row[column("m")] - m), abs(row[column("cos2")] - np.mean(sample[2] ** 2))))


def warm_up_infinite(n: int, dynamics: str) -> None:
    """Compile, or load from the cache, the kernels for these dynamics and for a change to or from them."""
    if not DYNAMICS[dynamics].solver:
        return
    spec = RunSpec(n=n, D=0.0, N=1000, dynamics=dynamics, initial="isotropic", T=1.0)
    for spins in (None, spec.initial_state.sample(np.random.default_rng(0), spec.N).T):
        system = InfiniteSystem(spec, resolution=0.25, spins=spins)
        system.step()
        system.histogram([0.0, 1.0])
    system.solver.distribution().density(np.zeros(1))
