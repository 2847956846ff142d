"""The Fokker–Planck equation in spherical harmonics.

The coefficients a[j, k] of `transforms` obey da/dt = A a + h B a. A (anisotropy and noise) is
banded in j for each k, and B (a field h along x) links each harmonic to six neighbours.
"""

import math

import numpy as np

from spinlab.dynamics.compiler import kernel
from spinlab.kinetic.transforms import ladder
from spinlab.model import Array

NEIGHBOURS = ((-2, 1), (-1, 1), (0, 1), (0, -1), (1, -1), (2, -1))
"""The shifts in (j, k) that the six layers of B multiply."""


@kernel
def local_operator(rows: int, columns: int, n: int, D: float, gamma: float, T: float) -> Array:
    """A as bands[j, 2n + d, k], the factor of a[j + d, k] in da[j, k]/dt.

    With V = D u^2n, a harmonic Y changes at the rate V′ ∂Y/∂φ − γ ∇V·∇Y + γT ΔY, and
    2 ∇V·∇Y = Δ(VY) − V ΔY − Y ΔV turns the drift into products with powers of u.
    """
    half = 2 * n
    bands = np.zeros((rows, 2 * half + 1, columns))
    rungs = np.zeros((rows + 2 * half + 1, columns))
    for j in range(rows + half + 1):
        for k in range(columns):
            rungs[j + half, k] = ladder(j, k)
    powers = np.zeros((half + 1, 2 * half + 3, columns))  # u^p P_j over P_(j+d), at d + half + 1
    powers[0, half + 1] = 1.0
    for j in range(rows):
        for p in range(1, half + 1):
            for b in range(half - p, half + p + 1, 2):
                for k in range(columns):
                    powers[p, b + 1, k] = (
                        rungs[j + b, k] * powers[p - 1, b, k] + rungs[j + b + 1, k] * powers[p - 1, b + 2, k]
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
    """B as layers[q, j, k], the factor of the neighbour NEIGHBOURS[q] in da[j, k]/dt at h = 1.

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
