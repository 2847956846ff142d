"""Scalar formulas that the kernels share. None has a branch or a library call that stops SIMD."""

import math

from spinlab.dynamics.compiler import formula
from spinlab.dynamics.state import Floats, Vector


@formula
def odd_power(u: float, n: int) -> float:
    """u^(2n-1) for n = 1...8, from the three bits of n - 1, so one compilation serves every n."""
    u2 = u * u
    u4 = u2 * u2
    low = u * u2 if (n - 1) & 1 else u
    middle = low * u4 if (n - 1) & 2 else low
    return middle * (u4 * u4) if (n - 1) & 4 else middle


@formula
def field(spin: Vector, m: Vector, n: int, D: float) -> Vector:
    """h = m - 2nD u^(2n-1) z."""
    return m[0], m[1], m[2] - 2 * n * D * odd_power(spin[2], n)


@formula
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@formula
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@formula
def shifted(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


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
    p = a + square * (square * (a * a2 * a2 / 945) - a * a2 / 9)
    return p, 1.0 + square * (square * (a2 * a2 / 63) - 4 * a2 / 9)


@formula
def get_spin(spins: Floats, run: int, i: int) -> Vector:
    return spins[0, run, i], spins[1, run, i], spins[2, run, i]


@formula
def set_spin(spins: Floats, run: int, i: int, spin: Vector) -> None:
    spins[0, run, i], spins[1, run, i], spins[2, run, i] = spin


@formula
def get_vector(vectors: Floats, run: int) -> Vector:
    return vectors[run, 0], vectors[run, 1], vectors[run, 2]


@formula
def set_vector(vectors: Floats, run: int, vector: Vector) -> None:
    vectors[run, 0], vectors[run, 1], vectors[run, 2] = vector
