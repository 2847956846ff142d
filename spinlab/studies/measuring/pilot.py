"""How long a point's runs should be: a few runs of their own go on, doubling, until they can tell."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spinlab.model import Array
from spinlab.simulation.spec import RunSpec
from spinlab.studies import protocol
from spinlab.studies.measuring.averages import EQUILIBRIUM, QUASISTATIONARY, Verdict, forgets_within, judge
from spinlab.studies.measuring.blocks import BLOCKS, M_SQUARED, SHAPE, Sampler, Sampling, pooled
from spinlab.version import __version__

USUAL_RUNS = 16  # durations suit this many, so that they stay the same when runs are added
SHORTEST = 32.0
_ALWAYS_ALLOWED = 256.0  # a duration, whatever it costs
_MOST_WORK = 4e9  # spins × steps of the usual runs: half a minute of one core
_WORK_FOR_PRECISION = 3e8
_PRECISION = 0.0065  # of m
_CORRELATION_TIMES = 30
_FIRST_RUN = 2**30  # beyond the numbers of the runs that count
_SPINS_FOR_A_RUN = 30  # what stepping a run costs besides its spins


def work_rate(spec: RunSpec, dt: float) -> float:
    """Spins × steps of one run for a unit of time. A sweep of Monte Carlo counts as one step."""
    return float(spec.N / dt if spec.dynamics_traits.precesses else spec.N)


def longest_duration(spec: RunSpec, dt: float) -> float:
    # Isolated spins that have not relaxed within a few N² never will: a handful of them need not be chaotic.
    useful = math.inf if spec.has_bath else 4.0 * spec.N**2
    return max(min(_affordable(spec, dt, _MOST_WORK), useful), _ALWAYS_ALLOWED)


def _affordable(spec: RunSpec, dt: float, work: float) -> float:
    return float(work / (USUAL_RUNS * work_rate(spec, dt) * (1 + _SPINS_FOR_A_RUN / spec.N)))


@dataclass(frozen=True, eq=False)
class PilotTask:
    """Its result is a duration, of at most `longest`. `index` is its point's place in a scan."""

    spec: RunSpec
    dt: float
    longest: float
    index: int
    version: str = __version__

    @property
    def awaits_equilibrium(self) -> bool:
        return forgets_within(self.spec, self.longest / 3)

    @property
    def runs(self) -> range:
        """Without a bath's help, only the scatter between runs can show a drift, which takes more."""
        return range(_FIRST_RUN, _FIRST_RUN + (4 if self.awaits_equilibrium else 8))

    @property
    def first_duration(self) -> float:
        spec = self.spec
        if not self.awaits_equilibrium:
            wanted = max(100.0, 2 * protocol.start_window(spec, "m")[1])
        else:
            wanted = 2 / spec.gamma if spec.dynamics_traits.precesses else SHORTEST
        return min(max(wanted, BLOCKS * self.dt), self.longest)

    @property
    def likely_duration(self) -> float:
        """A guess, for estimates of the work."""
        if not self.awaits_equilibrium:
            return min(2 * self.first_duration, self.longest)
        usual = self.first_duration * (15 if self.spec.dynamics_traits.precesses else 150)
        affordable = _affordable(self.spec, self.dt, _WORK_FOR_PRECISION)
        return min(usual, max(affordable, usual / 5), self.longest)

    def empty_result(self) -> Array:
        return np.empty(1)

    def slices(self, result: Array) -> Iterator[float]:
        sampling = Sampling.over(self.first_duration, self.dt, is_fixed=True)
        sampler = Sampler(self.spec, self.runs, sampling)
        blocks = np.empty((len(self.runs), *SHAPE))
        unfilled = blocks
        while True:
            for _ in sampler.fill(unfilled, sampling.samples):
                yield 0.0
            verdict = judge(self.spec, sampling, blocks, is_pilot=True)
            is_plateau = verdict.status == QUASISTATIONARY and not self.awaits_equilibrium
            if is_plateau or verdict.status == EQUILIBRIUM:
                wanted = self._fitting(sampling.duration, blocks, verdict)
                break
            if 2 * sampling.duration > self.longest:
                wanted = self.longest
                break
            blocks[:, :, : BLOCKS // 2] = pooled(blocks, 2)
            unfilled = blocks[:, :, BLOCKS // 2 :]
            sampling = replace(sampling, samples=2 * sampling.samples)
        result[0] = _rounded_down(min(wanted, self.longest))

    def _fitting(self, duration: float, blocks: Array, verdict: Verdict) -> float:
        """Past the transient, many correlation times; and more if that gives m to 1% at a modest cost."""
        if not self.awaits_equilibrium:
            return duration  # runs differ by what they keep, so that longer ones would be no more precise
        kept = blocks[:, :, verdict.dropped :]
        means, variances = pooled(kept, kept.shape[2])[:, :, 0, M_SQUARED].T
        spread = (variances.mean() + means.var()) / (2 * means.mean()) ** 2
        precise = 2 * verdict.correlation_times[0] * spread / (USUAL_RUNS * _PRECISION**2)
        precise = min(precise, _affordable(self.spec, self.dt, _WORK_FOR_PRECISION))
        window = max(_CORRELATION_TIMES * verdict.correlation_times.max(), precise)
        transient = 1.5 * duration * verdict.dropped / BLOCKS
        return float(max(transient + max(window, transient), duration))


def _rounded_down(duration: float) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(duration)) - 1)
    return float(f"{math.floor(duration / unit + 1e-9) * unit:.2g}")
