"""A run that one tab steers and the pool steps. Only `work` touches the spins, on one thread at a time."""

import math
import time
import weakref
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinlab.live.run.archive import Recording
from spinlab.live.run.frames import Frame, starting_shades
from spinlab.live.run.player import Moment, Player
from spinlab.live.tempo import Tempo
from spinlab.live.workers.host import Host
from spinlab.live.workers.pool import Job
from spinlab.settings import CHANGEABLE
from spinlab.simulation.changes import Change
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec

# From the step in use: each change's delay and settings.
Request = Callable[[float], Sequence[tuple[float, dict[str, Any]]]]

_MOST_LAG = 0.3  # seconds of work that may pile up when the cores cannot keep the pace
_VISIBLE_STEP = 0.1
_LIGHT_N = 20_000
_FRAME_GAP, _WIDEST_GAP = 0.03, 0.7  # seconds between the frames of a recording that is worth watching


class LiveRun(Job):
    """A new run is a new object, so nothing of an old one can leak into it.

    It plays the `script` of changes and holds at `until`. As long as it follows that script, it shares a
    recording with all tabs that do. Otherwise it has a player of its own, made from the moment on show.
    """

    def __init__(
        self, start: RunSpec | Simulation, host: Host, script: Sequence[Change] = (), until: float = math.inf
    ) -> None:
        super().__init__()
        sim = start if isinstance(start, Simulation) else None
        self.spec: RunSpec = start.spec if isinstance(start, Simulation) else start
        self.changes = tuple(sim.changes if sim else script)  # those made, then those to come
        self.until = until
        self.moment: Moment | None = None
        self.shades: NDArray[np.uint8] | None = None
        self.compiling = False

        self._host, self._player = host, Player(sim) if sim else None
        key = self.spec, repr(self.changes), until
        recording = None if sim else host.recordings.open(key, self.spec.N)
        self._recording = weakref.ref(recording) if recording else None
        self._requests: deque[tuple[dict[str, Any], Request]] = deque()
        self._tempo = Tempo()
        self._reached = self._goal = self._pace = 0.0
        self._frame_wanted = True
        self._orders, self._orders_done = 1, 0

    # For the tab.

    @property
    def frame(self) -> Frame | None:
        return self.moment.frame if self.moment else None

    @property
    def time(self) -> float:
        return self.moment.frame.time if self.moment else 0.0

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that have changed since the start, or are about to at the tab's request."""
        asked = [settings for settings, _ in tuple(self._requests)]
        changed = dict(self.moment.settings) if self.moment else {}
        return changed | {name: each[name] for each in asked for name in CHANGEABLE if name in each}

    @property
    def has_moved(self) -> bool:
        return self.time > 0

    @property
    def has_arrived(self) -> bool:
        return self.moment is not None and self.until - self.moment.step_time < self.moment.dt / 2

    @property
    def is_settled(self) -> bool:
        """Whether the latest frame shows everything that was asked for."""
        return self._orders_done == self._orders

    @property
    def has_changes_waiting(self) -> bool:
        return bool(self._requests)

    @property
    def is_light(self) -> bool:
        """Whether a slice of work is sure to be short: few spins, no long past to take in, and no waiting."""
        recording = self._recording and self._recording()
        is_waiting = bool(recording and recording.lock.locked())
        is_small = self.spec.N * max(self.spec.dt or 1, 1) <= _LIGHT_N
        return is_small and not is_waiting and not (self._player and self.moment is None)

    def drive(self, speed: float, accelerate: bool, elapsed: float) -> None:
        """Allows `elapsed` seconds more at this speed, and asks for a frame."""
        if moment := self.moment:
            self._pace = speed * (self._tempo.at(self._reached, moment.frame.changes) if accelerate else 1)
            furthest = self._reached + moment.dt + self._pace * _MOST_LAG
            self._goal = min(max(self._goal, self._reached) + self._pace * max(elapsed, 1e-9), furthest)
        self._order()

    def hold(self) -> None:
        if self._pace:
            self._pace = self._goal = 0.0
            self._order()

    def step(self) -> None:
        self.hold()
        self._goal = max(self._goal, self.time) + max(self.moment.dt if self.moment else 0, _VISIBLE_STEP)
        self._order()

    def change(self, settings: dict[str, Any], request: Request | None = None) -> None:
        """Changes the running spins, at once or as `request` says. What was left of a script is dropped."""
        self._requests.append((settings, request or (lambda dt: [(0.0, settings)])))
        self._order()

    def go_on_for_ever(self) -> None:
        if math.isfinite(self.until):  # the recording is of a run that ends there
            self.until, self._recording = math.inf, None

    def branch(self) -> "LiveRun":
        """A run of its own that goes on from the moment on show."""
        twin = LiveRun(self.spec, self._host, self.changes, self.until)
        twin.moment, twin.shades = self.moment, self.shades
        twin._reached = twin.time
        if self._player and not self.moment:
            twin._player = self._player.copy()
        if not self._recording:
            twin._recording = None
        return twin

    def simulation(self) -> Simulation:
        """A copy at the last whole step of the moment on show. It may take a moment's work."""
        if (moment := self.moment) is None:
            return self._player.sim.copy() if self._player else Simulation(self.spec)
        player = moment.checkpoint.copy()
        player.play(self.changes[: moment.played], moment.step_time)
        return player.sim

    def _order(self) -> None:
        self._frame_wanted = True
        self._orders += 1

    # For the pool.

    def work(self, seconds: float) -> bool:
        deadline, orders = time.perf_counter() + seconds, self._orders
        recording = self._recording() if self._recording else None
        if self.moment is None:
            self._begin(recording)
            return False
        more, self.is_awaited = None, False
        if recording and self._pace and not self._requests:
            with recording.lock:
                more = self._share(recording, self.moment, deadline)
        if more is None:
            more = self._play_alone(self.moment, deadline)
        if not (more or self.compiling):
            self._orders_done = orders
        return more

    def _begin(self, recording: Recording | None) -> None:
        if not self._can_run((self._player.sim.current if self._player else self.spec).dynamics):
            return
        if recording:
            with recording.lock:
                if recording.player is None:
                    recording.player = Player(Simulation(self.spec))
                    recording.shades = starting_shades(recording.player.sim)
                    self._host.recordings.add(recording, recording.player.moment())
                if (first := recording.moments[0]).frame.time == 0:
                    self.shades, self.moment = recording.shades, first
        if self.moment is None:
            self._player = self._player or Player(Simulation(self.spec))
            self.shades, self.moment = starting_shades(self._player.sim), self._player.moment()
        self._reached = self.time

    def _share(self, recording: Recording, shown: Moment, deadline: float) -> bool | None:
        """Shows the recording's frame for the goal, adding to it if need be. None if it cannot serve."""
        front, moments, now = recording.player, recording.moments, shown.frame.time
        if front is None or not moments[0].frame.time <= now <= moments[-1].frame.time:
            return None
        recording.used_at, goal, more = time.monotonic(), self._next_goal(shown), False
        if math.isinf(self._pace) and (following := recording.around(now)[1]):
            goal = following.frame.time  # flat out, a replay goes a frame at a time
        earlier, later = recording.around(goal)
        if later is None and goal > earlier.frame.time:
            more = front.play(self.changes, goal, deadline, self._can_run)
            if (self._frame_wanted or not more) and time.monotonic() - recording.added_at > _FRAME_GAP:
                latest = front.moment(self._delay(front, goal))
                if (latest.frame.time, latest.played) > (earlier.frame.time, earlier.played):
                    self._host.recordings.add(recording, earlier := latest)
            goal = min(goal, max(front.sim.time, earlier.frame.time))
        elif later and later.frame.time - earlier.frame.time > self._pace * _WIDEST_GAP + 2 * earlier.dt:
            self._recording = None  # it was played too fast for this tab
            return None
        elif later and later.frame.time - goal < goal - earlier.frame.time:
            earlier = later
        if earlier.frame.time >= now and earlier.frame is not shown.frame:
            self.moment, self._frame_wanted, self._player = earlier, False, None
        self._reached = max(goal, self._reached)
        return more

    def _play_alone(self, shown: Moment, deadline: float) -> bool:
        is_on_a_step = shown.frame.time == shown.step_time
        if not (self._player or self._pace or self._requests) and is_on_a_step and self._goal <= self.time:
            return False  # a pause needs no spins
        player = self._player = self._player or shown.checkpoint.copy()
        # A pause or a change comes on a whole step, and never before the frame on show.
        stops = self._requests or not self._pace
        start = _step_after(self.time, shown) if stops and not is_on_a_step else shown.step_time
        self.is_awaited = player.play(self.changes[: shown.played], start, deadline)
        if self.is_awaited:
            return True
        while self._requests:
            if self._requests[0][0].get("dragged") and self._awaits_a_step(player):
                break
            if not self._obey(player):
                return False
        goal = self._next_goal(shown)
        more = player.play(self.changes, goal, deadline, self._can_run)
        self._reached = player.sim.time
        if self._frame_wanted or not more:
            self._frame_wanted, delay = False, self._delay(player, goal)
            if (player.sim.time + delay, player.played) != (self.time, self.moment and self.moment.played):
                self.moment = player.moment(delay)
        return more

    def _awaits_a_step(self, player: Player) -> bool:
        """Of the values of a drag that fall on one step, only the last counts."""
        requests = self._requests
        while len(requests) > 1 and requests[1][0].get("dragged") and _same_keys(requests[0], requests[1]):
            requests.popleft()
        return bool(self._pace and len(requests) == 1 and player.changed_at == player.sim.time)

    def _obey(self, player: Player) -> bool:
        (settings, request), sim = self._requests[0], player.sim
        if not self._can_run(settings.get("dynamics", sim.current.dynamics)):
            return False
        digits = math.ceil(-math.log10(sim.dt / 4))  # enough to name the step, and short in a link
        asked = [Change(round(sim.time + delay, digits), each) for delay, each in request(sim.dt)]
        self.changes, self._recording = (*self.changes[: player.played], *asked), None
        player.play(self.changes, sim.time)
        self.moment = player.moment()
        self._requests.popleft()
        return True

    def _next_goal(self, shown: Moment) -> float:
        goal = self._goal if self._pace else _step_after(self._goal, shown)
        return min(goal, self.until + shown.dt / 2)

    def _delay(self, player: Player, goal: float) -> float:
        """How far past the last step to take a frame, where frames come more often than steps."""
        sim = player.sim
        stop = min([self.until, *(change.time for change in self.changes[player.played :][:1])])
        is_slow = 0 < self._pace * self._host.pacer.interval < sim.dt and stop - sim.time > sim.dt / 2
        return min(max(goal - sim.time, 0.0), 0.999 * sim.dt) if is_slow else 0.0

    def _can_run(self, dynamics: str) -> bool:
        self.compiling = not self._host.kernels.ready(dynamics, self.spec.method)
        return not self.compiling


def _step_after(moment: float, shown: Moment) -> float:
    """A goal that leads to the first step at or after this time."""
    return moment + 0.9999 * shown.dt


def _same_keys(first: tuple[dict[str, Any], Request], second: tuple[dict[str, Any], Request]) -> bool:
    return first[0].keys() == second[0].keys()
