"""Lifetimes as γ → 0, across a crossover, and from a few runs."""

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.studies import lifetime as lt
from spinlab.studies import protocol, summary
from spinlab.studies.fits import crossover, local_exponents
from spinlab.studies.plan import Plan

MODEL = {"n": 3, "D": 20, "N": 64, "dynamics": "llg", "seed": shifted(1)}


@pytest.mark.parametrize("energy", [0.005, 0.04])
@pytest.mark.slow
def test_the_same_curves_have_the_same_lifetime_in_a_weak_bath_of_any_temperature(energy):
    isolated = sl.RunSpec(**MODEL | {"N": 125}, energy=energy, gamma=0)
    runs = sl.ensemble(isolated, 2000, 32, spacing="log")
    data = runs.t.values, runs.m.values, runs.energy.values[:, 0]
    for stage in protocol.STAGES:
        expected = protocol.measure(isolated, "m", stage, *data)
        assert expected.status in (lt.MEASURED, lt.NO_PLATEAU)
        for bath in ({"gamma": 1e-9}, {"gamma": 1e-4}, {"gamma": 1e-9, "T": 0.1}, {"gamma": 1e-9, "T": 2}):
            spec = sl.RunSpec(**MODEL | {"N": 125} | bath, energy=energy)
            found = protocol.measure(spec, "m", stage, *data)
            np.testing.assert_allclose([found.time, found.end], [expected.time, expected.end])


@pytest.mark.parametrize("stage", protocol.STAGES)
def test_a_weak_bath_is_followed_for_about_as_long_as_none(stage):
    plan = Plan.create(sl.RunSpec(**MODEL, energy=0.005), "gamma", [0, 1e-9], 8, stage=stage)
    assert 0.2 < plan.durations[1] / plan.durations[0] < 5


def test_a_weak_bath_that_leads_elsewhere_is_timed_to_its_own_level():
    spec = sl.RunSpec(energy=0.3863, T=0.55, dynamics="llg", N=100, gamma=0.005, seed=shifted(2))
    study = sl.study(spec, N=[100], runs=16, t_max=200)
    assert study.status.item() == lt.MEASURED
    assert study.end_level.item() == pytest.approx(sl.equilibrium(spec.model, T=0.55).moment(4), rel=0.05)


def test_the_growth_of_m_is_not_fitted_with_the_end_of_a_plateau():
    study = sl.study(sl.RunSpec(**MODEL, energy=0.005), gamma=[0, 1e-6, 0.1], runs=16, t_max=[1, 1, 100])
    assert study.includes_escape.values.tolist() == [0, 0, 1]
    assert "At γ = 0.1 the bath leaves no plateau" in study.summary


def lifetimes_of(times):
    rng = np.random.default_rng(shifted(3))
    return [lt.Lifetime(lt.MEASURED, t, resamples=t * rng.lognormal(0, 0.05, 400)) for t in times]


@pytest.mark.parametrize("first", [[], [0]])
def test_the_crossover_is_where_two_rates_that_add_are_equal(first):
    gammas = np.append(first, np.geomspace(1e-6, 1e-2, 9))
    lifetimes = lifetimes_of(1 / (1e-3 + 5 * gammas))
    found, error = crossover(gammas, lifetimes)
    assert found == pytest.approx(2e-4, rel=0.1)  # it is interpolated across half a decade
    assert error / found == pytest.approx(2 * 0.05 * np.sqrt(2), rel=0.4)
    slopes, errors = local_exponents(gammas, lifetimes)
    assert slopes[[-8, -1]] == pytest.approx([0, -1], abs=0.04)
    assert errors[-1] == pytest.approx(0.05 * np.sqrt(2) / np.log(10**0.5), rel=0.15)


@pytest.mark.parametrize("power", [-1, -0.3, 0])
def test_one_law_has_no_crossover(power):
    gammas = np.geomspace(1e-4, 1e-1, 5)
    assert np.isnan(crossover(gammas, lifetimes_of(gammas**power))).all()


@pytest.mark.slow
def test_a_study_fits_only_beyond_its_crossover():
    spec = sl.RunSpec(energy=0.3863, N=32, dynamics="llg", seed=shifted(4))
    study = sl.study(spec, gamma=[0, 1e-6, 0.005, 0.02, 0.1], runs=64, t_max=[1500, 1500, 100, 30, 10])
    assert 1e-6 < study.crossover < study.fit_from == 0.005
    assert study.exponent == pytest.approx(-1, abs=4 * study.exponent_error)
    assert "The bath takes over near γ" in study.summary


def test_the_interval_of_a_few_runs_stays_above_zero_and_covers():
    rng, trials, covered, texts = np.random.default_rng(shifted(5)), 200, 0, []
    times = np.concatenate([[0], np.geomspace(0.01, 1e5, 150)])
    for _ in range(trials):
        curves = 1.0 * (times > 40 * rng.lognormal(0, 2, (9, 1)))
        found = lt.relaxation_time(times, curves, np.ones(9), (0, 0), rng)
        low, high = found.interval
        assert 0 < low <= found.time <= high
        covered += low < 40 < high
        row = {"lifetime": found.time, "lifetime_error": found.error, "status": found.status}
        texts.append(summary.lifetime_text(row | {"lifetime_low": low, "lifetime_high": high}))
    assert abs(covered / trials - 0.68) < 4 * np.sqrt(0.68 * 0.32 / trials)
    assert sum(" to " in text for text in texts) > 0.9 * trials
