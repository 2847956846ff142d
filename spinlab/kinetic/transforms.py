"""Between distributions on the sphere and their coefficients in spherical harmonics.

The coefficients are a[j, k] = ⟨P_l^k(u) cos kφ⟩ for even j and ⟨P_l^k(u) sin kφ⟩ for odd j, where
l = j + k and the P are orthonormal on [−1, 1], without the Condon–Shortley sign. The other halves
vanish, because half a turn about x leaves every distribution here unchanged.
"""

import math
from dataclasses import dataclass

import numpy as np

from spinlab.dynamics.compiler import formula, kernel
from spinlab.model import Array

Shape = tuple[int, int]

M_PER_COEFFICIENT = 2 / math.sqrt(3)
"""m_x = M_PER_COEFFICIENT · a[0, 1]."""

_POINTS_AT_ONCE = 2**13  # bounds the memory of an evaluation


@dataclass(frozen=True, eq=False)
class Expansion:
    """A distribution given by its coefficients: how one solver hands its state to another."""

    coefficients: Array
    reach = 1.0

    @classmethod
    def of_grid(cls, u: Array, phi: Array, probabilities: Array, shape: Shape) -> "Expansion":
        """From the probability at each node of a grid on the half u > 0."""
        angles = np.arange(shape[1])[:, None] * phi
        waves = np.stack([np.cos(angles), np.sin(angles)]) @ probabilities.T
        return cls(analyse(u, waves, shape[0]))

    @property
    def m(self) -> float:
        return M_PER_COEFFICIENT * float(self.coefficients[0, 1])

    def project(self, shape: Shape) -> Array:
        """The coefficients, cut or padded to `shape`."""
        kept, padded = self.coefficients[: shape[0], : shape[1]], np.zeros(shape)
        padded[: kept.shape[0], : kept.shape[1]] = kept
        return padded

    def density(self, u: Array) -> Array:
        """The density of u. Truncation can take it a little below zero."""
        return _synthesise(u, self.coefficients[:, :1].copy())[0, 0]

    def joint_density(self, u: Array, phi: Array) -> Array:
        """2π f(u, φ) for a column of u, and a row of φ or one row for each u."""
        values = np.empty((len(u), phi.shape[-1]))
        phi = np.broadcast_to(phi, values.shape)
        rings = max(32, _POINTS_AT_ONCE // phi.shape[1])
        for first in range(0, len(u), rings):
            part = slice(first, first + rings)
            cosines, sines = _synthesise(u[part, 0].copy(), self.coefficients)
            waves = (cosines - 1j * sines)[..., None]
            series = np.polynomial.polynomial.polyval(np.exp(1j * phi[part]), waves, tensor=False)
            values[part] = (2 * series - waves[0]).real
        return values

    def half_width(self, u: Array) -> Array:
        return np.full_like(u, math.pi)


@formula
def ladder(j: int, k: int) -> float:
    """u P_j = ladder(j+1) P_(j+1) + ladder(j) P_(j−1) at fixed k."""
    return math.sqrt(j * (j + 2 * k) / (4.0 * (j + k) ** 2 - 1)) if j > 0 else 0.0


@formula
def _next_sectoral(value: float, u: float, k: int) -> float:
    """P_(k+1)^(k+1) from P_k^k, kept clear of subnormal numbers, which are slow."""
    value *= math.sqrt((2 * k + 3) / (2 * k + 2) * (1 - u * u))
    return value if value > 1e-100 else 0.0


@kernel
def analyse(u: Array, waves: Array, rows: int) -> Array:
    """The coefficients, from waves[0 or 1, k, i]: the share of ⟨cos kφ⟩ or ⟨sin kφ⟩ on the ring u[i]."""
    a = np.empty((rows, waves.shape[1]))
    first, now, before = np.empty(u.size), np.empty(u.size), np.empty(u.size)
    for k in range(waves.shape[1]):
        for i in range(u.size):
            first[i] = _next_sectoral(first[i], u[i], k - 1) if k else math.sqrt(0.5)
            now[i], before[i] = first[i], 0.0
        for j in range(rows):
            down, up, wave = ladder(j, k), 1 / ladder(j + 1, k), waves[j % 2, k]
            total = 0.0
            for i in range(u.size):
                total += now[i] * wave[i]
                now[i], before[i] = (u[i] * now[i] - down * before[i]) * up, now[i]
            a[j, k] = total
    return a


@kernel
def _synthesise(u: Array, a: Array) -> Array:
    """waves[0 or 1, k, i]: the sum of a[j, k] P_(j+k)^k(u[i]) over even or odd j."""
    waves = np.zeros((2, a.shape[1], u.size))
    first, now, before = np.empty(u.size), np.empty(u.size), np.empty(u.size)
    for k in range(a.shape[1]):
        for i in range(u.size):
            first[i] = _next_sectoral(first[i], u[i], k - 1) if k else math.sqrt(0.5)
            now[i], before[i] = first[i], 0.0
        for j in range(a.shape[0]):
            down, up, wave, share = ladder(j, k), 1 / ladder(j + 1, k), waves[j % 2, k], a[j, k]
            for i in range(u.size):
                wave[i] += share * now[i]
                now[i], before[i] = (u[i] * now[i] - down * before[i]) * up, now[i]
    return waves


def cumulative(column: Array, u: Array) -> Array:
    """The probability that |cos θ| < u, from the coefficients a[:, 0]."""
    # With ordinary Legendre polynomials, (2l + 1) ∫P_l = P_(l+1) − P_(l−1).
    norms = np.sqrt(np.arange(column.size + 1) + 0.5)
    shares, integral = column / norms[:-1], np.zeros(column.size + 1)
    integral[1:] += shares
    integral[:-2] -= shares[1:]
    return _synthesise(u, (integral / norms)[:, None].copy())[1, 0]


def moment_weights(powers: tuple[int, ...]) -> Array:
    """The matrix that takes the top of a[:, 0] to ⟨u^p⟩ for each power."""
    weights = np.zeros((len(powers), max(powers) + 1))
    for row, power in zip(weights, powers, strict=True):
        row[: power + 1] = np.polynomial.legendre.poly2leg([0.0] * power + [1.0])
    return np.asarray(weights / np.sqrt(np.arange(weights.shape[1]) + 0.5))
