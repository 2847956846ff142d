"""A run's past: frames to show, and checkpoints to step on from, in bounded memory."""

import bisect
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import attrgetter
from weakref import WeakSet

import numpy as np
from numpy.typing import NDArray

from spinlab.live.run.frames import Frame, starting_shades
from spinlab.live.run.player import Player
from spinlab.model import Array
from spinlab.simulation.recording import History
from spinlab.simulation.replay import NEAREST
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.timeline import Timeline

MOST_CHECKPOINTS, LEAST_CHECKPOINTS, CHECKPOINT_BYTES = 32, 3, 12 * 10**6  # for each tab that shows the run
_LEAST_WORK, _WORK_PER_SPIN = 0.02, 2e-7  # seconds of stepping between checkpoints: far more than one costs
_MOST_SHARED = 300
_CHECKED_STEPS = 3
_PLACE = attrgetter("place")


class Archive:
    """What has been computed of one timeline. Tabs on the same link share it, from any thread.

    A run is its bits, so any state can be had exactly from an earlier checkpoint, or from the start.
    """

    def __init__(self, store: "ArchiveStore", timeline: Timeline, opened: Simulation | None = None) -> None:
        self.timeline = timeline
        self.frames: list[Frame] = []
        self.checkpoints: list[Player] = []
        self.history = History()  # of the player that has got furthest
        self.shades: NDArray[np.uint8] | None = None
        self.earliest = 0.0  # later only for a file that cannot be played again from its start
        self.viewers: WeakSet[object] = WeakSet()
        self.extended_at = 0.0  # when a frame was last added, by its viewers' clock
        self.opened = opened  # a file's run, which is never let go
        self._opened_player: Player | None = None
        self._front: Player | None = None  # the one that has got furthest, while nobody plays it
        self._is_front_lent = False
        self._store = store
        self._lock = threading.RLock()
        store.add(self)

    @property
    def bytes(self) -> int:
        """What thinning out could free. A viewer's own claim covers the player at the front."""
        return self._frame_bytes() + self._checkpoint_bytes()

    def begin(self) -> Frame:
        """The frame on which a viewer starts: the first, or an opened file's last."""
        with self._lock:
            if self.shades is None:
                start = None if self.timeline.spec.from_own_spins else Player(Simulation(self.timeline.spec))
                first = start.sim if start else self.opened
                assert first is not None
                self.shades = starting_shades(first)
                if self.opened:
                    self._opened_player = Player(self.opened)
                    if not (start and _leads_to(start, self.opened)):
                        self.earliest = self.opened.time
                        start = None
                for player in filter(None, (start, self._opened_player and self._opened_player.copy())):
                    self.take_in(player, player.frame())
            return self.frames[-1 if self.opened else 0]

    def at(self, time: float) -> Simulation:
        """The run at the step nearest to this time, exactly, stepped from a checkpoint."""
        with self._lock:
            player = self._nearest_before(time).copy()
        return player.play(self.timeline, time, NEAREST).sim

    def around(self, time: float) -> tuple[Frame, Frame | None]:
        """The last frame at or before this time, and the one after it."""
        frames = self.frames
        place = max(1, bisect.bisect_right(frames, time, key=attrgetter("time")))
        return frames[place - 1], frames[place] if place < len(frames) else None

    def rows_until(self, time: float) -> tuple[Array, int]:
        """The recorded rows up to this time, and their revision."""
        history = self.history
        return history.rows[: np.searchsorted(history.rows[:, 0], time, side="right")], history.revision

    @property
    def is_being_extended(self) -> bool:
        return self._is_front_lent

    @contextmanager
    def player(self, latest: float, own: Player | None) -> Iterator[Player]:
        """Lends the player that is furthest on, but not past `latest`. Give it to `take_in` afterwards."""
        with self._lock:
            player = self._nearest_before(latest, own)
            is_front = player is self._front
            if is_front:
                self._front = None
                self._is_front_lent = True
        try:
            yield player if is_front or player is own else player.copy()
        finally:
            if is_front:
                self._is_front_lent = False

    def take_in(self, player: Player, frame: Frame | None = None) -> Player | None:
        """Keeps what is new of this player and its frame. Returns the player, unless it is now the front."""
        with self._lock:
            is_front = not self.frames or player.place >= self._furthest_place()
            if is_front:
                self.history = player.sim.history.copy()
                self._front = player
            growth = 0
            if frame and (not self.frames or frame.place > self.frames[-1].place):
                self.frames.append(frame)
                growth += frame.bytes
            if self._wants_checkpoint(player):
                self._keep_checkpoint(player)
                growth += player.bytes
        self._store.note(growth)
        return None if is_front else player

    def branched(self, timeline: Timeline, place: tuple[float, int]) -> "Archive":
        """The archive of a timeline that is the same as this one's up to `place`."""
        branch = Archive(self._store, timeline)
        with self._lock:
            branch.frames = self.frames[: bisect.bisect_right(self.frames, place, key=_PLACE)]
            branch.checkpoints = self.checkpoints[: bisect.bisect_right(self.checkpoints, place, key=_PLACE)]
        branch.shades = self.shades
        branch.earliest = self.earliest
        if self._opened_player and self._opened_player.place <= place:
            branch.opened = self.opened
            branch._opened_player = self._opened_player
        return branch

    def thin_out(self) -> bool:
        """Gives up about half of its frames or of its checkpoints. Returns whether it had any to give."""
        with self._lock:
            size = self.bytes
            if len(self.frames) > 2 and (
                self._frame_bytes() > self._checkpoint_bytes() or not self.checkpoints
            ):
                self.frames = [*self.frames[:-1:2], self.frames[-1]]
            elif self.checkpoints:
                self._keep_only(len(self.checkpoints) // 2)
            elif not self.viewers:
                self._front = None
            return self.bytes < size

    def _furthest_place(self) -> tuple[float, int]:
        last = self.frames[-1]
        return max((last.step_time, last.played), self._front.place if self._front else (0.0, 0))

    def _nearest_before(self, time: float, own: Player | None = None) -> Player:
        if (front := self._front) and front.sim.time <= time:  # as for nearly every frame
            return front
        place = bisect.bisect_right(self.checkpoints, time, key=attrgetter("sim.time"))
        players = (front, own, *self.checkpoints[max(place - 1, 0) : place], self._opened_player)
        usable = [each for each in players if each and each.sim.time <= max(time, self.earliest)]
        return max(usable, key=_PLACE) if usable else Player(Simulation(self.timeline.spec))

    def _wants_checkpoint(self, player: Player) -> bool:
        spacing = max(_LEAST_WORK, _WORK_PER_SPIN * self.timeline.spec.N)
        return all(abs(player.worked - each.worked) > spacing for each in reversed(self.checkpoints))

    def _keep_checkpoint(self, player: Player) -> None:
        bisect.insort_right(self.checkpoints, player.copy(), key=_PLACE)
        most = max(LEAST_CHECKPOINTS, min(MOST_CHECKPOINTS, CHECKPOINT_BYTES // player.bytes))
        self._keep_only(most * max(1, len(self.viewers)))

    def _keep_only(self, count: int) -> None:
        """Drops those that leave the shortest way. The last frame's goes last: changes start there."""
        checkpoints = self.checkpoints
        while len(checkpoints) > count:
            worked = [0.0, *(each.worked for each in checkpoints), np.inf]
            gaps = [later - earlier for earlier, later in zip(worked, worked[2:], strict=False)]
            gaps[0] += _LEAST_WORK  # the start can be made again, but not for nothing
            shown = bisect.bisect_right(checkpoints, self.frames[-1].place, key=_PLACE) - 1
            del checkpoints[min(range(len(gaps)), key=lambda place: (place == shown, gaps[place]))]

    def _frame_bytes(self) -> int:
        frames = self.frames
        return len(frames) * frames[-1].bytes if frames else 0

    def _checkpoint_bytes(self) -> int:
        players = [*self.checkpoints[-1:], self._front]
        size = max((each.bytes for each in players if each), default=0)
        return size * (len(self.checkpoints) + bool(self._front and not self.viewers))


def _leads_to(start: Player, opened: Simulation) -> bool:
    """Whether the file's first rows come out again. They do not if an older engine made them."""
    trial = start.copy()
    trial.play(opened.timeline, min(opened.time, _CHECKED_STEPS * trial.sim.dt), NEAREST)
    ours = trial.sim.history.rows
    theirs = opened.history.rows
    _, here, there = np.intersect1d(ours[:, 0], theirs[:, 0], return_indices=True)
    return np.array_equal(ours[here, :2], theirs[there, :2])


class ArchiveStore:
    """All archives of a server. It finds the one for a link, and thins them out to fit `room()` bytes."""

    def __init__(self, room: Callable[[], float]) -> None:
        self.room = room
        self._archives: WeakSet[Archive] = WeakSet()
        self._shared: OrderedDict[Timeline, Archive] = (
            OrderedDict()
        )  # the latest, also once nobody shows them
        self._growth = 0
        self._slack = 0.0  # bytes by which they may grow before they are counted again
        self._lock = threading.RLock()

    @property
    def bytes(self) -> int:
        return sum(each.bytes for each in self._all())

    def open(self, timeline: Timeline) -> Archive:
        with self._lock:
            archive = self._shared.pop(timeline, None) or Archive(self, timeline)
            self._shared[timeline] = archive
            if len(self._shared) > _MOST_SHARED:
                self._shared.popitem(last=False)
            return archive

    def add(self, archive: Archive) -> None:
        with self._lock:
            self._archives.add(archive)

    def note(self, growth: int) -> None:
        self._growth += growth
        if self._growth > self._slack:
            self.make_room()

    def make_room(self) -> None:
        """Thins out the archive that holds most for each viewer, until all fit."""
        self._growth = 0
        sizes = {archive: archive.bytes for archive in self._all()}
        room = self.room()
        self._slack = room / 50
        excess = sum(sizes.values()) + self._slack - room
        while excess > 0 and sizes:
            largest = max(sizes, key=lambda archive: sizes[archive] / (len(archive.viewers) + 0.05))
            size = sizes.pop(largest)
            if largest.thin_out():
                sizes[largest] = largest.bytes
                excess -= size - sizes[largest]

    def _all(self) -> list[Archive]:
        with self._lock:
            return list(self._archives)
