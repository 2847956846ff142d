from types import SimpleNamespace

import pytest

from spinlab.live.streaming import pacing


@pytest.fixture
def hall(monkeypatch):
    """A pacer on two cores, and a function that lets tabs ask for some seconds of a clock of its own."""
    clock, tabs = SimpleNamespace(now=0.0), [object() for _ in range(400)]
    monkeypatch.setattr(pacing, "available_cores", lambda: 2)
    monkeypatch.setattr(pacing, "cpu_quota", lambda: 2)
    pacer = pacing.Pacer(SimpleNamespace(now=lambda: clock.now))

    def ask(count, seconds=8, delay=0.0):
        for _ in range(seconds * 8):
            clock.now += 1 / 8
            waits = {pacer.wait(tab, True, delay) for tab in tabs[:count]}
        (wait,) = waits  # the same for all
        return wait

    return pacer, ask


def test_more_tabs_get_fewer_frames_and_too_many_are_told(hall):
    pacer, ask = hall
    assert 1 / ask(1) == 25
    assert not pacer.is_strained
    assert 5 < 1 / ask(100) < 10
    assert pacer.is_strained
    assert not pacer.is_crowded
    assert 1 / ask(400) < 4
    assert pacer.is_crowded
    assert 1 / ask(1) == 25
    assert not pacer.is_crowded


@pytest.mark.parametrize(("lag", "delay"), [(0.6, 0.0), (0.0, 0.6)])
def test_a_server_that_falls_behind_slows_everyone_until_it_has_caught_up(hall, lag, delay):
    pacer, ask = hall
    usual, pacer.lag = ask(30), lag
    assert ask(30, delay=delay) == 1
    assert pacer.is_crowded
    pacer.lag = 0.0
    assert ask(30) == usual


def test_frames_give_way_while_a_hall_waits_for_its_pages():
    pacer = pacing.Pacer(SimpleNamespace(now=lambda: 0.0))
    tabs = [object() for _ in range(20)]
    usual = max(pacer.wait(tab, True) for tab in tabs)
    pacer.pages_waiting = 50
    assert 5 * usual < pacer.wait(tabs[0], True) <= 1
