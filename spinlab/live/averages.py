"""The mean of a few runs, for a lesson whose point one run would show only by luck."""

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES
from spinlab.live.workers.pool import Steps
from spinlab.model import Array
from spinlab.simulation.batch import RunBlock, block_size
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import choose_step

_SAMPLES = 300  # on a linear axis, and as many on a logarithmic one
_SPIN_STEPS_AT_ONCE = 2_000_000  # about 10 ms


def mean_rows(spec: RunSpec, until: float, runs: int) -> Steps[Array]:
    """Rows as in a run's history."""
    dt = choose_step(spec)
    last = max(1, round(until / dt))
    steps = np.union1d(np.linspace(0, last, _SAMPLES).round(), np.geomspace(1, last, _SAMPLES).round())
    totals, size = np.zeros((len(steps), len(OBSERVABLES))), block_size(spec)
    for first in range(0, runs, size):
        block, taken = RunBlock(spec, range(first, min(first + size, runs))), 0
        stride = max(1, _SPIN_STEPS_AT_ONCE // (spec.N * len(block.runs)))
        for total, stop in zip(totals, steps.astype(int).tolist(), strict=True):
            while taken < stop:
                block.step(count := min(stride, stop - taken))
                taken += count
                yield (first + len(block.runs) * taken / last) / runs
            total += block.observe().sum(axis=0)
    return np.column_stack([steps * dt, totals / runs])
