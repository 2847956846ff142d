"""A whole run of infinitely many spins in one call."""

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from spinlab.errors import SpinlabWarning
from spinlab.settings import DYNAMICS, check_number
from spinlab.simulation.infinite.system import InfiniteSystem
from spinlab.simulation.results import make_dataset
from spinlab.simulation.running import MAX_SAMPLES, Progress
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import check_duration
from spinlab.simulation.times import label_time, sample_times

if TYPE_CHECKING:
    import xarray as xr


def infinite_limit(
    spec: RunSpec,
    t_max: float,
    m0: float = 0.01,
    *,
    spins: ArrayLike | None = None,
    samples: int | None = None,
    progress: Progress | None = None,
) -> "xr.Dataset":
    """The dataset that `run` gives, for infinitely many spins. Seed, method and dt play no part.

    m = 0 is stationary, so an unmagnetised state is tilted to start at m = `m0`. Given the starting `spins`
    of a run, it takes on their fluctuation instead. attrs["error"] estimates the largest error in m or a
    moment. If the solution outruns its resolution, the dataset ends there, with a warning and attrs["note"].
    `samples` and `progress` are as for `run`.
    """
    run = InfiniteRun(spec, m0, spins)
    run.solve(t_max, samples, progress)
    if run.system.note:
        warnings.warn(run.system.note, SpinlabWarning, stacklevel=2)
    return run.traces()


class InfiniteRun:
    """An `InfiniteSystem` and its record, which outlasts an interruption."""

    def __init__(self, spec: RunSpec, m0: float = 0.01, spins: ArrayLike | None = None) -> None:
        self.system = InfiniteSystem(spec, m0, spins=spins)
        self._rows = [(0.0, self.system.observe())]

    def solve(self, t_max: float, samples: int | None = None, progress: Progress | None = None) -> None:
        t_max = check_duration("t_max", t_max)
        if samples is not None:
            samples = check_number("samples", samples, 2, MAX_SAMPLES, integer=True)
        system, report = self.system, progress or (lambda fraction: None)
        for stop in sample_times(t_max, samples or 2)[1:].tolist():
            while system.time < stop and not system.note:
                system.step(stop)
                if system.time == stop:
                    self._rows.append((stop, system.observe()))
                elif samples is None and not system.note:
                    self._rows.append((label_time(system.time), system.observe()))
                report(system.time / t_max)
        report(1.0)

    def traces(self) -> "xr.Dataset":
        system, (times, rows) = self.system, zip(*self._rows, strict=True)
        dataset = make_dataset(times, rows, system.spec)
        for unused in ("seed", "method", "dt"):
            dataset.attrs.pop(unused, None)
        dataset.attrs |= {"N": math.inf, "m0": system.m0, "error": system.error}
        if system.precise_until < system.time:
            dataset.attrs["precise_until"] = system.precise_until
        if system.note:
            dataset.attrs["note"] = system.note
        return dataset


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
