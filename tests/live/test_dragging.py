"""Sliders that act as they move, and the experiments."""

import math

import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from seeds import shifted

import spinlab as sl
from spinlab.settings import DYNAMICS, INITIAL_STATES, NAMES, Settings
from spinlab.simulation.formats.script import python_script

SLIDERS = {name: Settings.param[name].slider for name in NAMES if Settings.param[name].slider and name != "N"}


def test_a_restarting_setting_moves_the_theory_during_the_drag_and_restarts_on_release(visit):
    lab = visit().reach(1)
    run = lab.run
    lab.dragging = True
    lab.energy = 0.3
    assert (lab.run, lab.regime.title, lab.spec.energy) == (run, "Above ε_c", 0.3)
    lab.dragging = False
    assert (lab.run.spec.energy, lab.time) == (0.3, 0)


def test_a_drag_that_comes_back_to_where_it_began_leaves_the_run_alone(visit):
    lab = visit().reach(1)
    run = lab.run
    lab.drag("D", 20, 49, 5)
    assert (lab.run, lab.energy, lab.concession) == (run, 0.0212, "")


@pytest.mark.parametrize(
    ("query", "name", "value", "sentence"),
    [
        ("", "D", 49, "ε raised to 0.025, the least that this band can hold."),
        ("", "D", 0.03, "ε lowered to 0.0099, the most that this band can hold."),
        ("", "D", 0, "at D = 0 no band has a width"),
        ("", "beta_fd", 2.5, "ε raised to 0.8"),
        ("?T=0.44", "T", 0.2, "starts in equilibrium, since no band can be this cold"),
        ("?T=0.39", "beta_fd", 10, "T raised to 0."),
        ("", "energy", 0.001, "β_FD raised to 2"),
    ],
)
def test_another_setting_gives_way_and_dragging_back_restores_it(visit, query, name, value, sentence):
    lab = visit(query)
    start = lab.spec
    lab.drag(name, value)
    assert getattr(lab.run.spec, name) == value
    assert sentence in lab.concession
    lab.drag(name, getattr(start, name))
    assert (lab.run.spec, lab.concession, lab.said) == (start, "", "")


def position(lab, name, share):
    low, high, scale = (*lab.energy_range, "linear") if name == "energy" else SLIDERS[name]
    value = (
        low * (high / low) ** share
        if scale == "log"
        else low + (high - low) * share ** (1 + (scale == "square"))
    )
    return round(value) if scale == "whole" else min(max(value, low), high)


SHARES = st.sampled_from([0, 1]) | st.integers(0, 200).map(lambda notch: notch / 200)
MOVES = st.one_of(
    st.tuples(st.sampled_from(list(SLIDERS)), SHARES),
    st.tuples(st.sampled_from(list(SLIDERS)), SHARES),
    st.tuples(st.just("initial"), st.sampled_from(list(INITIAL_STATES))),
    st.tuples(st.just("dynamics"), st.sampled_from(list(DYNAMICS))),
    st.tuples(st.just("control"), st.sampled_from(["energy", "T"])),
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=40)
@given(st.lists(MOVES, min_size=4, max_size=12), st.booleans())
def test_no_position_of_any_slider_is_refused(visit, moves, has_moved):
    lab = visit("?N=20&speed=100")
    for name, choice in moves:
        if has_moved:
            lab.until(lambda: lab.run.has_moved)
        if name in SLIDERS and name in lab.applicable:
            value = position(lab, name, choice)
            lab.drag(name, value)
            assert getattr(lab, name) == value
        elif name not in SLIDERS:
            with lab.giving_way():
                setattr(lab, name, choice)
    assert 0 <= lab.reach(0.001).pause().m <= 1 + 1e-9
    assert not [message for message in lab.messages if message.is_refusal]


@pytest.mark.slow
def test_a_long_drag_acts_as_it_goes_and_its_link_script_and_file_replay_it(visit):
    lab = visit(f"?N=100&seed={shifted(1)}&dynamics=llg&gamma=0.5&speed=300&accelerate=0").reach(1)
    lab.dragging = True
    for k in range(300):
        lab.T = T = round(0.5 + 0.4 * math.sin(k / 20 + 1), 3)
        lab.until(lambda: lab.run.frame.path.spec.T == T)  # noqa: B023
    lab.dragging = False
    sim = lab.pause().run.simulation()
    assert len(sim.changes) > 280
    assert sum("dragged" not in change.settings for change in sim.changes) == 1
    assert len(lab.link) < 2000

    replay, names = visit(lab.link + "&log_m=1"), {}
    replay.run.until, replay.speed = lab.time, math.inf
    xr.testing.assert_identical(replay.reach(lab.time).traces(), sim.traces())
    exec(python_script(sim), names)
    for again in (names["sim"], sl.load(sim.to_bytes())):
        assert np.array_equal(again.spins, sim.spins)


def test_a_ramp_switches_a_bath_on_and_moves_the_slider(visit):
    lab = visit().reach(1)
    start = lab.T
    lab.param.update(ramp_to=0.9, ramp_over=40, speed=20, ramp=True)
    lab.until(lambda: start < lab.T < 0.9)
    assert (lab.dynamics, lab.diagram) == ("llg", "ramp")
    lab.until(lambda: lab.T == 0.9)
    assert ":T:0.9:over:40" in lab.link


@pytest.mark.parametrize("nudge", [False, True])
def test_a_reversal_brings_the_band_back_unless_a_spin_is_nudged(visit, nudge):
    lab = visit(f"?N=500&seed={shifted(1)}&speed=20").reach(10).pause()
    lab.run.until = turn = lab.time
    lab.param.update(nudge=nudge, reverse=True)
    sim = lab.reach(turn + 0.5).pause().run.simulation()
    sim.advance(2 * turn - sim.time)
    miss = np.abs(sim.spins + sl.Simulation(lab.run.spec).spins).max()
    assert miss > 1e-3 if nudge else miss < 1e-6


def test_a_bath_is_not_reversed(visit):
    lab = visit("?N=50&dynamics=llg").reach(0.1)
    lab.reverse = True
    assert "choose Isolated" in lab.said
    assert lab.pause().run.changes == ()


def test_a_kick_is_a_pulse_of_the_field_that_the_link_replays(visit):
    lab = visit(f"?N=500&energy=0.3863&seed={shifted(1)}&speed=20").reach(1)
    lab.kick = True
    ((_, pulse),) = lab.reach(lab.run.time + 1).pause().run.frame.changes
    assert (pulse["pulse"] * pulse["over"], lab.field) == (pytest.approx(0.04, rel=0.3), 0)
    replay = visit(lab.link)
    replay.run.until = lab.time
    assert replay.reach(lab.time).settle().m == lab.m
