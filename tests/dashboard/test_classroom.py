"""Limits, faults and the life of tabs."""

import asyncio
import gc
import time
import weakref

import numpy as np
import pytest

from spinlab.dashboard import classroom as rules
from spinlab.dashboard.limits import Ledger, Limits


def test_a_full_server_refuses_politely_until_a_tab_leaves(visit, classroom):
    classroom.host.limits.max_tabs = 2
    first, _, third = visit(), visit(), visit()
    assert "full: it allows 2 tabs" in third.latest["refused"]
    first.ask(bye=True)
    assert "key" in third.ask(hello={})


def test_large_runs_cannot_lock_the_class_out(visit, classroom):
    classroom.host.ledger = Ledger(250_000)
    large, other = visit("?N=200000"), visit()
    other.set(N="100000")
    assert "room for 50000 more spins" in other.said
    assert other.reach(1).values["N"] == "500"
    late = visit("?N=100000&n=2")
    assert "does not fit" in late.said
    assert (late.values["N"], late.values["n"]) == ("10000", "2")
    large.ask(bye=True)
    assert "fresh" in other.set(N="100000")


def test_limits_come_from_flags_then_the_environment():
    limits = Limits.from_environment({"SPINLAB_MAX_TABS": "1e2", "SPINLAB_MAX_SPINS": "9"}, max_spins=77)
    assert (limits.max_tabs, limits.max_spins) == (100, 77)
    with pytest.raises(ValueError, match="SPINLAB_MAX_TABS"):
        Limits.from_environment({"SPINLAB_MAX_TABS": "0"})


def test_a_silent_tab_does_no_work_and_resumes_where_it_was(visit, classroom):
    tab = visit("?N=500&speed=inf").reach(10)
    deadline = time.monotonic() + 30
    while classroom.host.runs.jobs:
        assert time.monotonic() < deadline
        time.sleep(0.05)
    run, stopped_at = tab.lab.run, tab.lab.run._time
    time.sleep(0.1)
    assert run._time == stopped_at
    assert tab.reach(stopped_at + 1).lab.run is run


def test_an_untouched_tab_pauses_until_it_is_touched(visit, classroom):
    tab = visit().reach(1)
    classroom.host.limits.idle_minutes = 0.001
    tab.until(lambda: tab.latest["idle"] and not classroom.host.runs.jobs)
    assert "frame" not in tab.ask()
    classroom.host.limits.idle_minutes = 1
    assert tab.ask(touched=True)["idle"] is False
    tab.reach(tab.time + 1)


def test_a_closed_tab_frees_its_run(visit, classroom):
    tab = visit("?N=500&speed=inf").reach(1)
    run = weakref.ref(tab.lab.run)
    tab.ask(bye=True)
    assert tab.ask() == {"lost": True}
    tab.until(lambda: gc.collect() >= 0 and run() is None)
    assert (classroom.host.ledger.total, classroom.tabs) == (0, {})


def test_a_new_connection_takes_up_the_tab_and_the_old_one_loses_it(visit):
    old = visit().reach(5)
    old.pause()
    new = visit("", resume=old.latest["key"])
    assert (new.time, new.latest["frame"]["kept"], new.link) == (old.time, 0, old.link)
    assert old.ask(bye=True) == {"lost": True}
    assert "restarted" in visit("?n=3", resume="a key from before").said


def test_a_tab_whose_connection_ended_is_let_go_later(visit, classroom, monkeypatch):
    for module in ("classroom", "connection"):
        monkeypatch.setattr(f"spinlab.dashboard.{module}.RESUME_SECONDS", 0.05)

    async def drop():
        visit().connection.end()
        assert len(classroom.tabs) == 1
        await asyncio.sleep(0.1)

    asyncio.run(drop())
    assert not classroom.tabs


def test_frames_come_less_often_in_a_crowd(visit):
    alone = visit().ask()["wait"]
    crowd = [visit("?N=2") for _ in range(40)]
    assert alone < crowd[-1].ask()["wait"] < rules._SLOWEST


def test_a_nan_is_shown_in_its_own_tab_only(visit):
    broken, other = visit().reach(1), visit().reach(1)
    broken.lab.run.errand(lambda sim: sim._stepper.state.spins.fill(np.nan))
    broken.until(lambda: broken.latest["status"]["error"])
    assert "no longer finite" in broken.latest["status"]["error"]
    assert not other.reach(other.time + 5).latest["status"]["error"]
    broken.do("play")
    assert not broken.reach(1).latest["status"]["error"]


@pytest.mark.parametrize(
    "command", [["fly"], ["set", 3], ["unpin"], ["lesson", ["x"]], ["save", "everything"]]
)
def test_a_garbled_command_gets_a_message_and_the_run_goes_on(visit, command):
    tab = visit().reach(1)
    tab.do(*command)
    assert tab.messages[-1]["refusal"]
    tab.reach(tab.time + 1)
