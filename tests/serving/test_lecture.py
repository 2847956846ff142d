"""The round and the lecture, without a browser: what the server sends to each person, and lets them do."""

import json

import panel as pn
import pytest
from labs import LESSONS
from ticking import said, until

from spinlab.dashboard.page import Dashboard
from spinlab.errors import Refusal
from spinlab.live.streaming.pacing import Pacer
from spinlab.live.streaming.stream import Stream
from spinlab.live.streaming.updates import unpack
from spinlab.live.tabs import KEPT_SECONDS, tabs_of
from spinlab.live.teaching.lecture import split_invitation
from spinlab.live.teaching.round import Phase, Round, card, read_choices

PLATEAU = LESSONS["plateau-n1"]


class Person:
    """A tab with the whole page. `latest` has the last of each section, and `heard` the text of all."""

    def __init__(self, tabs, query, browser, earlier=None):
        self.tab = tabs.admit(query)
        self.lab = self.tab.lab
        self.parts = Dashboard().areas(self.lab)
        stream = Stream.of(self.lab)
        self.views = {type(source).__name__: name for name, source in stream.sources.items()}
        self.reader = stream.reader("")
        self.latest = {}
        self.heard = ""
        tabs.greet(self.tab, earlier.tab.key if earlier else "", bool(earlier), browser)
        self.look()

    def look(self, *commands):
        reply = unpack(self.reader.reply(json.dumps({"views": self.views, "commands": commands})))
        self.heard += str(reply)
        for sections in reply["views"].values():
            self.latest |= sections
        self.lab.host.clock.wait()
        return self

    def do(self, *command):
        return self.look(["LessonCard", *command])

    def vote(self, choice):
        return self.do("vote", self.card["poll"], choice)

    def present(self):
        address = self.look(["Presenting", "present", "http://x/"]).latest["invitation"]["address"]
        return address.removeprefix("http://x/")

    def widget(self, setting, **request):
        forms = (part for area in self.parts.values() for part in area)
        found = (each for form in forms for each in pn.panel(form).select())
        widget = next(each for each in found if getattr(each, "setting", "") == setting)
        widget.answer(request, lambda text: None)
        return self.look()

    @property
    def card(self):
        return self.latest["card"]

    @property
    def bar(self):
        return self.look().latest["lecture"]

    @property
    def said(self):
        return self.lab.messages[-1].text


@pytest.fixture
def tabs(host):
    return tabs_of(host)


@pytest.fixture
def person(tabs):
    return lambda *arguments: Person(tabs, *arguments)


@pytest.fixture
def lecturer(person):
    return person("?lesson=plateau-n1", "lecturer")


@pytest.fixture
def attend(person, lecturer):
    link = lecturer.present()
    return lambda browser: person(link, browser)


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


@pytest.mark.parametrize(
    ("typed", "choices"),
    [
        ("Yes, No, Maybe", ["Yes", "No", "Maybe"]),
        ("Yes, all the way\r\n\n No ", ["Yes, all the way", "No"]),
        ("Same m, same time; Another m", ["Same m, same time", "Another m"]),
        ("0,5, 1,5", ["0,5", "1,5"]),
        ("1,2,3,1\n", ["1", "2", "3"]),
    ],
)
def test_typed_answers_are_read_as_meant(typed, choices):
    assert read_choices(typed) == choices


@pytest.mark.parametrize("typed", ["", "Yes\nYes", "a," + "b" * 201, ",".join("abcdefghi"), "a," * 10**6])
def test_unusable_answers_are_refused(typed):
    with pytest.raises(Refusal, match="2 to 8 different"):
        read_choices(typed)


def test_every_built_in_lesson_knows_its_right_choice_and_tells_it_last():
    for key, lesson in LESSONS.items():
        question, experiment, explanation = (card(LESSONS, Round(key, phase)) for phase in Phase)
        assert not {"title", "look_for", "answer"} & question.keys()
        assert (question["right"], experiment["right"], "answer" in experiment) == (None, None, False)
        assert explanation["choices"][explanation["right"]] == lesson.right


def test_a_student_alone_picks_runs_and_learns_if_it_was_right(person):
    student = person("?lesson=plateau-n1", "one").vote(0).vote(1)
    assert student.do("reveal").card["phase"] == "question"
    assert student.do("run").vote(0).card["own"] == 1
    assert (student.do("reveal").card["right"], student.card["answer"]) == (1, PLATEAU.texts["answer"])
    assert student.do("run").card["phase"] == "explanation"
    student.look(["LessonList", "open", "plateau-n1"])
    assert (student.card["phase"], student.card["own"], student.lab.running) == ("question", None, False)


