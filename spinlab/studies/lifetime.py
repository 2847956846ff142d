"""The lifetime of a state, from many noisy runs. Pure functions of arrays.

Each run has a start level and an end level. The progress of the ensemble is

    p(t) = ⟨y(t) − start⟩ / ⟨end − start⟩,

and the lifetime is the time at which p passes ½. Errors come from resampling whole runs.
"""

from dataclasses import dataclass, field

import numpy as np

from spinlab.model import Array

FEWEST_RUNS = 8
RESAMPLES = 400
SMOOTHING = 0.3  # width in ln t; the same at every size, so it does not bend a power law

MEASURED = "measured"
CENSORED = "censored"  # the runs ended before their mean got halfway: `time` is a lower bound
TOO_FEW = "too few runs"
NO_CHANGE = "no change"  # the start and end levels cannot be told apart
NO_PLATEAU = "no plateau"  # halfway before the start level had been read

_ONE_TAIL = 0.1587  # of a normal distribution, beyond one standard deviation
_LEVELLED = 0.85  # of the whole way
_CLEAR_GAP = 4.0  # standard errors
_ROUNDING_GAP = 1e-5  # what a conserved quantity may move by in the integrator


@dataclass(frozen=True)
class Lifetime:
    """`resamples` are bootstrap values of `time`. `censored_runs` never got halfway on their own."""

    status: str
    time: float = np.nan
    start: float = np.nan
    end: float = np.nan
    censored_runs: int = 0
    resamples: Array = field(default_factory=lambda: np.empty(0))
    horizon: float = np.inf  # the end of the runs, where resamples that never got halfway are put

    @property
    def error(self) -> float:
        return float(self.resamples.std(ddof=1)) if self.status == MEASURED else np.nan

    @property
    def interval(self) -> tuple[float, float]:
        """The middle 68% of the resamples. It is open above if those reach the end of the runs."""
        if self.status != MEASURED:
            return np.nan, np.nan
        low, high = np.quantile(self.resamples, [_ONE_TAIL, 1 - _ONE_TAIL]).tolist()
        return min(low, self.time), np.inf if high >= self.horizon else max(high, self.time)


def relaxation_time(
    times: Array,
    curves: Array,
    ends: Array,
    window: tuple[float, float],
    rng: np.random.Generator,
    starts: Array | None = None,
) -> Lifetime:
    """Halfway from `starts`, by default each run's mean over `window`, to `ends`. `curves` is (run, time)."""
    if len(curves) < FEWEST_RUNS:
        return Lifetime(TOO_FEW)
    if times[-1] <= window[1]:
        return Lifetime(CENSORED, times[-1], censored_runs=len(curves))
    starts = curves @ _window_weights(times, window) if starts is None else starts
    gaps = ends - starts
    levels = float(starts.mean()), float(ends.mean())
    if not _is_clear(gaps):
        return Lifetime(NO_CHANGE, np.nan, *levels)

    later = (times > 0) & (times >= window[0])
    moved = (curves[:, later] - starts[:, None]) @ _smoother(times[later])
    shares = _shares(len(curves), rng)
    crossings = _settled_crossing(times[later], shares @ moved / (shares @ gaps)[:, None])
    beyond_half = (moved - gaps[:, None] / 2) * np.sign(gaps.mean()) >= 0
    result = _result(times, crossings, levels, beyond_half)
    too_early = result.time <= max(window[1], times[later][0])
    return Lifetime(NO_PLATEAU, np.nan, *levels) if too_early else result


def escape_time(times: Array, curves: Array, rng: np.random.Generator) -> Lifetime:
    """Halfway from the first value to the furthest that the mean goes from it, on the way there."""
    if len(curves) < FEWEST_RUNS:
        return Lifetime(TOO_FEW)
    moved = curves - curves[:, :1]
    mean = moved.mean(axis=0)
    peak = int(np.abs(mean).argmax())
    levels = float(curves[:, 0].mean()), float(curves[:, peak].mean())
    # Noise can put the peak last after the mean has levelled off, which the first half of the time shows.
    has_levelled = np.abs(mean[times <= times[-1] / 2]).max() > _LEVELLED * abs(mean[peak])
    if peak == len(times) - 1 and not has_levelled:  # still on its way, so the level to pass is not known
        bound = _first_crossing(times, (mean / mean[peak])[None])[0]
        return Lifetime(CENSORED, float(bound), levels[0], censored_runs=len(curves))
    if not _is_clear(moved[:, peak]):
        return Lifetime(NO_CHANGE, np.nan, *levels)

    moved = moved / mean[peak]
    progress = _shares(len(curves), rng) @ moved
    crossings = _first_crossing(times, progress / progress.max(axis=1, keepdims=True))
    return _result(times, crossings, levels, moved >= 0.5)


