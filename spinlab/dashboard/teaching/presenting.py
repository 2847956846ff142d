"""Presenting to a class: the lecturer's button and QR code, and the bar with the poll that everyone sees."""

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
from spinlab.live.teaching.lecture import Poll, Seat

_LONGEST_ADDRESS = 300


class Presenting(StreamingComponent, Themed):
    """The Present button, and with `--classroom` the Join button. For the lab of `tab_lab`."""

    sheets = ("presenting.css",)
    _esm = Script("presenting.js")

    def feed(self) -> Feed:
        return _PresentingFeed(self.lab)


class Audience(StreamingComponent, Themed):
    """Who follows, leaving and coming back, and the lesson's poll. It is empty outside a lecture."""

    sheets = ("presenting.css",)
    _esm = Script("audience.js")

    def feed(self) -> Feed:
        return _AudienceFeed(self.lab)


class _SeatFeed(Feed):
    def __init__(self, lab: Lab) -> None:
        super().__init__(lab)
        self._tabs = tabs_of(lab.host)
        self._tab, self._seat_without_tab = self._tabs.of(lab), Seat(lab.workspace)

    @property
    def seat(self) -> Seat:
        return self._tab.seat if self._tab else self._seat_without_tab


class _PresentingFeed(_SeatFeed):
    _page = ""
    _is_joining = False

    @command
    def present(self, page: str) -> None:
        """`page` is this page's address, which behind a proxy only the browser knows."""
        if len(str(page)) > _LONGEST_ADDRESS:
            raise Refusal(
                f"This page's address is too long for a QR code: it may have {_LONGEST_ADDRESS} characters."
            )
        self._page = str(page)
        self.seat.present(self._tabs.lectures)

    @command
    def stop(self) -> None:
        self.seat.stop_presenting()

    @command
    def join(self) -> None:
        self._is_joining = True

    def refresh(self, outbox: Outbox) -> None:
        seat, join_address = self.seat, self.lab.host.join_address
        role = "presenter" if seat.is_presenting else "follower" if seat.lecture else ""
        outbox.offer("buttons", (role, bool(join_address)))
        if self._is_joining and join_address:
            outbox.offer("join", _invitation(join_address))
        if seat.lecture and seat.is_presenting and self._page:
            outbox.offer("invitation", _invitation(f"{self._page}?follow={seat.lecture.code}"))
            outbox.offer("followers", seat.lecture.count_followers())


class _AudienceFeed(_SeatFeed):
    @command
    def leave(self) -> None:
        self.lab.leave()

    @command
    def come_back(self) -> None:
        self.seat.attend()

    @command
    def vote(self, poll: str, choice: int) -> None:
        self.seat.vote(poll, choice)

    @command
    def ask_again(self, choices: list[str]) -> None:
        self.seat.ask_again(choices)

    def refresh(self, outbox: Outbox) -> None:
        seat = self.seat
        seat.keep_up()
        if (lecture := seat.lecture) is None:
            outbox.offer("lecture", None)
            return
        outbox.busy |= seat.is_presenting or self.lab.following  # the news comes from other tabs
        state: dict[str, Any] = {
            "role": "following" if self.lab.following else "apart",
            "away": lecture.is_away,
        }
        if seat.is_presenting:
            state = {"role": "presenter", "followers": lecture.count_followers()}
        outbox.offer("lecture", state | {"poll": lecture.poll and self._poll(lecture.poll)})

    def _poll(self, poll: Poll) -> dict[str, Any]:
        """The class sees the tally only once it can no longer sway them."""
        return {
            "key": poll.key,
            "question": poll.question,
            "choices": poll.choices,
            "open": poll.is_open,
            "own": poll.votes.get(self.seat.voter),
            "tally": poll.tally() if self.seat.is_presenting or not poll.is_open else None,
        }


@lru_cache(maxsize=32)
def _invitation(address: str) -> dict[str, str]:
    return {
        "address": address,
        "code": segno.make(address, micro=False).svg_data_uri(scale=10, light="white"),
    }
