import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.live import labels
from spinlab.live.undo import ALWAYS_KEPT

DYNAMICS = ["hamiltonian", "llg", "monte_carlo"]


def m_after(spec, t, *changes):
    """By hand, with nothing that the page uses."""
    sim = sl.Simulation(spec)
    for time, settings in changes:
        sim.advance(time - sim.time)
        sim.change(**settings)
    sim.advance(t - sim.time)
    return sim.observe().m


@pytest.mark.parametrize("dynamics", DYNAMICS)
def test_a_seek_shows_the_run_and_its_controls_as_they_were(visit, dynamics):
    lab = visit(f"?N=300&seed={shifted(1)}&speed=50&dynamics={dynamics}&changes=10:field:0.2").reach(30)
    change = (10, {"field": 0.2})
    for t, field, changes in ((20, 0.2, [change]), (4, 0, []), (0, 0, []), (25, 0.2, [change])):
        lab.seek(t)
        assert (lab.running, lab.field) == (False, field)
        assert lab.time == pytest.approx(t, abs=lab.run.frame.dt / 2)
        assert lab.m == m_after(lab.run.spec, lab.time, *changes)
        assert float(lab.traces().t[-1]) == pytest.approx(lab.time)
    assert lab.snapshot.rows[-1, 0] > 29


def test_play_goes_on_through_the_same_past_and_beyond(visit):
    lab = visit(f"?N=300&seed={shifted(1)}&speed=20&changes=10:dynamics:llg").reach(20)
    lab.seek(5)
    lab.running = True
    lab.reach(40).pause()
    assert (lab.dynamics, lab.pins) == ("llg", [])
    assert lab.m == m_after(lab.run.spec, lab.time, (10, {"dynamics": "llg"}))


@pytest.mark.parametrize("t", [-1, 1e6, float("nan"), "soon", None])
def test_a_time_outside_the_run_is_refused_and_changes_nothing(visit, t):
    lab = visit().reach(3)
    frame = lab.run.frame
    with pytest.raises(ValueError, match=r"^t = "):
        lab.seek(t)
    assert lab.running
    assert lab.run.frame is frame


def test_while_the_exact_frame_is_on_its_way_the_nearest_is_shown(visit):
    lab = visit().reach(50)
    with lab.acting(None) as workspace:
        workspace.seek(21.3)
    assert lab.snapshot.sought == 21.3
    assert lab.snapshot.time == pytest.approx(21.3, abs=10)
    assert lab.settle().snapshot.sought is None


def test_a_change_in_the_past_is_a_branch_and_the_old_future_a_pin(visit):
    lab = visit(f"?N=300&seed={shifted(1)}&speed=50&changes=15:field:0.2").reach(30).pause()
    end = lab.time
    lab.seek(5)
    lab.dynamics = "llg"
    lab.running = True
    lab.reach(20).pause()
    (pin,) = lab.pins
    assert pin.rows[-1, 0] == pytest.approx(end, abs=0.5)
    assert (lab.field, "changes=5:dynamics:llg&" in lab.link) == (0, True)
    assert lab.m == m_after(lab.run.spec, lab.time, (5, {"dynamics": "llg"}))
    runs = [(pin.spec, pin.gestures), (lab.run.spec, lab.snapshot.path.gestures)]
    assert labels.legend(runs) == ["B = 0.2 at t = 15", "LLG bath at t = 5"]

    lab.undo()
    lab.settle()
    assert (lab.time, lab.dynamics, lab.pins) == (pytest.approx(5), "hamiltonian", [])
    lab.seek(end)
    assert lab.field == 0.2


def test_a_paused_link_holds_the_time(visit):
    lab = visit().reach(20)
    assert "at=" not in lab.link
    lab.seek(12.5)
    opened = visit(lab.link).settle()
    assert (opened.running, opened.time, opened.m) == (False, lab.time, lab.m)
    assert "further than this server computes" in visit("?N=500&at=1e9").said


def test_an_opened_file_can_be_rewound(visit):
    spec = sl.RunSpec(N=100, dynamics="llg", seed=shifted(3))
    sim = sl.Simulation(spec)
    sim.advance(6)
    sim.change(T=0.9)
    sim.advance(6)
    lab = visit()
    lab.open_run(sl.load(sim.to_bytes()))
    lab.settle().seek(3)
    assert (lab.m, lab.T) == (m_after(spec, 3), spec.T)


def test_a_run_from_ones_own_spins_says_why_it_has_no_past(visit):
    sim = sl.Simulation(sl.RunSpec(N=100), spins=sl.Simulation(sl.RunSpec(N=100, seed=shifted(3))).spins)
    sim.advance(6)
    lab = visit()
    lab.open_run(sim)
    with pytest.raises(ValueError, match="cannot be played again"):
        lab.settle().seek(3)


def test_a_follower_is_rewound_with_the_lecturer(visit):
    leader = visit().reach(20)
    follower = visit()
    follower.follow(leader)
    leader.seek(7)
    follower.tick()
    follower.publish()
    assert (follower.following, follower.time, follower.m) == (True, leader.time, leader.m)


def test_the_last_restarts_come_back_in_turn_with_their_past(visit):
    lab = visit()
    left = []
    for D in range(6, 6 + ALWAYS_KEPT):
        lab.running = True
        lab.reach(2).pause()
        left.append((lab.D, lab.time, lab.m))
        lab.D = float(D)
    assert lab.undoable == "the change of D"
    for state in reversed(left):
        lab.undo()
        assert (lab.settle().D, lab.time, lab.m) == state
    with pytest.raises(ValueError, match="nothing to undo"):
        lab.undo()
    lab.redo()
    assert (lab.settle().D, lab.time, lab.m) == left[1]


def test_undo_brings_back_cleared_pins_and_leaves_the_run_alone(visit):
    lab = visit().reach(2)
    lab.pin = True
    pins = lab.pins
    lab.clear_pins = True
    run = lab.reach(5).run
    lab.undo()
    assert (lab.pins, lab.run) == (pins, run)


def test_an_expensive_run_outlasts_many_cheap_ones_in_the_history(visit):
    lab = visit().reach(200).pause()
    spins = lab.run.simulation().spins
    for seed in range(30):
        lab.seed = 100 + seed
    while lab.undoable:
        lab.undo()
    assert np.array_equal(lab.settle().run.simulation().spins, spins)