def passage_times(
    times: Array, curves: Array, level: float, rng: np.random.Generator
) -> tuple[Lifetime, Lifetime]:
    """When a mean with one peak rises through `level`, and when it falls back through it."""
    peak, shares = int(curves.mean(axis=0).argmax()), _shares(len(curves), rng)
    rise = _first_crossing(times, shares @ curves - level + 0.5)
    fall = _settled_crossing(times[peak:], level - shares @ curves[:, peak:] + 0.5) if peak else rise + np.inf
    up, down = (_result(times, each, (level, level), curves >= level) for each in (rise, fall))
    return up, down


def _result(times: Array, crossings: Array, levels: tuple[float, float], beyond_half: np.ndarray) -> Lifetime:
    censored_runs = int((~beyond_half.any(axis=1)).sum())
    if np.isinf(crossings[0]):
        return Lifetime(CENSORED, times[-1], *levels, censored_runs)
    resamples = np.minimum(crossings[1:], times[-1])
    return Lifetime(MEASURED, crossings[0], *levels, censored_runs, resamples, times[-1])


def _is_clear(gaps: Array) -> bool:
    error = gaps.std(ddof=1) / np.sqrt(len(gaps))
    return bool(abs(gaps.mean()) > max(_CLEAR_GAP * error, _ROUNDING_GAP))


def _shares(runs: int, rng: np.random.Generator) -> Array:
    """Each run's weight in the plain mean (row 0) and in every resample.

    Drawing one run fewer than there are makes the variance of a resampled mean unbiased.
    """
    even = np.full(runs, 1 / runs)
    return np.vstack([even, rng.multinomial(runs - 1, even, size=RESAMPLES) / (runs - 1)])


def _window_weights(times: Array, window: tuple[float, float]) -> Array:
    """A mean over the window, tapered so that an oscillation cut off at its ends leaves no trace."""
    first, last = window
    inside = (times > first) & (times < last)
    weights = np.zeros(len(times))
    if inside.any():
        weights[inside] = (
            np.sin(np.pi * (times[inside] - first) / (last - first)) * np.gradient(times)[inside]
        )
    else:
        weights[np.abs(times - last).argmin()] = 1
    return weights / weights.sum()


def _smoother(times: Array) -> Array:
    """The matrix of a local straight-line fit in ln t, to multiply curves from the right."""
    if len(times) < 3:
        return np.eye(len(times))
    x = np.log(times)
    offsets = x[:, None] - x
    kernel = np.exp(-0.5 * (offsets / SMOOTHING) ** 2) * np.gradient(x)[:, None]
    kernel /= kernel.sum(axis=0)
    centre = (kernel * offsets).sum(axis=0)
    spread = (kernel * (offsets - centre) ** 2).sum(axis=0) + 1e-12
    return np.asarray(kernel * (1 - centre * (offsets - centre) / spread))


def _settled_crossing(times: Array, progress: Array) -> Array:
    """For each row, where the closest rising curve passes ½: a blip over the level does not count."""
    widths = np.gradient(np.log(times)) if len(times) > 1 else np.ones(1)
    area = np.cumsum((progress - 0.5) * widths, axis=1)
    return _interpolate(times, progress, np.hstack([np.zeros((len(area), 1)), area]).argmin(axis=1))


def _first_crossing(times: Array, progress: Array) -> Array:
    return _interpolate(times, progress, (progress >= 0.5).argmax(axis=1))


def _interpolate(times: Array, progress: Array, after: np.ndarray) -> Array:
    """The time of ½ between samples `after` − 1 and `after`; inf if that is past the end."""
    rows = np.arange(len(progress))
    high, low = np.minimum(after, len(times) - 1), np.maximum(after - 1, 0)
    rise = progress[rows, high] - progress[rows, low]
    part = np.divide(0.5 - progress[rows, low], rise, out=np.zeros(len(rows)), where=rise > 0)
    return np.where(after == len(times), np.inf, times[low] + part * (times[high] - times[low]))