@pytest.mark.parametrize("name", ["running", "step", "kick", "restart"])
def test_any_way_of_setting_the_run_going_ends_the_question(person, name):
    student = person("?lesson=plateau-n1", "one")
    setattr(student.lab, name, True)
    assert student.look().card["phase"] == "experiment"


def test_nothing_that_answers_the_question_is_sent_before_its_time(lecturer, attend):
    follower, leaver = attend("one"), attend("two").look(["Audience", "leave"])
    for student in (follower, leaver):
        for move in ("run", "reveal", "tally", "study"):
            student.do(move)
        student.do("ask", "a, b").widget("running")
        assert not student.lab.running
    for _ in range(20):
        for each in (lecturer, follower, leaver):
            each.look()
    secrets = [PLATEAU.texts[name][:22] for name in ("title", "look_for", "answer")]
    secrets += ["Quasistationary", "m_eq", "Boltzmann", "'handle'"]
    for each in (lecturer, follower, leaver):
        assert [secret for secret in secrets if secret in each.heard] == []

    lecturer.do("run")
    assert leaver.do("reveal").card["phase"] == follower.do("reveal").card["phase"] == "experiment"
    assert secrets[2] not in follower.heard + leaver.heard
    lecturer.do("reveal")
    until(lambda: all(secret in follower.look().heard for secret in secrets), lecturer.tab)
    assert leaver.look().card["right"] == 1


def test_a_browser_has_one_vote_and_the_tally_waits_for_the_lecturer(lecturer, attend, person):
    first, again, second = attend("one").vote(0), attend("one"), attend("two").vote(1)
    assert again.card["own"] == 0
    again.vote(1)
    person("", "two", second).vote(2)
    lecturer.vote(0)
    for choice in (-1, 99, "1", 0.5, None, True):
        assert "not one of the answers" in first.vote(choice).said
    assert (lecturer.look().latest["count"], lecturer.card["tallies"]) == ([2, 2], [])
    before = [["Sooner", 0], ["Later", 1], ["At the same time", 1]]
    assert lecturer.do("tally").card["tallies"] == first.look().card["tallies"] == [before]
    assert "closed" in first.vote(0).said

    old = first.card["poll"]
    assert "2 to 8" in lecturer.do("ask", "Yes").latest["problem"]
    lecturer.do("ask", "=1+1, Later")
    assert "closed" in first.do("vote", old, 0).said
    assert (first.card["tallies"], first.card["own"]) == ([], None)
    first.vote(1)
    assert lecturer.do("run").do("reveal").card["tallies"] == []
    assert "closed" in first.vote(0).said
    assert lecturer.do("tally").card["tallies"] == [before, [["=1+1", 0], ["Later", 1]]]

    lecturer.do("open", "bath-n1")
    first.look().vote(3)
    assert "Only the lecturer" in first.look(["Audience", "save"]).said
    head, *rows = lecturer.look(["Audience", "save"]).latest["tallies"]
    assert head == ["poll", "lesson", "asking", "question", "choice", "votes"]
    assert [(*row[:3], row[4]) for row in rows if row[5]] == [
        (1, "plateau-n1", 1, "Later"),
        (1, "plateau-n1", 1, "At the same time"),
        (2, "plateau-n1", 2, "Later"),
        (3, "bath-n1", 1, "Sixteen times as long"),
    ]


def test_asking_again_during_the_experiment_is_as_blind(lecturer, attend):
    student = attend("one")
    lecturer.do("run")
    until(lambda: lecturer.lab.time > 0, lecturer.tab)
    student.lab.view = "model"
    lecturer.do("ask", "a, b").lab.log_m = True
    assert (student.look().lab.is_blind, student.lab.view, lecturer.lab.running) == (True, "lab", False)
    assert student.vote(1).card["own"] == 1


def test_no_touch_takes_a_follower_out_of_the_class_but_a_program_can(lecturer, attend):
    student = attend("one")
    lecturer.do("run")
    student.look().widget("running").widget("restart").widget("D", typed="7")
    student.widget("D", slid=9, dragging=True).widget("dynamics", place=1)
    touches = [["Traces", "seek", 0], ["PhaseDiagram", "drag", 3, 0.1, False], ["LessonList", "open", "echo"]]
    for touch in touches:
        student.lab.tell("")
        assert "Try it myself" in student.look(touch).said
    assert (student.bar["role"], student.lab.D, lecturer.lab.running) == ("following", 5, True)
    student.lab.D = 7
    assert (student.bar["role"], student.lab.D, lecturer.lab.D) == ("apart", 7, 5)


