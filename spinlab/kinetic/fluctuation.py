"""The smooth distribution that a finite sample of an unmagnetised state stands for.

N spins are themselves an exact solution of the Vlasov equation, graininess and all. What N = ∞ can share
with them is their coarse shape, so f is the state times 1 + a smooth wave, chosen to give the sample's own
mean of every (x + iy)ᵏ uʲ up to some k and j. Those include m, the energy and the moments.
"""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import legval, legvander
from numpy.typing import NDArray

from spinlab.kinetic.start import Start
from spinlab.kinetic.transforms import Shape, analyse
from spinlab.model import Array, Model

Waves = NDArray[np.complex128]

_DETAILS = ((4, 16), (2, 8), (1, 4), (1, 1))  # the highest k and j; fewer spins allow less
_MOST_NEGATIVE = 0.01  # of the probability
_SPINS_AT_ONCE = 2**14


@dataclass(frozen=True, eq=False)
class SampleShape:
    """f = `state` × Re Σ coefficients[j, k] P_j(u/reach) (x + iy)ᵏ. It has no symmetry."""

    state: Start
    coefficients: Waves

    @property
    def reach(self) -> float:
        return self.state.reach

    @property
    def m(self) -> float:
        return float(self._rings()[1].sum().real)

    def density(self, u: Array) -> Array:
        return self.state.density(u)

    def joint_density(self, u: Array, phi: Array) -> Array:
        series = np.polynomial.polynomial.polyval(np.exp(1j * phi), self._waves(u), tensor=False)
        return np.asarray(self.state.density(np.abs(u)) * series.real)

    def project(self, shape: Shape) -> Array:
        """The coefficients of the part that half a turn about x leaves alone."""
        u, weights = self.state.rule_for(shape)
        folded = (self._waves(u) + self._waves(-u).conj())[: shape[1]] * weights / 4
        waves = np.zeros((2, shape[1], u.size))
        waves[:, : len(folded)] = folded.real, -folded.imag
        waves[:, 0] *= [[2], [0]]
        return analyse(u, waves, shape[0])

    def half_width(self, u: Array) -> Array:
        return np.full_like(u, math.pi)

    def heading(self, model: Model, growth_rate: float = 0.0) -> float:
        """The direction of m in the plane, or the one that it takes as it grows at this rate."""
        u, rings = self._rings()
        if growth_rate:
            rings = rings / (growth_rate - 2j * model.n * model.D * u ** (2 * model.n - 1))
        return cmath.phase(rings.sum())

    def seen_from(self, heading: float) -> "SampleShape":
        """The same, with φ counted from `heading`."""
        turn = cmath.exp(1j * heading) ** np.arange(self.coefficients.shape[1])
        return replace(self, coefficients=self.coefficients * turn)

    def _rings(self) -> tuple[Array, Waves]:
        """Values of u, and what each adds to m_x + i m_y."""
        u, weights = _both_sides(self.state)
        return u, weights * np.sqrt(1 - u * u) * self._waves(u)[1].conj() / 2

    def _waves(self, u: Array) -> Waves:
        """The factor of each e^(ikφ), along a new first axis."""
        sines = np.stack([(1 - u * u) ** (k / 2) for k in range(self.coefficients.shape[1])])
        return np.asarray(sines * legval(u / self.reach, self.coefficients))


def sample_shape(state: Start, spins: Array, n: int) -> SampleShape | None:
    """The most detail of these spins, shape (3, N), that leaves f positive. None if they are too few."""
    u, weights = _both_sides(state)
    basis = legvander(u / state.reach, max(_DETAILS[0][1], 2 * n))
    means = np.zeros((basis.shape[1], _DETAILS[0][0] + 1), complex)
    for first in range(0, spins.shape[1], _SPINS_AT_ONCE):
        x, y, z = spins[:, first : first + _SPINS_AT_ONCE]
        waves = np.vander(x - 1j * y, means.shape[1], increasing=True)
        means += legvander(z / state.reach, len(means) - 1).T @ waves / spins.shape[1]

    phi = np.linspace(-math.pi, math.pi, 24, endpoint=False)
    for harmonics, degree in _DETAILS:
        coefficients = np.zeros((len(means), harmonics + 1), complex)
        for k in range(harmonics + 1):
            count = 1 + (degree if k else max(degree, 4, 2 * n))
            # On a basis made orthonormal by QR, since a soft band leaves the polynomials nearly dependent.
            factor = np.linalg.qr(np.sqrt(weights * (1 - u * u) ** k)[:, None] * basis[:, :count]).R
            shares = np.linalg.solve(factor.T, means[:count, k] * (2 if k else 1))
            coefficients[:count, k] = np.linalg.solve(factor, shares)
        shape = SampleShape(state, coefficients)
        relative = shape.joint_density(u[:, None], phi) / state.density(np.abs(u))[:, None]
        if weights @ np.maximum(-relative, 0).mean(axis=1) <= _MOST_NEGATIVE:
            return shape
    return None


def _both_sides(state: Start) -> tuple[Array, Array]:
    """Nodes for u of either sign, and the probability of each in the state."""
    u, weights = state.rule(state.panels(12))
    return np.concatenate([-u, u]), np.concatenate([weights, weights]) / 2
