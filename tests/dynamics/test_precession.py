"""Both schemes for an isolated system, against closed forms and SciPy's integrator."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from seeds import shifted

import spinlab as sl

pytestmark = pytest.mark.filterwarnings("ignore:dt = .* is too large")


def scattered_spins(N):
    spins = np.random.default_rng(shifted(5)).normal([0.5, 0, 0.2], 0.6, (N, 3))
    return spins / np.linalg.norm(spins, axis=1, keepdims=True)


def evolved(spins, duration, **settings):
    sim = sl.Simulation(sl.RunSpec(N=len(spins), initial="isotropic", **settings), spins=spins)
    sim.advance(duration)
    return sim.spins


def slope(model, spins):
    return np.cross(spins, model.field(spins))


@pytest.mark.parametrize(("method", "steps"), [("auto", (8, 16, 32)), ("paper", (40, 80, 160))])
@pytest.mark.parametrize("n", [1, 2])
def test_order_is_four(method, steps, n):
    model, start = sl.Model(n, 1.5), scattered_spins(20)
    exact = solve_ivp(
        lambda _, y: slope(model, y.reshape(-1, 3)).ravel(),
        (0, 2),
        start.ravel(),
        "DOP853",
        rtol=1e-13,
        atol=1e-13,
    ).y[:, -1]
    errors = [
        abs(evolved(start, 2, n=n, D=1.5, method=method, dt=1 / k).ravel() - exact).max() for k in steps
    ]
    assert -np.diff(np.log2(errors)) == pytest.approx([4, 4], abs=0.25)


@pytest.mark.parametrize("N", [2, 100])
def test_without_anisotropy_spins_turn_rigidly_about_m(N):
    start = scattered_spins(N)
    exact = Rotation.from_rotvec(-50 * start.mean(axis=0)).apply(start)
    np.testing.assert_allclose(evolved(start, 50, D=0), exact, atol=1e-11, rtol=0)


def test_parallel_spins_precess_about_z_at_the_anisotropy_rate():
    start = np.tile([0.8, 0, 0.6], (2, 1))
    exact = Rotation.from_rotvec([0, 0, 10 * 2 * 3 * 7 * 0.6**5]).apply(start)
    np.testing.assert_allclose(evolved(start, 10, n=3, D=7), exact, atol=1e-10, rtol=0)


@pytest.mark.parametrize(
    "settings", [{"n": 1, "D": 5, "energy": 0.0212}, {"n": 2, "D": 15, "energy": 0.0111, "beta_fd": 100}]
)
@pytest.mark.slow
def test_a_long_run_keeps_energy_length_and_mz(settings):
    sim = sl.Simulation(sl.RunSpec(N=500, seed=shifted(1), **settings))
    sim.advance(2e4)
    traces = sim.traces()
    assert traces.m.max() > 0.3
    assert abs(traces.energy - traces.energy[0]).max() < 1e-6
    assert abs(traces.mz - traces.mz[0]).max() < 1e-12
    assert abs(np.linalg.norm(sim.spins, axis=1) - 1).max() < 1e-11


def test_an_instability_grows_at_the_rate_from_theory():
    # A lattice has no sampling noise, so a tiny tilt grows for many e-folds.
    spec = sl.RunSpec(N=16_000, energy=0.0212, initial="waterbag")
    u = np.repeat(spec.initial_state.quantile((np.arange(2000) + 0.5) / 2000), 8)
    phi = np.tile(np.arange(8) * np.pi / 4, 2000)
    phi -= 1e-9 * np.sin(phi)
    sim = sl.Simulation(spec, np.column_stack([np.sqrt(1 - u * u) * f(phi) for f in (np.cos, np.sin)] + [u]))
    sim.advance(7)
    early, late = sim.traces().m.sel(t=[5, 7]).values
    assert np.log(late / early) / 2 == pytest.approx(sl.growth_rate(spec.model, 0.0212, np.inf), rel=1e-3)
