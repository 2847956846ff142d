"""From the blocks of independent runs to averages, their errors, and whether they are of equilibrium."""

import math
from dataclasses import dataclass

import numpy as np

from spinlab.lazy import scipy
from spinlab.model import Array
from spinlab.settings import rounded
from spinlab.simulation.spec import RunSpec
from spinlab.studies import protocol
from spinlab.studies.measuring import expected
from spinlab.studies.measuring.blocks import (
    BLOCKS,
    ENERGY,
    IN_PLANE,
    M_SQUARED,
    MEAN,
    MX,
    VARIANCE,
    Sampling,
    pooled,
)
from spinlab.studies.measuring.expected import MEANS, OF_A_BATH, QUANTITIES

EQUILIBRIUM, QUASISTATIONARY, DRIFTING, TOO_SHORT = "equilibrium", "quasistationary", "drifting", "too short"

CHANCE = 3e-4  # that noise alone makes one series seem to drift, or to disagree
WIDEST_AGREEMENT = 5.0  # in errors, however few runs these come from
SLOW_DRIFT = 0.1  # of the way to equilibrium: a plateau moves less than this while it is averaged
SHORTEST_PLATEAU = 10.0  # in time: a few swings of the mean field
_CORRELATION_TIMES = 10  # in each run, to call it equilibrium
_BEYOND_ONE_ERROR = math.erfc(math.sqrt(0.5))
_WINDOW_FACTOR = 2.0  # Wolff's S


