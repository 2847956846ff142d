"""A solution that knows when it stops being right: a coarser twin runs beside it."""

import numpy as np

from spinlab.kinetic.solver import ResolutionError, Solver
from spinlab.model import Array

AGREEMENT = 0.02
"""The twins may differ by this share of the largest value that an observable has had."""

_WORK_PER_CALL = 8e6  # about 8 ms


class CheckedSolution:
    """`fine` gives the results. The error of `coarse` is the larger, so their gap bounds that of `fine`."""

    def __init__(self, fine: Solver, coarse: Solver) -> None:
        self.fine, self.coarse = fine, coarse
        self._scale = np.abs(fine.moments())

    def advance(self, interval: float, until: float) -> Array:
        """Move on by about `interval`, or less if that is much work, and return the moments."""
        fine = self.fine
        start, budget = fine.time, fine.work + _WORK_PER_CALL
        # Whole steps where they fit, since a short one costs as much as a long one.
        limit = start + (interval if interval < fine.dt else interval // fine.dt * fine.dt)
        limit = until if limit > until - 0.01 * interval else limit
        while fine.time < limit and (fine.work < budget or fine.time == start):
            fine.step(limit)
        self.coarse.advance_to(fine.time)

        moments = fine.moments()
        self._scale = np.maximum(self._scale, np.abs(moments))
        if not np.all(np.abs(moments - self.coarse.moments()) <= AGREEMENT * self._scale + 1e-12):
            raise ResolutionError("the distribution has grown finer than the solver can resolve")
        return moments
