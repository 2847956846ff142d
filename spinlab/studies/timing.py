"""How fast this machine runs a spec, for saying how long a study will take."""

import sys
import time
from functools import lru_cache

import numpy as np

from spinlab.simulation.batch import RunBlock, block_size
from spinlab.simulation.spec import RunSpec

# A thread's own clock ignores other work on the machine, but on Windows it ticks only every 16 ms.
_clock = time.perf_counter if sys.platform == "win32" else time.thread_time


def estimate_seconds(spec: RunSpec, steps: float, samples: int = 0) -> float:
    """For one run on one core."""
    to_start, to_step, to_observe = seconds_per_spin(spec.replace(N=min(spec.N, 20_000), seed=0))
    return float(spec.N * (to_start + steps * to_step + samples * to_observe))


@lru_cache(maxsize=256)
def seconds_per_spin(spec: RunSpec) -> tuple[float, float, float]:
    """To start a run, to take a step, and to observe. The best of three leaves out compiling."""
    runs = range(block_size(spec))
    spins = len(runs) * spec.N
    count = max(1, 400_000 // spins)
    clocks = []
    for _ in range(3):
        began = _clock()
        block = RunBlock(spec, runs=runs)
        started = _clock()
        block.step(count)
        stepped = _clock()
        block.observe()
        clocks.append(np.diff([began, started, stepped, _clock()]))
    to_start, to_step, to_observe = np.min(clocks, axis=0) / spins
    return to_start, to_step / count, to_observe
