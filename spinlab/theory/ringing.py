"""Linear response in time: m after a pulse of the field, and the m that a random sample stirs up by itself.

A unit impulse of the field gives m_x = G(t), with G = k + k∗G and k = ∫ a sin(vt)/v du. With the
correlation of free spins, C = ∫ g s² cos(vt) du, the fluctuations are N⟨m²⟩ = 1 + 2 ∫₀ᵗ G (C + G∗C) dt.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spinlab.lazy import scipy
from spinlab.model import Array
from spinlab.theory.response import Complex, LinearResponse

_FEWEST_STEPS, _MOST_STEPS = 2**10, 2**15
_E_FOLDS = 20.0  # after these an instability is a pure exponential, to rounding


class _Solution(NamedTuple):
    end: float
    step_response: "scipy.interpolate.PPoly"  # ∫G
    excess: "scipy.interpolate.PPoly"  # N⟨m²⟩ − 1


def pulse_response(response: LinearResponse, duration: float, t: Array) -> Array:
    """m_x/B for a field B from time 0 to `duration`. NaN beyond the horizon, thousands of radians on."""
    end, step_response, _ = _solution(response, t)
    m = step_response(np.clip(t, 0, end)) - step_response(np.clip(t - duration, 0, end))
    return np.where(t <= end, m, math.nan)


def fluctuations(response: LinearResponse, t: Array) -> Array:
    """N⟨m²⟩. Beyond the horizon only the leading mode is left, and its trend is carried on."""
    end, _, excess = _solution(response, t)
    values, later = 1 + excess(np.minimum(t, end)), np.maximum(t - end, 0)
    if not later.any():
        return np.asarray(values)
    if not response.growth_rate:
        slope, decay = _trend(excess, end)
        return np.asarray(values + slope * (-np.expm1(-decay * later) / decay if decay else later))
    rate = 2 * response.growth_rate
    with np.errstate(over="ignore"):
        return np.asarray(values + response.growth_prefactor * math.exp(rate * end) * np.expm1(rate * later))


def time_to_reach(response: LinearResponse, values: Array) -> Array:
    """When the N⟨m²⟩ of an unstable state first has each of these values."""
    e_folds = max(math.log(values.max() / response.growth_prefactor), 0) / 2 + 2
    t = np.linspace(0, e_folds / response.growth_rate, 2000)
    return np.interp(np.log(values), np.maximum.accumulate(np.log(fluctuations(response, t))), t)


def _trend(curve: "scipy.interpolate.PPoly", end: float) -> tuple[float, float]:
    """The slope at the end, without the ripples, and the rate at which the slope decays."""
    width, window = end / 4, np.hanning(4096) ** 2
    times = end - width * np.array([[2], [1]]) + np.linspace(0, width, len(window))
    before, last = np.average(curve(times, 1), axis=1, weights=window)
    if abs(last) * end < 1e-6 * (1 + abs(curve(end))) or before * last <= 0:
        return 0.0, 0.0
    decay = max(math.log(before / last), 0.0) / width
    return float(last * math.exp(-decay * width / 2)), decay


def _solution(response: LinearResponse, t: Array) -> _Solution:
    step = _time_step(response)
    needed = min(t.max(initial=0.0), _E_FOLDS / (response.growth_rate or 1e-300), _MOST_STEPS * step) / step
    count = _FEWEST_STEPS
    while count < min(needed, _MOST_STEPS):
        count *= 2
    return _solve(response, count)


@lru_cache(maxsize=64)
def _time_step(response: LinearResponse) -> float:
    """A tenth of a radian for the spins that carry the response, and at most one for any."""
    v, strength, noise = response.oscillators(np.empty(0))
    squares = [np.average(v**4, weights=w) ** 0.5 for w in (strength, noise) if w.any()]
    return 1 / max(10 * math.sqrt(max(*squares, strength.sum())), response.fastest, 1e-6)


@lru_cache(maxsize=8)
def _solve(response: LinearResponse, count: int) -> _Solution:
    """By the trapezoidal rule with end corrections, of fourth order, on power series."""
    h = _time_step(response)
    t = h * np.arange(count + 1)
    v, strength, noise = response.oscillators(np.arange(0, response.fastest, 20 / t[-1]))
    k = _waves(np.divide(strength, v, out=np.zeros_like(v), where=v > 0), v * h, count + 1).imag
    C = _waves(noise, v * h, count + 1).real
    # The second term makes χ(0) right to sixth order, so that a barely stable state stays so.
    correction = np.sum(strength * (h * h / 12 + h**4 * v * v / 720))

    level = np.exp(-response.growth_rate * t)  # or the rounding of late times would swamp the early ones
    screening = -h * k * level
    screening[0] = 1 - correction
    G = _product((1 + correction) * k * level, _reciprocal(screening))
    G, convolution = G / level, h * _product(G, C * level) / level
    impulse = scipy.interpolate.CubicSpline(t, G)
    convolution += correction * C - C[0] * (h / 2 * G + h * h / 12 * impulse(t, 1))
    excess = scipy.interpolate.CubicSpline(t, 2 * G * (C + convolution)).antiderivative()
    return _Solution(float(t[-1]), impulse.antiderivative(), excess)


def _product(a: Array, b: Array) -> Array:
    """Of two power series, to as many terms as the first has."""
    length = scipy.fft.next_fast_len(len(a) + len(b), real=True)
    return scipy.fft.irfft(scipy.fft.rfft(a, length) * scipy.fft.rfft(b, length), length)[: len(a)]


def _reciprocal(series: Array) -> Array:
    """By Newton's method, which doubles the number of right terms each time."""
    found = 1 / series[:1]
    while len(found) < len(series):
        miss = _product(series[: 2 * len(found)], found)[len(found) :]
        found = np.concatenate([found, -_product(miss, found)])
    return found


def _waves(amplitudes: Array, angles: Array, count: int) -> Complex:
    """Σ amplitude e^(i angle j) for j < count. Writing j in two digits makes it a product of matrices."""
    digits = np.arange(math.isqrt(count) + 1)[:, None]
    sums = np.zeros((len(digits), len(digits)), complex)
    for first in range(0, len(angles), 1024):
        part = slice(first, first + 1024)
        coarse, fine = np.exp(1j * len(digits) * digits * angles[part]), np.exp(1j * digits * angles[part])
        sums += (coarse * amplitudes[part]) @ fine.T
    return sums.ravel()[:count]
