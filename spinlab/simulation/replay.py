"""The one loop that takes a simulation along a timeline."""

import math
from typing import Self

from spinlab.errors import Refusal
from spinlab.simulation.changes import Change
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.timeline import Timeline
from spinlab.simulation.times import SAME_STEP

# Which step a goal between two steps leads to, as the part of a step that is added before rounding down.
BEFORE, NEAREST, AFTER = SAME_STEP, 0.5 + SAME_STEP, 0.9999


class Replay:
    """A simulation, and how many of a timeline's changes it has `played`. Each is made at its nearest step.

    `notes` gathers what the changes had to tell the user.
    """

    def __init__(self, sim: Simulation) -> None:
        self.sim = sim
        self.played = len(sim.changes)
        self.notes: tuple[str, ...] = ()

    def due(self, timeline: Timeline) -> Change | None:
        """The change that must be made before the next step, if there is one."""
        return timeline.changes[self.played] if self._steps_to_change(timeline) <= 0 else None

    def steps_towards(self, timeline: Timeline, goal: float, rounding: float = BEFORE) -> float:
        """How many steps lead to the goal, or to the next change if that comes first."""
        to_goal = (goal - self.sim.time) / self.sim.dt + rounding
        return min(to_goal if math.isinf(to_goal) else math.floor(to_goal), self._steps_to_change(timeline))

    def move(
        self, timeline: Timeline, goal: float, rounding: float = BEFORE, most_steps: int | None = None
    ) -> bool:
        """Makes the change that is due, or else takes a moment's steps. Returns False at the goal."""
        if change := self.due(timeline):
            self.make(change)
            return True
        steps = self.steps_towards(timeline, goal, rounding)
        if steps > 0:
            self.step(int(min(steps, most_steps or self.sim.steps_per_call)))
        return steps > 0

    def play(self, timeline: Timeline, goal: float, rounding: float = BEFORE) -> Self:
        """Goes all the way to the goal, and makes the changes that are due there."""
        while self.move(timeline, goal, rounding):
            pass
        return self

    def step(self, count: int) -> None:
        self.sim.step(count)

    def make(self, change: Change) -> None:
        try:
            notes = self.sim.apply(change.settings)
        except Refusal as refusal:
            notes = [str(refusal)]
        self.played += 1
        self.notes += tuple(note for note in notes if note not in self.notes)

    def _steps_to_change(self, timeline: Timeline) -> float:
        if self.played >= len(timeline.changes):
            return math.inf
        return round((timeline.changes[self.played].time - self.sim.time) / self.sim.dt)
