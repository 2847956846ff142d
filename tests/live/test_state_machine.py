"""Everything that users can do to a lab, in any order. Add a rule for each new action."""

import contextlib
import io
import os
import warnings
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from labs import driven_host, until
from replays import Replay
from seeds import shifted

from spinlab.dashboard.export import replay
from spinlab.dashboard.export.footage import Limit, Pace
from spinlab.dashboard.teaching.lessons import LessonCard
from spinlab.errors import Refusal
from spinlab.live.actions import ACTIONS
from spinlab.live.study.planner import KINDS
from spinlab.live.tabs import tabs_of
from spinlab.live.teaching.lecture import attend
from spinlab.live.teaching.open_lesson import round_of
from spinlab.settings import CHANGEABLE, NAMES
from spinlab.simulation.changes import idle
from spinlab.simulation.formats.saved_run import load
from spinlab.simulation.formats.script import python_script
from spinlab.simulation.recording import COLUMNS

VALUES = {
    "T": [0.2, 0.6, -1.0],
    "gamma": [0.0, 0.3],
    "field": [0.0, 0.3, -0.1],
    "dynamics": ["hamiltonian", "llg", "monte_carlo", "newton"],
    "D": [2.0, 5.0, 0.0],
    "n": [1, 2],
    "N": [30, 40, 1],
    "energy": [0.0212, 0.15, -5.0],
    "speed": [0.5, 10.0, 30.0],
}
LINKS = [
    "",
    "&dynamics=llg&T=0.3",
    "&energy=0.1473&changes=0.5:field:0.3:over:2/1:pulse:0.1:over:0.4",
    "&dynamics=llg&changes=0.3:reverse:1:T:0.3/0.3:gamma:0.2",
    "&changes=0.6:dynamics:monte_carlo&at=1.5",
    "&lesson=bath-n1",
]
LONGEST_RAMP = 2.0
SMALL_STUDIES = {"study_values": "10, 20", "study_runs": "2", "study_t_max": "2"}
SMALL_STUDIES |= {
    "scan_from": "0.4",
    "scan_to": "0.4",
    "scan_sizes": "30",
    "scan_runs": "2",
    "scan_t_max": "2",
}
SMALL_STUDIES |= {"map_N": "30", "map_cells": "2", "map_t_max": "1"}

edits = st.one_of([st.tuples(st.just(name), st.sampled_from(values)) for name, values in VALUES.items()])
slides = edits.filter(lambda edit: edit[0] not in ("dynamics", "speed"))
links = st.sampled_from(LINKS).map(lambda rest: f"?N=30&seed={shifted(1)}&speed=10{rest}")
frames = st.sampled_from([0, 0, 1, 2, 6])  # that pass after an action


def state_of(lab):
    """All that a refusal must leave alone."""
    values = {name: getattr(lab, name) for name in (*NAMES, "running", "lesson", "pins", "following")}
    return values, lab.options, lab.run, lab.run.timeline, lab.undoable, lab.workspace.studies


def field_in_the_end(lab):
    sim = lab.run.simulation()
    sim.advance(LONGEST_RAMP + 2)
    return sim.acting.field


def assert_same(sim, other):
    assert (other.time, other.changes) == (sim.time, sim.changes)
    assert np.array_equal(other.spins, sim.spins)


