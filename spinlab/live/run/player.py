"""A simulation that replays a script of changes as it goes, and pictures of it along the way."""

import copy
import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from spinlab.errors import Refusal
from spinlab.live.prediction import Prediction
from spinlab.live.run.frames import Frame, take_frame
from spinlab.settings import CHANGEABLE
from spinlab.simulation.changes import Change
from spinlab.simulation.recording import measure
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.stepper import step_and_advice

_SMOOTH_MAX_N = 200_000
_FIRST_GUESS = 100.0  # steps a second
_LEAST_WORK, _WORK_PER_SPIN = 5e-3, 2e-7  # seconds of stepping between checkpoints: far more than one costs


class Moment(NamedTuple):
    """A frame, and all that it takes to go on from it. Nothing in it changes, so tabs can share it."""

    frame: Frame
    checkpoint: "Player"  # from at most a moment's work earlier
    played: int  # entries of the script
    step_time: float  # of the last whole step, which the frame may lie beyond
    dt: float
    settings: dict[str, Any]  # those that have changed since the start
    notes: tuple[str, ...]


class Player:
    """Used by one thread at a time."""

    def __init__(self, sim: Simulation) -> None:
        self.sim, self.played = sim, len(sim.changes)
        self.changed_at = -math.inf
        self.worked = 0.0  # seconds of stepping so far
        advice = step_and_advice(sim.current, sim.components)[1] if sim.current.dt else ""
        self._notes: tuple[str, ...] = (advice,) if advice else ()
        self._prediction: Prediction | None = None
        self._checkpoint: Player | None = None
        self._steps_per_second = _FIRST_GUESS

    def copy(self) -> "Player":
        twin = copy.copy(self)
        twin.sim, twin._checkpoint = self.sim.copy(), None
        return twin

    def play(
        self,
        script: Sequence[Change],
        goal: float,
        deadline: float = math.inf,
        can_run: Callable[[str], bool] = lambda dynamics: True,
    ) -> bool:
        """Goes to the last step at or before `goal`. Returns whether it ran out of time on the way.

        It stops short of a change to a dynamics that it cannot run yet.
        """
        sim, has_worked = self.sim, False
        while True:
            began, change = time.perf_counter(), script[self.played] if self.played < len(script) else None
            steps = np.floor((goal - sim.time) / sim.dt + 1e-6)
            to_change = round((change.time - sim.time) / sim.dt) if change else math.inf
            if steps <= 0 < to_change:
                return False
            if has_worked and began > deadline:
                return True
            if change and to_change <= 0:
                if not can_run(change.settings.get("dynamics", sim.current.dynamics)):
                    return False
                self._apply(change.settings)
            else:
                affordable = max(1, (deadline - began) * self._steps_per_second)
                count = int(min(steps, to_change, affordable))
                sim.step(count)
                self._steps_per_second = count / max(time.perf_counter() - began, 1e-6)
            self.worked, has_worked = self.worked + time.perf_counter() - began, True

    def moment(self, delay: float = 0.0) -> Moment:
        """Now, or for slow motion up to a step ahead, where the dynamics allows it."""
        sim = self.sim
        if delay > 0 and sim.current.dynamics_traits.isolated and sim.spec.N <= _SMOOTH_MAX_N:
            delay = min(delay, 0.999 * sim.dt)
            spins = sim.peek(delay)
            row = np.array([sim.time + delay, *measure(spins, sim.spec.model, sim.current.field)])
        else:
            spins, row = sim.components, sim.row_at(sim.time)
        self._prediction = Prediction.of(sim, self._prediction)
        spacing = max(_LEAST_WORK, _WORK_PER_SPIN * sim.spec.N)
        if self._checkpoint is None or self.worked - self._checkpoint.worked > spacing:
            self._checkpoint = self.copy()
        frame = take_frame(sim, spins, row, self._prediction)
        return Moment(frame, self._checkpoint, self.played, sim.time, sim.dt, self._changed(), self._notes)

    def _apply(self, settings: dict[str, Any]) -> None:
        self.played += 1
        try:
            notes = self.sim.apply(settings)
        except Refusal as refusal:
            notes = [str(refusal)]
        self._notes += tuple(note for note in notes if note not in self._notes)
        self._steps_per_second, self.changed_at = _FIRST_GUESS, self.sim.time

    def _changed(self) -> dict[str, Any]:
        start, now = self.sim.spec.as_dict(), self.sim.current.as_dict()
        return {name: now[name] for name in CHANGEABLE if now[name] != start[name]}
