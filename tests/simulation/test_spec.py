import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from seeds import shifted

import spinlab as sl
from spinlab.simulation.regime import regime_of


def test_energy_and_temperature_follow_from_each_other():
    assert pytest.approx(0.441188, abs=1e-6) == sl.RunSpec(energy=0.1473).T
    assert sl.RunSpec(T=0.441188).energy == pytest.approx(0.1473, abs=1e-5)
    both = sl.RunSpec(energy=0.1473, T=0.2, dynamics="llg")
    assert (both.energy, both.T) == (0.1473, 0.2)


@pytest.mark.parametrize("field", [0.3, -0.3])
def test_in_a_field_the_energy_includes_the_fields_part(field):
    spec = sl.RunSpec(N=100_000, initial="equilibrium", T=0.1, field=field, seed=shifted(1))
    assert spec.energy < -0.5
    assert pytest.approx(0.1) == spec.replace(T=None, energy=spec.energy).T
    for start in (spec, spec.replace(initial="aligned"), spec.replace(initial="waterbag", T=None)):
        spins = sl.Simulation(start).spins
        shares = start.D * spins[:, 2] ** 2 - spins @ (spins.mean(axis=0) + np.array([field, 0, 0]))
        error = shares.std() / np.sqrt(start.N) + 1 / start.N
        assert start.model.energy(spins, field) == pytest.approx(start.energy, abs=4 * error)


def test_a_bath_too_cold_for_the_start_says_where_the_run_starts():
    with pytest.warns(sl.SpinlabWarning, match=r"default energy 0\.0212"):
        assert sl.RunSpec(T=0.2, dynamics="llg").energy == 0.0212
    with pytest.raises(ValueError, match="use T above"):
        sl.RunSpec(T=0.2)


@pytest.mark.parametrize(
    "settings",
    [
        {"n": 9},
        {"D": -1},
        {"N": 10**6 + 1},
        {"energy": math.nan},
        {"energy": 1.7},
        {"energy": -0.1},
        {"gama": 1},
    ],
)
def test_a_refusal_names_the_setting(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        sl.RunSpec(**settings)


def test_a_spec_is_a_value():
    spec = sl.RunSpec(energy=0.1, seed=shifted(3))
    with pytest.raises(AttributeError, match="replace"):
        spec.N = 5
    with pytest.raises(AttributeError, match="replace"):
        spec.gama = 5
    assert spec.replace(D=6).T != spec.T
    assert pickle.loads(pickle.dumps(spec)) == sl.RunSpec(**spec.given) == spec


@pytest.mark.parametrize("initial", ["fermi_dirac", "waterbag", "equilibrium", "isotropic", "aligned"])
def test_a_sampled_state_has_the_specs_energy(initial):
    energy = {} if initial in ("isotropic", "aligned") else {"energy": 0.05}
    spec = sl.RunSpec(n=2, D=15, initial=initial, beta_fd=100, **energy)
    spins = spec.initial_state.sample(np.random.default_rng(shifted(1)), 200_000).T
    shares = spec.D * spins[:, 2] ** 4 - spins @ spins.mean(axis=0)
    assert np.linalg.norm(spins, axis=1) == pytest.approx(1)
    assert spec.model.energy(spins) == pytest.approx(spec.energy, abs=4 * shares.std() / 200_000**0.5 + 1e-12)


@pytest.mark.parametrize(
    ("settings", "title"),
    [
        ({"energy": 0.0212}, "Unstable"),
        ({"energy": 0.1473}, "Quasistationary"),
        ({"energy": 0.3863}, "Above ε_c"),
        ({"n": 2, "D": 15, "beta_fd": 100, "energy": 0.029}, "Quasistationary"),
        ({"energy": 0.1473, "dynamics": "llg"}, "Bath below T_c"),
        ({"energy": 0.1473, "dynamics": "llg", "gamma": 0}, "Quasistationary"),
        ({"T": 0.6, "dynamics": "monte_carlo"}, "Bath above T_c"),
        ({"initial": "aligned"}, "Ground state"),
        ({"initial": "aligned", "field": -1}, "Isolated in a field"),
        ({"initial": "equilibrium", "field": 0.1}, "Equilibrium in a field"),
        ({"T": 0.6, "dynamics": "llg", "field": 0.1}, "Bath in a field"),
    ],
)
def test_regimes(settings, title):
    assert regime_of(sl.RunSpec(**settings)).title == title


@given(
    n=st.integers(1, 8),
    D=st.floats(0, 100),
    energy=st.none() | st.floats(-1, 2),
    T=st.none() | st.floats(1e-4, 1000),
    field=st.just(0) | st.floats(-10, 10),
    beta_fd=st.floats(0.01, math.inf),
    initial=st.sampled_from(sl.RunSpec.param.initial.objects),
    dynamics=st.sampled_from(sl.RunSpec.param.dynamics.objects),
)
def test_any_settings_are_refused_or_give_finite_theory_and_a_finite_run(**settings):
    try:
        spec = sl.RunSpec.quietly(settings | {"N": 20, "seed": shifted(1)})
    except ValueError as refusal:
        assert re.search(r"(energy|T|D) = .*(: use |: give |holds energies between)", str(refusal))
        return
    regime, sim = regime_of(spec), sl.Simulation(spec)
    sim.step(3)
    numbers = regime.threshold or 0, regime.growth_rate or 0, regime.equilibrium.energy, sim.observe().energy
    assert np.isfinite(numbers).all()
