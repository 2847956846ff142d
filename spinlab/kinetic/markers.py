"""Kernels that move weighted markers as spins, by the splitting of `dynamics.precession`."""

import math

import numpy as np

from spinlab.dynamics.compiler import formula, kernel, loop
from spinlab.dynamics.formulas import odd_power, tangent_ratio
from spinlab.dynamics.state import Vector
from spinlab.model import Array


@kernel
def step_half(
    spins: Array, weights: Array, n: int, m: Vector, field: float, turns: Array, half_twists: Array
) -> Vector:
    """One step of markers whose images under half a turn about x are implied. Returns the new m."""
    mx = m[0]
    for stage in range(turns.size):
        angle = (mx + field) * turns[stage]
        mx = _stage_about_x(spins[0], spins[1], spins[2], weights, n, angle, half_twists[stage])
    return mx, 0.0, 0.0


@kernel
def step_whole(
    spins: Array, weights: Array, n: int, m: Vector, field: float, turns: Array, half_twists: Array
) -> Vector:
    """One step of markers all over the sphere, where m may point anywhere."""
    for stage in range(turns.size):
        turn = _rotation((field, 0.0, 0.0), turns[stage]), _rotation(m, turns[stage])
        matrix = np.zeros((3, 3))
        for row, column, inner in np.ndindex(3, 3, 3):  # the two turns commute, as flows
            matrix[row, column] += turn[0][row, inner] * turn[1][inner, column]
        m = _stage(spins[0], spins[1], spins[2], weights, n, matrix, half_twists[stage])
    return m


@formula
def _rotation(h: Vector, duration: float) -> Array:
    """The matrix that solves dS/dt = S × h."""
    size = math.sqrt(h[0] * h[0] + h[1] * h[1] + h[2] * h[2]) + 1e-300
    cos, sin = math.cos(size * duration), math.sin(size * duration)
    matrix = np.empty((3, 3))
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        along = (1 - cos) * (h[i] / size) * (h[j] / size)
        matrix[i, i] = cos + (1 - cos) * (h[i] / size) ** 2
        matrix[i, j], matrix[j, i] = along + sin * h[k] / size, along - sin * h[k] / size
    return matrix


@loop
def _twisted(x: float, y: float, u: float, n: int, half_twist: float) -> tuple[float, float]:
    """x and y after a turn about z by 2·half_twist·u^(2n−1)."""
    power = odd_power(u, n)
    p, q = tangent_ratio(half_twist, power * power)
    p *= power
    f = (p + p) / (p * p + q * q)  # the sine is f q, and 1 − cosine is f p
    return x - f * (p * x + q * y), y + f * (q * x - p * y)


@loop
def _stage_about_x(
    x: Array, y: Array, z: Array, weights: Array, n: int, angle: float, half_twist: float
) -> float:
    cos, sin = math.cos(angle), math.sin(angle)
    m = 0.0
    for i in range(x.size):
        across, u = cos * y[i] + sin * z[i], cos * z[i] - sin * y[i]
        along, across = _twisted(x[i], across, u, n, half_twist)
        x[i], y[i], z[i] = along, across, u
        m += weights[i] * along
    return m


@loop
def _stage(x: Array, y: Array, z: Array, weights: Array, n: int, turn: Array, half_twist: float) -> Vector:
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = turn
    mx = my = mz = 0.0
    for i in range(x.size):
        a, b, c = x[i], y[i], z[i]
        u = zx * a + zy * b + zz * c
        a, b = _twisted(xx * a + xy * b + xz * c, yx * a + yy * b + yz * c, u, n, half_twist)
        x[i], y[i], z[i] = a, b, u
        mx += weights[i] * a
        my += weights[i] * b
        mz += weights[i] * u
    return mx, my, mz


@loop
def _even_moments(z: Array, weights: Array, n: int) -> Vector:
    second = fourth = highest = 0.0
    for i in range(z.size):
        square = z[i] * z[i]
        second += weights[i] * square
        fourth += weights[i] * square * square
        highest += weights[i] * z[i] * odd_power(z[i], n)
    return second, fourth, highest


@kernel
def even_moments(spins: Array, weights: Array, n: int) -> Vector:
    """⟨u²⟩, ⟨u⁴⟩ and ⟨u^2n⟩."""
    return _even_moments(spins[2], weights, n)


@kernel
def histogram(spins: Array, weights: Array, rows: int, columns: int, heading: float) -> Array:
    """The probability in equal cells of 0 < |u| < 1 and −π < φ < π.

    φ is counted from `heading`, and half a turn about that direction folds u < 0 onto u > 0.
    """
    grid = np.zeros((rows, columns))
    for i in range(weights.size):
        x, y, u = spins[0, i], spins[1, i], spins[2, i]
        turns = (math.atan2(y, x) - heading) / (2 * math.pi) if columns > 1 else 0.0
        place = math.floor(((turns if u > 0 else -turns) + 0.5) * columns)
        grid[min(int(abs(u) * rows), rows - 1), place % columns] += weights[i]
    return grid
