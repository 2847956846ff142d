"""A simulation that the event loop steers and a worker steps. Only the worker touches the spins."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from spinlab.dashboard.frames import Frame, Outlook, starting_shades, take_frame
from spinlab.dashboard.host import Kernels
from spinlab.dashboard.scheduler import Chore, Job, explain
from spinlab.simulation.recording import measure
from spinlab.simulation.running import row_at
from spinlab.simulation.simulation import Change, Simulation
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import step_and_advice

Result = TypeVar("Result")

_STEADY_TIME = 8.0  # an accelerating run keeps its speed until then, and afterwards goes in proportion to t
_MOST_ACCELERATION = 1000.0
_MOST_LAG = 0.3  # seconds of work that may pile up when the cores cannot keep the pace
_SMOOTH_BELOW = 20  # steps a second; any slower and frames are also taken between steps
_SMOOTH_MAX_N = 200_000
_VISIBLE_STEP = 0.1


class LiveRun(Job):
    """A new run is a new object, so nothing of an old one can leak into it.

    `script` holds changes to replay, as from a link. The run holds at `until`.
    """

    def __init__(
        self,
        start: RunSpec | Simulation,
        kernels: Kernels,
        script: Sequence[Change] = (),
        until: float = math.inf,
    ) -> None:
        super().__init__()
        self._sim = start if isinstance(start, Simulation) else None
        self.spec: RunSpec = start.spec if isinstance(start, Simulation) else start
        self.until = until
        self.frame: Frame | None = None
        self.shades: NDArray[np.uint8] | None = None
        self.compiling = False
        self.notes: deque[str] = deque()

        self._kernels = kernels
        self._time, self._dt = (self._sim.time, self._sim.dt) if self._sim else (0.0, 0.0)
        # One tuple, so that the loop never sees a change as neither made nor pending.
        self._record = (tuple(self._sim.changes) if self._sim else (), tuple(script))
        self._asked: deque[dict[str, Any]] = deque()
        self._errands: deque[Callable[[Simulation], None]] = deque()
        self._pace = self._goal = 0.0
        self._frame_wanted = True
        self._steps_per_second = 100.0

    # On the event loop.

    @property
    def changes(self) -> tuple[Change, ...]:
        """Those made, and those still to be replayed."""
        made, script = self._record
        return made + script

    @property
    def settings(self) -> dict[str, Any]:
        """The changes that are made or asked for, as one dict."""
        asked = tuple(self._asked)
        every = [change.settings for change in self._record[0]] + list(asked)
        return {name: value for settings in every for name, value in settings.items()}

    @property
    def has_moved(self) -> bool:
        return self._time > 0 or (self.frame is not None and self.frame.time > 0)

    @property
    def has_arrived(self) -> bool:
        """Whether the latest frame is at `until`."""
        return self.frame is not None and self.until - self.frame.time < self._dt / 2

    @property
    def is_settled(self) -> bool:
        """Whether the latest frame shows everything that was asked for."""
        if self.frame is None or self._asked or self._errands:
            return False
        return self.frame.time == self._time > self._goal - self._dt / 2

    def drive(self, speed: float, accelerate: bool, elapsed: float) -> None:
        """Allows `elapsed` seconds more at this speed, and asks for a frame."""
        reached = self._time
        self._pace = speed * (min(max(1, reached / _STEADY_TIME), _MOST_ACCELERATION) if accelerate else 1)
        if self.frame is not None:
            furthest = reached + self._dt + self._pace * _MOST_LAG
            self._goal = min(max(self._goal, reached) + self._pace * max(elapsed, 1e-9), furthest)
        self._frame_wanted = True

    def hold(self) -> None:
        if self._pace:
            self._pace = self._goal = 0.0

    def step(self) -> None:
        self.hold()
        self._goal = max(self._goal, self._time) + max(self._dt, _VISIBLE_STEP)

    def change(self, settings: dict[str, Any]) -> None:
        """Changes the running spins. What was left of a script is dropped."""
        self._asked.append(settings)

    def errand(self, function: Callable[[Simulation], Result]) -> Chore[Result]:
        """Calls the function between steps. Its failure does not end the run."""
        chore: Chore[Result] = Chore.of(lambda: function(self._simulation()))

        def perform(_: Simulation) -> None:
            chore.wanted_until = math.inf
            try:
                chore.work(math.inf)
            except Exception as error:
                chore.error = explain(error)

        self._errands.append(perform)
        return chore

    # On a worker.

    def work(self, seconds: float) -> bool:
        began = time.perf_counter()
        if self.frame is None:
            spec = self._sim.current if self._sim else self.spec
            if self._compiled(spec.dynamics):
                self._begin()
            return False
        sim = self._simulation()
        self._make_changes(sim)
        more = not self.compiling and self._advance(sim, began + seconds)
        if self._frame_wanted or not more:
            self._publish(sim)
        while self._errands:
            self._errands[0](sim)
            self._errands.popleft()
        return more

    def _simulation(self) -> Simulation:
        if self._sim is None:
            self._sim = Simulation(self.spec)
        return self._sim

    def _compiled(self, dynamics: str) -> bool:
        self.compiling = not self._kernels.ready(dynamics, self.spec.method)
        return not self.compiling

    def _begin(self) -> None:
        sim = self._simulation()
        self.shades = starting_shades(sim)
        self._adopt(sim, None)
        self._publish(sim)

    def _adopt(self, sim: Simulation, earlier: Outlook | None) -> None:
        self._outlook = Outlook.of(sim, earlier)
        self._dt, self._steps_per_second = sim.dt, 100.0
        if sim.current.dt and (advice := step_and_advice(sim.current, sim.components)[1]):
            self.notes.append(advice)

    def _make_changes(self, sim: Simulation) -> None:
        while True:
            asked, script = bool(self._asked), self._record[1]
            if not asked and not (script and script[0].time - sim.time <= sim.dt / 2):
                return
            settings = self._asked[0] if asked else script[0].settings
            if not self._compiled(settings.get("dynamics", sim.current.dynamics)):
                return
            try:
                sim.change(**settings)
            except ValueError as error:
                self.notes.append(str(error))
            self._record = tuple(sim.changes), () if asked else script[1:]
            self._adopt(sim, self._outlook)
            if asked:
                self._asked.popleft()
            else:
                return  # a long script must not hog the worker

    def _advance(self, sim: Simulation, deadline: float) -> bool:
        while (steps := self._steps_owed(sim)) > 0:
            began = time.perf_counter()
            count = int(min(steps, max(1, (deadline - began) * self._steps_per_second)))
            sim.step(count)
            self._time, now = sim.time, time.perf_counter()
            self._steps_per_second = count / max(now - began, 1e-6)
            if now > deadline:
                break
        return self._steps_owed(sim) > 0

    def _steps_owed(self, sim: Simulation) -> float:
        if self._pace:
            owed = np.floor((self._goal - sim.time) / sim.dt + 1e-6)
        else:  # a pause ends on a whole step, and never before the frame on show
            shown = self.frame.time if self.frame else 0.0
            owed = np.ceil((max(self._goal, shown) - sim.time) / sim.dt - 1e-6)
        return float(min(owed, self._steps_to_next_stop(sim)))

    def _steps_to_next_stop(self, sim: Simulation) -> float:
        script = self._record[1]
        stop = min(self.until, script[0].time) if script else self.until
        return float(np.rint((stop - sim.time) / sim.dt))

    def _publish(self, sim: Simulation) -> None:
        self._frame_wanted = False
        delay = min(self._goal - sim.time, 0.999 * sim.dt) if self._is_slow_motion(sim) else 0.0
        moment = sim.time + max(delay, 0.0)
        if self.frame and self.frame.time == moment and self.frame.outlook is self._outlook:
            return
        if delay > 0:
            spins = sim.peek(delay)
            row = np.array([moment, *measure(spins, sim.spec.model)])
        else:
            spins, row = sim.components, row_at(sim, moment)
        self.frame = take_frame(sim, spins, row, self._outlook)

    def _is_slow_motion(self, sim: Simulation) -> bool:
        can_peek = sim.current.dynamics == "hamiltonian" and sim.spec.N <= _SMOOTH_MAX_N
        return can_peek and 0 < self._pace < _SMOOTH_BELOW * sim.dt and self._steps_to_next_stop(sim) > 0
