"""`changes=` for ensembles and at N = ∞, each the check of the other."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import xarray as xr
from seeds import shifted

import spinlab as sl
from spinlab.simulation.stepper import random_source

EVERY_KIND = "0.5:field:0.3:over:1/1:pulse:0.4:over:0.25/2:reverse:1/2.5:T:0.3"


@pytest.mark.filterwarnings("ignore:.*reversed")
@pytest.mark.parametrize(
    ("settings", "changes"),
    [
        ({"initial": "equilibrium", "T": 0.3, "n": 3, "D": 20}, "0:field:1"),
        ({"dynamics": "llg", "gamma": 0.3, "T": 0.6, "field": 0.2, "energy": 0.3}, EVERY_KIND),
        ({"initial": "equilibrium", "T": 0.7}, "0.5:pulse:0.5:over:0.5/2:dynamics:monte_carlo:field:0.3"),
    ],
)
def test_the_mean_of_an_ensemble_follows_the_infinite_limit(settings, changes):
    spec = sl.RunSpec(**settings, N=10_000, dt=0.025, seed=shifted(1))
    runs = sl.ensemble(spec, 3, 24, changes=changes, samples=13)
    limit = sl.infinite_limit(spec, 3, 0, changes=changes, samples=13)
    for name in ("mx", "energy", "cos2"):
        assert (abs(runs[f"{name}_mean"] - limit[name]) < 5.5 * runs[f"{name}_error"] + limit.error).all()
    assert np.ptp(limit.mx.values) > 20 * runs.mx_error.mean()
    np.testing.assert_array_equal(runs.field, limit.field)


def test_the_changes_of_a_simulation_serve_as_they_are():
    sim = sl.Simulation(sl.RunSpec(initial="equilibrium", T=0.5, N=10, dt=0.125))
    sim.advance(0.25)
    sim.change(pulse=0.2, over=0.25)
    as_text = sl.infinite_limit(sim.spec, 1, 0, changes="0.25:pulse:0.2:over:0.25")
    xr.testing.assert_identical(as_text, sl.infinite_limit(sim.spec, 1, 0, changes=sim.changes))
    assert (np.diff(as_text.t) > 0).all()
    assert as_text.field.values[[0, -1]].tolist() == [0, 0]


@pytest.mark.parametrize("spacing", ["linear", "log"])
@pytest.mark.parametrize("dynamics", ["hamiltonian", "llg", "monte_carlo"])
def test_each_run_is_the_unchanged_one_until_the_first_change(dynamics, spacing):
    spec = sl.RunSpec(N=20, dynamics=dynamics, seed=shifted(2))
    options = {"samples": 12, "spacing": spacing}
    plain = sl.ensemble(spec, 7.3, 20, **options)
    changed = sl.ensemble(spec, 7.3, 20, changes="5:field:1", workers=1, **options)
    np.testing.assert_allclose(changed.mx.sel(t=slice(5)), plain.mx.sel(t=slice(5)), rtol=0, atol=1e-14)
    assert (changed.mx[:, -1] != plain.mx[:, -1]).mean() > 0.5
    xr.testing.assert_identical(
        changed, sl.ensemble(spec, 7.3, 20, changes="5:field:1", workers=3, **options)
    )


@pytest.mark.filterwarnings("ignore:.*reversed", "ignore:A pulse lasts")
@pytest.mark.parametrize("dynamics", ["hamiltonian", "llg", "monte_carlo"])
@pytest.mark.parametrize("changes", [EVERY_KIND, "0.77:dynamics:llg:gamma:0.4/1.9:dynamics:monte_carlo"])
def test_each_run_has_the_bits_of_a_single_run_with_its_stream(dynamics, changes, monkeypatch):
    spec = sl.RunSpec(N=30, dynamics=dynamics, seed=shifted(4))
    runs = sl.ensemble(spec, 3, 3, changes=changes, samples=8)
    monkeypatch.setattr("spinlab.simulation.simulation.random_source", lambda seed: random_source(seed, 2))
    single = sl.run(spec, 3, changes=changes, samples=8)
    for name in single.data_vars:
        np.testing.assert_array_equal(runs[name].sel(run=2), single[name])
    assert len(json.loads(runs.changes)) == changes.count("/") + 1


@pytest.mark.filterwarnings("ignore:.*reversed", "ignore:A pulse lasts")
def test_other_processes_make_the_same_changes():
    spec = sl.RunSpec(N=20, dynamics="llg", seed=shifted(3))
    here = sl.ensemble(spec, 3, 20, changes=EVERY_KIND, samples=4)
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        xr.testing.assert_identical(
            here, sl.ensemble(spec, 3, 20, changes=EVERY_KIND, samples=4, executor=executor)
        )


def test_changes_that_are_late_doubtful_or_malformed_are_pointed_out():
    spec = sl.RunSpec(N=8, initial="equilibrium", T=0.3)
    for call in (
        lambda c: sl.ensemble(spec, 1, 2, changes=c),
        lambda c: sl.infinite_limit(spec, 1, changes=c),
    ):
        with pytest.warns(sl.SpinlabWarning, match="after t_max"):
            call("2:field:0.1")
        with pytest.raises(ValueError, match="D"):
            call([(0.5, {"D": 3})])
    with pytest.warns(sl.SpinlabWarning, match="not retrace"):
        sl.ensemble(spec.replace(dynamics="llg"), 1, 2, changes="0.5:reverse:1")
    with pytest.warns(sl.SpinlabWarning, match="cannot make 0.25"):
        sl.ensemble(spec.replace(dt=0.1), 1, 2, changes="0.5:pulse:0.1:over:0.25")