def integrated_time(series: Array) -> float:
    """τ = ½ + Σρ in samples, for rows that are independent runs. The sum ends by Wolff's rule.

    U. Wolff, hep-lat/0306017. The mean of n samples has the variance 2τσ²/n.
    """
    runs, length = series.shape
    power = np.abs(np.fft.rfft(series - series.mean(), 2 * length)) ** 2
    covariances = np.fft.irfft(power.sum(axis=0))[: length // 2 + 1]
    if length < 2 or not covariances[0] > 0:
        return 0.5
    lags = np.arange(1, len(covariances))
    times = np.maximum(0.5 + np.cumsum(covariances[1:] / covariances[0] / (1 - lags / length)), 0.5 + 1e-9)
    decay = _WINDOW_FACTOR / np.log((2 * times + 1) / (2 * times - 1))
    is_enough = np.exp(-lags / decay) < decay / np.sqrt(lags * runs * length)
    last = int(np.argmax(is_enough)) if is_enough.any() else -1
    return float(times[last] * (1 + (2 * lags[last] + 1) / (runs * length)))


def student(freedom: float, chance: float = _BEYOND_ONE_ERROR) -> float:
    """How many estimated errors are exceeded with this chance: by default, that of one true error."""
    return float(scipy.special.stdtrit(freedom, 1 - chance / 2))


def with_error(value: float, error: float) -> str:
    """For instance 0.456 ± 0.004. The error has two digits if it begins with 1 or 2."""
    if not 1e-12 < error < math.inf:
        return rounded(value, 6)
    places = max(0, -math.floor(math.log10(error / 3)))
    return f"{round(value, places) + 0.0:.{places}f} ± {error:.{places}f}".replace("-", "−")


def first_crossing(offsets: Array) -> int:
    """The first row by which every column has reached zero."""
    is_over = offsets * np.sign(offsets[0]) <= 0
    return int(np.where(is_over.any(axis=0), is_over.argmax(axis=0), len(offsets)).max())


def forgets_within(spec: RunSpec, duration: float) -> bool:
    """Whether a bath has had time to act, so that no plateau is to be expected."""
    return spec.has_bath and (not spec.dynamics_traits.precesses or spec.gamma * duration > 1)


def starts_settled(spec: RunSpec) -> bool:
    """Whether isolated spins are drawn from the equilibrium of their energy, as all but a band are."""
    return not (spec.has_bath or spec.initial_traits.is_band or spec.from_own_spins)


@dataclass(frozen=True)
class Verdict:
    status: str
    dropped: int  # blocks
    correlation_times: Array  # of the telling series


def judge(spec: RunSpec, sampling: Sampling, blocks: Array, is_pilot: bool = False) -> Verdict:
    """For two or more runs. A pilot has few, so it leaves a margin for what more runs would see."""
    telling = expected.telling_series(spec)
    length = sampling.duration / BLOCKS
    dropped = _transient(spec, blocks[..., telling], length)
    kept = blocks[:, :, dropped:]
    window = length * (BLOCKS - dropped)

    means = kept[:, MEAN]
    levels = expected.levels(spec, means.mean(axis=1))
    offsets = means[..., telling] - levels[:, np.newaxis, telling]
    times = length * _correlation_times(offsets, kept[:, VARIANCE][..., telling])
    allowance = expected.allowance(spec, sampling.dt, levels.mean(axis=0))[telling]
    gap, gap_error = _size_and_error(offsets.mean(axis=1))
    ramp = np.linspace(-0.5, 0.5, means.shape[1])
    drift, drift_error = _size_and_error(ramp @ offsets / (ramp @ ramp))
    limit = student(len(blocks) - 1, CHANCE)
    is_away = gap > limit * gap_error + allowance
    is_near = gap <= min(limit, WIDEST_AGREEMENT) * gap_error + allowance
    is_moving = drift > limit * drift_error + allowance
    needed = _CORRELATION_TIMES * times.max() * (1.5 if is_pilot else 1)
    is_long = window >= (SHORTEST_PLATEAU if starts_settled(spec) else needed)

    if is_away.any() and not forgets_within(spec, sampling.duration):
        is_growing = is_moving[0] and drift[0] > means[..., M_SQUARED].mean() / 2
        is_leaving = drift > (
            SLOW_DRIFT * gap / 2 if is_pilot else np.maximum(SLOW_DRIFT * gap, 3 * drift_error)
        )
        if is_growing or (is_away & is_leaving).any():
            status = DRIFTING
        else:
            status = QUASISTATIONARY if window >= SHORTEST_PLATEAU else TOO_SHORT
    elif is_moving.any():
        status = DRIFTING
    elif not is_long:
        status = TOO_SHORT
    else:
        status = EQUILIBRIUM if is_near.all() else QUASISTATIONARY if is_away.any() else TOO_SHORT
    return Verdict(status, dropped, times)


def averages(spec: RunSpec, sampling: Sampling, kept: Array) -> dict[str, float]:
    """Each of QUANTITIES with its `_error` and `_theory`, from the blocks after the transient.

    The moments of all the runs are pooled, and a jackknife over the runs gives the errors.
    """
    runs = len(kept)
    means, variances = pooled(kept, kept.shape[2])[:, :, 0].swapaxes(0, 1)
    centre = means.mean(axis=0)
    moments = np.stack([means - centre, variances + (means - centre) ** 2])
    whole = _quantities(spec, centre, moments.mean(axis=1, keepdims=True))[0]
    without = _quantities(spec, centre, (moments.sum(axis=1, keepdims=True) - moments) / (runs - 1))
    errors = student(runs - 1) * math.sqrt(runs - 1) * without.std(axis=0)
    # A variance about the runs' own mean is too small.
    whole[len(MEANS) :] -= (runs - 1) * (without.mean(axis=0) - whole)[len(MEANS) :]
    theory = expected.exact(spec, means)
    bias = expected.step_bias(spec, sampling.dt)
    result: dict[str, float] = {}
    for name, value, error in zip(QUANTITIES, whole.tolist(), errors.tolist(), strict=True):
        result |= {name: value, f"{name}_error": math.hypot(error, bias[name])}
        result[f"{name}_theory"] = theory[name]
    return result


def _quantities(spec: RunSpec, centre: Array, moments: Array) -> Array:
    """Over (sample, quantity), from the first two moments about `centre` over (sample, series)."""
    means = (centre + moments[0]).T
    variances = (moments[1] - moments[0] ** 2).T
    columns = [np.sqrt(np.abs(means[M_SQUARED])), *means[MX:IN_PLANE]]
    if not spec.has_bath:
        return np.column_stack(columns + [np.full_like(columns[0], np.nan)] * len(OF_A_BATH))
    along_x = variances[MX] if spec.field else means[IN_PLANE] / 2 if spec.D else means[M_SQUARED] / 3
    susceptibility = spec.N * along_x / spec.T
    heat_capacity = spec.N * variances[ENERGY] / spec.T**2
    binder = (2 - variances[M_SQUARED] / means[M_SQUARED] ** 2) / 3
    return np.column_stack([*columns, susceptibility, heat_capacity, binder])


def _transient(spec: RunSpec, blocks: Array, length: float) -> int:
    """How many blocks to drop: at most half. It is well past where the runs first reach their late level."""
    half = BLOCKS // 2
    means = blocks[:, MEAN].mean(axis=0)
    least = 1.5 * first_crossing(means - means[half:].mean(axis=0))
    if forgets_within(spec, length * BLOCKS):
        least = max(least, 3 * _correlation_times(*blocks[:, :, half:].swapaxes(0, 1)).max())
    else:
        least = max(least, protocol.start_window(spec, "m")[0] / length)
    return min(max(math.ceil(least), 1), half)


def _correlation_times(means: Array, variances: Array) -> Array:
    """Of each series, in blocks. It may be far less than one, since a block knows the variance within it."""
    between = means.var(axis=(0, 1))
    shares = between / np.maximum(between + variances.mean(axis=(0, 1)), 1e-300)
    return np.asarray(shares * [integrated_time(series) for series in np.moveaxis(means, -1, 0)])


def _size_and_error(values: Array) -> tuple[Array, Array]:
    """Of the mean over the runs."""
    return np.abs(values.mean(axis=0)), values.std(axis=0, ddof=1) / math.sqrt(len(values))