class Hall(RuleBasedStateMachine):
    """Two tabs. Actions go to the one in front, and either can follow the other."""

    @initialize(link=links, count=frames)
    def arrive(self, link, count):
        self.host = driven_host()
        self.tabs = [self.open_tab(link), self.open_tab(link)]
        self.saved = None
        self.wait(count)

    @property
    def lab(self):
        return self.tabs[0].lab

    def open_tab(self, link, earlier=""):
        tabs = tabs_of(self.host)
        tab = tabs.admit(link)
        assert tabs.greet(tab, earlier, has_left=True) == bool(earlier)
        return tab

    def tick(self):
        for tab in self.tabs:
            tab.lab.tick()

    def wait(self, count):
        for _ in range(count):
            self.tick()
            self.host.clock.wait()

    def act(self, action, count=0):
        """Returns whether it was done."""
        lab = self.lab
        lab.publish()
        before = state_of(lab)
        told = lab.messages
        try:
            action()
            refused = [each for each in lab.messages if each not in told and each.is_refusal]
        except Refusal as refusal:
            refused = [refusal]
            assert state_of(lab) == before
        self.wait(count)
        return not refused

    def set(self, count=0, **values):
        return self.act(lambda: self.lab.param.update(values), count)

    def hold_still(self):
        """Pauses whichever run is on show, and waits for its last frame."""
        lab = self.lab
        owner = self.tabs[1].lab if lab.following else lab
        if owner.dragging:
            owner.dragging = False
        owner.running = False
        until(self.host.clock, lambda: not owner.tick(), self.tick)
        lab.publish()
        return lab.run.simulation()

    @rule(count=st.integers(1, 12))
    def watch(self, count):
        self.set(count, running=True)

    @rule(count=frames)
    def pause(self, count):
        self.set(count, running=False)

    @rule(edit=edits, count=frames)
    def edit(self, edit, count):
        self.set(count, **dict([edit]))

    @rule(edit=slides, count=frames)
    def drag(self, edit, count):
        self.set(dragging=True)
        self.set(count, **dict([edit]))

    @precondition(lambda self: self.lab.dragging)
    @rule(count=frames)
    def let_go(self, count):
        self.set(count, dragging=False)

    @rule(name=st.sampled_from(["T", "gamma", "field"]), count=frames)
    def ramp(self, name, count):
        self.set(count, ramp_setting=name, ramp_to=0.4, ramp_over=LONGEST_RAMP, ramp=True)

    @rule(name=st.sampled_from(sorted(ACTIONS)), nudge=st.booleans(), count=frames)
    def press(self, name, nudge, count):
        if name != "repeat_larger" or self.lab.N < 100:
            self.set(count, nudge=nudge, ramp_over=LONGEST_RAMP, **{name: True})

    @rule(times=st.integers(1, 2), gap=frames, then=st.sampled_from([{}, {"gamma": 0.2}, {"T": 0.5}]))
    def kick(self, times, gap, then):
        """Every pulse ends, and leaves a ramp alone, whatever comes before its end."""
        if not self.hold_still().time or self.lab.following or self.lab.lesson:
            return
        field = field_in_the_end(self.lab)
        for _ in range(times):
            self.set(min(gap, 1), kick=True)
        self.set(**then if self.lab.spec.has_bath else {})
        self.hold_still()
        assert field_in_the_end(self.lab) == field

    @rule(share=st.sampled_from([0, 0.3, 0.7, 1, 2]), waits=st.booleans(), count=frames)
    def rewind(self, share, waits, count):
        lab = self.lab
        time = share * (lab.run.furthest.time if lab.run.furthest else 0.0)

        def on_the_timeline():
            with lab.acting("the rewind", steers=True) as workspace:
                workspace.seek(time)

        if self.act((lambda: lab.seek(time)) if waits else on_the_timeline) and waits:
            assert abs(lab.time - time) <= lab.run.frame.dt
            assert not lab.running
        self.wait(count)

    @rule(is_redo=st.booleans(), count=frames)
    def take_back(self, is_redo, count):
        self.act(self.lab.redo if is_redo else self.lab.undo, count)

    @rule(name=st.sampled_from(["restart", "clear_pins", "repeat_in_bath"]), count=frames)
    def regret(self, name, count):
        before = self.hold_still()
        pins = set(self.lab.pins)
        if not self.lab.following and (pins or name != "clear_pins") and self.set(count, **{name: True}):
            if self.lab.lesson or not self.act(self.lab.undo):  # a lesson may have pinned more meanwhile
                return
            assert_same(before, self.hold_still())
            assert set(self.lab.pins) == pins

    @rule(
        kind=st.sampled_from(sorted(KINDS)),
        button=st.sampled_from(["start", "start", "cancel", "resume", "recall"]),
        count=st.sampled_from([0, 3, 12]),
    )
    def study(self, kind, button, count):
        self.set(study_kind=kind, **SMALL_STUDIES)
        self.act(lambda: setattr(self.lab.study, button, True), count)

    @rule(kind_and_mark=st.sampled_from([("scan", [0]), ("map", [5.0, 0.1])]), count=frames)
    def open_run_of_study(self, kind_and_mark, count):
        self.act(lambda: self.lab.study.open_run(*kind_and_mark), count)

    @rule(link=links, count=frames)
    def open_link(self, link, count):
        self.act(lambda: self.lab.open_link(link), count)

    @rule(key=st.sampled_from(["", "echo", "no such lesson"]), count=frames)
    def open_lesson(self, key, count):
        self.act(lambda: self.lab.open_link(f"?lesson={key}&N=30") if key else self.set(lesson=""), count)

    @precondition(lambda self: self.saved)
    @rule(count=frames)
    def open_file(self, count):
        self.act(lambda: self.lab.open_run(load(self.saved)), count)

    @rule(count=frames)
    def reload(self, count):
        lab = self.lab
        if lab.dragging:
            lab.dragging = False
        lab.publish()
        before = state_of(lab)
        self.tabs[0] = self.open_tab(lab.link or "", self.tabs[0].key)
        assert state_of(self.lab) == before
        self.wait(count)

    @rule()
    def switch_tabs(self):
        self.tabs.reverse()

    @precondition(lambda self: not self.tabs[1].lab.following)
    @rule(count=frames)
    def follow(self, count):
        self.act(lambda: self.lab.follow(self.tabs[1].lab), count)

    @precondition(lambda self: self.lab.following)
    @rule(count=frames)
    def leave(self, count):
        self.act(self.lab.leave, count)

    @precondition(lambda self: not any(tab.lab.following for tab in self.tabs))
    @rule(count=frames)
    def present(self, count):
        """The other tab joins the class."""
        lectures = tabs_of(self.host).lectures
        lectures.end(self.tabs[1].workspace)
        attend(self.tabs[1].workspace, lectures.present(self.lab.workspace))
        self.tabs[1].lab.publish()
        self.wait(count)

    @precondition(lambda self: self.lab.lesson)
    @rule(move=st.sampled_from(["vote", "tally", "ask", "run", "reveal"]), count=frames)
    def take_part(self, move, count):
        """No move on a lesson's card ends following, and the card takes only those that it offers."""
        lab = self.lab
        lab.tick()
        if (round := round_of(lab.workspace)) is None:
            return
        arguments = {"vote": (round.polls[-1].key, 0), "ask": ("Yes, No",)}.get(move, ())
        is_offered = move in round.moves(self.host.lessons[round.key])
        was_following = lab.following

        def on_the_card():
            with lab.by_hand():
                getattr(LessonCard.feed(SimpleNamespace(lab=lab)), move)(*arguments)

        assert self.act(on_the_card) == is_offered
        assert lab.following == was_following
        self.wait(count)

    @rule()
    def take_the_run_away(self):
        """The page, its params, the link, the script and the file are one run."""
        sim = self.hold_still()
        lab = self.lab
        frame = lab.snapshot.frame
        assert np.array_equal(frame.row, sim.row_at(sim.time))
        assert (lab.time, lab.m) == (sim.time, frame.row[COLUMNS.index("m")])
        for name in set(CHANGEABLE) - idle(sim.current.as_dict()):
            assert getattr(lab, name) == pytest.approx(sim.schedule.at(sim.time)[name]), name  # with no pulse

        self.saved = sim.to_bytes()
        assert_same(sim, load(self.saved))

        script = {}
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            exec(python_script(sim), script)
        assert np.array_equal(script["sim"].spins, sim.spins)

        elsewhere = tabs_of(driven_host())  # so that it shares nothing that has been computed
        tab = elsewhere.admit(lab.link)
        elsewhere.greet(tab)
        tab.lab.running = False
        until(tab.lab.host.clock, lambda: not tab.lab.tick(), tab.lab.tick)
        assert_same(sim, tab.lab.run.simulation())

    @rule()
    def export(self):
        """At any moment, a replay is the run as far as it has got. It gives no lesson away."""
        shown = self.lab.workspace.snapshot()
        claimed = self.host.quota.total
        try:
            job = replay.export(self.lab, Limit(60, ""))
        except Refusal:
            assert shown.is_blind or not (shown.furthest and shown.furthest.time)
            return
        with patch.object(replay, "Pace", partial(Pace, most_frames=6)):
            exported = Replay(job.finish())
        assert not shown.is_blind
        assert exported.times[-1] == shown.furthest.time
        assert np.array_equal(exported.table("run")[:-1], shown.rows.astype(np.float32))
        assert self.host.quota.total <= claimed

    @invariant()
    def nothing_has_gone_wrong(self):
        for tab in self.tabs:
            assert not tab.lab.run.error
            assert not [each for each in tab.lab.messages if "went wrong" in each.text]

    def teardown(self):
        if hasattr(self, "tabs"):
            self.take_the_run_away()


TestHall = Hall.TestCase
TestHall.settings = settings(
    max_examples=int(os.environ.get("EXAMPLES", 40)),
    stateful_step_count=25,
    phases=[Phase.generate],  # how far a slice of work gets varies, so shrinking would chase its tail
    report_multiple_bugs=False,
    suppress_health_check=list(HealthCheck),
)
