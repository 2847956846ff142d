"""What the page says in words: the regime line, and the averages beside the read-outs."""

import re

import pytest

import spinlab as sl
from spinlab.dashboard.regime_line import RegimeLine
from spinlab.dashboard.traces.component import Traces


def headline_at(screen, t):
    screen.lab.seek(t)
    screen.look()
    return screen["now"]["headline"]


def test_the_regime_line_tells_the_story_of_the_time_on_show(show):
    screen = show(RegimeLine, "N=10000").watch(10)
    assert [headline_at(screen, t) for t in (0.1, 6)] == ["A fragile band", "Sloshing"]


@pytest.mark.parametrize(("turn", "is_missed"), [(10, False), (150, True)])
def test_a_reversal_that_comes_too_late_says_why_there_is_no_echo(show, turn, is_missed):
    screen = show(RegimeLine, f"N=1000&changes={turn}:reverse:1").watch(2 * turn + 2)
    assert headline_at(screen, 1.5 * turn) == "Running backwards"
    assert (headline_at(screen, 2 * turn + 1) == "No echo") == is_missed


@pytest.mark.parametrize(("N", "is_lost"), [(100, True), (100_000, False)])
def test_a_kick_that_the_noise_hides_says_so(show, N, is_lost):
    screen = show(Traces, f"N={N}&energy=0.1473&speed=10&changes=2:pulse:0.16:over:0.25").watch(3).settle()
    assert ("can hide a ringing" in screen["notes"]) == is_lost


def test_an_average_gets_its_error_only_in_time_and_fifty_spins_sit_on_their_line(show):
    screen = show(Traces, "N=50&dynamics=monte_carlo&T=0.55&speed=2000").watch(20_000).settle()
    average, words = screen["asides"][0]
    value, error = map(float, re.fullmatch(r"average (.+) ± (.+)", average).groups())
    exact = sl.equilibrium(sl.Model(1, 5.0), T=0.55, N=50).m
    assert value == pytest.approx(exact, abs=5 * error)
    assert error < 0.02 * exact
    assert screen.tables["levels"]["m"] == pytest.approx([exact])
    assert words != "stuck away from equilibrium"

    screen.lab.seek(45)
    average, words = screen.settle()["asides"][0]
    assert "±" not in average
    assert words != "agrees with equilibrium"


def test_a_stuck_band_is_not_said_to_agree_with_equilibrium(show):
    screen = show(Traces, "N=10000&energy=0.1473").watch(150).settle()
    assert screen["asides"][0][1] == "stuck away from equilibrium"
