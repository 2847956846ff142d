"""What the fluctuations of N spins in a bath tend to, as N grows. No run starts from these numbers."""

import math
from typing import TYPE_CHECKING

import numpy as np

from spinlab.model import Array
from spinlab.theory.circle import circle

if TYPE_CHECKING:
    from spinlab.theory.thermal import Equilibrium


class BathLimits:
    """From one spin in the fixed mean field of `state`, whose cos θ is `u` with these `weights`."""

    def __init__(self, state: "Equilibrium", u: Array, weights: Array, critical_T: float) -> None:
        shares = weights / weights.sum()
        s = np.sqrt(1 - u * u)
        about_z = circle(state.alignment * s)
        pull = state.m + abs(state.field)
        along = s * about_z.cosine
        energy = state.model.D * u ** (2 * state.model.n) - pull * along
        (energy_variance, covariance), (_, variance) = np.cov(energy, along, aweights=shares, ddof=0)
        turning = shares @ (s * s * about_z.variance)
        self._state = state
        self._is_free_to_turn = not state.field and critical_T >= state.T
        self._energy_variance = float(energy_variance + pull**2 * turning)
        self._covariance = float(covariance - pull * turning)  # of its energy and S_x
        self._variance = float(variance + turning)  # of S_x

    @property
    def heat_capacity(self) -> float:
        T = self._state.T
        feedback = self._covariance**2 / (T - self._variance) if self._variance < T else 0.0
        return (self._energy_variance + feedback) / T**2

    @property
    def susceptibility(self) -> float:
        return math.inf if self._is_free_to_turn else self._amplified(self._variance)

    @property
    def binder(self) -> float:
        state = self._state
        if state.m:
            return 2 / 3
        if math.isinf(in_plane := self.susceptibility):  # m has the weight e^(−m⁴), in the plane or in space
            half = 1.0 if state.model.D else 1.5
            return 1 - math.gamma(half / 2 + 1) * math.gamma(half / 2) / (3 * math.gamma(half / 2 + 0.5) ** 2)
        up = self._amplified(state.moment(2)) / in_plane
        return 2 / 3 * (1 - (2 + up * up) / (2 + up) ** 2)

    def _amplified(self, variance: float) -> float:
        """The susceptibility of all the spins, along a direction in which one has this variance."""
        T = self._state.T
        return variance / (T - variance) if variance < T else math.inf
