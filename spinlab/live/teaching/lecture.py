"""A class that follows one tab. It belongs to the lecturer's browser, and so can move to another tab."""

import re
import secrets
import threading
from collections import Counter
from typing import TYPE_CHECKING, Any

from spinlab.errors import Refusal
from spinlab.live.teaching.round import Poll
from spinlab.settings import quoted

if TYPE_CHECKING:
    from spinlab.live.workspace import Workspace

_BREAK_SECONDS = 900  # that the lecturer may be away before those who are on their own are let go
_LETTERS, _CODE_LENGTH = "abcdefghjkmnpqrstuvwxyz23456789", 8  # none looks like another
_INVITATION = re.compile(r"[?&](?:amp;)?follow=([^?&]*)")
_PRESENT_SECONDS = 5  # since it last asked for a frame, for a tab to count as following


def split_invitation(query: str) -> tuple[str, str]:
    """The code in `?follow=…`, if any, and the rest of the query."""
    query = "?" + query.removeprefix("?")
    found = _INVITATION.search(query)
    return (found[1].strip().lower() if found else ""), _INVITATION.sub("", query).removesuffix("?")


class Lecture:
    """Its code lets a tab watch and vote. Nothing leads from it to steering the lecturer's lab."""

    def __init__(self, workspace: "Workspace") -> None:
        self.code = "".join(secrets.choice(_LETTERS) for _ in range(_CODE_LENGTH))
        self.owner = workspace.browser
        self.workspace: Workspace | None = workspace  # None once it is over
        self.away_since: float | None = None  # when the lecturer's page went
        self.seen: dict[str, float] = {}  # each browser that has followed, and when it last did
        self.polls: dict[str, Poll] = {}  # those that have had a vote
        self._clock = workspace.host.clock

    @property
    def is_in_session(self) -> bool:
        is_deserted = self.away_since is not None and self._clock.now() - self.away_since > _BREAK_SECONDS
        return self.workspace is not None and not is_deserted

    def followers(self) -> set[str]:
        since = self._clock.now() - _PRESENT_SECONDS
        return {browser for browser, at in self.seen.copy().items() if at > since}

    def tallies(self) -> list[list[Any]]:
        """A table of all its polls, with nothing on who voted."""
        rows: list[list[Any]] = [["poll", "lesson", "asking", "question", "choice", "votes"]]
        askings: Counter[str] = Counter()
        for number, poll in enumerate(list(self.polls.values()), 1):
            askings[poll.lesson_key] += 1
            start = [number, poll.lesson_key, askings[poll.lesson_key], poll.question]
            rows += [[*start, choice, count] for choice, count in poll.tally().items()]
        return rows


class Lectures:
    """The lectures of one server: at most one for each browser."""

    def __init__(self) -> None:
        self._by_owner: dict[str, Lecture] = {}
        self._lock = threading.Lock()

    def present(self, workspace: "Workspace") -> Lecture:
        """Begins a lecture, or brings the one that this browser has to this workspace."""
        with workspace.acting("leaving the presentation"):
            workspace.leave(is_meant=True)
        with self._lock:
            lecture = self._by_owner.setdefault(workspace.browser, Lecture(workspace))
            if lecture.workspace:
                lecture.workspace.lecture = None
            lecture.workspace = workspace
            lecture.away_since = None
            workspace.lecture = lecture
        for poll in workspace.lesson.polls if workspace.lesson else ():
            if poll.key not in lecture.polls:
                poll.votes.clear()  # of the lecturer alone, or of an earlier class
                poll.is_shown = False
        return lecture

    def end(self, workspace: "Workspace") -> None:
        with self._lock:
            if (lecture := workspace.lecture) and workspace.is_presenting:
                del self._by_owner[lecture.owner]
                lecture.workspace = None
                workspace.lecture = None
        if lecture and not lecture.workspace and workspace.lesson:
            workspace.lesson = workspace.lesson.kept_by(workspace.browser)

    def find(self, code: str) -> Lecture:
        for lecture in self._all():
            if lecture.code == code:
                return lecture
        raise Refusal(
            f"Nobody is presenting as {quoted(code)}: the presentation is over, or the link is mistyped. "
            "This run is your own."
        )

    def led_by(self, browser: str) -> Lecture | None:
        return self._by_owner.get(browser)

    def attended_by(self, browser: str) -> Lecture | None:
        """The one in session that this browser followed last, if it is not its own."""
        known = [each for each in self._all() if browser in each.seen and each.owner != browser]
        return max(
            (each for each in known if each.is_in_session), key=lambda each: each.seen[browser], default=None
        )

    def _all(self) -> list[Lecture]:
        with self._lock:
            return list(self._by_owner.values())


def attend(workspace: "Workspace", lecture: Lecture | None) -> None:
    """Follows the lecture, or comes back to it."""
    if lecture and (leader := lecture.workspace) and not workspace.is_presenting:
        with workspace.acting(None):
            workspace.follow(leader)
            workspace.lecture = lecture
        lecture.seen[workspace.browser] = workspace.host.clock.now()


def tick_lecture(workspace: "Workspace") -> None:
    """Keeps a follower with the lecturer, in whichever tab, until the lecture ends."""
    lecture = workspace.lecture
    if lecture and lecture.workspace is None:
        workspace.lecture = None
        workspace.tell("The presentation is over. The run is your own from here.")
        with workspace.reporting(), workspace.acting("leaving the presentation"):
            workspace.leave()
    elif lecture and workspace.leader:
        lecture.seen[workspace.browser] = workspace.host.clock.now()
        if workspace.leader is not lecture.workspace:
            attend(workspace, lecture)
