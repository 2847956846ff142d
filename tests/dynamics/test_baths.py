"""The LLG schemes and Monte Carlo: twins that take the same random numbers, closed forms and equilibrium."""

import numba
import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import spinlab as sl
from spinlab.dynamics import noise
from spinlab.dynamics.monte_carlo import BATCH
from spinlab.simulation.batch import RunBlock
from spinlab.simulation.stepper import random_source

pytestmark = pytest.mark.filterwarnings("ignore:dt = .* is too large")
SEED = 4
SMALL = sl.RunSpec(n=2, D=3, N=53, T=0.4, gamma=0.7, initial="equilibrium", seed=SEED)


@numba.njit
def _draws(keys, counter, count):
    seed = noise.pass_seed(keys, 0, counter)
    uniform, three_point, gaussian = np.empty(count), np.empty((count, 3)), np.empty((count, 3))
    for i in range(count):
        word = noise.random_word(seed, i)
        uniform[i] = noise.uniform(word)
        three_point[i, 0], three_point[i, 1], three_point[i, 2] = noise.three_point_vector(word)
        gaussian[i, 0], gaussian[i, 1], gaussian[i, 2] = noise.gaussian_vector(seed, i)
    return uniform, three_point, gaussian


def draws(counter, count):
    """The numbers that a run with SEED uses in this pass."""
    return _draws(random_source(SEED)[0][np.newaxis], counter, count)


def dot(a, b):
    return np.sum(a * b, axis=-1, keepdims=True)


def llg_slope(spins, field, gamma):
    torque = np.cross(spins, field)
    return torque - gamma * np.cross(spins, torque)


def half_bath(spec, spins, m, kicks):
    def drift(spins):
        field = spec.model.field(spins) - spins.mean(axis=0) + m
        return spec.gamma * (field - spins * dot(spins, field))

    k = spec.gamma * spec.T * spec.dt / 2
    spins = spins + spec.dt / 4 * drift(spins)
    w = np.sqrt(1.5 * k * (1 + k)) * (kicks - spins * dot(spins, kicks))
    spins = kicked = ((1 - dot(w, w)) * spins + 2 * w) / (1 + dot(w, w))
    for _ in range(3):
        spins = kicked + spec.dt / 4 * drift(spins)
    return spins / np.sqrt(dot(spins, spins))


def test_the_tuned_llg_kernel_matches_its_twin():
    spec = SMALL.replace(dynamics="llg", dt=0.02)
    sim = sl.Simulation(spec)
    spins = sim.spins
    for step in range(3):
        m = spins.mean(axis=0)
        spins = half_bath(spec, spins, m, draws(2 * step, spec.N)[1])
        change = spins.mean(axis=0) - m
        isolated = sl.Simulation(spec.replace(dynamics="hamiltonian"), spins)
        isolated.step()
        spins = isolated.spins
        spins = half_bath(spec, spins, spins.mean(axis=0) + change, draws(2 * step + 1, spec.N)[1])
    sim.step(3)
    np.testing.assert_allclose(sim.spins, spins, rtol=0, atol=1e-13)


def test_the_midpoint_kernel_matches_its_twin():
    spec = SMALL.replace(dynamics="llg", method="paper", dt=0.001)
    sim = sl.Simulation(spec)
    spins, spread = sim.spins, np.sqrt(2 * spec.gamma * spec.T * spec.dt / (1 + spec.gamma**2))
    for step in range(10):
        noise = spread * draws(step, spec.N)[2]
        middle = spins + llg_slope(spins, spec.model.field(spins) * spec.dt + noise, spec.gamma) / 2
        spins = spins + llg_slope(middle, spec.model.field(middle) * spec.dt + noise, spec.gamma)
        spins /= np.sqrt(dot(spins, spins))
    sim.step(10)
    np.testing.assert_allclose(sim.spins, spins, rtol=0, atol=1e-13)


