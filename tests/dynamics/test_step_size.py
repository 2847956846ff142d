import re
import warnings

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.dynamics.step_size import automatic_step

STARTS = [
    {"initial": "equilibrium", "T": 0.02},
    {"initial": "equilibrium", "T": 0.3},
    {"initial": "equilibrium", "T": 0.6},
    {"initial": "equilibrium", "T": 20},
    {"initial": "waterbag", "energy": 0.005},
    {"initial": "isotropic"},
    {"initial": "aligned"},
]


def energy_error(sim, steps=3000):
    sim.step(steps)
    energy = sim.traces().energy.values
    return abs(energy - energy[0]).max()


@pytest.mark.parametrize("N", [2, 200])
@pytest.mark.parametrize("D", [0.5, 10, 100])
@pytest.mark.parametrize("n", [1, 2, 8])
@pytest.mark.slow
def test_the_automatic_step_keeps_the_energy_anywhere(n, D, N):
    for start in STARTS:
        assert energy_error(sl.Simulation(sl.RunSpec(n=n, D=D, N=N, seed=shifted(1), **start))) < 1e-6, start


def test_the_step_follows_the_spins_that_are_given():
    spec = sl.RunSpec(n=2, D=50, N=200, energy=0.01)
    hot = sl.Simulation(spec.replace(initial="isotropic", energy=None, seed=shifted(1))).spins
    sim = sl.Simulation(spec, hot)
    assert sim.dt < sl.Simulation(spec).dt / 4
    assert energy_error(sim) < 1e-6


@pytest.mark.parametrize("n", [1, 8])
def test_a_stiff_quench_follows_a_run_with_much_shorter_steps(n):
    spec = sl.RunSpec(
        n=n, D=100, N=2000, T=1e-3, gamma=2, dynamics="llg", initial="isotropic", seed=shifted(1)
    )
    coarse = sl.Simulation(spec)
    fine = sl.Simulation(spec.replace(dt=coarse.dt / 8))
    coarse.step(200)
    fine.step(1600)
    assert coarse.observe().moment(2) == pytest.approx(fine.observe().moment(2), rel=0.01, abs=1e-5)
    assert coarse.observe().m == pytest.approx(fine.observe().m, abs=0.002)


def test_the_papers_method_takes_the_papers_steps_unless_they_are_too_long():
    paper = sl.RunSpec(N=500, method="paper")
    assert sl.Simulation(paper).dt == 0.01
    assert sl.Simulation(paper.replace(dynamics="llg")).dt == 0.001
    stiff = sl.Simulation(paper.replace(n=4, D=100, initial="isotropic", seed=shifted(1)))
    assert energy_error(stiff) < 1e-4


@pytest.mark.parametrize("accurate", np.geomspace(1e-7, 10, 23))
def test_automatic_steps_are_short_enough_and_land_on_round_times(accurate):
    dt = automatic_step(min(accurate, 0.25))
    assert min(accurate, 0.25) / 2 <= dt <= accurate
    assert 0.5 / dt == pytest.approx(round(0.5 / dt))


@pytest.mark.parametrize(
    "settings",
    [{"dt": 1}, {"dt": 0.1, "method": "paper"}, {"dt": 0.1, "dynamics": "llg", "gamma": 2}],
    ids=str,
)
def test_too_long_a_step_is_kept_with_a_warning_that_suggests_a_good_one(settings):
    spec = sl.RunSpec(N=100, **settings)
    with pytest.warns(sl.SpinlabWarning, match="too large") as caught:
        assert sl.Simulation(spec).dt == spec.dt
    assert caught[0].filename == __file__
    suggested = float(re.search(r"Try dt = ([\d.e-]+),", str(caught[0].message))[1])
    with warnings.catch_warnings(action="error"):
        sl.Simulation(spec.replace(dt=suggested))


def test_a_run_that_blows_up_says_so():
    with pytest.warns(sl.SpinlabWarning):
        sim = sl.Simulation(
            sl.RunSpec(N=100, D=100, initial="isotropic", method="paper", dt=1, seed=shifted(1))
        )
    with pytest.raises(ValueError, match=r"blown up.*dt = 1 "):
        sim.advance(100)
    assert np.isfinite(sim.history.rows).all()
