"""The Fokker–Planck and master equations."""

import math

import numpy as np
import pytest
from infinite_limit import tilted_sample
from seeds import shifted

import spinlab as sl
from spinlab.kinetic.fokker_planck import FokkerPlanck
from spinlab.kinetic.master import MasterEquation, _net_flow
from spinlab.kinetic.solver import Conditions
from spinlab.kinetic.start import starting_distribution
from spinlab.kinetic.transforms import Expansion
from spinlab.simulation.infinite import InfiniteSystem
from spinlab.theory.quadrature import panel_rule

BATHS = pytest.mark.parametrize("dynamics", ["llg", "monte_carlo"])


def moments_at(system, time):
    while system.time < time:
        system.step(time)
        assert not system.note
    return system.observe()[[0, 5, 6, 7]]


def energy(solver):
    m, _, _, highest = solver.moments()
    return solver.model.D * highest - m * m / 2


@BATHS
@pytest.mark.parametrize(
    "settings",
    [
        {"energy": 0.1473},
        {"energy": 0.3863},
        {"n": 2, "D": 15, "beta_fd": 100, "energy": 0.0111},
        {"initial": "waterbag", "T": 0.05, "energy": 0.0212},
        {"initial": "aligned", "n": 5, "T": 0.3},
        {"initial": "isotropic", "D": 0, "T": 0.2, "gamma": 2},
        {"initial": "equilibrium", "D": 100, "energy": -0.3, "T": 2, "gamma": 0.5},
    ],
    ids=str,
)
def test_a_bath_ends_in_the_boltzmann_state(dynamics, settings):
    spec = sl.RunSpec(dynamics=dynamics, **settings)
    system = InfiniteSystem(spec)
    while not system.settled:
        system.step()
        assert system.time < 1e4 and not system.note
    state = sl.equilibrium(spec.model, T=spec.T)
    expected = [state.m, state.moment(2), state.moment(4), state.moment(2 * spec.n)]
    assert system.observe()[[0, 5, 6, 7]] == pytest.approx(expected, abs=1e-5)

    edges = np.linspace(-1, 1, 41)
    u, weights = panel_rule(edges)
    assert system.histogram(edges) == pytest.approx(
        (weights * state.density(u)).reshape(40, -1).sum(1), abs=1e-3
    )


def test_a_weak_bath_ends_in_the_boltzmann_state():
    spec = sl.RunSpec(dynamics="llg", energy=0.1473, gamma=0.002)
    assert moments_at(InfiniteSystem(spec), 2500)[0] == pytest.approx(0.374373, abs=1e-5)


def test_free_diffusion_has_the_closed_form():
    # At D = 0 and a tiny m, dm/dt = 2γ(1/3 − T) m.
    spec = sl.RunSpec(D=0, initial="isotropic", dynamics="llg", T=0.8, gamma=0.3)
    limit = sl.infinite_limit(spec, 10, m0=1e-4)
    assert limit.m.values == pytest.approx(1e-4 * np.exp(0.6 * (1 / 3 - 0.8) * limit.t.values), rel=1e-5)


def test_at_infinite_temperature_a_spin_forgets_at_its_first_try():
    limit = sl.infinite_limit(sl.RunSpec(D=0, initial="aligned", dynamics="monte_carlo", T=1000), 3)
    assert limit.m.values == pytest.approx(np.exp(-limit.t.values), abs=1e-3)


@pytest.mark.parametrize("gamma", [0.05, 0.003])
def test_fokker_planck_keeps_probability_and_lowers_the_free_energy(gamma):
    spec = sl.RunSpec(dynamics="llg", energy=0.0212, gamma=gamma)
    solver = FokkerPlanck(
        spec.model, starting_distribution(spec.initial_state, 0.01), Conditions(spec.T, gamma)
    )
    u, du = panel_rule(np.linspace(0, 1, 41))
    phi = np.linspace(-np.pi, np.pi, 128, endpoint=False)
    free_energies = []
    for time in np.geomspace(0.05, 3 / gamma, 30):
        solver.advance_to(time)
        assert solver.cumulative()[1][-1] == pytest.approx(1, abs=1e-12)
        f = np.maximum(2 * solver.distribution().joint_density(u[:, None], phi), 1e-300)
        free_energies.append(energy(solver) + spec.T * du @ (f * np.log(f)).mean(axis=1))
    assert np.diff(free_energies).max() < 1e-9
    assert free_energies[-1] < free_energies[0] - 0.1


