"""Elementary functions that give the same bits on every processor and operating system.

IEEE 754 fixes the results of +, −, ×, / and √, and of nothing else that is needed here. So whatever feeds a
run uses these in place of libm, `**`, BLAS and SciPy. Each operation is a NumPy call or a Python operator of
its own, which leaves a compiler nothing to fuse or reorder. All take numbers or arrays.
"""

import math
from typing import Any, TypeVar

import numpy as np

from spinlab.model import Array

Real = TypeVar("Real", float, Array)

# ln 2 in two parts. The first has 31 bits, so its products with small integers are exact.
_LN2, _LN2_REST = float.fromhex("0x1.62e42feep-1"), float.fromhex("0x1.a39ef35793c76p-33")
_TABLE_BITS = 11
_SERIES_LIMIT = 20.0  # from here on, a Bessel function's asymptotic series reaches rounding


def total(values: Array) -> Any:
    """The sum along the last axis, from first to last. `sum` and `@` choose their own order."""
    return np.add.accumulate(values, axis=-1)[..., -1]


def exp(x: Real) -> Real:
    """eˣ to two units in the last place, for x up to 709. Below e⁻⁷⁰⁰ it stays at that."""
    x_ = np.maximum(x, -700.0)
    steps = np.rint(x_ * (2**_TABLE_BITS / _LN2))
    r = x_ - steps * (_LN2 / 2**_TABLE_BITS) - steps * (_LN2_REST / 2**_TABLE_BITS)
    whole = steps.astype(np.int32)
    near = _POWERS_OF_TWO.take(whole & (2**_TABLE_BITS - 1))
    return np.ldexp(near + near * (r + r * r * (0.5 + r / 6)), whole >> _TABLE_BITS)


def log(x: Real) -> Real:
    """ln x, for finite x above 0."""
    fraction, exponent = np.frexp(x)
    small = fraction < math.sqrt(0.5)
    fraction, exponent = fraction + fraction * small, exponent - small
    z = (fraction - 1) / (fraction + 1)
    return exponent * _LN2 + (exponent * _LN2_REST + 2 * z * _polynomial(_ARTANH, z * z))


def power(x: Real, exponent: float) -> Real:
    """x to a power. Unless that is a whole number, x must be at least 0."""
    if exponent < 0:
        return 1 / power(x, -exponent)
    if exponent == 0.5:
        return np.sqrt(x)
    if exponent % 1:
        return exp(exponent * log(x + (x == 0))) * (x != 0)
    if exponent <= 1:
        return x if exponent else x * 0.0 + 1.0
    square = power(x * x, exponent // 2)
    return square * x if exponent % 2 else square


def norm(*components: float) -> float:
    """The length of a vector, in place of `hypot`."""
    return math.sqrt(math.fsum(x * x for x in components))


def cos_sin(turns: Real) -> tuple[Real, Real]:
    """The cosine and the sine of 2π × turns."""
    halves = np.rint(2 * turns)
    half_angle = (turns - halves / 2) * math.pi  # within ±π/4
    sine = half_angle * _polynomial(_SINE, half_angle * half_angle)
    twice_square = 2 * sine * sine
    sign = 1 - 2 * (halves.astype(np.int64) & 1)
    return sign * (1 - twice_square), sign * sine * np.sqrt(4 - 2 * twice_square)


def logistic(x: Real) -> Real:
    """1/(1 + e⁻ˣ)."""
    return 1 / (1 + exp(np.minimum(-x, 700.0)))


def scaled_bessel(x: Array) -> Array:
    """e⁻ˣI₀(x) and e⁻ˣI₁(x), along a new first axis, for x ≥ 0."""
    x = np.asarray(x)
    flat, values = x.reshape(-1), np.empty((2, x.size))
    if (small := flat < _SERIES_LIMIT).all():
        values = _bessel_series(flat)
    else:
        values[:, small], values[:, ~small] = _bessel_series(flat[small]), _bessel_asymptote(flat[~small])
    return values.reshape(2, *x.shape)


def interpolate(x: Array, nodes: Array, values: Array) -> Array:
    """Like `np.interp`, whose compiled multiply and add are fused on some processors."""
    x = np.clip(x, nodes[0], nodes[-1])
    cell = np.searchsorted(nodes[1:-1], x, side="right")
    left, start = nodes[cell], values[cell]
    width = nodes[1:][cell] - left
    return np.asarray(start + (x - left) * ((values[1:][cell] - start) / (width + (width == 0))))


def _bessel_series(x: Array) -> Array:
    count = 10 + int(1.5 * x.max(initial=0.0))  # the terms left out are too small to change a sum
    terms = np.multiply.accumulate(_SERIES_RATIOS[:count] * (x * x))
    values = (1 + np.add.accumulate(terms)[-1]) * exp(-x)
    values[1] *= x / 2
    return np.asarray(values)


def _bessel_asymptote(x: Array) -> Array:
    terms = np.multiply.accumulate(_ASYMPTOTE_RATIOS / x)
    return np.asarray((1 + np.add.accumulate(terms)[-1]) / np.sqrt(math.tau * x))


def _polynomial(coefficients: list[float], x: Any) -> Any:
    value = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        value += coefficient
        value *= x
    return value + coefficients[0]


def _powers_of_two() -> Array:
    """2 to the fractions that the table steps through, in integer arithmetic with 100 bits."""
    step, powers = 2 << 100, [1 << 100]
    for _ in range(_TABLE_BITS):
        step = math.isqrt(step << 100)
    while len(powers) < 2**_TABLE_BITS:
        powers.append(powers[-1] * step >> 100)
    return np.array([value / (1 << 100) for value in powers])


_POWERS_OF_TWO = _powers_of_two()
_ARTANH = [1 / (2 * k + 1) for k in range(11)]
_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(9)]
# Each term over the one before, for I₀ and I₁.
_SERIES_RATIOS = np.array([[[1 / (4 * k * (k + order))] for order in (0, 1)] for k in range(1, 41)])
_ASYMPTOTE_RATIOS = np.array(
    [[[(4 * k * (k - 1) + 1 - 4 * order) / (8 * k)] for order in (0, 1)] for k in range(1, 25)]
)
