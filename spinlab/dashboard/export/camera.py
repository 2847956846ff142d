"""Points the page's own feeds at each frame of some footage, and keeps on a tape what they send."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from spinlab.dashboard.diagrams.phase_diagram import DiagramFeed
from spinlab.dashboard.export.footage import Footage, Work
from spinlab.dashboard.export.tape import Tape
from spinlab.dashboard.regime_line import RegimeFeed
from spinlab.dashboard.spins import SpinsFeed
from spinlab.dashboard.traces.component import TracesFeed
from spinlab.live.lab import Lab
from spinlab.live.run.archive import Archive
from spinlab.live.run.live_run import LiveRun
from spinlab.live.streaming.pacing import Pacer
from spinlab.live.streaming.stream import Feed
from spinlab.live.streaming.updates import Outbox
from spinlab.live.workers.clock import Clock
from spinlab.live.workers.host import Host
from spinlab.live.workers.pool import Account

# Python arranges the traces for the room that they have, so they are recorded for a phone, a laptop and more.
TRACE_SIZES = ((300, 330), (480, 440), (760, 600))
_MOST_DIAGRAMS = 30  # along a ramp, where each frame would have a figure of its own
_PAUSE = 2.0  # seconds between chapters, after which every view has news
_SPINS_WORTH = 200_000  # the frames and the tape, for the quota


def _traces(size: tuple[int, int], lab: Lab) -> Feed:
    feed = TracesFeed(lab)
    feed.resize(*size)
    return feed


_FEEDS: Mapping[str, Callable[[Lab], Feed]] = {
    **{f"traces {width} {height}": partial(_traces, (width, height)) for width, height in TRACE_SIZES},
    "spins": SpinsFeed,
    "diagram": lambda lab: DiagramFeed(lab, None),
    "regime": RegimeFeed,
}


class _PlayingClock(Clock):
    """The time of playing, so that words and averages change as often as they do on the page."""

    time = 0.0

    def now(self) -> float:
        return self.time

    def keep_ticking(self) -> None:
        pass


class Camera:
    """It records a `lab` that no page shows, as after a rewind: all of a run is known from its start.

    Its work is charged to the `account`, and its memory, with that of so many `spins`, to the host's quota.
    """

    def __init__(self, host: Host, account: Account, spins: int) -> None:
        host.quota.claim(self, "replay", spins + _SPINS_WORTH)
        own = copy(host)  # the same workers, figures and quota
        own.clock = self.clock = _PlayingClock()
        own.pacer = Pacer(self.clock)
        lab = self.lab = Lab(host=own, N=2)
        lab.workspace.account = account
        self._views = {name: (make(lab), Outbox()) for name, make in _FEEDS.items()}
        self.tape = Tape()

    def close(self) -> None:
        self.lab.host.quota.release(self)
        self.lab.close()

    def record(self, footage: Footage, ending: Iterable[None] = (), **about: Any) -> Work[None]:
        """Adds a chapter, with the lab's present pins and options. `ending` runs before its last frame."""
        lab, frames = self.lab, footage.frames
        archive = Archive(lab.host.archives, footage.timeline)
        archive.history = footage.history
        archive.shades = footage.shades
        archive.earliest = footage.earliest
        run = lab.workspace.run = LiveRun(lab.host, archive, frames[-1].step_time)
        run.furthest = frames[-1]
        times = [frame.time for frame in frames]
        self.tape.begin_chapter(times, footage.seconds, [frame.spins for frame in frames], **about)
        gaps = np.diff(times, prepend=times[0], append=times[-1])
        began = self.clock.time + _PAUSE
        diagram_due = 0
        for place, frame in enumerate(frames):
            run.frame = frame
            if frame is frames[-1]:
                yield from ending
            lab.workspace.running = frame is not frames[-1]
            self.clock.time = began + float(footage.seconds[place])
            lab.publish()
            names = [name for name in self._views if name != "diagram" or place >= diagram_due]
            changed = yield from self._refresh(names, float(gaps[place : place + 2].max()))
            if place and ("diagram", "backdrop") in changed:
                diagram_due = min(place + len(frames) // _MOST_DIAGRAMS, len(frames) - 1)
            self.tape.frame += 1
            yield (place + 1) / len(frames)

    def _refresh(self, names: list[str], gap: float) -> Work[set[tuple[str, str]]]:
        """Waits for theory and figures, as a browser would. Returns the views' sections that have changed."""
        changed: set[tuple[str, str]] = set()
        while True:
            for name in tuple(names):
                feed, outbox = self._views[name]
                feed.refresh(outbox)
                if not outbox.busy:
                    names.remove(name)
                for section, content in outbox.take().items():
                    self.tape.keep(name, section, _as_recorded(name, section, content, gap))
                    changed.add((name, section))
            if not names:
                return changed
            yield None


def _as_recorded(view: str, section: str, content: Any, gap: float) -> Any:
    """Little differs from what a page is sent. `gap` is the time to the neighbouring frames."""
    if (view, section) == ("spins", "frame"):
        return content | {"spins": None}  # they are packed together
    if (view, section) == ("diagram", "scene"):
        return content | {"handle": None, "clickable": False}
    if (view, section) == ("diagram", "buttons"):
        return []
    if section == "frame":
        return content | {"timeline": content["timeline"] | {"step": float(f"{1.1 * gap:.2g}")}}
    return content
