"""A solution that knows when it stops being right, because a coarser twin runs beside it."""

import math
from collections.abc import Callable

import numpy as np

from spinlab.kinetic.solver import Conditions, ResolutionError, Solver

# How far apart the twins may be, in m and in each moment. Collisionless motion is chaotic, so no
# resolution holds the phase of its ripples for long; the level that they ripple about lasts longer.
INSTANT_TOLERANCE = 0.05
LEVEL_TOLERANCE = 0.005
LEVEL_TIME = 20.0  # the memory of the running mean that defines the level
LEVEL_SHARE = 0.25  # the tolerance for small values, as a share of the largest so far

_WORK_PER_CALL = 5e6  # about 5 ms
_ROUNDING = 1e-13
_MOST_NEGATIVE = 1e-4  # of a moment, or of its share of the energy, which a truncated series takes below 0


class CheckedSolution:
    """`fine` gives the results. Its gap to `coarse`, at half the resolution, estimates their error."""

    def __init__(self, build: Callable[[float], Solver], resolution: float) -> None:
        self.fine, self.coarse = build(resolution), build(resolution / 2)
        self.error = 0.0
        """The widest gap so far in m, a moment or the energy."""
        self.precise_until = math.inf
        """After this time only the level of m is within its tolerance."""
        self.in_phase_until = math.inf
        """After this one the twins' ripples are visibly apart."""
        self._largest = np.abs(self.fine.moments())
        self._level_gap = np.zeros(4)

    def impose(self, kind: type[Solver], conditions: Conditions, time: float) -> bool:
        """Go on from `time` with this equation. Returns whether anything is new.

        Each twin hands its own state to its successor, which so inherits that twin's error.
        """
        twins = [self.fine, self.coarse]
        if kind is not type(self.fine):
            twins = [kind(old.model, old.distribution(), conditions, old.resolution) for old in twins]
        elif (conditions, time) == (self.fine.conditions, self.fine.time):
            return False
        else:
            for twin in twins:
                twin.impose(conditions)
        self.fine, self.coarse = twins
        self.fine.time = self.coarse.time = time
        return True

    def mirror(self) -> None:
        self.fine.mirror()
        self.coarse.mirror()

    def advance(self, interval: float, until: float) -> None:
        """Move on by about `interval`, or less if that is much work."""
        fine, coarse = self.fine, self.coarse
        start, budget = fine.time, fine.work + coarse.work + _WORK_PER_CALL
        # Whole steps where they fit, since a short one costs as much as a long one.
        limit = start + (interval if interval < fine.dt else interval // fine.dt * fine.dt)
        limit = until if limit > until - 1e-6 * interval else limit
        while fine.time < limit and (fine.work + coarse.work < budget or fine.time == start):
            fine.step(limit)
            coarse.advance_to(fine.time)
        self._compare(start)

    def _compare(self, since: float) -> None:
        values = np.abs(self.fine.moments())
        gap = values - np.abs(self.coarse.moments())
        self._largest = np.maximum(self._largest, values)
        self._level_gap += (self._level_gap - gap) * math.expm1((since - self.fine.time) / LEVEL_TIME)
        allowed = np.minimum(LEVEL_TOLERANCE, LEVEL_SHARE * self._largest + _ROUNDING)
        widest = float(np.abs([*gap, self.fine.energy() - self.coarse.energy()]).max())
        is_close = widest <= INSTANT_TOLERANCE and np.all(np.abs(self._level_gap) <= allowed)
        if not (is_close and self._is_possible()):
            raise ResolutionError("the distribution has grown finer than the solver can resolve")
        self.error = max(self.error, widest)
        if abs(gap[0]) > allowed[0]:
            self.precise_until = min(self.precise_until, since)
        if abs(gap[0]) > 3 * allowed[0]:
            self.in_phase_until = min(self.in_phase_until, since)

    def _is_possible(self) -> bool:
        """Twins that have both run out of resolution can agree on moments that no distribution has."""
        m, second, fourth, anisotropy = self.fine.moments()
        never_negative = second, fourth, second - fourth, 1 - second - m * m, self.fine.model.D * anisotropy
        return bool(min(never_negative) >= -_MOST_NEGATIVE)
