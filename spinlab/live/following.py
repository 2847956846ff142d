"""A lab that shows what another is doing. It reads the leader's run, and never steers it."""

import time
from typing import Any

from spinlab.errors import Refusal
from spinlab.live.atomic import Atomic

# Each follower's widgets are redrawn through its own document, so a drag reaches them less often than frames.
_INTERVAL = 0.7
_LEADER_SILENT = 0.3


class Following:
    def __init__(self, leader: Atomic, follower: Atomic) -> None:
        if leader.following or leader is follower:
            raise Refusal("That tab is following someone itself, so it cannot be followed.")
        self._leader = leader
        self._seen: dict[str, Any] = {}
        self._mirrored_at = -_INTERVAL

    def mirror(self, lab: Atomic) -> None:
        """Brings the lab's params into line with the leader's."""
        while self._leader.successor:
            self._leader = self._leader.successor
        leader, now = self._leader, time.monotonic()
        if now - leader.ticked_at > _LEADER_SILENT:
            leader.tick()  # the class goes on while the presenter shows a slide
        if now - self._mirrored_at > _INTERVAL or lab.bench is not leader.bench:
            with leader.lock:
                state = leader.options | {"running": leader.running, "lesson": leader.lesson}
                # An option that the follower has set stays, until the leader sets it too.
                news = {name: value for name, value in state.items() if self._seen.get(name) != value}
                self._seen, self._mirrored_at, lab.bench = state, now, leader.bench
            lab.publish(**news, following=True)
