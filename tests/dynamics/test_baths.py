"""The LLG schemes and Monte Carlo against closed forms and equilibrium."""

import numpy as np
import pytest
from engine_bias import bias
from scipy.integrate import quad, solve_ivp
from seeds import shifted
from twins import llg_slope

import spinlab as sl
from spinlab.dynamics.observables import column
from spinlab.simulation.batch import RunBlock

pytestmark = pytest.mark.filterwarnings("ignore:dt = .* is too large")
SMALL = sl.RunSpec(n=2, D=3, N=53, T=0.4, gamma=0.7, initial="equilibrium", seed=shifted(4))


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_damping_without_noise_has_order_two(method):
    # The coldest bath still kicks, so each error is taken from the mean over many copies of each spin.
    spec = SMALL.replace(
        dynamics="llg", method=method, N=80_000, D=1, T=1e-4, initial="isotropic", seed=shifted(1)
    )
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
    spec = sl.RunSpec(D=0.5, T=1, gamma=1, dynamics="llg", initial="equilibrium")
    assert np.log2(bias(spec, 1 / 64)[1] / bias(spec, 1 / 128)[1]) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("gamma", [0.005, 0.05, 2])
@pytest.mark.parametrize(("n", "D", "T"), [(1, 5, 0.45), (1, 40, 0.47), (2, 15, 0.445), (3, 15, 0.425)])
def test_the_automatic_step_holds_m_near_the_transition(n, D, T, gamma):
    spec = sl.RunSpec(n=n, D=D, T=T, gamma=gamma, dynamics="llg", initial="equilibrium")
    m_error, moment_error = bias(spec, sl.Simulation(spec).dt)
    assert abs(m_error) < 0.002
    assert abs(moment_error) < 0.005


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_free_spins_diffuse_at_the_rate_gamma_t(method):
    # Half point up and half down, so there is no field, and the Legendre moment P2 decays as exp(-6 γT t).
    spec = sl.RunSpec(
        N=20_000, D=0, T=0.5, gamma=1.5, dynamics="llg", initial="isotropic", method=method, seed=shifted(1)
    )
    sim = sl.Simulation(spec, np.tile([[0, 0, 1], [0, 0, -1]], (10_000, 1)))
    sim.advance(0.2)
    legendre = 1.5 * sim.spins[:, 2] ** 2 - 0.5
    assert legendre.mean() == pytest.approx(np.exp(-6 * 0.75 * 0.2), abs=4 * legendre.std() / np.sqrt(spec.N))


def assert_mean(samples, exact, slack=0.0, precision=np.inf):
    """Independent samples have this mean, within four standard errors that are themselves small enough."""
    error = samples.std(ddof=1) / np.sqrt(len(samples))
    assert error < precision
    assert samples.mean() == pytest.approx(exact, abs=4 * error + slack)


def time_averages(spec, runs, settle, duration, samples=100):
    block = RunBlock(spec, range(runs))
    block.step(round(settle / block.dt))
    rows = []
    for _ in range(samples):
        block.step(max(1, round(duration / samples / block.dt)))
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
@pytest.mark.slow
def test_a_bath_takes_aligned_spins_to_equilibrium(settings, settle, duration):
    spec = sl.RunSpec(**{"N": 1000, "T": 0.3, "initial": "aligned", "seed": shifted(1)} | settings)
    m, *_, cos2, _, cos2n = time_averages(spec, 20, settle, duration).mean(axis=0).T
    exact = sl.equilibrium(spec.model, T=spec.T)
    assert_mean(m, exact.m, slack=1 / spec.N, precision=0.005)
    assert_mean(cos2, exact.moment(2), slack=0.003 * exact.moment(2), precision=0.01 * exact.moment(2))
    assert_mean(cos2n, exact.moment(2 * spec.n), slack=0.003 * exact.moment(2 * spec.n))


@pytest.mark.slow
def test_a_stiff_well_is_at_the_temperature_of_the_bath():
    # At twice the automatic step, midpoint drifts would be 0.5% cold. Near T_c, 0.1% shifts m by 0.003.
    spec = sl.RunSpec(N=4000, D=100, T=0.46, gamma=0.04, dynamics="llg", initial="equilibrium", dt=0.05)
    cos2 = time_averages(spec.replace(seed=shifted(1)), 32, 2, 80, 400)[..., column("cos2")].mean(axis=0)
    exact = sl.equilibrium(spec.model, T=spec.T).moment(2)
    assert_mean(cos2, exact, precision=4e-4 * exact)


@pytest.mark.parametrize("dynamics", ["llg", "monte_carlo"])
def test_a_hot_bath_gives_the_boltzmann_moments(dynamics):
    spec = sl.RunSpec(N=1000, n=2, D=30, T=8, gamma=1, dynamics=dynamics, initial="aligned", seed=shifted(1))
    scale = 1 if dynamics == "llg" else 50
    cos2 = time_averages(spec, 10, 0.3 * scale, scale)[..., 5].mean(axis=0)
    assert_mean(cos2, sl.equilibrium(spec.model, T=8).moment(2), precision=5e-4)


@pytest.mark.parametrize(("dynamics", "method"), [("llg", "auto"), ("llg", "paper"), ("monte_carlo", "auto")])
@pytest.mark.slow
def test_two_spins_have_their_exact_distribution(dynamics, method):
    # With c = S1·S2 the energy is -(1 + c)/2, and m² = (1 + c)/2. A spin's own share of m must not count.
    spec = sl.RunSpec(
        N=2, D=0, T=0.3, gamma=1, dynamics=dynamics, method=method, initial="isotropic", seed=shifted(1)
    )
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
