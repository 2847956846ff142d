"""What every kernel is given: the runs it moves and the constants of the motion."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]
Keys = NDArray[np.uint64]
Vector = tuple[float, float, float]

_CACHE_LINE = 64


class Parameters(NamedTuple):
    """The constants of the motion. All but n must be floats, or kernels would compile twice."""

    n: int
    D: float
    T: float
    gamma: float
    dt: float


class State(NamedTuple):
    """Independent runs of equal size, stepped together and in place. One run is a block of one."""

    spins: Floats  # (3, runs, N); with the runs first, LLVM's overlap check would forbid SIMD
    # The tuned kernels update m as they go. Summing afresh at each call would round
    # differently, and the trajectory would then depend on how the run is cut into calls.
    m: Floats  # (runs, 3)
    keys: Keys  # (runs, 2): with the clock, the whole state of the noise
    clock: Counts  # (1,): steps taken with these keys

    @classmethod
    def start(cls, spins: Sequence[Floats], keys: Keys) -> "State":
        """A state at step 0, from each run's (3, N) spins."""
        block = _aligned_empty((3, len(spins), spins[0].shape[1]))
        for run, components in enumerate(spins):
            block[:, run] = components
        return cls(block, block.mean(axis=2).T.copy(), keys, np.zeros(1, np.int64))

    def restart_clock(self) -> None:
        """Count from step 0 again, with new keys so that the noise does not repeat."""
        self.keys[:] = [
            np.random.SeedSequence(keys).generate_state(2, np.uint64) for keys in self.keys.tolist()
        ]
        self.m[:] = self.spins.mean(axis=2).T
        self.clock[0] = 0

    def copy(self) -> "State":
        spins = _aligned_empty(self.spins.shape)
        spins[:] = self.spins
        return State(spins, self.m.copy(), self.keys.copy(), self.clock.copy())


def _aligned_empty(shape: tuple[int, ...]) -> Floats:
    """An array that starts on a cache line, so that vector loads do not straddle two."""
    size = shape[0] * shape[1] * shape[2]
    padded = np.empty(size + _CACHE_LINE // 8)
    start = -padded.ctypes.data % _CACHE_LINE // 8
    return padded[start : start + size].reshape(shape)
