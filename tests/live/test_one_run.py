"""A run is the same by every road: controls, links, lessons, repeats, and the links of a release."""

import hashlib
import json
from pathlib import Path

import panel as pn
import param
import pytest
from seeds import shifted

from spinlab.live import labels
from spinlab.live.lab import Lab

BAND = f"?energy=0.1473&N=300&seed={shifted(1)}&speed=20"
RELEASED = json.loads((Path(__file__).parents[1] / "samples" / "links.json").read_text())


@pytest.mark.parametrize("sample", RELEASED, ids=lambda sample: sample["link"][:30])
def test_a_link_gives_the_bits_that_it_gave_at_commit_94ac721(visit, sample):
    lab = visit(f"{sample['link']}&at={sample['t']}").settle()
    assert not [each for each in lab.messages if each.is_refusal]
    assert hashlib.sha256(lab.run.simulation().spins.tobytes()).hexdigest().startswith(sample["spins"])


def test_a_kick_on_top_of_a_ramp_leaves_the_ramp_going(visit):
    lab = visit(BAND + "&changes=1:field:0.5:over:40").reach(10)
    lab.kick = True
    assert lab.reach(45).pause().run.simulation().acting.field == 0.5


def test_a_repeat_in_a_bath_has_the_same_changes(visit):
    lab = visit(BAND + "&changes=8:field:0.3").reach(10)
    lab.kick = True
    changes = lab.reach(12).run.changes
    lab.repeat_in_bath = True
    assert (lab.dynamics, lab.run.changes) == ("llg", changes)
    assert len(changes) == 2


@pytest.mark.parametrize(("name", "value"), [("T", 0.6), ("D", 7.0), ("gamma", 0.2), ("field", 0.1)])
@pytest.mark.parametrize("lesson", ["monte-carlo-n1", "bath-n2", "instability-n1"])
def test_a_link_edits_a_lesson_as_the_controls_do(visit, lesson, name, value):
    by_hand = visit(f"?lesson={lesson}&seed=1")
    setattr(by_hand, name, value)
    by_link = visit(f"?lesson={lesson}&seed=1&{name}={value}")
    assert by_link.run.spec == by_hand.run.spec


def test_a_caption_says_what_happened(visit):
    lab = visit("?N=100&seed=1&speed=5&changes=1:field:5/2.5:field:0").reach(3)
    assert labels.caption(lab.run.spec, lab.snapshot.path.gestures).endswith(
        "B = 5 at t = 1; B = 0 at t = 2.5"
    )
    lab = visit("?N=100&seed=1&speed=5&dynamics=llg&T=0.9").reach(2)
    lab.dragging = True
    for step in range(1, 7):
        lab.T = 0.9 + step / 10
        lab.reach(2 + step)
    caption = labels.caption(lab.run.spec, lab.snapshot.path.gestures)
    assert "T = 0.9 at t = 2" in caption
    assert "dragged to T = 1.5 at t = 7" in caption


@pytest.mark.parametrize(
    "sent",
    [
        "?N=300&changes=1:dynamics:llg&seed=2)",
        "?N=300&seed=2&changes=1%253Adynamics%253Allg",
        "?N=300&amp;seed=2&amp;changes=1:dynamics:llg>.",
        "?N%3D300%26seed%3D2%26changes%3D1%3Adynamics%3Allg",
    ],
)
def test_a_link_survives_a_chat_or_a_mail(visit, sent):
    lab = visit(sent)
    assert (lab.N, lab.seed, lab.run.timeline.text, lab.said) == (300, 2, "1:dynamics:llg", "")


def test_a_link_keeps_how_the_spins_are_shown(visit):
    lab = visit()
    lab.param.update(projection="flat", turning=True, observable="cos4")
    opened = visit(lab.link)
    assert (opened.projection, opened.turning, opened.observable) == ("flat", True, "cos4")


def test_params_own_idioms_work(host):
    class Mine(Lab):
        extra = param.Number()

    lab = Mine(host=host, N=50, extra=3)
    seen = []
    lab.param.watch(lambda event: seen.append(event.new), "D")
    with lab.param.update(D=7):
        assert lab.run.spec.D == 7
    lab.param.trigger("D")
    pn.panel(lab).get_root()
    lab.param.update(D=8, extra=-1e9)
    assert (seen, lab.extra) == ([7, 5, 5, 8], -1e9)


def test_a_change_at_the_step_of_one_that_names_a_later_time_stays_in_order(visit):
    lab = visit("?N=30&seed=1&dynamics=monte_carlo&changes=2.01:dynamics:llg&at=2").settle()
    lab.gamma = 5.0
    lab.running = True
    lab.reach(4).pause()
    opened = visit(lab.link).settle()
    assert (opened.said, opened.time, opened.m) == ("", lab.time, lab.m)
    assert len(opened.run.changes) == 2
