"""Runs that have been played, kept so that other tabs on the same link need not compute them again."""

import bisect
import threading
import time
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from spinlab.live.run.player import Moment, Player

_BYTES_PER_SPIN, _LEAST_CHECKPOINTS, _MOST_RECORDINGS = 24, 8, 300
_FRAME_OVERHEAD = 1500  # bytes of Python objects
_BYTES_A_SECOND, _MOST_WORK = 8e6, 2.0  # checkpoints kept for each second of stepping; seconds between two
_FAVOUR = 600  # seconds for which a recording that has been shared outlasts one that has not


class Recording:
    """A run's moments in order of time, and the player that adds to them. Hold `lock` to use it."""

    def __init__(self, key: Hashable) -> None:
        self.key, self.lock = key, threading.Lock()
        self.player: Player | None = None
        self.shades: NDArray[np.uint8] | None = None
        self.moments: list[Moment] = []
        self.bytes, self.viewers = 0, 0
        self.used_at = self.added_at = time.monotonic()

    def around(self, moment: float) -> tuple[Moment, Moment | None]:
        """The last moment at or before this time, and the one after it."""
        place = max(1, bisect.bisect_right(self.moments, moment, key=lambda each: each.frame.time))
        return self.moments[place - 1], self.moments[place] if place < len(self.moments) else None

    def thin_out(self) -> int:
        """Has the last moment fall back on the checkpoint before, if that is near. Returns the bytes freed.

        The newest always has its own, so a tab at the front can leave without computing anything again.
        """
        if len(self.moments) < 2:
            return 0
        before, last = self.moments[-2:]
        size = _player_size(last.checkpoint)
        if last.checkpoint is before.checkpoint or (
            last.checkpoint.worked - before.checkpoint.worked > min(size / _BYTES_A_SECOND, _MOST_WORK)
        ):
            return 0
        self.moments[-1] = last._replace(checkpoint=before.checkpoint)
        return size


class RecordingStore:
    """Holds the only lasting references, so a recording that it lets go is freed at once."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes, self.bytes = most_bytes, 0
        self._recordings: dict[Hashable, Recording] = {}
        self._lock = threading.Lock()

    def open(self, key: Hashable, N: int) -> Recording | None:
        """The recording under this key, begun if need be; or None if so many spins would not fit."""
        if self.most_bytes < _LEAST_CHECKPOINTS * _BYTES_PER_SPIN * N:
            return None
        with self._lock:
            recording = self._recordings.setdefault(key, Recording(key))
            recording.viewers += 1
            recording.used_at = time.monotonic()
            self._make_room()
        return recording

    def add(self, recording: Recording, moment: Moment) -> None:
        """A recording that outgrows two thirds of the store forgets its earliest moments."""
        moments, growth = recording.moments, -recording.thin_out()
        # The first moment also pays for the recording's own player.
        growth += (
            _size(moment, moments[-1]) if moments else _size(moment, None) + _player_size(moment.checkpoint)
        )
        moments.append(moment)
        while recording.bytes + growth > self.most_bytes * 2 // 3 and len(moments) > 1:
            growth -= _size(moments.pop(0), moments[0])
        with self._lock:
            recording.bytes, recording.added_at = recording.bytes + growth, time.monotonic()
            if self._recordings.get(recording.key) is recording:
                self.bytes += growth
                self._make_room()

    def _make_room(self) -> None:
        while self.bytes > self.most_bytes or len(self._recordings) > _MOST_RECORDINGS:
            self.bytes -= self._recordings.pop(min(self._recordings.values(), key=_worth).key).bytes


def _worth(recording: Recording) -> float:
    return recording.used_at + _FAVOUR * (recording.viewers > 1)


def _size(moment: Moment, neighbour: Moment | None) -> int:
    """Its checkpoint counts unless the neighbour has the same."""
    size = moment.frame.spins.nbytes + moment.frame.density.nbytes + _FRAME_OVERHEAD
    is_shared = neighbour is not None and neighbour.checkpoint is moment.checkpoint
    return size if is_shared else size + _player_size(moment.checkpoint)


def _player_size(player: Player) -> int:
    return int(player.sim.components.nbytes + 2 * player.sim.history.rows.nbytes)