def test_the_master_equation_keeps_probability_and_lowers_the_free_energy():
    spec = sl.RunSpec(dynamics="monte_carlo", energy=0.0212)
    solver = MasterEquation(spec.model, starting_distribution(spec.initial_state, 0.01), Conditions(spec.T))
    free_energies = []
    while solver.time < 150:
        solver.step(150)
        p = solver.probabilities
        assert p.min() > 0 and p.sum() == pytest.approx(1, abs=1e-12)
        free_energies.append(energy(solver) + spec.T * p @ np.log(p / solver.areas))
    assert np.diff(free_energies).max() < 0


def test_running_sums_equal_the_full_metropolis_matrix():
    rng = np.random.default_rng(shifted(1))
    p, areas, levels = rng.dirichlet(np.ones(50)), rng.dirichlet(np.ones(50)), 3 * rng.normal(size=50)
    moves = p[:, None] * areas * np.minimum(1, np.exp(levels[:, None] - levels))
    ranking = np.argsort(levels)
    flow = _net_flow(p, areas, ranking, np.exp(-np.diff(levels[ranking])))
    assert flow == pytest.approx(moves.sum(axis=0) - moves.sum(axis=1), abs=1e-15)


def test_harmonics_reproduce_a_distribution_with_no_mirror_symmetry():
    def density(u, phi):
        s = np.sqrt(1 - u * u)
        return np.exp(s * np.cos(phi) + 2 * u * s * np.sin(phi) - u * u)

    u, du = panel_rule(np.array([0.0, 1.0]), 60)
    phi = np.linspace(-np.pi, np.pi, 64, endpoint=False)
    expansion = Expansion.of_grid(u, phi, density(u[:, None], phi) * du[:, None] / 32, (24, 20))
    points = np.linspace(-1, 1, 9)[:, None], np.linspace(-3, 3, 7)
    assert expansion.joint_density(*points) == pytest.approx(density(*points), abs=1e-9)


@BATHS
def test_finer_resolution_converges_and_the_error_estimate_covers(dynamics):
    spec = sl.RunSpec(dynamics=dynamics, energy=0.1473, gamma=0.01)
    systems = [InfiniteSystem(spec, 0.05, resolution) for resolution in (0.25, 1, 2)]
    coarse, usual, best = (np.array([moments_at(s, t) for t in (1, 5, 20, 60)]) for s in systems)
    error = np.abs(usual - best).max()
    assert error < min(1e-4, np.abs(coarse - best).max() / 4, systems[1].error)


@pytest.mark.parametrize(
    "sequence",
    [
        ("llg",) * 3,
        ("monte_carlo",) * 3,
        ("hamiltonian", "llg", "monte_carlo"),
        ("monte_carlo", "llg", "hamiltonian"),
        ("llg", "hamiltonian", "monte_carlo"),
    ],
    ids="-".join,
)
def test_finite_runs_follow_the_limit_through_changes(sequence):
    spec = sl.RunSpec(dynamics=sequence[0], energy=0.0212, T=0.35, gamma=0.1, N=10_000, dt=0.05)
    rng = np.random.default_rng(shifted(2))
    runs = [
        sl.Simulation(spec.replace(seed=shifted(seed)), tilted_sample(spec, 0.2, rng, tries=3))
        for seed in range(24)
    ]
    system = InfiniteSystem(spec, 0.2)
    for dynamics, T in zip(sequence, (0.35, 0.2, 0.6), strict=True):
        for each in (system, *runs):
            each.change(dynamics=dynamics, T=T)
        for _ in range(2):
            end = system.time + 1.0
            found = []
            for run in runs:
                run.advance(end - run.time)
                assert run.time == pytest.approx(end)
                seen = run.observe()
                found.append([seen.m, seen.moment(2)])
            deviation = np.mean(found, axis=0) - moments_at(system, end)[:2]
            assert np.all(np.abs(deviation) < 5 * np.std(found, axis=0, ddof=1) / math.sqrt(len(runs)))


def test_a_band_too_thin_for_the_harmonics_ends_the_curve_before_it_is_impossible():
    spec = sl.RunSpec(n=1, D=100, T=1e-4, gamma=1, dynamics="llg", initial="isotropic")
    with pytest.warns(sl.SpinlabWarning, match="finer than the solver"):
        limit = sl.infinite_limit(spec, 1)
    assert (limit.cos4 >= 0).all()
    # By then the spins are in equilibrium across the equator, where the anisotropy holds T/2.
    assert limit.energy[-1] + limit.m[-1] ** 2 / 2 == pytest.approx(spec.T / 2, abs=limit.error)
