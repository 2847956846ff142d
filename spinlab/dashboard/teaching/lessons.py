"""The list of lessons, and the card of the one that is open. live/teaching/round.py has their rules."""

from typing import Any

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.streaming import Feed, StreamingComponent, command
from spinlab.errors import Refusal
from spinlab.live import opening
from spinlab.live.lab import Lab
from spinlab.live.streaming.updates import Outbox
from spinlab.live.tabs import tabs_of
from spinlab.live.teaching.open_lesson import OpenLesson, round_of
from spinlab.live.teaching.round import Phase, Poll, Role, Round, card, families, read_choices


class LessonList(StreamingComponent, Themed):
    """A button that opens the list. A follower has none."""

    sheets = ("lessons.css",)
    _esm = Script("lesson_list.js")

    def feed(self) -> Feed:
        return _ListFeed(self.lab)


class LessonCard(StreamingComponent, Themed):
    """Empty while no lesson is open."""

    sheets = ("lessons.css",)
    _esm = Script("lesson.js")

    def feed(self) -> Feed:
        return _CardFeed(self.lab)


class _OpeningFeed(Feed):
    @command
    def open(self, key: str) -> None:
        """Afresh, even if it is the open one. No key closes the lesson."""
        with self.lab.acting("opening the lesson", steers=True) as workspace:
            opening.open_lesson(workspace, str(key), {})


class _ListFeed(_OpeningFeed):
    def refresh(self, outbox: Outbox) -> None:
        lab = self.lab
        blind_key = lab.lesson if lab.snapshot.is_blind else ""
        outbox.offer_for(
            (lab.following, blind_key),
            "families",
            lambda: [] if lab.following else families(lab.host.lessons, blind_key),
        )


class _CardFeed(_OpeningFeed):
    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._problem = ""  # with the answers that were typed
        self._sent: Any = None

    @command
    def vote(self, key: str, choice: int) -> None:
        workspace = self.lab.workspace
        if (round := round_of(workspace)) is None:
            raise Refusal("No question is open, so your answer was not counted.")
        poll = round.vote(workspace.browser, key, choice, workspace.host.lessons[round.key])
        if workspace.lecture and round.role is not Role.ALONE:
            workspace.lecture.polls[poll.key] = poll

    @command
    def tally(self) -> None:
        self._allowing("tally").polls[-1].is_shown = True

    @command
    def ask(self, typed: str) -> None:
        lesson = self._allowing("ask")
        try:
            poll = Poll(lesson.key, lesson.polls[-1].question, read_choices(str(typed)))
        except Refusal as refusal:
            self._problem = str(refusal)
            return
        with self.lab.acting(None) as workspace:
            workspace.running = False
            workspace.lesson = lesson._replace(phase=Phase.QUESTION, polls=(*lesson.polls, poll))

    @command
    def run(self) -> None:
        self._allowing("run")
        self.lab.run_lesson = True

    @command
    def reveal(self) -> None:
        lesson = self._allowing("reveal")
        with self.lab.acting(None) as workspace:
            workspace.lesson = lesson._replace(phase=Phase.EXPLANATION)
            workspace.set_options(scan_exact=True)

    @command
    def study(self) -> None:
        self._allowing("study")
        self.lab.open_lesson_study = True

    def is_pressing(self) -> bool:
        """The rest of a follower's page takes some 15 ms to follow a new phase, and a hundred queue up."""
        lab = self.lab
        return lab.following and lab.host.pacer.is_strained and _stand(round_of(lab.workspace)) != self._sent

    def refresh(self, outbox: Outbox) -> None:
        workspace = self.lab.workspace
        round = round_of(workspace)
        if workspace.lecture and workspace.is_presenting and _stand(round) != self._sent:
            tabs_of(workspace.host).call_class(workspace.lecture)
        self._sent = _stand(round)
        if round is None:
            outbox.offer("card", None)
            return
        poll, voter = round.polls[-1], workspace.browser
        outbox.offer_for(
            (self._sent, poll.votes.get(voter)),
            "card",
            lambda: card(workspace.host.lessons, round, voter),
        )
        if workspace.lecture and round.role is Role.LECTURER:
            outbox.offer("count", (len(poll.votes), len(workspace.lecture.followers().union(poll.votes))))
        if self._problem:
            outbox.put("problem", self._problem)
            self._problem = ""

    def _allowing(self, move: str) -> OpenLesson:
        workspace = self.lab.workspace
        round = round_of(workspace)
        if round is None or workspace.shown.lesson is None:
            raise Refusal("No lesson is open.")
        round.require(move, workspace.host.lessons[round.key])
        return workspace.shown.lesson


def _stand(round: Round | None) -> Any:
    """It differs whenever the lecturer has moved the class on."""
    return round and (round, round.polls[-1].is_shown)
