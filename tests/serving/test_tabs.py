"""Limits, and the life of tabs."""

import gc
import weakref

import pytest
from ticking import pause_after, said, until

from spinlab.errors import Refusal
from spinlab.live import tabs as rules
from spinlab.live.lab import Lab
from spinlab.live.workers import quota as limits_module
from spinlab.live.workers.quota import Limits


def test_a_full_server_refuses_until_a_tab_leaves(visit, tabs, host):
    host.limits.max_tabs = 2
    first, _ = visit(), tabs.admit("")  # one that is still loading has its place too
    with pytest.raises(Refusal, match="full: it allows 2 tabs"):
        visit()
    tabs.leave(first)
    visit()


@pytest.mark.parametrize("patience", ["_SLOW_SECONDS", "_FORGOTTEN_SECONDS"])
def test_a_full_server_gives_away_the_places_of_silent_tabs(patience, visit, tabs, host, monkeypatch):
    host.limits.max_tabs = 2
    loading, silent = tabs.admit(""), visit()
    monkeypatch.setattr(rules, patience, -1)
    visit()
    expected = (False, False) if patience == "_SLOW_SECONDS" else (True, True)
    assert (loading.key in tabs.arriving, silent.key in tabs.kept) == expected


def test_large_runs_cannot_lock_the_class_out(visit, tabs):
    large, other = visit("?N=200000"), visit()
    with pytest.raises(Refusal, match=r"room for 50000 more spins"):
        other.lab.N = 100_000
    late = visit("?N=100000&n=2")
    assert "does not fit" in said(late)
    assert (late.lab.N, late.lab.n) == (10_000, 2)
    tabs.leave(large)
    other.lab.N = 100_000


def test_pages_that_load_together_cannot_pass_the_quota(tabs, host):
    both = [tabs.admit("?N=200000") for _ in range(2)]
    assert host.quota.total == 0
    for tab in both:
        tabs.greet(tab)
    assert [tab.lab.N for tab in both] == [200_000, 10_000]
    assert "does not fit" in said(both[1])


def test_a_claim_ends_when_its_lab_is_freed(host):
    lab = Lab(host=host, N=777, running=False)
    assert host.quota.total == 777
    del lab
    until(lambda: gc.collect() >= 0 and host.quota.total == 0, host=host)


def test_limits_come_from_flags_then_the_environment():
    limits = Limits.from_environment({"SPINLAB_MAX_TABS": "1e2", "SPINLAB_MAX_SPINS": "9"}, max_spins=77)
    assert (limits.max_tabs, limits.max_spins) == (100, 77)
    with pytest.raises(Refusal, match="SPINLAB_MAX_TABS"):
        Limits.from_environment({"SPINLAB_MAX_TABS": "0"})


def test_default_limits_follow_the_host(monkeypatch):
    def limits(megabytes, cores, **given):
        monkeypatch.setattr(limits_module, "memory_limit", lambda: megabytes * 10**6)
        monkeypatch.setattr(limits_module, "cpu_quota", lambda: cores)
        return Limits.from_environment({}, **given)

    large, small, slow = limits(8000, 4), limits(512, 4), limits(8000, 0.1)
    assert all(getattr(large, name) == getattr(Limits, name) for name in limits_module.LIMIT_NAMES)
    assert 10 <= small.max_tabs < 50
    assert small.max_tabs * 10_000 <= small.max_spins < 10**6
    assert small.upload_bytes + small.shared_bytes < 50e6
    assert 10 <= slow.max_tabs < 100
    assert limits(512, 4, max_tabs=300).max_tabs == 300
    assert limits(128, 1).max_tabs >= 1


@pytest.mark.parametrize("has_hung_up", [True, False])
def test_a_reloaded_tab_goes_on_even_if_its_run_fills_the_quota(has_hung_up, visit, tabs, host):
    old = pause_after(0, visit("?N=200000"))
    old.lab.pin = True
    run, pins, key, link = old.lab.run, old.lab.pins, old.key, old.lab.link
    if has_hung_up:
        tabs.leave(old)
    new = visit(link, key, True)
    assert (new.has_resumed, new.lab.run, new.lab.pins, new.lab.running) == (True, run, pins, False)
    assert (new.lab.N, host.quota.total, said(new), list(tabs.open)) == (200_000, 200_000, "", [new.key])
    assert not visit("", key, True).has_resumed  # a key works once


def test_a_duplicate_does_not_take_an_open_tab(visit, tabs):
    original = visit()
    duplicate = visit(original.lab.link, original.key, False)
    assert duplicate.lab.run is not original.lab.run
    assert len(tabs.open) == 2


def test_kept_tabs_give_way_to_open_ones(visit, tabs, host):
    host.limits.max_tabs = 3
    keys = []
    for N in (100, 100, 150_000, 100):
        keys.append((tab := visit(f"?N={N}")).key)
        tabs.leave(tab)
    assert list(tabs.kept) == keys[1:]
    visit().lab.N = 150_000
    assert list(tabs.kept) == keys[3:]


def test_a_tab_that_has_gone_is_freed_when_its_time_is_over(visit, tabs, host):
    tab = visit("?N=500&speed=inf")
    until(lambda: tab.lab.run.has_moved, tab)
    watched = [weakref.ref(tab.lab), weakref.ref(tab.lab.run)]
    tabs.leave(tab)
    tab = None
    host.clock.wait(rules.KEPT_SECONDS - 60)
    assert tabs.kept
    until(lambda: not tabs.kept and not host.jobs, host=host)
    until(lambda: gc.collect() >= 0 and not any(each() for each in watched), host=host)
