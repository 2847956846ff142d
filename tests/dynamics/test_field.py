"""The field, ramps, reversal and looking ahead, against closed forms and SciPy's integrator."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from seeds import shifted
from twins import unit

import spinlab as sl
from spinlab.simulation.batch import RunBlock
from spinlab.simulation.stepper import choose_step

pytestmark = pytest.mark.filterwarnings("ignore:dt = .* is too large")


def from_scattered_spins(**settings):
    spins = unit(np.random.default_rng(shifted(5)).normal([0.5, 0, 0.2], 0.6, (20, 3)))
    return sl.Simulation(sl.RunSpec(N=20, initial="isotropic", **settings), spins)


def test_without_anisotropy_the_field_adds_a_turn_about_x():
    sim = from_scattered_spins(D=0, field=-0.7)
    exact = Rotation.from_rotvec([0.7 * 50, 0, 0]) * Rotation.from_rotvec(-50 * sim.spins.mean(axis=0))
    expected = exact.apply(sim.spins)
    sim.advance(50)
    np.testing.assert_allclose(sim.spins, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize(("method", "steps"), [("auto", 16), ("paper", 80)])
def test_a_ramp_of_the_field_keeps_order_four(method, steps):
    def slope(t, flat):
        spins = flat.reshape(-1, 3)
        return np.cross(spins, sl.Model(1, 1.5).field(spins) + np.array([0.5 - t, 0, 0])).ravel()

    start = from_scattered_spins().spins.ravel()
    exact, errors = solve_ivp(slope, (0, 2), start, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1], []
    for dt in (1 / steps, 0.5 / steps):
        sim = from_scattered_spins(D=1.5, field=0.5, method=method, dt=dt)
        sim.change(field=-1.5, over=2)
        sim.advance(2)
        errors.append(abs(sim.spins.ravel() - exact).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.25)


@pytest.mark.parametrize("field", [0.05, -1, 10])
@pytest.mark.parametrize("initial", ["fermi_dirac", "isotropic", "aligned"])
@pytest.mark.parametrize(("n", "D"), [(1, 5), (2, 15), (8, 0.5)])
def test_the_automatic_step_keeps_the_energy_in_a_field(n, D, initial, field):
    sim = sl.Simulation(sl.RunSpec(n=n, D=D, N=200, initial=initial, field=field, seed=shifted(1)))
    sim.step(3000)
    energy = sim.traces().energy.values
    assert abs(energy - energy[0]).max() < 1e-6


@pytest.mark.parametrize("end", [{"T": 20}, {"gamma": 3}, {"field": 10}], ids=str)
def test_the_step_suits_both_ends_of_a_ramp(end):
    spec = sl.RunSpec(dynamics="llg", initial="equilibrium", energy=0.1, T=0.4)
    there = spec.with_values(end)
    spins = sl.Simulation(spec).components
    assert choose_step(spec, spins, there) <= choose_step(there, spins) < choose_step(spec, spins)


@pytest.mark.parametrize("settings", [{"dynamics": "llg", "gamma": 1}, {"dynamics": "monte_carlo"}], ids=str)
def test_a_bath_reaches_the_equilibrium_in_a_field(settings):
    spec = sl.RunSpec(N=1000, T=0.6, field=-0.3, initial="isotropic", seed=shifted(1), **settings)
    block, scale = RunBlock(spec, range(16)), round(1 / choose_step(spec))
    block.step(scale * (15 if "gamma" in settings else 150))
    mx = []
    for _ in range(20):
        block.step(scale * (1 if "gamma" in settings else 10))
        mx.append(block.observe()[:, 1])
    means = np.mean(mx, axis=0)
    error = means.std(ddof=1) / 4
    assert error < 0.004
    assert means.mean() == pytest.approx(sl.equilibrium(spec.model, T=0.6, field=-0.3).mx, abs=5 * error)


@pytest.mark.filterwarnings("ignore:The field is reversed")
@pytest.mark.parametrize("field", [0, 0.2])
def test_reversal_retraces_the_path(field):
    sim = sl.Simulation(sl.RunSpec(N=500, field=field, seed=shifted(1)))
    start = sim.spins
    sim.advance(8)
    assert abs(sim.spins - start).max() > 1
    sim.reverse()
    sim.advance(8)
    np.testing.assert_allclose(-sim.spins, start, rtol=0, atol=1e-7)


def test_monte_carlo_samples_between_steps_lie_on_the_chain():
    spec = sl.RunSpec(N=250, dynamics="monte_carlo", seed=shifted(1))
    coarse, fine = RunBlock(spec, [0]), RunBlock(spec.replace(dt=0.01), [0])
    coarse.step(123)
    fine.step(1230)
    for hundredths in range(1, 10):
        fine.step()
        assert coarse.observe(hundredths / 100).tobytes() == fine.observe().tobytes()
