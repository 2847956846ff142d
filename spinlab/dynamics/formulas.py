"""Formulas that the kernels share, for numbers and for lanes alike. None calls a library."""

import math

from spinlab.dynamics.compiler import formula
from spinlab.dynamics.lanes import fma, load, store, total
from spinlab.dynamics.state import Floats, Parameters, Vector


@formula
def odd_power(u: float, n: int) -> float:
    """u^(2n-1) for n = 1...8, from the three bits of n - 1, so one compilation serves every n."""
    u2 = u * u
    u4 = u2 * u2
    low = u * u2 if (n - 1) & 1 else u
    middle = low * u4 if (n - 1) & 2 else low
    return middle * (u4 * u4) if (n - 1) & 4 else middle


@formula
def field(spin: Vector, m: Vector, B: float, n: int, D: float) -> Vector:
    """h = m + B x - 2nD u^(2n-1) z."""
    return m[0] + B, m[1], fma(-2 * n * D, odd_power(spin[2], n), m[2])


@formula
def time_at(parameters: Parameters, steps: float) -> float:
    return parameters.first_time + (steps - parameters.first_step) * parameters.dt


@formula
def ramped(parameters: Parameters, time: float) -> Vector:
    """T, gamma and B at this time."""
    p = parameters
    time = min(time, p.ramp_time)
    gamma = fma(p.gamma_rate, time, p.gamma)  # abs, since rounding may carry a ramp just past 0
    return fma(p.T_rate, time, p.T), abs(gamma), fma(p.field_rate, time, p.field)


@formula
def dot(a: Vector, b: Vector) -> float:
    return fma(a[2], b[2], fma(a[1], b[1], a[0] * b[0]))


@formula
def cross(a: Vector, b: Vector) -> Vector:
    return fma(a[1], b[2], -a[2] * b[1]), fma(a[2], b[0], -a[0] * b[2]), fma(a[0], b[1], -a[1] * b[0])


@formula
def added(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@formula
def shifted(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor b."""
    return fma(factor, b[0], a[0]), fma(factor, b[1], a[1]), fma(factor, b[2], a[2])


@formula
def scaled(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@formula
def normalised(a: Vector) -> Vector:
    return scaled(1.0 / math.sqrt(dot(a, a)), a)


@formula
def tangent_ratio(a: float, square: float) -> tuple[float, float]:
    """(p, q) with tan(a w) = w p/q, given w^2: the [5/4] Pade approximant.

    A rotation built from it is orthogonal whatever a w is. Only its angle 2 a w is approximate:
    by 1e-10 at a w = 1/2 and 2e-7 at a w = 1. The factors with `a` alone are hoisted out of loops.
    """
    a2 = a * a
    p = fma(square, fma(square, a * a2 * a2 * (1 / 945), a * a2 * (-1 / 9)), a)
    return p, fma(square, fma(square, a2 * a2 * (1 / 63), a2 * (-4 / 9)), 1.0)


@formula
def get_spins(spins: Floats, run: int, i: int, stop: int) -> Vector:
    """Lanes of the spins from number i on. Any from `stop` on are 0."""
    _, runs, N = spins.shape
    x, row, count = run * N + i, runs * N, stop - i
    return load(spins, x, count), load(spins, x + row, count), load(spins, x + 2 * row, count)


@formula
def set_spins(spins: Floats, run: int, i: int, stop: int, new: Vector) -> Vector:
    """Write lanes back, and return what `get_spins` now would."""
    _, runs, N = spins.shape
    x, row, count = run * N + i, runs * N, stop - i
    return (
        store(spins, x, count, new[0]),
        store(spins, x + row, count, new[1]),
        store(spins, x + 2 * row, count, new[2]),
    )


@formula
def totals(sums: Vector) -> Vector:
    return total(sums[0]), total(sums[1]), total(sums[2])


@formula
def get_vector(vectors: Floats, row: int) -> Vector:
    return vectors[row, 0], vectors[row, 1], vectors[row, 2]


@formula
def set_vector(vectors: Floats, row: int, vector: Vector) -> None:
    vectors[row, 0], vectors[row, 1], vectors[row, 2] = vector
