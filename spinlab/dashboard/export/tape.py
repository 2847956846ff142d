"""What the page's own feeds send for each frame of some footage, kept for static/js/tape.js to play."""

import zlib
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinlab.dashboard.diagrams.phase_diagram import DiagramFeed
from spinlab.dashboard.export.footage import Footage, Work
from spinlab.dashboard.regime_line import RegimeFeed
from spinlab.dashboard.spins import SpinsFeed
from spinlab.dashboard.traces.component import TracesFeed
from spinlab.live.lab import Lab
from spinlab.live.run.archive import Archive
from spinlab.live.run.live_run import LiveRun
from spinlab.live.streaming.pacing import Pacer
from spinlab.live.streaming.stream import Feed
from spinlab.live.streaming.updates import Outbox, pack
from spinlab.live.workers.clock import Clock
from spinlab.live.workers.host import Host
from spinlab.live.workers.pool import Account

# Python arranges the traces for the room that they have, so they are recorded for a phone, a laptop and more.
TRACE_SIZES = ((300, 330), (480, 440), (760, 600))
_MOST_DIAGRAMS = 30  # along a ramp, where each frame would have a figure of its own
_FEWEST_SPINS = 250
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


class Tape:
    """Each view's sections, and the frames at which they change. It records a `lab` that no page shows.

    A chapter is one run, shown as after a rewind: the whole of it is known, and one moment is on show.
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
        self._entries: dict[str, dict[str, list[tuple[int, Any]]]] = {name: {} for name in _FEEDS}
        self._chapters: list[dict[str, Any]] = []
        self._spins: list[list[NDArray[np.uint8]]] = []  # for each frame of each chapter
        self._count = 0  # of frames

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
        self._chapters.append({"first": self._count, "times": times, "seconds": footage.seconds} | about)
        self._spins.append([(frame.spins >> 8).astype(np.uint8).reshape(2, -1) for frame in frames])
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
            self._count += 1
            yield (place + 1) / len(frames)

    def blocks(self, room: int) -> Work[list[bytes]]:
        """The sections and then the spins, both deflated. Fewer spins are shown if all would not fit."""
        pool: dict[bytes, int] = {}  # the sizes of the traces share most of what they are sent
        views: dict[str, dict[str, Any]] = {name: {} for name in self._entries}
        for view, sections in self._entries.items():
            for section, entries in sections.items():
                places = []
                for _, content in entries:
                    places.append(pool.setdefault(pack({"content": content}, False), len(pool)))
                    yield 0.0
                frames = [frame for frame, _ in entries]
                views[view][section] = {
                    "frames": np.array(frames, np.int32),
                    "places": np.array(places, np.int32),
                }
        index = {
            "chapters": self._chapters,
            "views": views,
            "ends": np.cumsum([*map(len, pool)], dtype=np.int32),
        }
        sent = yield from deflated(pack(index | {"pool": np.frombuffer(b"".join(pool), np.uint8)}, False))
        most = max(chapter[0].shape[1] for chapter in self._spins)
        while True:
            packed = yield from _packed_spins(self._spins, most)
            share = (room - len(sent)) / len(packed)
            if share >= 1 or most <= _FEWEST_SPINS:
                return [sent, packed]
            most = max(_FEWEST_SPINS, int(most * share) // 50 * 50)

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
                    entries = self._entries[name].setdefault(section, [])
                    if (name, section) in changed and not (section.startswith("table:") and content["kept"]):
                        entries[:] = [entry for entry in entries if entry[0] < self._count]
                    entries.append((self._count, _as_recorded(name, section, content, gap)))
                    changed.add((name, section))
            if not names:
                return changed
            yield None


def _as_recorded(view: str, section: str, content: Any, gap: float) -> Any:
    """Little differs from what a page is sent. `gap` is the time to the neighbouring frames."""
    if section.startswith("table:"):
        return content | {"width": content["rows"].shape[1]}
    if (view, section) == ("spins", "frame"):
        return content | {"spins": None}  # they are packed together
    if (view, section) == ("diagram", "scene"):
        return content | {"handle": None, "clickable": False}
    if (view, section) == ("diagram", "buttons"):
        return []
    if section == "frame":
        return content | {"timeline": content["timeline"] | {"step": float(f"{1.1 * gap:.2g}")}}
    return content


def _packed_spins(chapters: list[list[NDArray[np.uint8]]], most: int) -> Work[bytes]:
    """One byte an angle, less what the last frames lead one to expect, which leaves little to store.

    An order of 1 expects a spin to stay where it is, and 2 to go on as it did. Bytes wrap round, as φ does.
    """
    packed = []
    for frames in chapters:
        angles = np.stack([frame[:, :most] for frame in frames], axis=1)
        orders = np.ones(angles.shape[:2], np.uint8)
        rests = np.empty_like(angles)
        for angle, values in enumerate(angles):
            moves = np.diff(values, axis=0, prepend=np.uint8(0))
            yield 0.0
            bends = np.diff(moves, axis=0, prepend=np.uint8(0))
            sizes = [np.abs(each.view(np.int8).astype(np.int16)).sum(axis=1) for each in (moves, bends)]
            is_steady = sizes[1] < sizes[0]
            orders[angle, is_steady] = 2
            rests[angle] = np.where(is_steady[:, np.newaxis], bends, moves)
            yield 0.0
        packed.append({"count": angles.shape[2], "orders": orders, "rests": rests})
    return (yield from deflated(pack({"chapters": packed}, False), zlib.Z_HUFFMAN_ONLY))


def deflated(data: bytes, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> Work[bytes]:
    """In pieces, so that a worker is soon free for others."""
    deflater = zlib.compressobj(strategy=strategy)
    pieces = []
    for start in range(0, len(data), 2**17):
        pieces.append(deflater.compress(data[start : start + 2**17]))
        yield 0.0
    return b"".join(pieces) + deflater.flush()
