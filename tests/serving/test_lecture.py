"""Presenting and voting, without a browser."""

import pytest
from ticking import pause_after, said, until

from spinlab.errors import Refusal
from spinlab.live.teaching.lecture import split_invitation


@pytest.fixture
def lecturer(visit, tabs):
    tab = visit("?lesson=instability-n1")
    tab.seat.present(tabs.lectures)
    tab.seat.keep_up()
    return tab


@pytest.fixture
def attend(visit, lecturer):
    return lambda: visit(f"?follow={lecturer.seat.lecture.code}")


@pytest.mark.parametrize(
    ("query", "parts"),
    [
        ("follow=ABC", ("abc", "")),
        ("?n=2&amp;follow=abc?utm_source=x", ("abc", "?n=2?utm_source=x")),
        ("?unfollow=abc", ("", "?unfollow=abc")),
    ],
)
def test_an_invitation_is_found_in_any_link(query, parts):
    assert split_invitation(query) == parts


def test_each_tab_has_one_vote_until_the_experiment_runs(lecturer, attend, visit):
    poll, (first, second) = lecturer.seat.lecture.poll, (attend(), attend())
    for tab, choice in ((first, 0), (first, 1), (second, 0), (lecturer, 0), (visit(), 0)):
        tab.seat.vote(poll.key, choice)
    visit("", second.key, True).seat.vote(poll.key, 1)  # a reload gives no second vote
    assert poll.tally()[:2] == [0, 2]
    for choice in (-1, 99, "1", 0.5, None):
        with pytest.raises(Refusal, match="not one of the answers"):
            first.seat.vote(poll.key, choice)
    lecturer.lab.run_lesson = True
    lecturer.seat.keep_up()
    with pytest.raises(Refusal, match="closed"):
        first.seat.vote(poll.key, 0)
    assert lecturer.seat.lecture.poll.tally()[:2] == [0, 2]


def test_only_the_lecturer_steers_asks_and_ends(lecturer, attend):
    student, lecture, run = attend(), lecturer.seat.lecture, lecturer.lab.run
    with pytest.raises(Refusal, match="Only the lecturer"):
        student.seat.ask_again(["yes", "no"])
    student.seat.stop_presenting()
    student.lab.D = 7
    assert (lecture.workspace, lecturer.lab.run, student.lab.following) == (lecturer.workspace, run, False)

    old = lecture.poll.key
    with pytest.raises(Refusal, match="2 to 8 answers"):
        lecturer.seat.ask_again(["yes", " "])
    lecturer.seat.ask_again(["yes", "", "no"])
    assert lecture.poll.choices == ("yes", "no")
    with pytest.raises(Refusal, match="closed"):
        student.seat.vote(old, 0)


def test_the_class_goes_on_alone_when_it_is_over(lecturer, attend, visit):
    student, code = attend(), lecturer.seat.lecture.code
    lecturer.lab.run_lesson = True
    paused_at = pause_after(0, lecturer).lab.run.time
    until(lambda: student.lab.run.time == paused_at, student)
    lecturer.seat.stop_presenting()
    until(lambda: not student.lab.following, student)
    assert "is over" in said(student)
    assert student.lab.run.time == paused_at
    assert "Nobody is presenting" in said(visit(f"?follow={code}"))


def test_a_lecturers_tab_is_the_last_kept_one_to_go(lecturer, attend, tabs, host):
    host.limits.max_tabs = 2
    tabs.leave(lecturer)
    for _ in range(3):
        tabs.leave(attend())
    assert lecturer.key in tabs.kept
