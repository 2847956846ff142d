"""N = ∞ in a field, along ramps, and reversed."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from seeds import shifted
from test_own_spins import follow

import spinlab as sl
from spinlab.errors import Refusal
from spinlab.settings import DYNAMICS
from spinlab.simulation.infinite import InfiniteSystem

BATHS = pytest.mark.parametrize("dynamics", ["llg", "monte_carlo"])


def settle(system):
    while not (system.settled or system.note):
        system.step()
        assert system.time < 1e4
    return system.observe()


@BATHS
@pytest.mark.parametrize(
    ("T", "field", "m0"), [(0.7, 0.1, 0), (0.3, -0.4, 0.01), (0.1, -1, 0), (0.4, 0.02, 0.01)]
)
def test_a_bath_ends_in_the_equilibrium_of_its_field(dynamics, T, field, m0):
    spec = sl.RunSpec(dynamics=dynamics, initial="isotropic", T=T, field=field, gamma=0.5)
    state, system = sl.equilibrium(spec.model, T=T, field=field), InfiniteSystem(spec, m0)
    expected = [state.m, state.mx, 0, 0, state.energy, state.moment(2), state.moment(4), state.moment(2)]
    assert settle(system) == pytest.approx(expected, abs=2e-5)


def test_a_waterbag_answers_a_weak_field_as_linear_theory_says():
    D, energy, field = 5.0, 0.1473, 1e-5
    width = 3 * energy / D
    frequency = math.sqrt(4 * D**2 * width - D * (1 - width))
    limit = sl.infinite_limit(sl.RunSpec(initial="waterbag", energy=energy, field=field), 4, 0, samples=9)
    expected = D * (1 - width) / frequency**2 * (1 - np.cos(frequency * limit.t.values))
    assert limit.mx.values / field == pytest.approx(expected, abs=1e-3)


def test_a_thermal_state_in_a_field_rests_until_the_field_changes():
    spec = sl.RunSpec(initial="equilibrium", T=0.5, field=-0.2)
    system = InfiniteSystem(spec, resolution=0.25)
    before = follow(system, [50])[0]
    assert system.settled and before[[1, 4]] == pytest.approx([spec.initial_state.mx, spec.energy], abs=1e-5)
    system.change(field=0.1)
    rows = follow(system, [50, 52])
    assert rows[:, 4] == pytest.approx(before[4] - 0.3 * before[1], abs=2e-6)
    assert abs(rows[1, 1] - before[1]) > 0.01


@pytest.mark.parametrize("dynamics", ["hamiltonian", "llg", "monte_carlo"])
def test_runs_follow_it_through_ramps_and_jumps(dynamics):
    spec = sl.RunSpec(dynamics=dynamics, energy=0.3, T=0.6, gamma=0.1, field=0.3, N=10_000, dt=0.05)
    runs = [sl.Simulation(spec.replace(seed=shifted(seed))) for seed in range(24)]
    system = InfiniteSystem(spec, 0, 0.5)
    for change in (
        {},
        {"T": 0.2, "gamma": 0.3, "field": -0.6, "over": 2.5},
        {"gamma": 0.05, "dragged": True},
        {"reverse": True},
        {},
    ):
        for each in (system, *runs):
            each.apply(change)
        end = system.time + 1
        for run in runs:
            run.advance(1)
        found = np.array([run.row_at(end)[1:] for run in runs])[:, [1, 4, 5]]
        gap = found.mean(axis=0) - follow(system, [end])[0, [1, 4, 5]]
        assert np.all(np.abs(gap) < 5 * found.std(axis=0, ddof=1) / math.sqrt(len(runs)))


def test_a_ramp_has_the_closed_form_of_free_diffusion():
    # At D = 0 and a tiny m, dm/dt = 2γ((m + B)/3 − T m).
    system = InfiniteSystem(sl.RunSpec(D=0, initial="isotropic", dynamics="llg", T=1, gamma=0), 1e-4)
    system.change(T=0.5, gamma=0.6, field=2e-4, over=4)

    def slope(t, m):
        share = min(t / 4, 1)
        return 1.2 * share * ((m + 2e-4 * share) / 3 - (1 - share / 2) * m)

    times = [1, 2.02, 4, 6]
    exact = solve_ivp(slope, (0, 6), [1e-4], t_eval=times, rtol=1e-9, atol=1e-14).y[0]
    assert follow(system, times)[:, 0] == pytest.approx(exact, rel=5e-4)
    assert system.current.T == 0.5


@pytest.mark.parametrize(("field", "own_spins"), [(0, False), (0.1, False), (0.1, True)])
def test_reversal_unmixes_the_band(field, own_spins):
    spec = sl.RunSpec(field=field, N=2000, seed=shifted(1))
    system = InfiniteSystem(spec, resolution=0.25, spins=sl.Simulation(spec).spins if own_spins else None)
    start, middle = follow(system, [0, 6])
    system.apply({"reverse": True, "nudge": 0.1})
    signs = np.array([1, -1, -1, -1, 1, 1, 1, 1])
    assert middle[0] > 0.4 and system.observe() == pytest.approx(signs * middle)
    assert follow(system, [12])[0] == pytest.approx(signs * start, abs=1e-3)
    assert system.current.field == -field


def test_a_state_at_rest_is_turned_round():
    system = InfiniteSystem(sl.RunSpec(dynamics="llg", initial="equilibrium", T=0.3, field=0.1))
    before = settle(system)
    system.change(dynamics="hamiltonian")
    system.apply({"reverse": True})
    assert system.settled and system.observe()[[1, 4]] == pytest.approx([-before[1], before[4]])
    system.change(dynamics="llg")
    assert settle(system)[1] == pytest.approx(-before[1], abs=1e-5)


@BATHS
def test_the_curve_ends_where_m_is_stuck_against_the_field(dynamics):
    system = InfiniteSystem(sl.RunSpec(dynamics=dynamics, initial="aligned", T=0.2, gamma=0.5, field=-0.02))
    settle(system)
    assert "against the field" in system.note


def test_a_dynamics_without_an_equation_is_refused_and_nothing_is_lost(monkeypatch):
    monkeypatch.setitem(DYNAMICS, "monte_carlo", replace(DYNAMICS["monte_carlo"], solver=""))
    with pytest.raises(Refusal, match="no equation"):
        sl.infinite_limit(sl.RunSpec(dynamics="monte_carlo"), 1)
    system = InfiniteSystem(sl.RunSpec(), resolution=0.25)
    with pytest.raises(Refusal, match="no equation"):
        system.change(dynamics="monte_carlo")
    assert follow(system, [1])[0, 0] > 0.01 and system.current.dynamics == "hamiltonian"


@pytest.mark.parametrize("dynamics", ["hamiltonian", "llg", "monte_carlo"])
def test_any_even_moment_can_be_asked_for(dynamics):
    spec = sl.RunSpec(dynamics=dynamics, energy=0.3863)
    moment = InfiniteSystem(spec, 0, 0.5).solver.moment(6)
    assert moment == pytest.approx(spec.initial_state.moment(6), abs=1e-5)


def test_samples_line_up_with_those_of_a_run():
    spec = sl.RunSpec(N=100, dynamics="monte_carlo", seed=shifted(1))
    gap = sl.run(spec, 10, samples=101).m - sl.infinite_limit(spec, 10, samples=101).m
    assert gap.sizes["t"] == 101 and np.isfinite(gap.sel(t=0.3))
