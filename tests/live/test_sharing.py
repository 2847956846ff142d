"""Tabs on one link share the work, and each can go its own way with the bits that it would have had alone."""

import numpy as np
import pytest
from seeds import shifted

import spinlab as sl
from spinlab.live.run.archive import MOST_CHECKPOINTS
from spinlab.simulation.simulation import Simulation

SPEC = sl.RunSpec(N=500, seed=shifted(1), dynamics="llg", energy=0.0212)
LINK = f"?N=500&seed={SPEC.seed}&dynamics=llg&speed=30&accelerate=0&changes=4:T:0.6"


@pytest.fixture
def steps(monkeypatch):
    """The number of steps that all simulations have taken."""
    counts, step = [], Simulation.step
    monkeypatch.setattr(Simulation, "step", lambda sim, count: [counts.append(count), step(sim, count)])
    return lambda: sum(counts)


def alone(lab):
    sim = sl.Simulation(SPEC)
    for when, settings in [*lab.run.frame.changes, (lab.time, {})]:
        sim.advance(when - sim.time)
        sim.apply(settings)
    return sim


@pytest.mark.parametrize("speed", [30, np.inf])
def test_a_second_tab_computes_nothing_that_has_been_played(visit, steps, speed):
    first, second = visit(LINK), visit(LINK)
    first.speed = second.speed = speed
    times = set()
    first.reach(40).until(lambda: times.add(first.run.time) or len(times) > 12).pause()
    played = steps()
    second.reach(first.time / 3)
    assert steps() == played
    assert second.pause().m == alone(second).observe().m


def test_tabs_that_watch_together_compute_the_run_once(visit, steps):
    first, *others = labs = [visit(LINK) for _ in range(5)]
    first.until(lambda: min(lab.run.time for lab in labs) > 20, *others)
    assert steps() * first.run.frame.dt < 1.5 * max(lab.run.time for lab in labs) + 10


def test_a_tab_that_changes_something_goes_its_own_way_and_leaves_the_others_alone(visit):
    first = visit(LINK).reach(20).pause()
    second = visit(LINK).reach(6).pause()
    turn = second.time
    second.param.update(gamma=1.0, running=True)
    second.reach(turn + 5).pause()
    assert second.run.frame.changes[-1] == (turn, {"gamma": 1.0})
    first.running = True
    for lab in (second, first.reach(first.time + 3).pause(), visit(LINK).reach(turn + 3).pause()):
        assert np.array_equal(lab.run.simulation().spins, alone(lab).spins)
        assert len(lab.run.frame.changes) == 1 + (lab is second)


def test_what_is_kept_is_bounded_and_a_tab_outlives_its_checkpoints(visit, host):
    store = host.archives
    store.room = lambda: 150_000
    first = visit(LINK).reach(3).pause()
    for seed in range(4):
        visit(f"?N=500&seed={seed}&speed=30").reach(15).pause()
        assert 0 < store.bytes <= 150_000
    first.running = True
    assert first.reach(8).pause().m == alone(first).observe().m


@pytest.mark.parametrize("way", ["the server is short of memory", "a change", "a follower's change"])
def test_leaving_a_run_at_its_front_computes_little_of_it_again(visit, host, steps, way):
    lab = first = visit(f"?N=10000&seed={SPEC.seed}&speed=30&accelerate=0").reach(60)
    if way == "the server is short of memory":
        host.archives.room = lambda: 0
        host.archives.make_room()
    elif way == "a change":
        lab.field = 0.01
    else:
        lab = visit()
        lab.follow(first)
        lab.field = 0.01
    turn, before = lab.run.time, steps()
    lab.reach(turn + 1).pause()
    assert (steps() - before) * lab.run.frame.dt - (lab.time - turn) < 20


def test_checkpoints_thin_out_evenly_and_are_counted(visit, host):
    lab = visit(f"?N=10000&seed={SPEC.seed}&dynamics=llg&speed=inf").reach(1)
    archive = lab.until(lambda: lab.run.archive.checkpoints[-1].worked > 1.5).pause().run.archive
    worked = [each.worked for each in archive.checkpoints]
    assert MOST_CHECKPOINTS / 2 < len(worked) <= MOST_CHECKPOINTS
    assert np.diff(worked).max() < 3 * worked[-1] / len(worked)
    held = sum(each.sim.components.nbytes for each in archive.checkpoints)
    held += sum(frame.spins.nbytes for frame in archive.frames)
    assert held < host.archives.bytes < 3 * held


def test_a_follower_sees_the_leaders_run_and_can_leave_and_come_back(visit, steps):
    leader, follower = visit(LINK).reach(5), visit()
    follower.follow(leader)
    leader.param.update(T=0.3, log_m=True)
    follower.until(
        lambda: follower.T == 0.3 and follower.log_m and len(leader.run.frame.changes) == 2, leader
    )
    follower.log_t = False
    assert (follower.following, follower.run, leader.log_t) == (True, leader.run, True)

    turn = leader.pause().time
    follower.until(lambda: not follower.running)
    follower.param.update(gamma=1.0, running=True)
    follower.reach(turn + 2).pause()
    assert (follower.following, leader.gamma, leader.run.time) == (False, 0.05, turn)
    assert follower.run.frame.changes[-1].time == turn
    assert np.array_equal(follower.run.simulation().spins, alone(follower).spins)
    follower.follow(leader)
    assert (follower.run, follower.gamma) == (leader.run, 0.05)


def test_a_reloaded_lab_goes_on_with_its_pins_and_its_followers(visit, host):
    old, follower = visit(LINK).reach(2), visit()
    old.repeat_larger = True
    follower.follow(old.reach(1).pause())
    new = visit(old.link)
    new.adopt(old.workspace)
    assert (new.time, new.N, len(new.pins), new.running, host.quota.total) == (old.time, 2000, 1, False, 2000)
    new.N = 300
    follower.until(lambda: follower.N == 300)
