"""The estimator and the fits, on synthetic curves whose lifetimes are known."""

import numpy as np
import pytest
from seeds import shifted

from spinlab.studies import lifetime as lt
from spinlab.studies.fits import fit_line, obstacle

SIZES = (100, 200, 400, 800)


def jumping_runs(rng, tau, runs, t_max=None, start=0.0, end=1.0, noise=0.1):
    """Each run jumps once, at a random time whose median is tau. Runs also differ by a constant offset."""
    times = np.concatenate([[0], np.geomspace(0.1, t_max or 30 * tau, 120)])
    jumps = tau * rng.lognormal(0, 0.8, (runs, 1))
    offsets = rng.normal(0, 0.2, runs)
    curves = offsets[:, None] + start + (end - start) * (times > jumps) + rng.normal(0, noise, (runs, 121))
    return times, curves, offsets + end


def measure(rng, *arguments, **options):
    return lt.relaxation_time(*jumping_runs(rng, *arguments, **options), (0.2, 1.0), rng)


@pytest.mark.parametrize("exponent", [0, 1, 1.5, 2])
@pytest.mark.parametrize("sign", [1, -1])
def test_exponent_is_recovered_although_both_levels_depend_on_size(exponent, sign):
    rng = np.random.default_rng(shifted(1))
    lifetimes = [
        measure(rng, 20 * (N / 100) ** exponent, 600, start=sign * 60 / N, end=sign * (1 + 30 / N))
        for N in SIZES
    ]
    line = fit_line(SIZES, lifetimes, power=True)
    assert line.error < 0.04
    assert abs(line.slope - exponent) < 3.5 * line.error
    assert (line.low, line.high) == (100, 800)
    assert abs(lifetimes[0].time - 20) < 3.5 * lifetimes[0].error


@pytest.mark.parametrize("runs", [12, 48])
@pytest.mark.slow
def test_error_bars_cover(runs):
    rng, trials = np.random.default_rng(shifted(2)), 120
    sizes, scores = (100, 300, 900), []
    for _ in range(trials):
        line = fit_line(sizes, [measure(rng, 0.02 * N**1.5, runs) for N in sizes], power=True)
        scores.append((line.slope - 1.5) / line.error)
    for width, expected in ((1, 0.683), (2, 0.954)):
        covered = np.mean(np.abs(scores) < width)
        assert abs(covered - expected) < 3 * np.sqrt(expected * (1 - expected) / trials)


def test_exponential_decay_gives_its_half_life():
    times = np.concatenate([[0], np.geomspace(0.1, 1e3, 150)])
    curves = np.tile(np.exp(-times / 50), (8, 1))
    found = lt.relaxation_time(times, curves, np.zeros(8), (0, 0), np.random.default_rng(shifted(0)))
    assert found.time == pytest.approx(50 * np.log(2), rel=0.02)


def test_an_early_overshoot_is_not_taken_for_the_relaxation():
    rng = np.random.default_rng(shifted(3))
    times, curves, ends = jumping_runs(rng, 1000, 200)
    curves += 0.9 * ((times > 3) & (times < 8))
    found = lt.relaxation_time(times, curves, ends, (0.2, 1.0), rng)
    assert abs(found.time - 1000) < 3.5 * found.error


def test_escape_time_grows_as_log_n_with_slope_one_over_twice_the_rate():
    rng, rate, sizes = np.random.default_rng(shifted(4)), 1.5, (10**3, 10**4, 10**5)
    times, lifetimes = np.linspace(0, 12, 100), []
    for N in sizes:
        grown = rng.exponential(1 / N, (300, 1)) * np.exp(2 * rate * times)
        lifetimes.append(lt.escape_time(times, grown / (1 + grown / 0.3) * np.exp(-1e-3 * times), rng))
    line = fit_line(sizes, lifetimes, power=False)
    assert abs(line.slope - 1 / (2 * rate)) < 3.5 * line.error < 0.04


def test_unfinished_escape_is_censored():
    times = np.linspace(0, 2, 20)
    found = lt.escape_time(times, np.tile(1e-4 * np.exp(times), (8, 1)), np.random.default_rng(shifted(0)))
    assert (found.status, found.censored_runs) == (lt.CENSORED, 8)


def test_an_escape_that_has_levelled_off_is_measured_even_if_it_is_highest_last():
    times = np.linspace(0, 20, 201)
    found = lt.escape_time(times, np.tile(-np.expm1(-times), (8, 1)), np.random.default_rng(shifted(0)))
    assert (found.status, found.time) == (lt.MEASURED, pytest.approx(np.log(2), abs=0.002))


def test_runs_that_never_relax_are_counted_and_still_lengthen_the_lifetime():
    rng = np.random.default_rng(shifted(5))
    times, curves, ends = jumping_runs(rng, 100, 400, noise=0.01)
    without = lt.relaxation_time(times, curves[100:], ends[100:], (0.2, 1.0), rng)
    curves[:100] = ends[:100, None] - 1
    kept = lt.relaxation_time(times, curves, ends, (0.2, 1.0), rng)
    assert (without.censored_runs, kept.censored_runs) == (0, 100)
    assert kept.time > without.time + 3 * kept.error


def test_a_censored_size_is_a_bound_that_can_only_pull_the_line_up():
    rng = np.random.default_rng(shifted(6))
    measured = [measure(rng, N / 5, 200) for N in SIZES[:3]]
    free = fit_line(SIZES[:3], measured, power=True)
    harmless, binding = (measure(rng, 1e6, 200, t_max=t_max) for t_max in (50, 2000))
    assert (binding.status, binding.time, binding.censored_runs) == (lt.CENSORED, pytest.approx(2000), 200)
    assert fit_line(SIZES, [*measured, harmless], power=True).slope == pytest.approx(free.slope)
    assert fit_line(SIZES, [*measured, binding], power=True).slope > free.slope + 0.5


def test_a_bent_line_is_noticed():
    rng = np.random.default_rng(shifted(7))
    assert fit_line(SIZES, [measure(rng, tau, 300) for tau in (20, 22, 40, 400)], power=True).p_value < 1e-6


def test_too_little_data_gives_a_reason_and_no_number():
    rng = np.random.default_rng(shifted(8))
    assert measure(rng, 20, lt.FEWEST_RUNS - 1).status == lt.TOO_FEW
    assert measure(rng, 20, 50, end=0.0).status == lt.NO_CHANGE
    good = measure(rng, 20, 50)
    assert "there are 2" in obstacle(SIZES[:3], [good, good, lt.Lifetime(lt.CENSORED, 5.0)])
    assert "factor of 2" in obstacle((100, 110, 120), [good] * 3)
    assert obstacle(SIZES[:3], [good] * 3) == ""
