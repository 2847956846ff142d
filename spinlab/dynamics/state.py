"""What every kernel is given: the runs it moves and the constants of the motion."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinlab.theory.portable import total

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]
Keys = NDArray[np.uint64]
Vector = tuple[float, float, float]

_CACHE_LINE = 64


class Parameters(NamedTuple):
    """The constants of the motion. Types must be as annotated, or kernels would compile twice."""

    n: int
    D: float
    T: float
    gamma: float
    dt: float
    field: float = 0.0
    # A ramp: T, gamma and the field change by this much a unit of time, from time 0 to `ramp_time`.
    T_rate: float = 0.0
    gamma_rate: float = 0.0
    field_rate: float = 0.0
    ramp_time: float = math.inf
    # Steps of dt began at this step and time. A look ahead takes shorter ones than the run did.
    first_step: int = 0
    first_time: float = 0.0


class State(NamedTuple):
    """Independent runs of equal size, stepped together and in place. One run is a block of one."""

    spins: Floats  # (3, runs, N)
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
        return cls(block, mean_of(block).T.copy(), keys, np.zeros(1, np.int64))

    def restart_clock(self) -> None:
        """Count from step 0 again, with new keys so that the noise does not repeat."""
        self.keys[:] = [
            np.random.SeedSequence(keys).generate_state(2, np.uint64) for keys in self.keys.tolist()
        ]
        self.m[:] = mean_of(self.spins).T
        self.clock[0] = 0

    def reverse(self) -> None:
        """S -> -S. Without a field, precession then retraces its path."""
        np.negative(self.spins, out=self.spins)
        np.negative(self.m, out=self.m)

    def copy(self) -> "State":
        spins = _aligned_empty(self.spins.shape)
        spins[:] = self.spins
        return State(spins, self.m.copy(), self.keys.copy(), self.clock.copy())


def mean_of(components: Floats) -> Floats:
    """Along the last axis, added by halves: NumPy's own mean does not promise an order."""
    N = components.shape[-1]
    while (size := components.shape[-1]) > 64:
        half = size // 2
        folded = components[..., :half] + components[..., half : 2 * half]
        if size % 2:
            folded[..., 0] += components[..., -1]
        components = folded
    return np.asarray(total(components) / N)


def _aligned_empty(shape: tuple[int, ...]) -> Floats:
    """An array that starts on a cache line, so that vector loads do not straddle two."""
    size = shape[0] * shape[1] * shape[2]
    padded = np.empty(size + _CACHE_LINE // 8)
    start = -padded.ctypes.data % _CACHE_LINE // 8
    return padded[start : start + size].reshape(shape)
