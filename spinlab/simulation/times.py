"""How times are labelled, so that every result lines up with every other and `.sel(t=0.3)` finds its row."""

import numpy as np
from numpy.typing import ArrayLike

from spinlab.model import Array

SAME_STEP = 1e-6  # times that differ by less than this part of a step are the same


def label_time(time: float) -> float:
    """The short decimal that `time` misses only by rounding, if there is one: 0.3 for 3 × 0.1."""
    short = float(f"{time:.11g}")
    return short if abs(short - time) <= 1e-14 * time else float(time)


def label_times(times: ArrayLike) -> Array:
    return np.array([label_time(time) for time in np.asarray(times, np.float64).tolist()])


def sample_times(t_max: float, samples: int, start: float = 0.0) -> Array:
    """Evenly spaced times that end at `t_max`. There are fewer only where they would coincide."""
    times = label_times(np.linspace(start, t_max, samples))
    times[-1] = t_max
    return np.unique(times)
