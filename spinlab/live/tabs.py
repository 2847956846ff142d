"""The tabs of one server: who is let in, and what is kept of a tab that has gone, in case it comes back."""

import secrets
import threading
from collections.abc import Callable
from functools import cache

from spinlab.errors import Refusal
from spinlab.live.lab import Lab
from spinlab.live.links import Link, offer_link, read_link
from spinlab.live.streaming.stream import Stream
from spinlab.live.teaching.lecture import Lecture, Lectures, attend, split_invitation
from spinlab.live.workers.host import Host
from spinlab.live.workspace import Workspace

KEPT_SECONDS = 900  # that a tab is kept after its page has gone
_LECTURER_KEPT_SECONDS = 7200  # long enough for a break
MOST_KEPT = 100
ARRIVING_SECONDS = 120  # that a page may take to load
_SLOW_SECONDS = 30  # of loading, after which a full server may give a tab's place away
_FORGOTTEN_SECONDS = 600  # of silence, likewise


class Tab:
    """A browser tab's workspace. The next page in that tab takes them up by the secret `key`."""

    def __init__(self, lab: Lab, query: str, end_session: Callable[[], None]) -> None:
        self.key = secrets.token_urlsafe(16)
        self.lab: Lab | None = lab  # for as long as its page is there
        self.workspace = lab.workspace
        self.end_session = end_session
        self.invitation, self.query = split_invitation(query)
        self.since = lab.host.clock.now()