def test_a_new_question_reaches_those_who_left_in_any_way(lecturer, attend, person):
    leaver = attend("one").vote(0).look(["Audience", "leave"])
    assert leaver.bar == {"role": "apart", "question": ""}
    elsewhere = person("?N=300", "one")
    lecturer.do("open", "echo")
    leaver.vote(2)  # which is now a prediction of its own
    for student in (leaver, elsewhere):
        assert student.bar == {"role": "apart", "question": LESSONS["echo"].texts["question"]}
    assert elsewhere.look(["Audience", "come_back"]).vote(2).card["own"] == 2
    assert [row[-1] for row in lecturer.tab.workspace.lecture.tallies()[1:4]] == [1, 0, 0]
    assert person("?N=300", "stranger").bar is None


@pytest.mark.parametrize("query", ["", "?lesson=plateau-n1", "its address"])
def test_a_lecturer_who_reopens_the_tab_finds_the_class_and_its_votes(
    lecturer, attend, person, tabs, host, query
):
    student, address = attend("one").vote(1), lecturer.lab.link
    tabs.leave(lecturer.tab)
    host.clock.wait(2 * KEPT_SECONDS)
    for browser in ("one", "stranger", ""):
        other = person("", browser).look(["Audience", "bring_here"], ["Presenting", "stop"])
        assert (other.bar or {}).get("role") != "presenter"
    assert student.bar == {"role": "following", "away": True}
    back = person(address if query == "its address" else query, "lecturer")
    assert (back.bar["role"], back.latest["count"][0], student.bar["away"]) == ("presenter", 1, False)


def test_the_class_comes_along_to_another_link_or_tab(lecturer, attend, person, tabs):
    student, link = attend("one").vote(1), lecturer.present()
    tabs.leave(lecturer.tab)
    moved = person("?lesson=bath-n1", "lecturer")
    assert (moved.present(), student.look().card["key"]) == (link, "bath-n1")

    second = person("?N=321", "lecturer")
    assert (second.bar["role"], student.look().lab.lesson) == ("elsewhere", "bath-n1")
    second.look(["Audience", "bring_here"])
    assert (moved.bar["role"], student.look().lab.N, student.lab.following) == ("elsewhere", 321, True)
    assert person(link, "lecturer").bar["role"] == "following"  # to see what the class sees

    assert second.look(["Presenting", "stop"]).latest["last_tallies"][2][-2:] == ["Later", 1]
    assert (student.bar, student.lab.N, student.lab.following) == (None, 321, False)
    assert "is over" in said(student.tab)
    assert "Nobody is presenting" in person(link, "two").said


@pytest.mark.parametrize("seconds", [300, 2 * KEPT_SECONDS])
def test_a_locked_phone_comes_back_to_the_present_with_its_vote(
    lecturer, attend, person, tabs, host, seconds
):
    phone = attend("one").vote(1)
    tabs.leave(phone.tab)
    lecturer.do("run").do("reveal")
    host.clock.wait(seconds)
    back = person(lecturer.present(), "one", phone)
    assert (back.card["phase"], back.card["own"], back.lab.run) == ("explanation", 1, lecturer.lab.run)


def test_in_a_full_hall_a_new_phase_goes_ahead_of_the_plots(lecturer, attend, monkeypatch):
    student = attend("one")
    monkeypatch.setattr(Pacer, "is_strained", True)
    calls = []
    student.reader.wake = lambda: calls.append("ask now")
    lecturer.do("run")
    assert calls == ["ask now"]
    student.latest = {}
    assert list(student.look().latest) == ["card"]
    assert "regime" in student.look().latest


def test_followers_see_the_lecturers_rewind_and_scan(lecturer, attend):
    student = attend("one")
    lecturer.do("run").lab.full = True
    until(lambda: lecturer.lab.time > 2, lecturer.tab)
    lecturer.lab.seek(1)
    assert (student.look().lab.time, student.lab.full) == (lecturer.lab.time, True)

    lecturer.do("open", "critical").do("run").lab.param.update(scan_runs="2", scan_t_max="20")
    until(lambda: lecturer.lab.study.has_runs and not lecturer.lab.study.running, lecturer.tab)
    until(
        lambda: student.lab.study.findings is lecturer.lab.study.findings is not None,
        lecturer.tab,
        student.tab,
    )
    assert (student.lab.view, student.lab.study_kind, student.lab.scan_exact) == ("study", "scan", False)
    lecturer.do("reveal")
    assert student.look().lab.scan_exact


def test_a_lecturers_tab_is_the_last_kept_one_to_go(lecturer, attend, tabs, host):
    host.limits.max_tabs = 2
    tabs.leave(lecturer.tab)
    for browser in "abc":
        tabs.leave(attend(browser).tab)
    assert lecturer.tab.key in tabs.kept
