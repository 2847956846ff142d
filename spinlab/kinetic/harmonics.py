"""The Fokker–Planck equation in spherical harmonics.

The unknowns are a[j, k] = ⟨P_l^k(u) cos kφ⟩ for even j and ⟨P_l^k(u) sin kφ⟩ for odd j, where
l = j + k and the P are orthonormal on [−1, 1], without the Condon–Shortley sign. The other halves
vanish by the symmetry of the start. They obey da/dt = A a + m B a: A (anisotropy and noise) is
banded in j for each k, and B (the mean field) links each harmonic to six neighbours.
"""

import math

import numpy as np

from spinlab.dynamics.compiler import formula, kernel
from spinlab.kinetic.start import Start
from spinlab.model import Array

M_PER_COEFFICIENT = 2 / math.sqrt(3)
"""m_x = M_PER_COEFFICIENT · a[0, 1]."""

NEIGHBOURS = ((-2, 1), (-1, 1), (0, 1), (0, -1), (1, -1), (2, -1))
"""The shifts in (j, k) that the six layers of B multiply."""


def project(start: Start, shape: tuple[int, int]) -> Array:
    """The coefficients of the starting distribution."""
    waves = sum(shape) * math.asin(start.reach) / math.pi
    angles = np.linspace(0.0, math.asin(start.reach), 2 + int(waves / 1.5))
    u, weights = start.rule(np.union1d(start.panels(2), np.sin(angles[:-1])))
    return np.asarray(_project(u, weights, start.concentration(u), *shape))


@kernel
def _project(u: Array, weights: Array, kappa: Array, rows: int, columns: int) -> Array:
    # ratios[k] = I_(k+1)/I_k by downward recurrence from an estimate that is exact at large κ.
    ratios = np.empty((columns, u.size))
    ratio = np.zeros(u.size)
    top = columns + 200
    for k in range(top, -1, -1):
        for i in range(u.size):
            if k == top:
                ratio[i] = kappa[i] / (k + 0.5 + math.sqrt((k + 1.0) ** 2 + kappa[i] ** 2))
            else:
                ratio[i] = kappa[i] / (2 * (k + 1) + kappa[i] * ratio[i])
            if k < columns:
                ratios[k, i] = ratio[i]

    a = np.zeros((rows, columns))
    first, now, before = weights * math.sqrt(0.5), np.empty(u.size), np.empty(u.size)
    for k in range(columns):
        growth = math.sqrt((2 * k + 3) / (2 * k + 2))
        for i in range(u.size):
            now[i], before[i] = first[i], 0.0
            first[i] *= growth * math.sqrt(1 - u[i] * u[i]) * ratios[k, i]
            if first[i] < 1e-100:  # subnormal numbers are slow
                first[i] = 0.0
        for j in range(rows):
            down, up = _ladder(j, k), 1 / _ladder(j + 1, k)
            total = 0.0
            for i in range(u.size):
                total += now[i]
                now[i], before[i] = (u[i] * now[i] - down * before[i]) * up, now[i]
            a[j, k] = total if j % 2 == 0 else 0.0
    return a


@formula
def _ladder(j: int, k: int) -> float:
    """u P_j = ladder(j+1) P_(j+1) + ladder(j) P_(j−1) at fixed k."""
    return math.sqrt(j * (j + 2 * k) / (4.0 * (j + k) ** 2 - 1)) if j > 0 else 0.0


