"""What the three solvers have in common."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from spinlab.dynamics.state import Vector
from spinlab.kinetic.fluctuation import SampleShape
from spinlab.kinetic.start import Start
from spinlab.kinetic.transforms import Expansion
from spinlab.model import Array, Model

Distribution = Start | SampleShape | Expansion
"""What a solver starts from: an initial state, a sample of one, or what another solver has reached."""


class Conditions(NamedTuple):
    """What can change under a running solver. Each solver ignores what it has no use for."""

    T: float = 1.0
    gamma: float = 0.0
    field: float = 0.0


class ResolutionError(ArithmeticError):
    """The solver cannot go on at its resolution. The message completes "because ..."."""


class Solver(ABC):
    """The distribution of one spin, stepped in time. Unless a solver says otherwise, m lies along x."""

    def __init__(
        self, model: Model, start: Distribution, conditions: Conditions, resolution: float = 1.0
    ) -> None:
        self.model, self.conditions = model, conditions
        self.resolution = resolution
        """The fineness along each direction of the sphere, 1 being the usual one."""
        self.time = 0.0
        self.dt = math.inf
        """The step that the solver would like to take next."""
        self.work = 0.0
        """A count of operations, about nanoseconds. Unlike a clock, it is reproducible."""

    @property
    def powers(self) -> tuple[int, int, int]:
        return 2, 4, 2 * self.model.n

    @property
    def magnetisation(self) -> Vector:
        return float(self.moments()[0]), 0.0, 0.0

    def energy(self) -> float:
        m, _, _, anisotropy = self.moments()
        return float(self.model.D * anisotropy - (m * m / 2 + self.conditions.field * self.magnetisation[0]))

    def impose(self, conditions: Conditions) -> None:
        """Go on under these conditions."""
        self.conditions = conditions

    def histogram(self, edges: Array) -> Array:
        """The probability of u in each bin between these ascending edges, as if f were even in u."""
        u, below = self.cumulative()
        below = np.diff(np.sign(edges) * np.interp(np.abs(edges), u, below) / 2)
        # A truncated series dips a little below zero beside a sharp edge.
        clipped = np.maximum(below, 0.0)
        return np.asarray(clipped * (below.sum() / clipped.sum()) if below.sum() > 0 else 0 * clipped)

    def step(self, limit: float) -> None:
        """Try one step, of a size that lands exactly on `limit` after a whole number of them."""
        remaining = limit - self.time
        count = max(1, math.ceil(remaining / self.dt - 1e-9))
        if self._attempt(remaining / count):
            self.time = limit if count == 1 else self.time + remaining / count
        elif self.dt < 1e-9 * max(1.0, self.time):
            raise ResolutionError("it changes faster than the shortest time step can follow")

    def advance_to(self, time: float) -> None:
        while self.time < time:
            self.step(time)

    def _adapt_step(self, dt: float, error: float) -> bool:
        """Set the next step from a third-order error estimate, 1 being the most allowed."""
        if not error <= 1:  # NaN as well
            self.dt = dt * (max(0.2, 0.85 * error**-0.25) if math.isfinite(error) else 0.2)
            return False
        self.dt = min(2 * self.dt, 0.85 * dt * max(error, 1e-30) ** -0.25, 1e6)
        return True

    @abstractmethod
    def _attempt(self, dt: float) -> bool:
        """Move on by dt; or leave the distribution as it is, lower `self.dt` and return False."""

    @abstractmethod
    def moments(self) -> Array:
        """m along its axis, ⟨u²⟩, ⟨u⁴⟩ and ⟨u^2n⟩."""

    @abstractmethod
    def moment(self, k: int) -> float:
        """⟨uᵏ⟩, for any even k."""

    @abstractmethod
    def mirror(self) -> None:
        """u → −u. With half a turn about z, it reverses every spin."""

    @abstractmethod
    def cumulative(self) -> tuple[Array, Array]:
        """Ascending values of |u| from 0 to 1, and the probability of lying below each."""

    @abstractmethod
    def distribution(self) -> Distribution:
        """The present state with m along x, for a solver of another dynamics to start from."""
