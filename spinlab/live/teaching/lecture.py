"""A class that follows one tab, and predicts what its lesson will show."""

import re
import secrets
import threading
from collections import Counter
from collections.abc import Sequence
from weakref import WeakValueDictionary

from spinlab.errors import Refusal
from spinlab.live.workspace import Workspace
from spinlab.settings import quoted

MOST_CHOICES, LONGEST_CHOICE = 8, 200
_UNNAMED_CHOICES = ("A", "B", "C", "Not sure")  # the lecturer says what they stand for, or types others
_LETTERS, _CODE_LENGTH = "abcdefghjkmnpqrstuvwxyz23456789", 8  # none looks like another
_INVITATION = re.compile(r"[?&](?:amp;)?follow=([^?&]*)")
_PRESENT_SECONDS = 5  # since it last asked for a frame, for a tab to count as following


def split_invitation(query: str) -> tuple[str, str]:
    """The code in `?follow=…`, if any, and the rest of the query."""
    query = "?" + query.removeprefix("?")
    found = _INVITATION.search(query)
    return (found[1].strip().lower() if found else ""), _INVITATION.sub("", query).removesuffix("?")


class Poll:
    """One vote a tab, which it may change while the poll is open. A voter is a random number."""

    def __init__(self, question: str, choices: Sequence[str], is_open: bool = True) -> None:
        self.key, self.is_open = secrets.token_hex(4), is_open
        self.question, self.choices = question, tuple(choices)
        self.votes: dict[int, int] = {}

    def vote(self, voter: int, key: str, choice: int) -> None:
        if key != self.key or not self.is_open:
            raise Refusal("This question is closed, so your answer was not counted.")
        if type(choice) is not int or not 0 <= choice < len(self.choices):
            raise Refusal(f"{quoted(choice)} is not one of the answers.")
        self.votes[voter] = choice

    def tally(self) -> list[int]:
        counts = Counter(self.votes.copy().values())
        return [counts[choice] for choice in range(len(self.choices))]


class Lecture:
    """Its code lets a tab watch and vote. Nothing leads from it to steering the lecturer's lab."""

    def __init__(self, workspace: Workspace) -> None:
        self.clock = workspace.host.clock
        self.code = "".join(secrets.choice(_LETTERS) for _ in range(_CODE_LENGTH))
        self.workspace: Workspace | None = workspace  # None once it is over
        self.is_away = False  # whether the lecturer's page has gone
        self.seen: dict[int, float] = {}
        self.poll: Poll | None = None
        self._lesson = ""

    def count_followers(self) -> int:
        now = self.clock.now()
        self.seen = {voter: at for voter, at in self.seen.copy().items() if now - at < _PRESENT_SECONDS}
        return len(self.seen)

    def keep_up(self, lab: Workspace) -> None:
        """A lesson opens a poll, and running its experiment closes it."""
        if (key := lab.lesson.key if lab.lesson else "") != self._lesson:
            self._lesson, self.poll = key, None
            lesson = lab.host.lessons.get(key)
            if lesson and (question := lesson.texts.get("question")):
                self.poll = Poll(question, lesson.choices or _UNNAMED_CHOICES, is_open=not lab.run.has_moved)
        if self.poll and lab.running:
            self.poll.is_open = False


class Lectures:
    def __init__(self) -> None:
        self._by_code: WeakValueDictionary[str, Lecture] = WeakValueDictionary()
        self._lock = threading.Lock()

    def begin(self, workspace: Workspace) -> Lecture:
        lecture = Lecture(workspace)
        with self._lock:
            self._by_code[lecture.code] = lecture
        return lecture

    def find(self, code: str) -> Lecture:
        lecture = self._by_code.get(code)
        if lecture is None or lecture.workspace is None:
            raise Refusal(
                f"Nobody is presenting as {quoted(code)}: the presentation is over, or the link is mistyped. "
                "This run is your own."
            )
        return lecture


class Seat:
    """One tab's part in a lecture. It stays the same when the tab reloads."""

    def __init__(self, workspace: Workspace) -> None:
        self.lecture: Lecture | None = None
        self.is_presenting = False
        self.voter = secrets.randbits(64)
        self._workspace = workspace

    def present(self, lectures: Lectures) -> None:
        if not self.is_presenting:
            self._leave()
            self.lecture, self.is_presenting = lectures.begin(self._workspace), True

    def stop_presenting(self) -> None:
        if self.lecture and self.is_presenting:
            self.lecture.workspace, self.lecture, self.is_presenting = None, None, False

    def ask_again(self, choices: Sequence[str]) -> None:
        """Pauses, and opens a new poll with these answers."""
        if not (self.lecture and self.is_presenting and self.lecture.poll):
            raise Refusal("Only the lecturer can ask, and only a lesson's question.")
        texts = [text for choice in choices if (text := str(choice).strip())]
        if not 2 <= len(texts) <= MOST_CHOICES or max(map(len, texts)) > LONGEST_CHOICE:
            raise Refusal(
                f"Give 2 to {MOST_CHOICES} answers, one a line, of at most {LONGEST_CHOICE} characters each."
            )
        with self._workspace.acting(None):
            self._workspace.running = False
        self.lecture.poll = Poll(self.lecture.poll.question, texts)

    def attend(self, lecture: Lecture | None = None) -> None:
        """Follows this lecture, or comes back to the one that was left."""
        self.lecture = lecture or self.lecture
        if self.lecture and not self.is_presenting and (leader := self.lecture.workspace):
            with self._workspace.acting(None):
                self._workspace.follow(leader)

    def vote(self, key: str, choice: int) -> None:
        if self.lecture and self.lecture.poll and not self.is_presenting:
            self.lecture.poll.vote(self.voter, key, choice)

    def keep_up(self) -> None:
        """Called for every frame."""
        lecture, lab = self.lecture, self._workspace
        if lecture and self.is_presenting:
            lecture.keep_up(lab)
        elif lecture and lecture.workspace is None:
            self.lecture = None
            lab.tell("The presentation is over. The run is your own from here.")
            with lab.reporting():
                self._leave()
        elif lecture and lab.leader:
            lecture.seen[self.voter] = lecture.clock.now()

    def set_away(self, is_away: bool) -> None:
        """Its page has gone, or is back."""
        if self.lecture and self.is_presenting:
            self.lecture.is_away = is_away

    def _leave(self) -> None:
        with self._workspace.acting("leaving the presentation"):
            self._workspace.leave()