@kernel
def local_operator(rows: int, columns: int, n: int, D: float, gamma: float, T: float) -> Array:
    """A as bands[j, 2n + d, k], the factor of a[j + d, k] in da[j, k]/dt.

    With V = D u^2n, a harmonic Y changes at the rate V′ ∂Y/∂φ − γ ∇V·∇Y + γT ΔY, and
    2 ∇V·∇Y = Δ(VY) − V ΔY − Y ΔV turns the drift into products with powers of u.
    """
    half = 2 * n
    bands = np.zeros((rows, 2 * half + 1, columns))
    ladder = np.zeros((rows + 2 * half + 1, columns))
    for j in range(rows + half + 1):
        for k in range(columns):
            ladder[j + half, k] = _ladder(j, k)
    powers = np.zeros((half + 1, 2 * half + 3, columns))  # u^p P_j over P_(j+d), at d + half + 1
    powers[0, half + 1] = 1.0
    for j in range(rows):
        for p in range(1, half + 1):
            for b in range(half - p, half + p + 1, 2):
                for k in range(columns):
                    powers[p, b + 1, k] = (
                        ladder[j + b, k] * powers[p - 1, b, k]
                        + ladder[j + b + 1, k] * powers[p - 1, b + 2, k]
                    )
        sign = 1.0 if j % 2 else -1.0
        for b in range(max(0, half - j), min(2 * half + 1, rows + half - j)):
            for k in range(columns):
                degree, other = j + k, j + k + b - half
                spread = degree * (degree + 1) - other * (other + 1) + half * (half + 1)
                drift = spread * powers[half, b + 1, k]
                drift -= half * (half - 1) * powers[half - 2, b + 1, k]
                precession = sign * k * half * powers[half - 1, b + 1, k]
                bands[j, b, k] = D * (precession - gamma * drift / 2)
        for k in range(columns):
            bands[j, half, k] -= gamma * T * (j + k) * (j + k + 1)
    bands[0, :, 0] = 0.0  # total probability: zero already, but for rounding
    return bands


@kernel
def mean_field_operator(rows: int, columns: int, gamma: float) -> Array:
    """B as layers[q, j, k], the factor of the neighbour NEIGHBOURS[q] in da[j, k]/dt at m = 1.

    Layers 1 and 4 are the rotation about x; the others are the drift γ ∇S_x·∇Y towards it.
    """
    layers = np.zeros((6, rows, columns))
    for j in range(rows):
        turn = 0.5 if j % 2 else -0.5
        for k in range(columns):
            degree = j + k
            both = degree + k
            lower = gamma / 2 * (degree + 1) / math.sqrt(abs(4.0 * degree * degree - 1))
            upper = gamma / 2 * degree / math.sqrt((2.0 * degree + 1) * (2 * degree + 3))
            # At k = 0 the neighbours at k = −1 equal those at +1, or cancel them if j is odd.
            fold = 1.0 if k > 0 else 2.0 * (1 - j % 2)
            if k < columns - 1:
                layers[0, j, k] = -fold * lower * math.sqrt(j * (j - 1.0))
                layers[1, j, k] = fold * turn * math.sqrt(j * (both + 1.0))
                layers[2, j, k] = -fold * upper * math.sqrt((both + 1.0) * (both + 2))
            if k > 0:
                layers[3, j, k] = lower * math.sqrt(both * (both - 1.0))
                layers[4, j, k] = turn * math.sqrt(both * (j + 1.0))
                layers[5, j, k] = upper * math.sqrt((j + 1.0) * (j + 2))
    return layers


@kernel
def cumulative(column: Array, u: Array) -> Array:
    """The probability that |cos θ| < u, from the coefficients a[:, 0]."""
    # With ordinary Legendre polynomials, (2l + 1) ∫P_l = P_(l+1) − P_(l−1).
    total, before, now = np.zeros(u.size), np.zeros(u.size), np.ones(u.size)
    for degree in range(column.size):
        share = column[degree] / math.sqrt(degree + 0.5)
        for i in range(u.size):
            after = ((2 * degree + 1) * u[i] * now[i] - degree * before[i]) / (degree + 1)
            total[i] += share * (after - before[i])
            before[i], now[i] = now[i], after
    return total


def moment_weights(powers: tuple[int, ...], rows: int) -> Array:
    """The matrix that takes a[:rows, 0] to ⟨u^p⟩ for each power."""
    weights = np.zeros((len(powers), rows))
    for row, power in zip(weights, powers, strict=True):
        row[: power + 1] = np.polynomial.legendre.poly2leg([0.0] * power + [1.0])
    return np.asarray(weights / np.sqrt(np.arange(rows) + 0.5))
