"""What each view is sent, frame by frame, packed for static/js/tape.js to play."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinlab.dashboard.export.footage import Work
from spinlab.live.streaming.updates import pack

_FEWEST_SPINS = 250


class Tape:
    """Each view's sections, and the frames at which they change. A chapter is one run, or one study."""

    def __init__(self) -> None:
        self.frame = 0  # that is being recorded
        self._entries: dict[str, dict[str, list[tuple[int, Any]]]] = {}
        self._chapters: list[dict[str, Any]] = []
        self._spins: list[list[NDArray[np.uint8]]] = []  # for each frame of each chapter

    def begin_chapter(
        self, times: Sequence[float], seconds: Any, spins: Sequence[NDArray[np.int16]] = (), **about: Any
    ) -> None:
        """For each of the frames that follow: its time, the second at which it is played, and its spins."""
        self._chapters.append({"first": self.frame, "times": times, "seconds": seconds} | about)
        if spins:
            self._spins.append([(each >> 8).astype(np.uint8).reshape(2, -1) for each in spins])

    def keep(self, view: str, section: str, content: Any) -> None:
        """It replaces what this frame had, unless it adds rows to a table."""
        entries = self._entries.setdefault(view, {}).setdefault(section, [])
        is_table = section.startswith("table:")
        while entries and entries[-1][0] == self.frame and not (is_table and content["kept"]):
            entries.pop()
        entries.append((self.frame, content | {"width": content["rows"].shape[1]} if is_table else content))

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
        most = max((chapter[0].shape[1] for chapter in self._spins), default=0)
        while True:
            packed = yield from _packed_spins(self._spins, most)
            share = (room - len(sent)) / len(packed)
            if share >= 1 or most <= _FEWEST_SPINS:
                return [sent, packed]
            most = max(_FEWEST_SPINS, int(most * share) // 50 * 50)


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
