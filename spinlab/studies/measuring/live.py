"""The averages of one run since it settled, from its recorded rows, with errors once they can be true."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spinlab.lazy import scipy
from spinlab.model import Array
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import step_and_advice
from spinlab.studies.measuring import expected
from spinlab.studies.measuring.averages import (
    CHANCE,
    DRIFTING,
    EQUILIBRIUM,
    QUASISTATIONARY,
    SHORTEST_PLATEAU,
    SLOW_DRIFT,
    TOO_SHORT,
    WIDEST_AGREEMENT,
    first_crossing,
    forgets_within,
    integrated_time,
    starts_settled,
    student,
    with_error,
)
from spinlab.studies.measuring.blocks import M_SQUARED, series_of
from spinlab.studies.measuring.expected import MEANS

WORDS = {
    EQUILIBRIUM: "agrees with equilibrium",
    QUASISTATIONARY: "stuck away from equilibrium",
    DRIFTING: "still settling",
    TOO_SHORT: "too early to tell",
}

_FEWEST_ROWS = 40
_CORRELATION_TIMES = 100  # before an error is given: fifty independent samples
# A run that happens to have been quiet gets its error soonest. So errors grow by this many correlation times
# over the length, which is a tenth at first. benchmarks/error_bars.py checks the size.
_SELECTION = 10
_TIMES_FOR_A_WAVE = 7  # correlation times for each cosine wave, which keeps all of them slow
_MOST_WAVES = 40
_FLUCTUATIONS = 3.0  # of N spins in equilibrium: an isolated run may keep an offset of up to so many


class Average(NamedTuple):
    value: float
    error: float | None
    theory: float

    @property
    def text(self) -> str:
        if self.error is None:
            return f"{self.value:.2g}".replace("-", "−")
        return with_error(self.value, self.error)


@dataclass(frozen=True)
class Reading:
    """`averages` has one for each of MEANS, taken from the time `start` on."""

    status: str
    start: float = math.nan
    averages: dict[str, Average] = field(default_factory=dict)

    @property
    def words(self) -> str:
        return WORDS[self.status]


def live_average(rows: Array, spec: RunSpec, since: float = 0.0, dt: float | None = None) -> Reading:
    """From a history's `rows`, for the settings `spec`, which have held `since` then, with the step `dt`."""
    rows = rows[np.searchsorted(rows[:, 0], since, "right") :]
    if len(rows) < _FEWEST_ROWS:
        return Reading(TOO_SHORT)
    times = rows[:, 0] - since
    series = series_of(rows[:, 1:])
    level = expected.levels(spec, series[:1])[0]
    series = series[:, : len(MEANS)]
    telling = expected.telling_series(spec)
    transient = _transient(times, series[:, telling])
    bins = _binned(times, series, transient)
    means = bins.mean(axis=0)
    lengths = len(bins) / np.array([integrated_time(each[np.newaxis]) for each in bins.T])
    if spec.has_bath:  # a fast series has a faint tail that is as slow as the slowest
        lengths[:] = lengths[telling].min()
    waves = np.clip(lengths / _TIMES_FOR_A_WAVE, 2, _MOST_WAVES).astype(int)
    errors = _errors(bins, waves)
    is_known = np.isin(range(len(MEANS)), telling) & (lengths >= _CORRELATION_TIMES)

    dt = dt or step_and_advice(spec)[0]
    allowance = expected.allowance(spec, dt, level)
    gap = np.abs(means - level)
    limits = np.array([student(each, CHANCE) for each in waves])
    drift = np.abs(np.subtract(*(half.mean(axis=0) for half in np.array_split(bins, 2))))
    is_moving = drift > 2 * np.minimum(limits, WIDEST_AGREEMENT) * _errors(bins, waves, first=2) + allowance
    is_near = gap <= np.minimum(limits, WIDEST_AGREEMENT) * errors + allowance
    is_away = gap > limits * errors + allowance
    is_sure = is_known[telling].all()

    if forgets_within(spec, times[-1]):
        is_stuck = is_sure and is_away[telling].any()
        is_settling = is_moving[telling].any()
    else:
        # Until the spins collide often enough, a run keeps what its start had by chance.
        is_away = gap > _FLUCTUATIONS * expected.fluctuations(spec, level) + allowance
        is_growing = is_moving[M_SQUARED] and drift[M_SQUARED] > means[M_SQUARED]
        is_leaving = (is_away & (2 * drift > SLOW_DRIFT * gap))[telling].any()
        is_stuck = is_away[telling].any() and not (is_growing or is_leaving)
        is_settling = is_away[telling].any() and not is_stuck
        if starts_settled(spec) and not since:
            is_sure = is_known[M_SQUARED] or is_sure
            is_near = ~is_away
    if is_settling:
        status = DRIFTING
    elif times[-1] - transient < SHORTEST_PLATEAU and not spec.has_bath:
        status = TOO_SHORT
    elif is_stuck:
        status = QUASISTATIONARY
    else:
        status = EQUILIBRIUM if is_sure and is_near[telling].all() else TOO_SHORT

    errors *= [student(each) for each in waves] * (1 + _SELECTION / lengths)
    is_known &= ~is_moving & (status != DRIFTING)
    return Reading(
        status, since + transient, _averages(spec, dt, means, np.where(is_known, errors, 0), level)
    )


def _transient(times: Array, series: Array) -> float:
    """Well past where the run first reaches its late level, and at most half of it."""
    late = series[times >= times[-1] / 2].mean(axis=0)
    crossing = min(max(first_crossing(series - late), 1), len(times) - 1)
    return float(min(2 * times[crossing], times[-1] / 2))


def _binned(times: Array, series: Array, transient: float) -> Array:
    """Means over equal times after the transient, which count alike however densely they were recorded.

    Rows thin out. Once they are further apart than a transient lasts, each is worth a bin of its own.
    """
    first = int(np.searchsorted(times, transient))
    width = min(float(np.diff(times[first:]).max()), transient / 2)
    places = np.floor((times[-1] - times[first:]) / width + 1e-6)
    starts = np.flatnonzero(np.diff(places, prepend=-1))
    return np.asarray(np.add.reduceat(series[first:], starts) / np.diff(starts, append=len(places))[:, None])


def _errors(bins: Array, waves: Array, first: int = 1) -> Array:
    """Of the means. The slowest cosine waves in a series have the variance of its sum, even if it rings."""
    power = scipy.fft.dct(bins, axis=0, norm="ortho")[first:] ** 2
    return np.sqrt([each[:count].mean() / len(bins) for each, count in zip(power.T, waves, strict=True)])


def _averages(spec: RunSpec, dt: float, means: Array, errors: Array, level: Array) -> dict[str, Average]:
    """An error of 0 stands for none."""
    bias = expected.step_bias(spec, dt)
    result = {}
    for name, value, error, theory in zip(
        MEANS, means.tolist(), errors.tolist(), level.tolist(), strict=True
    ):
        if name == "m":
            value = math.sqrt(value)
            error = error and error / (2 * value)
            theory = math.sqrt(max(theory, 0.0))
        result[name] = Average(value, math.hypot(error, bias[name]) if error else None, theory)
    return result
