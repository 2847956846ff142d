"""A replay that works in slices of time, and takes frames along the way."""

import copy
import time
from collections.abc import Callable

import numpy as np

from spinlab.live.run.frames import Frame, picture
from spinlab.simulation.changes import Change
from spinlab.simulation.equilibrium_path import EquilibriumPath
from spinlab.simulation.recording import measure
from spinlab.simulation.replay import Replay
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.stepper import step_and_advice
from spinlab.simulation.timeline import Timeline

_SMOOTH_MAX_N = 200_000
_FIRST_GUESS = 100.0  # steps a second
_CALL_SECONDS, _CHANGE_SECONDS = 0.02, 0.002  # what `steps_per_call` steps take, and what a change takes


class Player(Replay):
    """A `Replay` for the page. One thread uses it at a time, and a copy that nobody plays is a checkpoint.

    `worked` estimates the seconds that it took to get here. It follows from the run, not from a clock.
    """

    def __init__(self, sim: Simulation) -> None:
        super().__init__(sim)
        self.worked = sim.time / sim.dt / sim.steps_per_call * _CALL_SECONDS
        self.path = EquilibriumPath.of(sim)
        if sim.acting.dt and (advice := step_and_advice(sim.acting, sim.components)[1]):
            self.notes = (advice,)
        self._steps_per_second = _FIRST_GUESS

    @property
    def place(self) -> tuple[float, int]:
        """How far along its timeline it is."""
        return self.sim.time, self.played

    @property
    def bytes(self) -> int:
        return int(self.sim.components.nbytes + 1.5 * self.sim.history.rows.nbytes)

    def copy(self) -> "Player":
        twin = copy.copy(self)
        twin.sim = self.sim.copy()
        return twin

    def work(
        self,
        timeline: Timeline,
        goal: float,
        rounding: float,
        deadline: float,
        can_run: Callable[[str], bool],
    ) -> bool:
        """Plays towards the goal, at least a little. Returns False at the goal, or where it must wait."""
        while True:
            change = self.due(timeline)
            if change and "dynamics" in change.settings and not can_run(change.settings["dynamics"]):
                return False
            affordable = max(1, int((deadline - time.perf_counter()) * self._steps_per_second))
            if not self.move(timeline, goal, rounding, affordable):
                return False
            if time.perf_counter() > deadline:
                return bool(self.due(timeline) or self.steps_towards(timeline, goal, rounding) > 0)

    def step(self, count: int) -> None:
        began = time.perf_counter()
        super().step(count)
        self._steps_per_second = count / max(time.perf_counter() - began, 1e-6)
        self.worked += count / self.sim.steps_per_call * _CALL_SECONDS

    def make(self, change: Change) -> None:
        earlier = self.sim.timeline.changes
        super().make(change)
        if (made := self.sim.timeline.changes) is not earlier:  # or else it asked for nothing new
            self.path = self.path.after(made[-1], self.sim.history.rows)
        self._steps_per_second = _FIRST_GUESS
        self.worked += _CHANGE_SECONDS

    def frame(self, delay: float = 0.0) -> Frame:
        """Now, or for slow motion up to a step ahead, where the dynamics allows it."""
        sim = self.sim
        if delay > 0 and sim.acting.dynamics_traits.isolated and sim.spec.N <= _SMOOTH_MAX_N:
            delay = min(delay, 0.999 * sim.dt)
            spins = sim.peek(delay)
            row = np.array([sim.time + delay, *measure(spins, sim.spec.model, sim.acting.field)])
        else:
            spins = sim.components
            row = sim.history.rows[-1].copy()
            if row[0] != sim.time or self.played:  # a change alters the energy after it has been recorded
                row = sim.row_at(sim.time)
        path = self.path = self.path.until(sim.time, sim.history.rows)
        _ = path.regime  # worked out here, and not where the page is served
        packed, density = picture(spins, path.edges)
        return Frame(
            row, packed, density, path, sim.timeline.changes, self.played, sim.time, sim.dt, self.notes
        )