class Tabs:
    """A tab is `arriving` until its browser speaks, then `open`, and `kept` once its page has gone."""

    def __init__(self, host: Host) -> None:
        self.arriving: dict[str, Tab] = {}
        self.open: dict[str, Tab] = {}
        self.kept: dict[str, Tab] = {}
        self.lectures = Lectures()
        self._host = host
        self._lock = threading.RLock()  # never held while waiting for an open tab's lab
        self._trimmed_at = 0.0
        host.quota.on_growth = self._trim

    def of(self, lab: Lab) -> Tab | None:
        with self._lock:
            tabs = (*reversed(self.arriving.values()), *self.open.values())
        return next((tab for tab in tabs if tab.lab is lab), None)

    def call_class(self, lecture: Lecture) -> None:
        """In a full hall, a tab would otherwise take up to a second to ask for the news."""
        with self._lock:
            labs = [tab.lab for tab in self.open.values() if tab.workspace.lecture is lecture]
        for lab in filter(None, labs):
            Stream.of(lab).call()

    def make_room(self) -> None:
        """Refuses if the server is full, even without the tabs that never came or have long been silent."""
        limit, now = self._host.limits.max_tabs, self._host.clock.now()
        if len(self.arriving) + len(self.open) < limit:
            return
        with self._lock:
            spare = [tab for tab in self.arriving.values() if now - tab.since > _SLOW_SECONDS]
            heard = {tab: Stream.of(tab.lab).heard_at for tab in self.open.values() if tab.lab}
        spare += sorted(
            (tab for tab in heard if now - heard[tab] > _FORGOTTEN_SECONDS), key=heard.__getitem__
        )
        if not spare:
            raise Refusal(f"Sorry, this server is full: it allows {limit} tab{'s' * (limit > 1)} at once.")
        self.leave(spare[0])

    def admit(self, query: str, end_session: Callable[[], None] = lambda: None) -> Tab:
        """A tab with the link opened. It computes nothing until `greet`, so a plain GET starts no run."""
        self.make_room()
        lab = Lab(host=self._host, N=2, seed=0)  # a stand-in run, which fits any quota
        lab.attach()
        self._host.quota.set_aside(lab.workspace)
        tab = Tab(lab, query, end_session)
        lab.open_link(tab.query)
        stream = Stream.of(lab)
        stream.is_held = True
        stream.on_hang_up = lambda: self.leave(tab)
        with self._lock:
            self.arriving[tab.key] = tab
        return tab

    def greet(self, tab: Tab, earlier_key: str = "", has_left: bool = False, browser: str = "") -> bool:
        """Opens the tab, and returns whether it goes on from an earlier one.

        A duplicated tab knows the key too, so an open tab is taken only if the browser says it `has_left`.
        The tabs of one `browser` have one vote, and the class of a lecturer whose page has gone.
        """
        if has_left and (lingering := self.open.get(earlier_key)):
            self.leave(lingering)
        with self._lock:
            if self.arriving.pop(tab.key, None) is None or (lab := tab.lab) is None:
                return False
            self.open[tab.key] = tab
            earlier = self.kept.pop(earlier_key, None) or self.kept.pop(self._reopened(tab, browser), None)
        if earlier is None:
            tab.workspace.browser = browser or tab.workspace.browser
        else:
            tab.workspace = earlier.workspace
            lab.adopt(earlier.workspace)
        if not self._host.quota.count(tab.workspace):
            lab.open_link(tab.query)  # others were quicker: this takes what still fits, and says so
        with lab.reporting():
            self._seat(tab.workspace, "" if earlier else tab.invitation)
        lab.publish()
        Stream.of(lab).is_held = False
        self._trim()
        return earlier is not None

    def leave(self, tab: Tab) -> None:
        """The page has gone. Its workspace is kept, outside the quota."""
        with self._lock:
            was_open = self.open.pop(tab.key, None) is not None
            was_arriving = self.arriving.pop(tab.key, None) is not None
            if not (was_open or was_arriving) or (lab := tab.lab) is None:
                return
        Stream.of(lab).close()
        tab.end_session()
        tab.end_session = lambda: None
        tab.lab = None
        if not was_open:
            lab.close()
            return
        with lab.reporting():
            lab.dragging = False
        tab.workspace.messages = ()
        if tab.workspace.lecture and tab.workspace.is_presenting:
            tab.workspace.lecture.away_since = self._host.clock.now()
        self._host.quota.set_aside(tab.workspace)
        with self._lock:
            tab.since = self._host.clock.now()
            self.kept[tab.key] = tab
        self._host.clock.add(self)
        self._trim()

    def tick(self) -> None:
        if self._host.clock.now() - self._trimmed_at > KEPT_SECONDS / 30:
            self._trim()

    def _reopened(self, tab: Tab, browser: str) -> str:
        """The key of this browser's kept lecturer's tab, unless the new link asks for something else."""
        for kept in self.kept.values():
            workspace = kept.workspace
            if workspace.is_presenting and workspace.browser == browser and not tab.invitation:
                link = read_link(tab.query, self._host.lessons)
                is_same_lesson = link.lesson == (workspace.lesson.key if workspace.lesson else "")
                is_plain = is_same_lesson and (tab.query == kept.query or link == Link(lesson=link.lesson))
                if is_plain or link in (Link(), read_link(offer_link(workspace).link or "")):
                    return kept.key
        return ""

    def _seat(self, workspace: Workspace, invitation: str) -> None:
        own = self.lectures.led_by(workspace.browser)
        if invitation:
            attend(workspace, self.lectures.find(invitation))
        elif own and own.away_since is not None and (workspace.is_presenting or not workspace.lecture):
            self.lectures.present(workspace)
        elif not workspace.lecture:
            workspace.lecture = self.lectures.attended_by(workspace.browser)

    def _trim(self) -> None:
        """Kept tabs go, the oldest first, when their time is over or open tabs need their memory."""
        quota, now, gone = self._host.quota, self._host.clock.now(), []
        self._trimmed_at = now
        with self._lock:
            if not self.kept:
                self._host.clock.discard(self)
                return
            most = min(MOST_KEPT, self._host.limits.max_tabs)
            excess = quota.total + sum(quota.held(tab.workspace) for tab in self.kept.values()) - quota.limit
            # A lecturer's tab is the last to go.
            for tab in sorted(self.kept.values(), key=lambda tab: (tab.workspace.is_presenting, tab.since)):
                longest = _LECTURER_KEPT_SECONDS if tab.workspace.is_presenting else KEPT_SECONDS
                if excess > 0 or len(self.kept) > most or now - tab.since >= longest:
                    excess -= quota.held(tab.workspace)
                    gone.append(self.kept.pop(tab.key))
        for tab in gone:
            self.lectures.end(tab.workspace)
            tab.workspace.close()


@cache
def tabs_of(host: Host) -> Tabs:
    return Tabs(host)
