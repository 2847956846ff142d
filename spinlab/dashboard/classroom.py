"""The tabs of one server: who is let in, who is let go, and how often each may ask for a frame."""

import secrets
import time

from spinlab.dashboard.host import Host
from spinlab.dashboard.tab import Tab

RESUME_SECONDS = 300  # that a tab is kept after its connection has ended
_FORGOTTEN_SECONDS = 600  # of silence, after which a full server may give a tab's place away
_FASTEST, _SLOWEST, _RESTING = 0.04, 1.0, 1.0  # seconds between requests
_SECONDS_PER_TAB = 0.0055  # six frames a second for thirty tabs, with room to spare on a slow machine


class Classroom:
    """Used from the event loop only."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self.tabs: dict[str, Tab] = {}
        self._streaming: dict[str, float] = {}

    def admit(self, query: str) -> Tab:
        limit = self.host.limits.max_tabs
        self._make_room()
        if len(self.tabs) >= limit:
            raise ValueError(f"Sorry, this server is full: it allows {limit} tabs at once.")
        tab = Tab(self.host, query)
        self.tabs[tab.key] = tab
        return tab

    def resume(self, key: str) -> Tab | None:
        """The tab under a new key, so that the old connection, if it still lingers, has no hold on it."""
        tab = self.tabs.pop(key, None)
        if tab is not None:
            tab.key, tab.is_connected = secrets.token_urlsafe(16), True
            tab.files.reconnect()
            self.tabs[tab.key] = tab
        return tab

    def dismiss(self, tab: Tab) -> None:
        if self.tabs.pop(tab.key, None):
            tab.close()

    def dismiss_if_abandoned(self, key: str) -> None:
        tab = self.tabs.get(key)
        if tab and not tab.is_connected and time.monotonic() - tab.heard_at >= RESUME_SECONDS:
            self.dismiss(tab)

    def interval(self, tab: Tab, is_busy: bool) -> float:
        """Seconds until the tab should ask again. The more that are streaming, the fewer frames each gets."""
        now = time.monotonic()
        self._streaming = {key: when for key, when in self._streaming.items() if now - when < 2 * _SLOWEST}
        if not is_busy:
            return _RESTING
        self._streaming[tab.key] = now
        return min(max(_FASTEST, _SECONDS_PER_TAB * len(self._streaming)), _SLOWEST)

    def _make_room(self) -> None:
        """When places or spins run short, tabs that have lost their connection or long been silent go."""
        now, limits = time.monotonic(), self.host.limits
        for tab in sorted(self.tabs.values(), key=lambda tab: tab.heard_at):
            if len(self.tabs) < limits.max_tabs and self.host.ledger.total < limits.max_spins * 0.8:
                return
            if not tab.is_connected or now - tab.heard_at > _FORGOTTEN_SECONDS:
                self.dismiss(tab)
