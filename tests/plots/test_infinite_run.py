"""The N = ∞ curve beside a live run."""

import numpy as np
import pytest
from labs import open_lab
from seeds import shifted

import spinlab as sl
from spinlab.dashboard.spins import Spins
from spinlab.dashboard.traces.component import Traces
from spinlab.live.run import infinite as infinite_run
from spinlab.live.run.infinite import InfiniteFollower

BATH = "N=20000&dynamics=llg&gamma=0.5&initial=equilibrium&T=0.2&infinite=1&speed=20"


def solved(follower, lab):
    lab.until(lambda: not follower.follow().is_behind)
    return follower.follow()


def gap(screen, until):
    run, infinite = screen.tables["run"], screen.tables["infinite"]
    t = infinite["t"][infinite["t"] < until]
    return np.abs(np.interp(t, run["t"], run["m"]) - infinite["m"][: len(t)]).max()


@pytest.mark.slow
def test_it_starts_from_the_runs_own_spins_and_turns_back_with_them(show):
    screen = show(Traces, "N=20000&infinite=1&changes=3:reverse:1&speed=10").watch(6).settle()
    assert screen.tables["infinite"]["t"][-1] > 5.8
    assert gap(screen, 6) < 0.03  # m swings up to 0.7, and a start from m alone is out by 0.1 or more


@pytest.mark.slow
def test_it_follows_a_drag_without_starting_over(show):
    screen = show(Traces, BATH).watch(1)
    lab, follower = screen.lab, InfiniteFollower(screen.lab)
    first, lab.dragging = follower.follow(), True
    for T in np.linspace(0.22, 0.4, 8).tolist():
        lab.T = T
        screen.watch(lab.run.time + 1)
    lab.dragging = False
    screen.watch(lab.run.time + 5).settle()
    assert follower.follow() is first
    assert screen.tables["infinite"]["m"][-1] < 0.75
    assert gap(screen, np.inf) < 0.04


def test_tabs_on_one_link_share_it_until_they_part(host):
    labs = [open_lab(host, f"?seed={shifted(2)}&{BATH}").reach(2).pause() for _ in range(2)]
    followers = [InfiniteFollower(lab) for lab in labs]
    assert solved(followers[0], labs[0]) is solved(followers[1], labs[1])
    for lab, T in zip(labs, (0.1, 0.4), strict=True):
        lab.T, lab.running = T, True
        lab.reach(lab.run.time + 6).pause()
    cold, warm = (
        solved(follower, lab).history.rows[-1, 1] for follower, lab in zip(followers, labs, strict=True)
    )
    assert cold > 0.9 > 0.8 > warm


@pytest.mark.slow
def test_a_plateau_is_carried_on_and_a_bath_takes_over_from_it(show, monkeypatch):
    monkeypatch.setattr(infinite_run, "_SOLVED_FOR", 0.0)
    query = "N=1000&infinite=1&gamma=1&T=0.2&energy=0.0212&changes=500:dynamics:llg&speed=2000"
    screen = show(Traces, query).watch(400).settle()
    t, level = screen.lines(screen["stack"]["plots"][0]["scene"])["N = ∞, carried on"]
    assert t[0] < 300
    assert level[0] == pytest.approx(0.55, abs=0.03)
    screen.lab.param.update(running=True, speed=300)
    screen.watch(540).settle()
    infinite = screen.tables["infinite"]
    assert np.isnan(infinite["m"]).sum() == 1
    assert infinite["m"][-1] == pytest.approx(sl.equilibrium(sl.Model(1, 5.0), T=0.2).m, abs=0.01)


def test_its_histogram_is_the_runs(show):
    screen = show(Spins, BATH).watch(1).settle()
    (line,), density = screen["frame"]["lines"], screen["frame"]["density"]
    assert line["x"] == pytest.approx(density, abs=0.1 * float(density.max()))


def test_a_run_from_own_spins_says_why_it_has_none(show):
    screen = show(Traces, "N=100&infinite=1")
    screen.lab.open_run(sl.Simulation(sl.RunSpec(N=100), spins=np.tile([1.0, 0, 0], (100, 1))))
    screen.lab.until(lambda: screen.lab.run.frame)
    assert "spins of your own" in screen.settle()["notes"]
