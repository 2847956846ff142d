"""Presenting to a class: the lecturer's button and QR code, and the bar that everyone sees."""

from functools import lru_cache
from typing import Any

import segno

from spinlab.dashboard.base.assets import Script
from spinlab.dashboard.base.layouts import Themed
from spinlab.dashboard.base.streaming import Feed, StreamingComponent, command
from spinlab.errors import Refusal
from spinlab.live.lab import Lab
from spinlab.live.streaming.updates import Outbox
from spinlab.live.tabs import tabs_of
from spinlab.live.teaching.lecture import attend
from spinlab.live.teaching.round import Phase

_LONGEST_ADDRESS = 300


class Presenting(StreamingComponent, Themed):
    """The Present button, and with `--classroom` the Join button. For the lab of `tab_lab`."""

    sheets = ("presenting.css",)
    _esm = Script("presenting.js")

    def feed(self) -> Feed:
        return _PresentingFeed(self.lab)


class Audience(StreamingComponent, Themed):
    """A slim bar: who follows, the way out and the way back. It is empty outside a lecture."""

    sheets = ("presenting.css",)
    _esm = Script("audience.js")

    def feed(self) -> Feed:
        return _AudienceFeed(self.lab)


class _LectureFeed(Feed):
    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._lectures = tabs_of(lab.host).lectures
        self._news: dict[str, Any] = {}  # in answer to a command

    @command
    def save(self) -> None:
        workspace = self.lab.workspace
        if not (workspace.lecture and workspace.is_presenting):
            raise Refusal("Only the lecturer can save the tallies.")
        self._news["tallies"] = workspace.lecture.tallies()

    def refresh(self, outbox: Outbox) -> None:
        while self._news:
            outbox.put(*self._news.popitem())


class _PresentingFeed(_LectureFeed):
    _page = ""

    @command
    def present(self, page: str) -> None:
        """`page` is this page's address, which behind a proxy only the browser knows."""
        if len(str(page)) > _LONGEST_ADDRESS:
            raise Refusal(
                f"This page's address is too long for a QR code: it may have {_LONGEST_ADDRESS} characters."
            )
        self._page = str(page)
        self._lectures.present(self.lab.workspace)

    @command
    def stop(self) -> None:
        workspace = self.lab.workspace
        if workspace.lecture and workspace.is_presenting and workspace.lecture.polls:
            self._news["last_tallies"] = workspace.lecture.tallies()
        self._lectures.end(workspace)

    @command
    def join(self) -> None:
        if address := self.lab.host.join_address:
            self._news["join"] = _invitation(address)

    def refresh(self, outbox: Outbox) -> None:
        super().refresh(outbox)
        workspace = self.lab.workspace
        role = "presenter" if workspace.is_presenting else "follower" if workspace.leader else ""
        outbox.offer("buttons", (role, bool(self.lab.host.join_address)))
        if workspace.lecture and workspace.is_presenting and self._page:
            outbox.offer("invitation", _invitation(f"{self._page}?follow={workspace.lecture.code}"))
            outbox.offer("followers", len(workspace.lecture.followers()))


class _AudienceFeed(_LectureFeed):
    @command
    def leave(self) -> None:
        self.lab.leave()

    @command
    def come_back(self) -> None:
        attend(self.lab.workspace, self.lab.workspace.lecture)

    @command
    def bring_here(self) -> None:
        if self._lectures.led_by(self.lab.workspace.browser):
            self._lectures.present(self.lab.workspace)

    def refresh(self, outbox: Outbox) -> None:
        super().refresh(outbox)
        workspace = self.lab.workspace
        outbox.busy |= workspace.is_presenting  # the votes come from other tabs
        outbox.offer("lecture", self._state())

    def _state(self) -> dict[str, Any] | None:
        workspace = self.lab.workspace
        if (lecture := workspace.lecture) is None or lecture.workspace is None:
            return {"role": "elsewhere"} if self._lectures.led_by(workspace.browser) else None
        if workspace.is_presenting:
            return {"role": "presenter", "followers": len(lecture.followers()), "voted": bool(lecture.polls)}
        if workspace.leader:
            return {"role": "following", "away": lecture.away_since is not None}
        lesson = lecture.workspace.lesson
        poll = lesson.polls[-1] if lesson and lesson.phase is Phase.QUESTION else None
        is_asked = poll and not poll.is_shown and workspace.browser not in poll.votes
        return {"role": "apart", "question": poll.question if poll and is_asked else ""}


@lru_cache(maxsize=32)
def _invitation(address: str) -> dict[str, str]:
    return {
        "address": address,
        "code": segno.make(address, micro=False).svg_data_uri(scale=10, light="white"),
    }
