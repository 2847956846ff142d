"""Laws through lifetimes: a power or a logarithm of x, the local slopes, and where a bath takes over."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spinlab.lazy import scipy
from spinlab.model import Array
from spinlab.studies.lifetime import CENSORED, MEASURED, Lifetime

FEWEST_POINTS = 3
NARROWEST_RANGE = 2.0  # largest value over smallest
POOR_FIT = 0.01  # a p-value


@dataclass(frozen=True)
class Line:
    """`p_value` is the chance of scatter this large if the law holds. It rests on x from `low` to `high`."""

    slope: float
    error: float
    intercept: float
    p_value: float
    low: float
    high: float


def obstacle(values: Sequence[float], lifetimes: Sequence[Lifetime]) -> str:
    """Why these lifetimes allow no fit, or "" if they do."""
    usable = [
        x for x, lifetime in zip(values, lifetimes, strict=True) if lifetime.status == MEASURED and x > 0
    ]
    if len(usable) < FEWEST_POINTS:
        return f"a fit needs {FEWEST_POINTS} measured lifetimes and there {_count(len(usable))}"
    if max(usable) < NARROWEST_RANGE * min(usable):
        return f"the values span less than a factor of {NARROWEST_RANGE:g}"
    return ""


def fit_line(values: Sequence[float], lifetimes: Sequence[Lifetime], *, power: bool) -> Line:
    """Least squares with equal weights, repeated for every resample to get the error.

    A censored lifetime is a lower bound: it pulls the line up where the line would pass beneath it.
    """
    kept = [
        (x, lifetime)
        for x, lifetime in zip(values, lifetimes, strict=True)
        if lifetime.status in (MEASURED, CENSORED) and x > 0
    ]
    measured = np.array([lifetime.status == MEASURED for _, lifetime in kept])
    y = np.empty((1 + max(len(lifetime.resamples) for _, lifetime in kept), len(kept)))
    y[:] = [lifetime.time for _, lifetime in kept]
    y[1:, measured] = np.transpose(
        [lifetime.resamples for _, lifetime in kept if lifetime.status == MEASURED]
    )
    y = np.log(y) if power else y
    x = np.array([value for value, _ in kept], dtype=float)

    used = np.broadcast_to(measured, y.shape)
    for _ in range(1 + (~measured).sum()):
        slopes, intercepts = _least_squares(np.log(x), y, used)
        residuals = y - slopes[:, None] * np.log(x) - intercepts[:, None]
        used = measured | (residuals > 0)
    p_value = _p_value(np.log(x[measured]), y[:, measured])
    error = slopes[1:].std(ddof=1)
    return Line(*map(float, (slopes[0], error, intercepts[0], p_value, x[measured].min(), x[measured].max())))


def local_exponents(values: Sequence[float], lifetimes: Sequence[Lifetime]) -> tuple[Array, Array]:
    """The slope of ln τ against ln x up to each measured value from the one before, and its error."""
    slopes, errors = np.full((2, len(values)), np.nan)
    usable = [k for k, lifetime in enumerate(lifetimes) if lifetime.status == MEASURED and values[k] > 0]
    for before, k in pairwise(usable):
        each = (_logarithms(lifetimes[k]) - _logarithms(lifetimes[before])) / np.log(
            values[k] / values[before]
        )
        slopes[k] = each[0]
        errors[k] = each[1:].std(ddof=1)
    return slopes, errors


def crossover(gammas: Sequence[float], lifetimes: Sequence[Lifetime]) -> tuple[float, float]:
    """The γ at which the bath has halved the lifetime, and its error; NaN unless the sweep shows both sides.

    If the rates of the spins and of the bath add, they are equal there, and the local exponent is −½.
    """
    measured = [k for k, lifetime in enumerate(lifetimes) if lifetime.status == MEASURED]
    if len(measured) < FEWEST_POINTS:
        return np.nan, np.nan
    x = np.array([gammas[k] for k in measured])
    y = np.array([_logarithms(lifetimes[k]) for k in measured])
    fallen = (y[0] - y)[x > 0] / np.log(2)  # over (γ, resample), in halvings
    slopes, errors = (each[np.isfinite(each)] for each in local_exponents(gammas, lifetimes))
    is_flat_first = slopes[0] > -0.5 and np.any(slopes + 2 * np.hypot(errors, errors[0]) < slopes[0])
    if not ((x[0] == 0 or is_flat_first) and fallen[0, 0] < 1 <= fallen[-1, 0]):
        return np.nan, np.nan
    # The last passage counts, so that noise on the flat side is not taken for it.
    rising = np.minimum.accumulate(fallen[::-1])[::-1]
    found = np.array([np.interp(1, halvings, np.log(x[x > 0])) for halvings in rising.T])
    return float(np.exp(found[0])), float(np.exp(found[0]) * found[1:].std(ddof=1))


def _logarithms(lifetime: Lifetime) -> Array:
    """Of the lifetime, and then of its resamples."""
    return np.log(np.append(lifetime.time, lifetime.resamples))


def _least_squares(x: Array, y: Array, weights: np.ndarray) -> tuple[Array, Array]:
    """A line for each row of y."""
    shares = weights / weights.sum(axis=1, keepdims=True)
    x_mean, y_mean = shares @ x, (shares * y).sum(axis=1)
    offsets = x - x_mean[:, None]
    slopes = (shares * offsets * y).sum(axis=1) / (shares * offsets**2).sum(axis=1)
    return slopes, y_mean - slopes * x_mean


def _p_value(x: Array, y: Array) -> float:
    weights = 1 / np.maximum(y[1:].var(axis=0, ddof=1), 1e-24)
    slopes, intercepts = _least_squares(x, y[:1], weights[None])
    return float(scipy.special.chdtrc(len(x) - 2, weights @ (y[0] - slopes[0] * x - intercepts[0]) ** 2))


def _count(number: int) -> str:
    return {0: "are none", 1: "is 1"}.get(number, f"are {number}")
