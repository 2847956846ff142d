import math
from dataclasses import replace

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.kinetic.plateau import solve_plateau
from spinlab.kinetic.solver import Conditions
from spinlab.kinetic.start import starting_distribution
from spinlab.kinetic.vlasov import Vlasov

FIRST = {"n": 1, "D": 5, "beta_fd": 1000}
SECOND = {"n": 2, "D": 15, "beta_fd": 100}
UNSTABLE = [sl.RunSpec(**FIRST, energy=0.0212), sl.RunSpec(**SECOND, energy=0.0111)]


def solver(spec, m0, resolution):
    return Vlasov(spec.model, starting_distribution(spec.initial_state, m0), Conditions(), resolution)


def magnetisations(solver, times):
    values = []
    for time in times:
        solver.advance_to(time)
        values.append(solver.moments()[0])
    return np.array(values)


@pytest.mark.parametrize("spec", [*UNSTABLE, sl.RunSpec(n=3, D=20, beta_fd=math.inf, energy=0.002)])
def test_a_small_tilt_grows_at_the_rate_of_the_dispersion_relation(spec):
    rate = sl.growth_rate(spec.model, spec.energy, spec.beta_fd)
    limit = sl.infinite_limit(spec, 13 / rate, m0=1e-9)
    late = limit.where(limit.t > 10 / rate, drop=True)
    assert np.polyfit(late.t, np.log(late.m), 1)[0] == pytest.approx(rate, rel=1e-3)


@pytest.mark.parametrize("spec", UNSTABLE)
def test_energy_is_kept_on_the_way_to_the_plateau(spec):
    limit = sl.infinite_limit(spec, 100)
    assert limit.t[-1] == 100
    assert np.abs(limit.energy - limit.energy[0]).max() < 1e-6
    late = limit.sel(t=slice(50, None))
    assert late.m.mean() == pytest.approx(sl.plateau_height(spec.model, spec.energy, spec.beta_fd), abs=0.005)


@pytest.mark.parametrize("settings", [FIRST | {"energy": 0.1473}, SECOND | {"energy": 0.0487}])
def test_a_stable_state_stays_unmagnetised(settings):
    limit = sl.infinite_limit(sl.RunSpec(**settings), 100, m0=0.01)
    assert limit.t[-1] == 100
    assert limit.m.max() < 0.03


@pytest.mark.parametrize("initial", ["fermi_dirac", "waterbag"])
def test_a_hollow_lattice_gives_the_same_solution(initial):
    spec = sl.RunSpec(**FIRST, energy=0.1473, initial=initial)
    start = starting_distribution(spec.initial_state, 0.02)
    full, hollow = (
        Vlasov(spec.model, replace(start, is_stable_band=stays), Conditions(), 0.5) for stays in (False, True)
    )
    assert hollow._weights.min() < 0 < full._weights.min()
    for each in (full, hollow):
        each.advance_to(5)
    assert hollow.moments() == pytest.approx(full.moments(), abs=1e-6)
    assert hollow.cumulative()[1] == pytest.approx(full.cumulative()[1], abs=1e-3)
    assert hollow.distribution().project((8, 4)) == pytest.approx(
        full.distribution().project((8, 4)), abs=1e-4
    )


def test_a_stable_waterbag_rings_at_the_frequency_of_linear_theory():
    D, energy = 5.0, 0.2
    mu = 3 * energy / D
    frequency = math.sqrt(4 * D**2 * mu - D * (1 - mu))
    times = np.linspace(30, 50, 401)
    m = magnetisations(solver(sl.RunSpec(D=D, energy=energy, initial="waterbag"), 1e-6, 0.25), times)
    trials = np.linspace(0.9, 1.1, 401) * frequency
    spectrum = np.abs(np.exp(1j * np.outer(trials, times)) @ (m * np.hanning(m.size)))
    assert trials[spectrum.argmax()] == pytest.approx(frequency, rel=3e-3)


def test_markers_hold_the_thermal_state_still():
    spec = sl.RunSpec(initial="equilibrium", T=0.3)
    m = magnetisations(solver(spec, 0, 0.5), np.linspace(0, 2, 5))
    assert m == pytest.approx(sl.equilibrium(spec.model, T=0.3).m, abs=1e-5)


def test_more_markers_converge():
    times = np.arange(1, 33) * 0.25
    coarse, medium, best = (magnetisations(solver(UNSTABLE[0], 0.01, r), times) for r in (0.125, 0.5, 1.5))
    assert np.abs(medium - best).max() < min(1e-3, np.abs(coarse - best).max() / 3)


def test_the_plateau_is_where_finite_runs_linger():
    spec = UNSTABLE[1].replace(N=30_000)
    runs = [sl.run(spec.replace(seed=shifted(seed)), 100, samples=201) for seed in range(6)]
    levels = [float(run.m.sel(t=slice(40, None)).mean()) for run in runs]
    height = sl.plateau_height(spec.model, spec.energy, spec.beta_fd)
    assert height == pytest.approx(np.mean(levels), abs=0.005 + 3 * np.std(levels, ddof=1) / math.sqrt(6))
    assert height < sl.equilibrium(spec.model, energy=spec.energy).m - 0.04


def test_the_plateau_does_not_depend_on_the_tilt_or_the_resolution():
    model = sl.Model(1, 5)
    assert sl.plateau_height(model, 0.07) == pytest.approx(
        solve_plateau(model, 0.07, 1000, tilt=1e-5, resolution=0.7)[0], abs=0.005
    )


def test_there_is_no_plateau_above_the_threshold():
    assert sl.plateau_height(sl.Model(1, 5), 0.08) == 0.0
    assert sl.plateau_height(sl.Model(2, 15), 0.029, 100) == 0.0  # where Ω = 1e-5
    with pytest.raises(ValueError, match="energy"):
        sl.plateau_height(sl.Model(1, 5), -0.1)
    with pytest.raises(ValueError, match="model"):
        sl.plateau_height(5, 0.02)
