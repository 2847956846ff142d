"""`sl.study` on real spins."""

import json
import math

import numpy as np
import pytest
import xarray as xr
from seeds import shifted

import spinlab as sl
from spinlab.studies import summary
from spinlab.studies.collector import Collector
from spinlab.studies.plan import Plan

STABLE = sl.RunSpec(energy=0.1473, seed=shifted(1))
SMALL = {"N": [32, 64, 128], "runs": 24, "t_max": 400}


@pytest.mark.parametrize(
    ("settings", "observable", "stage"),
    [
        ({"energy": 0.0212}, "m", "escape"),
        ({"energy": 0.0212, "dynamics": "llg"}, "m", "relaxation"),
        ({"energy": 0.1473}, "m", "relaxation"),
        ({"energy": 0.3863}, "cos4", "relaxation"),
        ({"n": 2, "D": 15, "beta_fd": 100, "energy": 0.1925}, "cos2", "relaxation"),
    ],
)
def test_the_regime_chooses_what_to_time(settings, observable, stage):
    plan = Plan.create(sl.RunSpec(**settings), "N", [64], 8, t_max=1)
    assert (plan.observable, plan.stage) == (observable, stage)


def test_escape_time_rises_with_log_n_at_the_rate_that_theory_gives():
    result = sl.study(STABLE.replace(energy=0.0212), N=[300, 1500, 7500], runs=96)
    assert result.law == "log"
    assert abs(result.log_slope - 1 / (2 * 1.91606)) < 3.5 * result.log_slope_error < 0.06
    assert "1/2Ω = 0.261" in result.summary


def test_free_diffusion_in_a_hot_bath_gives_its_half_life_and_one_over_gamma():
    # Without anisotropy, and far above T_c, ⟨m⟩ decays at the rate 2γ(T − 1/3). So m² halves in ln 2/4γT.
    spec = sl.RunSpec(D=0, N=200, dynamics="llg", initial="aligned", T=50, seed=shifted(1))
    result = sl.study(spec, gamma=[1e-4, 3e-4, 1e-3], runs=32, t_max=[200, 70, 20])
    expected = math.log(2) / (4 * result.gamma * (50 - 1 / 3))
    assert (abs(result.lifetime - expected) < 3.5 * result.lifetime_error + 0.02 * expected).all()
    assert abs(result.exponent + 1) < 3.5 * result.exponent_error < 0.1


@pytest.mark.slow
def test_automatic_durations_outlast_the_plateau():
    result = sl.study(STABLE, N=[64, 128, 256], runs=32)
    assert (result.status == "measured").all()
    assert (result.t_max > 2 * result.lifetime).all()
    assert result.exponent > 3 * result.exponent_error
    assert "for N from 64 to 256" in result.summary
    assert "The paper finds α = 1.5." in result.summary


def test_result_depends_neither_on_workers_nor_on_the_order_of_values():
    first = sl.study(STABLE, **SMALL, workers=1)
    xr.testing.assert_identical(first, sl.study(STABLE, **SMALL | {"N": np.array([128, 32, 64])}, workers=3))
    xr.testing.assert_equal(first.sel(N=[64]), sl.study(STABLE, **SMALL | {"N": [64]}))


def test_work_in_slices_and_out_of_order_gives_the_same_and_can_be_read_meanwhile():
    collector = Collector(Plan.create(STABLE, "N", SMALL["N"], SMALL["runs"], SMALL["t_max"]))
    assert "0 of 72 runs are done" in summary.summary(collector.dataset())
    for task in reversed(collector.remaining()):
        assert collector.fraction_done < 1
        list(collector.work_on(task))
        assert collector.dataset(with_runs=False).runs_finished.sum() == collector.runs_finished
    xr.testing.assert_equal(collector.dataset(), sl.study(STABLE, **SMALL))


def test_runs_that_end_on_the_plateau_are_censored_and_give_no_exponent():
    result = sl.study(STABLE, N=[1000, 2000, 4000], runs=8, t_max=30)
    assert (result.status == "censored").all()
    assert result.lifetime.isnull().all()
    np.testing.assert_allclose(result.lifetime_bound, 30)
    assert math.isnan(result.exponent)
    assert "Of 24 runs, 24 never got halfway" in result.summary


@pytest.mark.parametrize(
    ("spec", "arguments", "reason"),
    [
        (STABLE, {"runs": 4}, "fewer than 8 runs"),
        (STABLE, {"N": [32, 64]}, "a fit needs 3"),
        (STABLE.replace(initial="equilibrium"), {}, "cannot be told apart"),
        (STABLE, {"observable": "energy"}, "cannot be told apart"),
        (STABLE.replace(N=32), {"N": None, "energy": [0.1, 0.15, 0.4]}, "no law is expected in the energy"),
    ],
)
def test_too_little_data_gives_a_reason_and_no_exponent(spec, arguments, reason):
    result = sl.study(spec, **SMALL | arguments)
    assert reason in result.summary
    as_json = json.loads(json.dumps(summary.as_json(result), allow_nan=False))
    assert (as_json["exponent"], as_json["exponent_error"]) == (None, None)


def test_a_plateau_that_is_hardly_longer_than_its_reading_is_pointed_out():
    result = sl.study(STABLE.replace(energy=0.0212), N=[500], runs=32, t_max=300, stage="relaxation")
    assert "At N = 500 the plateau is so brief" in result.summary


def test_other_settings_get_no_value_from_the_paper():
    assert summary.paper_value(sl.study(STABLE.replace(D=6), **SMALL | {"t_max": 1})) is None


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(1.4567, 0.083, "1.46 ± 0.08"), (-1.0012, 0.0123, "−1.001 ± 0.012"), (5432, 610, "5400 ± 600")],
)
def test_a_value_shows_only_the_digits_that_its_error_allows(value, error, text):
    assert summary.with_error(value, error) == text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "exactly one of"),
        ({"N": [32], "energy": [0.1]}, "exactly one of"),
        ({"N": 32}, "not a list"),
        ({"N": []}, "from 1 to 32 values"),
        ({"N": range(2, 10**12)}, "from 1 to 32 values"),
        ({"N": [32, 32.0]}, "given twice"),
        ({"N": [1]}, "N = 1 is not allowed"),
        ({"gamma": [0.1]}, "use llg"),
        ({"energy": [0.1, 50]}, "energy = 50"),
        ({"N": [32, 64], "runs": [1, 2, 3]}, "3 entries"),
        ({"N": [32], "t_max": 0}, "t_max = 0"),
        ({"N": [32], "observable": "spin"}, "observable = 'spin'"),
        ({"N": range(10, 40), "runs": 10_000}, "GB"),
        ({"N": [10**6], "t_max": 1e9}, "limit is 1e"),
    ],
)
def test_refusals_name_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        sl.study(STABLE, **arguments)
