"""The equilibrium line through a run's changes, and the words for them."""

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.live import labels
from spinlab.simulation.equilibrium_path import LEVEL_COLUMNS, EquilibriumPath

MODEL = sl.Model(1, 5.0)


def run(*steps, **settings):
    """Each step is a duration or a change. Returns the run, and the path that has followed it."""
    sim = sl.Simulation(sl.RunSpec.quietly({"N": 200, "seed": shifted(1)} | settings))
    path = EquilibriumPath.of(sim)
    for step in steps:
        if isinstance(step, dict):
            sim.apply(step)
            path = path.after(sim.changes[-1], sim.history.rows)
        else:
            sim.advance(step)
            path = path.until(sim.time, sim.history.rows)
    return sim, path


def line(path, column, t):
    levels = np.array(path.levels)
    return np.interp(t, levels[:, 0], levels[:, LEVEL_COLUMNS.index(column)])


def test_each_stretch_keeps_its_own_equilibrium():
    steps = 5, {"dynamics": "llg", "gamma": 0.5}, 5, {"T": 1.01}, 5, {"dynamics": "hamiltonian"}, 5
    sim, path = run(*steps)
    start, hot = sl.equilibrium(MODEL, energy=0.0212), sl.equilibrium(MODEL, T=1.01)
    assert line(path, "m", [2, 7, 9.5, 10.5]) == pytest.approx([start.m] * 3 + [0])
    assert line(path, "cos4", 14.5) == pytest.approx(hot.moment(4))
    assert line(path, "energy", 16) == pytest.approx(sim.observe().energy, abs=1e-4)
    assert path.regime.title == "Isolated again"
    assert [state.T for state in path.visited[:3]] == pytest.approx([start.T, start.T, 1.01])


def test_the_line_slopes_through_a_ramp_however_often_it_is_asked():
    sim, path = run({"T": 0.4, "over": 32}, *[1] * 40, dynamics="monte_carlo", T=0.2)
    assert line(path, "m", 16) == pytest.approx(sl.equilibrium(MODEL, T=0.3).m)
    assert path.temperatures(np.array([0.3, 8.1, 39])) == pytest.approx([0.201875, 0.250625, 0.4])
    np.testing.assert_array_equal(path.levels, EquilibriumPath.of(sim).levels)
    assert path.until(sim.time, sim.history.rows) is path


@pytest.mark.parametrize("change", [{"field": 0.3}, {"field": 0.3, "over": 5}])
def test_a_field_moves_isolated_spins_to_another_energy(change):
    sim, path = run(5, change, *[1] * 8)
    expected = sl.equilibrium(MODEL, energy=sim.observe().energy, field=0.3)
    assert line(path, "mx", 13) == pytest.approx(expected.m, abs=2e-3)
    assert line(path, "mx", 4) == 0


def test_a_drag_is_one_gesture_and_a_resting_hand_leaves_the_line_level():
    moves = [{"T": 0.21}, 1, {"T": 0.22, "dragged": True}, 1, {"T": 0.23, "dragged": True}, 20]
    _, path = run(3, *moves, {"T": 0.3, "dragged": True}, dynamics="monte_carlo", T=0.2)
    assert [(each.time, labels.mark(each)) for each in path.gestures] == [(3, "T = 0.3")]
    assert line(path, "T", [2.9, 4.5, 20, 25]) == pytest.approx([0.2, 0.225, 0.23, 0.3])


def test_a_weak_kick_is_one_gesture_and_leaves_the_regime():
    sim, path = run(2, {"pulse": 0.1, "over": 0.25}, 1.25, energy=0.1473)
    assert [labels.mark(each) for each in path.gestures] == ["kick"]
    assert path.regime.title == "Quasistationary"
    assert path.regime.equilibrium.energy == pytest.approx(sim.observe().energy, abs=1e-3)
    assert not np.array(path.levels)[:, LEVEL_COLUMNS.index("mx")].any()


def test_own_spins_are_drawn_at_their_true_energy():
    sim = sl.Simulation(sl.RunSpec(N=200), spins=np.tile([1.0, 0, 0], (200, 1)))
    assert line(EquilibriumPath.of(sim), "energy", 0) == pytest.approx(-0.5)
    caption = labels.caption(sim.spec)
    assert "own spins" in caption
    assert "ε = −0.5" in caption
    assert "Fermi" not in caption


@pytest.mark.slow
def test_a_file_with_very_many_changes_gets_only_some_corners():
    sim, _ = run(dynamics="monte_carlo", T=0.2, N=10)
    for k in range(1, 1501):
        sim.step()
        sim.apply({"T": 0.2 + k * 1e-4, "dragged": k > 1})
    path = EquilibriumPath.of(sim)
    assert len(path.levels) < 700
    assert line(path, "T", [75, 150]) == pytest.approx([0.275, 0.35], abs=1e-3)


def test_captions_and_the_time_unit_tell_each_stretch():
    sim, path = run(2, {"dynamics": "llg"}, 2, {"T": 1.01}, 2, {"dynamics": "monte_carlo"})
    done = path.gestures
    assert "Isolated" in labels.caption(sim.spec, done)
    assert "then LLG bath at t = 2; T = 1.01 at t = 4" in labels.caption(sim.spec, done)
    now = labels.caption_now(sim.spec, path.spec, done)
    assert now.startswith("Monte Carlo, T = 1.01; after 3 changes")
    assert "Isolated" not in now
    assert labels.time_label([(sim.spec, done)]) == "time t, in sweeps during Monte Carlo"
    assert labels.time_label([(sim.spec, done[:2])]) == "time t"
    assert labels.time_label([(sim.current, ())]) == "time t in sweeps"
