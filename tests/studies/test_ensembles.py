import multiprocessing
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from seeds import shifted

import spinlab as sl
from spinlab.studies.execution import execute
from spinlab.studies.tasks import Task, logarithmic_steps, run_task

SPEC = sl.RunSpec(N=64, energy=0.1473, seed=shifted(5))


@pytest.mark.parametrize("dynamics", ["hamiltonian", "llg", "monte_carlo"])
def test_result_does_not_depend_on_the_workers(dynamics):
    spec = SPEC.replace(dynamics=dynamics)
    alone = sl.ensemble(spec, 5, 70, workers=1)
    xr.testing.assert_identical(alone, sl.ensemble(spec, 5, 70, workers=3))
    with ThreadPoolExecutor(2) as executor:
        xr.testing.assert_identical(alone, sl.ensemble(spec, 5, 70, executor=executor))


@pytest.mark.slow
def test_other_processes_give_the_same_result():
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        elsewhere = sl.ensemble(SPEC, 5, 20, executor=executor)
    xr.testing.assert_identical(sl.ensemble(SPEC, 5, 20), elsewhere)


@pytest.mark.parametrize("dynamics", ["hamiltonian", "llg", "monte_carlo"])
def test_more_runs_leave_the_first_ones_unchanged(dynamics):
    few, many = (sl.ensemble(SPEC.replace(dynamics=dynamics), 5, runs) for runs in (3, 20))
    np.testing.assert_array_equal(few.m, many.m[:3])


def test_runs_and_seeds_have_streams_of_their_own():
    spec = SPEC.replace(dynamics="llg", initial="aligned", energy=None, T=0.5)  # only the noise differs
    ends = [sl.ensemble(spec.replace(seed=seed), 2, 40).my[:, -1] for seed in (1, 2)]
    assert len(np.unique(ends)) == 80


def test_a_fresh_seed_is_reported_and_repeats_the_ensemble():
    first = sl.ensemble(SPEC.replace(seed=None), 1, 4)
    xr.testing.assert_identical(first, sl.ensemble(SPEC.replace(seed=first.seed), 1, 4))


def test_mean_and_error_are_those_of_independent_spins():
    spec, runs = SPEC.replace(initial="isotropic", energy=None), 2000
    start = sl.ensemble(spec, 0, runs).isel(t=0)
    assert start.cos2_error == pytest.approx(np.sqrt(4 / 45 / spec.N / runs), rel=3 / np.sqrt(2 * runs))
    assert abs(start.cos2_mean - 1 / 3) < 3.5 * start.cos2_error


def test_a_single_run_has_no_error_bar():
    assert sl.ensemble(SPEC, 1, 1).m_error.isnull().all()


@pytest.mark.parametrize("dynamics", ["hamiltonian", "llg", "monte_carlo"])
@pytest.mark.parametrize(("t_max", "samples", "dt"), [(10, 101, None), (1 / 3, 8, None), (0.7, 3, 0.04)])
def test_an_ensemble_has_the_very_times_of_a_run(dynamics, t_max, samples, dt):
    spec = SPEC.replace(dynamics=dynamics, dt=dt)
    difference = sl.run(spec, t_max, samples=samples).m - sl.ensemble(spec, t_max, 2, samples=samples).m_mean
    assert len(difference) == samples


@pytest.mark.parametrize(("dynamics", "samples"), [("hamiltonian", 201), ("monte_carlo", 201), ("llg", 5)])
def test_samples_leave_the_runs_as_they_are(dynamics, samples):
    spec = SPEC.replace(dynamics=dynamics)
    few, many = (sl.ensemble(spec, 10.1, 3, samples=count) for count in (3, samples))
    np.testing.assert_array_equal(few.m, many.m.sel(t=few.t))
    np.testing.assert_array_equal(few.m[:, -1], sl.ensemble(spec, 10.1, 3, spacing="log").m[:, -1])


def test_samples_between_steps_are_where_a_short_step_puts_them():
    between, exact = (sl.ensemble(SPEC.replace(dt=dt), 1, 2, samples=51) for dt in (None, 0.002))
    assert abs(between.mx - exact.mx).max() < abs(exact.mx.diff("t")).max() / 2


def test_a_field_pulls_an_ensemble_to_the_langevin_function():
    # Without anisotropy, m = L((m + B)/T).
    spec = sl.RunSpec(D=0, N=400, dynamics="monte_carlo", T=1, field=2, seed=shifted(1), initial="isotropic")
    end, m = sl.ensemble(spec, 60, 32, samples=2).isel(t=-1), 0.0
    for _ in range(50):
        m = 1 / np.tanh(m + 2) - 1 / (m + 2)
    assert abs(end.mx_mean - m) < 4 * end.mx_error + 1 / spec.N < 0.03


def test_grids_run_from_zero_to_t_max():
    even = sl.ensemble(SPEC, 3.3, 2, samples=12)
    np.testing.assert_allclose(even.t, np.linspace(0, 3.3, 12))
    assert even.m.sel(t=0.3).dims == ("run",)
    t = sl.ensemble(SPEC, 1000, 2, samples=40, spacing="log").t.values
    assert (t[0], t[-1], len(t)) == (0, 1000, 40)
    np.testing.assert_allclose(t[21:] / t[20:-1], t[-1] / t[-2], rtol=0.02)


@given(st.integers(1, 10**9), st.integers(2, 300))
def test_logarithmic_steps_rise_strictly(last, count):
    steps = logarithmic_steps(last, min(count, last + 1))
    assert (steps[0], steps[-1]) == (0, last)
    assert (np.diff(steps) > 0).all()


def test_memory_does_not_grow_with_simulated_time():
    def peak(t_max):
        tracemalloc.start()
        sl.ensemble(SPEC, t_max, 4, workers=1)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(10_000) < 1.3 * peak(100)


def test_progress_rises_to_one():
    fractions = []
    sl.ensemble(SPEC, 1, 40, progress=fractions.append)
    assert len(fractions) > 1
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_an_interruption_abandons_a_task_that_would_take_hours():
    def interrupt():
        raise KeyboardInterrupt

    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        execute([Task(SPEC, range(16), np.array([0, 10**10]))], print, tick=interrupt)
    assert time.monotonic() - began < 60


def test_a_worker_with_another_version_refuses():
    with pytest.raises(ValueError, match=r"install 0\.0\.0 on every machine"):
        run_task(replace(Task(SPEC, range(1), np.array([0, 1])), version="0.0.0"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"spec": {"N": 4}}, "not a RunSpec"),
        ({"spec": SPEC.for_own_spins(0.1)}, "spins of your own"),
        ({"runs": 0}, "runs = 0"),
        ({"runs": 2.5}, "runs = 2.5"),
        ({"t_max": float("nan")}, "t_max = nan"),
        ({"samples": 1}, "samples = 1"),
        ({"spacing": "cubic"}, "linear, log"),
        ({"workers": 0}, "workers = 0"),
        ({"executor": "dask"}, "not a concurrent.futures executor"),
        ({"executor": ThreadPoolExecutor(), "workers": 2}, "not both"),
        ({"runs": 10**6, "samples": 10**5}, "GB"),
        ({"runs": 10**4, "t_max": 1e9}, "limit is 1e"),
    ],
)
def test_refusals_name_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        sl.ensemble(**{"spec": SPEC, "t_max": 1, "runs": 2} | arguments)