def test_the_monte_carlo_kernel_matches_its_twin():
    spec = SMALL.replace(dynamics="monte_carlo")
    sim = sl.Simulation(spec)
    spins = sim.spins
    tries = np.hstack([draws(batch, 4 * BATCH)[0].reshape(4, BATCH) for batch in range(3)])
    for height, turns, luck, site in tries.T[: 20 * spec.N]:
        u, phi = 2 * height - 1, 2 * np.pi * (turns - 0.5)
        trial = spins.copy()
        trial[int(site * spec.N)] = np.sqrt(1 - u * u) * np.cos(phi), np.sqrt(1 - u * u) * np.sin(phi), u
        if 1 - luck < np.exp(-spec.N * (spec.model.energy(trial) - spec.model.energy(spins)) / spec.T):
            spins = trial
    sim.advance(20)
    np.testing.assert_allclose(sim.spins, spins, rtol=0, atol=1e-8)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_damping_without_noise_has_order_two(method):
    # The coldest bath still kicks, so each error is taken from the mean over many copies of each spin.
    spec = SMALL.replace(dynamics="llg", method=method, N=80_000, D=1, T=1e-4, initial="isotropic")
    start = np.array([[0.6, 0, 0.8], [0, 0.8, 0.6], [1, 0, 0], [-0.8, 0.6, 0]])

    def slope(_, flat):
        spins = flat.reshape(-1, 3)
        diffusion = -2 * spec.gamma * spec.T * spins
        return (llg_slope(spins, spec.model.field(spins), spec.gamma) + diffusion).ravel()

    exact, errors = solve_ivp(slope, (0, 1), start.ravel(), rtol=1e-10, atol=1e-10).y[:, -1], []
    for dt in (1 / 4, 1 / 8) if method == "auto" else (1 / 8, 1 / 16):
        sim = sl.Simulation(spec.replace(dt=dt), np.tile(start, (spec.N // 4, 1)))
        sim.advance(1)
        errors.append(np.linalg.norm(sim.spins.reshape(-1, 12).mean(axis=0) - exact))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.3)


def test_the_tuned_llg_scheme_has_weak_order_two():
    spec = sl.RunSpec(N=20_000, D=0.5, T=1, gamma=1, dynamics="llg", initial="equilibrium", seed=1)
    exact, biases = sl.equilibrium(spec.model, T=spec.T).moment(2), []
    for dt, steps in ((0.25, 1000), (0.125, 6000)):
        cos2 = sl.run(spec.replace(dt=dt), (steps + 50) * dt, samples=steps + 51).cos2[50:]
        biases.append(float(cos2.mean()) - exact)
    assert np.log2(biases[0] / biases[1]) == pytest.approx(2, abs=0.35)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_free_spins_diffuse_at_the_rate_gamma_t(method):
    # Half point up and half down, so there is no field, and the Legendre moment P2 decays as exp(-6 γT t).
    spec = sl.RunSpec(
        N=20_000, D=0, T=0.5, gamma=1.5, dynamics="llg", initial="isotropic", method=method, seed=1
    )
    sim = sl.Simulation(spec, np.tile([[0, 0, 1], [0, 0, -1]], (10_000, 1)))
    sim.advance(0.2)
    legendre = 1.5 * sim.spins[:, 2] ** 2 - 0.5
    assert legendre.mean() == pytest.approx(np.exp(-6 * 0.75 * 0.2), abs=4 * legendre.std() / np.sqrt(spec.N))


def assert_mean(samples, exact, bias=0.0, precision=np.inf):
    """Independent samples have this mean, within four standard errors that are themselves small enough."""
    error = samples.std(ddof=1) / np.sqrt(len(samples))
    assert error < precision
    assert samples.mean() == pytest.approx(exact, abs=4 * error + bias)


def time_averages(spec, runs, settle, duration):
    block = RunBlock(spec, range(runs))
    block.step(round(settle / block.dt))
    rows = []
    for _ in range(100):
        block.step(max(1, round(duration / 100 / block.dt)))
        rows.append(block.observe())
    return np.array(rows)


@pytest.mark.parametrize(
    ("settings", "settle", "duration"),
    [
        ({"dynamics": "llg", "gamma": 0.05}, 300, 400),
        ({"dynamics": "llg", "gamma": 2}, 8, 10),
        ({"dynamics": "llg", "gamma": 1, "method": "paper", "dt": 0.002}, 12, 8),
        ({"dynamics": "llg", "gamma": 0.5, "n": 2, "D": 15}, 30, 30),
        ({"dynamics": "llg", "gamma": 0.5, "n": 8, "D": 20}, 20, 10),
        ({"dynamics": "llg", "gamma": 0.1, "D": 100, "T": 0.05}, 40, 10),
        ({"dynamics": "monte_carlo"}, 150, 400),
        ({"dynamics": "monte_carlo", "method": "paper", "n": 2, "D": 15}, 150, 400),
        ({"dynamics": "monte_carlo", "n": 8, "D": 100}, 150, 400),
    ],
    ids=str,
)
def test_a_bath_takes_aligned_spins_to_equilibrium(settings, settle, duration):
    spec = sl.RunSpec(**{"N": 1000, "T": 0.3, "initial": "aligned", "seed": 1} | settings)
    m, *_, cos2, _, cos2n = time_averages(spec, 10, settle, duration).mean(axis=0).T
    exact = sl.equilibrium(spec.model, T=spec.T)
    assert_mean(m, exact.m, bias=1 / spec.N, precision=0.005)
    assert_mean(cos2, exact.moment(2), bias=0.003 * exact.moment(2), precision=0.01 * exact.moment(2))
    assert_mean(cos2n, exact.moment(2 * spec.n), bias=0.003 * exact.moment(2 * spec.n))


def test_a_stiff_well_is_at_the_temperature_of_the_bath():
    # At twice the automatic step, midpoint drifts would be 0.5% cold. Near T_c, 0.1% shifts m by 0.003.
    spec = sl.RunSpec(N=4000, D=100, T=0.46, gamma=0.04, dynamics="llg", initial="equilibrium", dt=0.05)
    cos2 = [sl.run(spec.replace(seed=seed), 80, samples=401).cos2[10:].mean() for seed in range(32)]
    exact = sl.equilibrium(spec.model, T=spec.T).moment(2)
    assert_mean(np.array(cos2), exact, precision=4e-4 * exact)


@pytest.mark.parametrize("dynamics", ["llg", "monte_carlo"])
def test_a_hot_bath_gives_the_boltzmann_moments(dynamics):
    spec = sl.RunSpec(N=1000, n=2, D=30, T=8, gamma=1, dynamics=dynamics, initial="aligned", seed=1)
    scale = 1 if dynamics == "llg" else 50
    cos2 = time_averages(spec, 10, 0.3 * scale, scale)[..., 5].mean(axis=0)
    assert_mean(cos2, sl.equilibrium(spec.model, T=8).moment(2), precision=5e-4)


@pytest.mark.parametrize(("dynamics", "method"), [("llg", "auto"), ("llg", "paper"), ("monte_carlo", "auto")])
def test_two_spins_have_their_exact_distribution(dynamics, method):
    # With c = S1·S2 the energy is -(1 + c)/2, and m² = (1 + c)/2. A spin's own share of m must not count.
    spec = sl.RunSpec(N=2, D=0, T=0.3, gamma=1, dynamics=dynamics, method=method, initial="isotropic", seed=1)
    exact = quad(lambda x: x * np.exp(x / 0.3), 0, 1)[0] / quad(lambda x: np.exp(x / 0.3), 0, 1)[0]
    assert_mean((time_averages(spec, 100, 10, 100)[..., 0] ** 2).mean(axis=0), exact, precision=0.005)


def test_llg_without_damping_is_precession():
    spec = SMALL.replace(gamma=0, dt=0.05)
    undamped, isolated = sl.Simulation(spec.replace(dynamics="llg")), sl.Simulation(spec)
    undamped.advance(5)
    isolated.advance(5)
    np.testing.assert_allclose(undamped.spins, isolated.spins, rtol=0, atol=1e-11)


@pytest.mark.parametrize(("dynamics", "method"), [("llg", "auto"), ("llg", "paper"), ("monte_carlo", "auto")])
def test_spins_keep_their_length(dynamics, method):
    sim = sl.Simulation(SMALL.replace(dynamics=dynamics, method=method))
    sim.advance(20)
    assert abs(np.linalg.norm(sim.spins, axis=1) - 1).max() < 1e-14
