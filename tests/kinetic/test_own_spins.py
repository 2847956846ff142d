"""N = ∞ from the starting spins of a run."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from seeds import shifted

import spinlab as sl
from spinlab.dynamics.observables import column
from spinlab.errors import Refusal
from spinlab.kinetic.plausibility import could_be_drawn
from spinlab.simulation.infinite import InfiniteSystem

SECOND = {"n": 2, "D": 15, "beta_fd": 100}


def follow(system, times):
    rows = []
    for time in times:
        while system.time < time:
            system.step(time)
            assert not system.note
        rows.append(system.observe())
    return np.array(rows)


def side_by_side(spec, t_max, name="m"):
    run = sl.run(spec, t_max, samples=round(4 * t_max) + 1)
    system = InfiniteSystem(spec, resolution=0.25, spins=sl.Simulation(spec).spins)
    return run[name].values, follow(system, run.t.values)[:, column(name)]


@pytest.mark.parametrize("N", [300, 20_000])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"energy": 0.1473, "field": 0.1},
        {"energy": 0.3863, "initial": "waterbag"},
        {"initial": "equilibrium", "T": 0.6},
        {"initial": "isotropic", "n": 3},
        SECOND | {"energy": 0.0111},
    ],
    ids=str,
)
def test_it_starts_with_every_observable_of_the_run(settings, N):
    sim = sl.Simulation(sl.RunSpec(**settings, N=N, seed=shifted(1)))
    start = InfiniteSystem(sim.spec, resolution=0.5, spins=sim.spins).observe()
    assert start == pytest.approx(sim.history.rows[0, 1:], abs=3e-5)


@pytest.mark.parametrize(
    "settings", [{"energy": 0.0212}, {"energy": 0.07}, SECOND | {"energy": 0.0111}], ids=str
)
def test_a_run_follows_it_through_the_first_ripples(settings):
    gaps = []
    for seed in range(7):
        run, limit = side_by_side(sl.RunSpec(**settings, N=4000, seed=shifted(seed)), 11)
        gaps.append(np.abs(run - limit)[: np.argmax(run > 0.3) + 20].max())
    assert np.median(gaps) < 0.025  # ripples that are out of phase differ by 0.1 to 0.3


@pytest.mark.parametrize("name", ["mx", "my"])
def test_a_stable_band_rings_in_step_with_the_run_in_both_directions(name):
    run, limit = side_by_side(sl.RunSpec(energy=0.3863, N=100_000, seed=shifted(2)), 2, name)
    assert np.abs(run - limit).max() < 0.1 * np.abs(run).max()


def test_in_a_weak_bath_m_grows_when_and_where_it_does_in_the_run():
    gaps = []
    for seed in range(5):
        spec = sl.RunSpec(dynamics="llg", gamma=1e-3, N=5000, seed=shifted(seed))
        run = sl.run(spec, 2, samples=2)
        limit = follow(InfiniteSystem(spec, resolution=0.25, spins=sl.Simulation(spec).spins), [2])[0]
        gaps.append(np.hypot(run.mx[-1] - limit[1], run.my[-1] - limit[2]) / run.m[-1])
    assert np.median(gaps) < 0.15


def test_m_keeps_its_direction_into_a_bath_and_then_turns_to_a_field():
    spec = sl.RunSpec(N=2000, energy=0.0212, T=0.3, seed=shifted(3))
    system = InfiniteSystem(spec, resolution=0.25, spins=sl.Simulation(spec).spins)
    before = follow(system, [6])[0]
    system.change(dynamics="monte_carlo")
    assert system.observe()[1:3] == pytest.approx(before[1:3], abs=1e-3)
    system.change(field=-0.2)
    assert follow(system, [200])[0, 1] == pytest.approx(
        -sl.equilibrium(spec.model, T=0.3, field=0.2).m, abs=1e-3
    )


@pytest.mark.parametrize("N", [2, 7, 40])
@pytest.mark.parametrize("dynamics", ["hamiltonian", "llg", "monte_carlo"])
def test_a_few_spins_give_a_sane_start(N, dynamics):
    spec = sl.RunSpec(N=N, dynamics=dynamics, seed=shifted(4))
    rows = follow(InfiniteSystem(spec, resolution=0.25, spins=sl.Simulation(spec).spins), [0, 0.3])
    assert np.all((rows[:, 0] > 0) & (rows[:, 0] <= 1.001))


def test_spins_of_another_state_are_refused():
    sim = sl.Simulation(sl.RunSpec(N=2000, seed=shifted(5)))
    sim.advance(5)
    with pytest.raises(Refusal, match="not a sample"):
        sl.infinite_limit(sim.spec, 1, spins=sim.spins)
    with pytest.raises(Refusal, match="spins of your own"):
        sl.infinite_limit(sl.Simulation(sim.spec, sim.spins).spec, 1)


def test_the_plateau_is_offered_once_m_has_levelled_off():
    spec = sl.RunSpec(energy=0.07)
    system = InfiniteSystem(spec, resolution=0.6)
    follow(system, [70])
    level, spread = system.plateau
    later = follow(system, np.arange(70, 85, 0.4))[:, 0]
    assert system.precise_until < system.in_phase_until
    assert level[0] == pytest.approx(later.mean(), abs=0.01)
    assert spread[0] == pytest.approx(np.ptp(later) / 2, rel=0.5)
    system.change(dynamics="llg")
    assert system.plateau is None


def test_no_plateau_is_offered_while_m_still_grows():
    system = InfiniteSystem(sl.RunSpec(energy=0.079), 1e-9, 0.25)
    assert follow(system, [50])[0, 0] < 0.01
    assert system.plateau is None


@pytest.mark.parametrize("angle", [0.02, 0.05, 1])
def test_a_turned_band_is_refused(angle):
    spec = sl.RunSpec(n=3, D=20, N=20_000, energy=0.005, seed=shifted(6))
    turned = Rotation.from_euler("y", angle).apply(sl.Simulation(spec).spins)
    with pytest.raises(Refusal, match="not a sample"):
        sl.infinite_limit(spec, 3, spins=turned)


def test_an_equilibrium_in_another_field_is_refused_or_its_gap_counted():
    spec = sl.RunSpec(n=3, D=20, N=20_000, T=0.3, initial="equilibrium", seed=shifted(7))
    spins = sl.Simulation(spec).spins
    with pytest.raises(Refusal, match="changes="):
        sl.infinite_limit(spec.replace(field=0.08), 5, spins=spins)
    with pytest.raises(Refusal, match="not a sample"):
        sl.infinite_limit(spec.replace(D=14), 5, spins=spins)
    slight = sl.infinite_limit(spec.replace(field=0.01), 1, spins=spins)
    assert slight.error >= abs(slight.m[0] - np.linalg.norm(spins.mean(axis=0))) - 1e-12 > 0


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"initial": "waterbag"},
        {"initial": "aligned"},
        {"initial": "equilibrium", "T": 1e-4, "n": 8, "D": 100, "field": -1},
        {"initial": "equilibrium", "T": 0.3},
    ],
    ids=str,
)
def test_true_samples_pass_in_single_precision_too(settings):
    state, rng = sl.RunSpec(**settings).initial_state, np.random.default_rng(shifted(8))
    for N in [2, 30, 3000] * 10:
        assert could_be_drawn(state.sample(rng, N).astype(np.float32).astype(float), state)
