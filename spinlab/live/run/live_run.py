"""A run that one tab steers and the pool steps."""

import math
import threading
import time
from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

from spinlab.live.run.acceleration import Acceleration
from spinlab.live.run.archive import Archive
from spinlab.live.run.frames import Frame
from spinlab.live.run.player import Player
from spinlab.live.workers.host import Host
from spinlab.live.workers.pool import Job
from spinlab.settings import RAMPABLE
from spinlab.simulation.changes import Change, Schedule, values_in
from spinlab.simulation.replay import AFTER, BEFORE, NEAREST
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.timeline import Timeline

_MOST_LAG = 0.3  # seconds of work that may pile up when the cores cannot keep the pace
_VISIBLE_STEP = 0.1
_LIGHT_N = 20_000
_FRAME_GAP = 0.03  # the least seconds between new frames of a run that several tabs show
_WIDEST_GAP, _MOST_FRAMES_MISSED = 0.7, 4  # between kept frames that are worth watching: seconds, and frames


class Seek(NamedTuple):
    time: float


Order = Seek | dict[str, Any]  # or the settings of a change


class LiveRun(Job):
    """One tab's place in an `Archive`. It plays the archive's timeline, and holds at `until`.

    The tab gives orders, and reads `frame` and `furthest`. Only `work` touches spins, one thread at a time.
    """

    def __init__(self, host: Host, archive: Archive, until: float = math.inf) -> None:
        super().__init__()
        self.archive = archive
        self.until = until
        self.frame: Frame | None = None  # where it is
        self.furthest: Frame | None = None  # where it has been
        self.compiling = False
        self._host = host
        self._orders: deque[Order] = deque()
        self._lock = threading.Lock()  # an order leaves the queue as its result arrives
        self._player: Player | None = None  # its own, for as long as it is behind the archive's front
        self._acceleration = Acceleration()
        self._reached = 0.0  # the time that it has been played to, which may be beyond the frame
        self._goal = 0.0
        self._pace = 0.0
        self._is_frame_wanted = True
        self._asked = 1
        self._answered = 0

    @classmethod
    def of(cls, host: Host, start: Timeline | Simulation) -> "LiveRun":
        if isinstance(start, Simulation):
            return cls(host, Archive(host.archives, replace(start.timeline, end=math.inf), start))
        return cls(host, host.archives.open(replace(start, end=math.inf)), start.end)

    # For the tab.

    @property
    def spec(self) -> RunSpec:
        return self.archive.timeline.spec

    @property
    def changes(self) -> tuple[Change, ...]:
        """Those made, then those to come."""
        return self.archive.timeline.changes

    @property
    def time(self) -> float:
        return self.frame.time if self.frame else 0.0

    @property
    def sought(self) -> float | None:
        """The time that it is on its way to, after a `seek`."""
        return next((order.time for order in reversed(tuple(self._orders)) if isinstance(order, Seek)), None)

    def view(self) -> tuple[Archive, Frame | None, Frame | None, float | None]:
        """`archive`, `frame`, `furthest` and `sought` at one instant. During a seek, the nearest frame."""
        with self._lock:
            archive, frame, furthest, sought = self.archive, self.frame, self.furthest, self.sought
        if frame and furthest and sought is not None:
            kept = [each for each in archive.around(sought) if each and each.place <= furthest.place]
            frame = min([frame, *kept], key=lambda each: abs(each.time - sought))
        return archive, frame, furthest, sought

    @property
    def settings(self) -> dict[str, Any]:
        """The changeable settings on show, with those that have been ordered."""
        waiting = self._changes_waiting()  # read first: one that is made meanwhile does no harm twice
        frame = self.view()[1]
        settings = frame.path.schedule.at(frame.step_time) if frame else Schedule.of(self.spec).final
        for change in waiting:
            ramped = RAMPABLE if "over" in change else ()
            settings = settings | {
                name: value for name, value in values_in(change).items() if name not in ramped
            }
        return settings

    @property
    def timeline(self) -> Timeline:
        """What it plays, once the changes that have been ordered are made."""
        with self._lock:
            waiting = self._changes_waiting()
            timeline = self.archive.timeline
            now = self.time if self.sought is None else self.sought
        if not waiting:
            return timeline
        return Timeline(self.spec, (*timeline.until(now).changes, *(Change(now, each) for each in waiting)))

    @property
    def has_moved(self) -> bool:
        return bool(self.sought or (self.furthest and self.furthest.time > 0))

    @property
    def has_arrived(self) -> bool:
        frame = self.frame
        return frame is not None and not self._orders and self.until - frame.step_time < frame.dt / 2

    @property
    def is_in_the_past(self) -> bool:
        """Whether a change now would leave a future behind."""
        with self._lock:
            if not (self.frame and self.furthest) or self._changes_waiting():
                return False
            now = self.frame.time if self.sought is None else self.sought
            return now < self.furthest.step_time - self.furthest.dt / 2

    @property
    def has_changes_to_come(self) -> bool:
        """Whether its timeline holds any, as a link's or a lesson's may, that a change now would drop."""
        with self._lock:
            return not self._changes_waiting() and (self.frame.played if self.frame else 0) < len(
                self.changes
            )

    @property
    def is_settled(self) -> bool:
        """Whether its frame shows everything that was asked for."""
        return self._answered == self._asked

    @property
    def has_orders_waiting(self) -> bool:
        return bool(self._orders)

    @property
    def is_light(self) -> bool:
        """Whether a slice of work is sure to be short: few spins, and no long past to take in."""
        is_small = self.spec.N * max(self.spec.dt or 1, 1) <= _LIGHT_N
        return is_small and not (self.archive.opened and self.frame is None)

    def drive(self, speed: float, accelerate: bool, elapsed: float) -> None:
        """Allows `elapsed` seconds more at this speed, and asks for a frame."""
        if frame := self.frame:
            self._pace = speed * (self._acceleration.at(self._reached, frame.changes) if accelerate else 1)
            furthest = self._reached + frame.dt + self._pace * _MOST_LAG
            self._goal = min(max(self._goal, self._reached) + self._pace * max(elapsed, 1e-9), furthest)
        self._ask()

    def hold(self) -> None:
        if self._pace:
            self._pace = 0.0
            self._goal = 0.0
            self._ask()

    def step(self) -> None:
        self.hold()
        now = self.time if self.sought is None else self.sought
        self.seek(min(now + max(self.frame.dt if self.frame else 0, _VISIBLE_STEP), self.until))

    def seek(self, time: float) -> None:
        """Goes to the step nearest to this time."""
        with self._lock:
            if self._orders and isinstance(self._orders[-1], Seek):
                self._orders.pop()
            self._orders.append(Seek(time))
        self._ask()

    def change(self, settings: dict[str, Any]) -> None:
        """Changes the spins where they are. Whatever lay beyond is dropped."""
        with self._lock:
            is_overtaken = "dragged" in settings and len(self._orders) > 1
            if is_overtaken and isinstance(last := self._orders[-1], dict) and last.keys() == settings.keys():
                self._orders.pop()
            self._orders.append(settings)
        self._ask()

    def fork(self) -> "LiveRun":
        """A run at the same place, which goes its own way from here."""
        with self._lock:
            twin = LiveRun(self._host, self.archive, self.until)
            twin.frame = self.frame
            twin.furthest = self.furthest
            twin._orders = self._orders.copy()
        twin._reached = twin.time
        return twin

    def simulation(self) -> Simulation:
        """A copy at the last whole step of its frame. It may take a moment's work."""
        with self._lock:
            archive = self.archive
            frame = self.frame
        if frame is None:
            return archive.opened.copy() if archive.opened else Simulation(self.spec)
        return archive.at(frame.step_time)

    def release(self) -> None:
        super().release()
        self.archive.viewers.discard(self)
        self._player = None

    def _changes_waiting(self) -> list[dict[str, Any]]:
        """Those ordered since the last seek."""
        waiting: list[dict[str, Any]] = []
        for order in tuple(self._orders):
            waiting = [] if isinstance(order, Seek) else [*waiting, order]
        return waiting

    def _ask(self) -> None:
        self._is_frame_wanted = True
        self._asked += 1

    # For the pool.

    def work(self, seconds: float) -> bool:
        deadline = time.perf_counter() + seconds
        asked = self._asked
        self.archive.viewers.add(self)
        if self.frame is None:
            opened = self.archive.opened
            if self._can_run((opened.acting if opened else self.spec).dynamics):
                self._show(self.archive.begin())
                self._reached = self.time
            return False
        self.is_awaited = self._obey(deadline)
        more = self.is_awaited or (not self.compiling and self._move(self.frame, deadline))
        if not (more or self.compiling):
            self._answered = asked
        return more

    def _obey(self, deadline: float) -> bool:
        """Carries out the orders. Returns whether it ran out of time."""
        self.compiling = False
        while (order := next(iter(self._orders.copy()), None)) is not None and self.frame:
            if isinstance(order, Seek):
                more = self._seek(order, deadline)
            elif self._awaits_a_step(order, self.frame):
                return False
            else:
                more = self._change(order, self.frame, deadline)
            if more or self.compiling:
                return more
        return False

    def _seek(self, order: Seek, deadline: float) -> bool:
        if not all(map(self._can_run, self.archive.timeline.dynamics)):
            return False
        more = self._stop_at(order.time, NEAREST, deadline)
        with self._lock:
            if not more and self._orders and self._orders[0] is order:
                self._orders.popleft()
                self._goal = 0.0
        return more

    def _awaits_a_step(self, settings: dict[str, Any], frame: Frame) -> bool:
        """Of the values of a drag that fall on one step, only the last counts."""
        is_alone = "dragged" in settings and len(self._orders) == 1
        return bool(is_alone and self._pace and frame.changes and frame.changes[-1].time >= self._reached)

    def _change(self, settings: dict[str, Any], frame: Frame, deadline: float) -> bool:
        """A change comes on a whole step, and never before the frame on show."""
        archive = self.archive
        if "dynamics" in settings and not self._can_run(settings["dynamics"]):
            return False
        with archive.player(max(frame.step_time, self._reached if self._pace else 0), self._player) as player:
            more = player.work(archive.timeline, frame.time, AFTER, deadline, self._can_run)
            if more or self.compiling:
                self._player = archive.take_in(player)
                return more
            digits = math.ceil(-math.log10(player.sim.dt / 4))  # enough to name the step, and short in a link
            when = round(player.sim.time, digits)
            if player.played and when < archive.timeline.changes[player.played - 1].time:
                when = player.sim.time  # which is also right for that change, whose step was another
            change = Change(when, settings)
            branch = archive.branched(archive.timeline.branched(player.played, change), player.place)
            player.make(change)
            made = player.frame()
            self._player = branch.take_in(player, made)
        archive.viewers.discard(self)
        branch.viewers.add(self)
        with self._lock:
            self.archive = branch
            self.frame = self.furthest = made
            self._orders.popleft()
        self._reached = made.time
        return False

    def _move(self, frame: Frame, deadline: float) -> bool:
        """Goes on at its pace, by frames that the archive has or else by stepping."""
        if not self._pace:
            return self._stop_at(frame.time, AFTER, deadline, frame)
        archive = self.archive
        goal = self._goal
        if math.isinf(self._pace) and (following := archive.around(frame.time)[1]):
            goal = following.time  # flat out, the past goes by a frame at a time
        end = max(self.until + frame.dt / 2, frame.time)
        earlier, later = archive.around(min(goal, end))
        if later and goal >= self.until:
            return self._stop_at(max(self.until, frame.time), NEAREST, deadline)
        if later and not self._are_close(earlier, later):
            return self._play(goal, max(goal, self._reached), deadline)
        if later and later.time - goal < goal - earlier.time and later.time <= self.until:
            earlier = later
        if earlier.place > frame.place:
            self._show(earlier)
        if later or goal <= earlier.time or archive.is_being_extended:
            self._reached = max(self._reached, goal if later else earlier.time)
            return False
        return self._play(min(goal, end), end, deadline)

    def _are_close(self, earlier: Frame, later: Frame) -> bool:
        """Whether they are worth watching at this pace. In a bath no frame lies between two steps."""
        seconds = min(_WIDEST_GAP, _MOST_FRAMES_MISSED * self._host.pacer.interval)
        return (
            later.time - earlier.time <= self._pace * seconds + 1.5 * earlier.dt * earlier.path.spec.has_bath
        )

    def _play(self, goal: float, latest: float, deadline: float) -> bool:
        archive = self.archive
        now = self._host.clock.now()
        with archive.player(latest, self._player) as player:
            more = player.work(archive.timeline, goal, BEFORE, deadline, self._can_run)
            self._reached = max(self._reached, player.sim.time)
            is_too_soon = len(archive.viewers) > 1 and now - archive.extended_at < _FRAME_GAP
            delay = 0.0 if more else self._delay(player, goal)
            is_new = self.frame is None or (player.sim.time + delay, player.played) > self.frame.place
            frame = None
            if is_new and (self._is_frame_wanted or not more) and not (is_too_soon and goal < self.until):
                frame = player.frame(delay)
            self._player = archive.take_in(player, frame)
        if frame:
            archive.extended_at = archive.extended_at if self._player else now
            self._show(frame)
        return more

    def _stop_at(self, time: float, rounding: float, deadline: float, frame: Frame | None = None) -> bool:
        """Shows the whole step at this time, once all that is due there has been done."""
        archive = self.archive
        for known in (frame, *archive.around(time)):
            if known and known.is_step_at(time, archive.timeline):
                self._show(known)
                self._reached = known.time
                return False
        with archive.player(time, self._player) as player:
            more = player.work(archive.timeline, time, rounding, deadline, self._can_run)
            is_news = self._is_frame_wanted and self.furthest and player.sim.time > self.furthest.time
            frame = player.frame() if is_news or not more else None
            self._player = archive.take_in(player, frame)
        if frame:
            self._show(frame)
            self._reached = frame.time
        return more

    def _show(self, frame: Frame) -> None:
        with self._lock:
            if self.furthest is None or frame.place > self.furthest.place:
                self.furthest = frame
            self.frame = frame
        self._is_frame_wanted = False

    def _delay(self, player: Player, goal: float) -> float:
        """How far past the last step to take a frame, where frames come more often than steps."""
        sim = player.sim
        stop = min([self.until, *(change.time for change in self.changes[player.played : player.played + 1])])
        is_slow = self._pace * self._host.pacer.interval < sim.dt and stop - sim.time > sim.dt / 2
        return min(max(goal - sim.time, 0.0), 0.999 * sim.dt) if is_slow else 0.0

    def _can_run(self, dynamics: str) -> bool:
        self.compiling = not self._host.kernels.ready(dynamics, self.spec.method)
        return not self.compiling
