"""The steps of a run that one stepper takes."""

import math
from typing import Any

from spinlab.dynamics.state import State
from spinlab.simulation.changes import Schedule
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import Stepper
from spinlab.simulation.times import SAME_STEP, label_time


class Leg:
    """A stepper whose clock was 0 at the time `origin`, and that holds until a ramp ends or a change comes.

    Its arguments fix it completely, and only its state moves. Rows thin out with the number of steps since
    the last gesture, which was `head_start` at clock 0.
    """

    def __init__(
        self, spec: RunSpec, schedule: Schedule, state: State, dt: float, origin: float, head_start: int
    ) -> None:
        self.schedule, self.origin, self.head_start = schedule, origin, head_start
        ramps = schedule.ramps_at(origin + SAME_STEP * dt)
        first = schedule.final | {name: ramp.at(origin) for name, ramp in ramps.items()}
        self.last_step, rates = math.inf, {}
        if ramps:
            # A ramp that ends between two steps gets a last leg of one step, so that it arrives exactly.
            end = min(ramp.end for ramp in ramps.values())
            self.last_step = max(1, math.floor((end - origin) / dt + SAME_STEP))
            span = self.last_step * dt
            rates = {name: (ramp.at(origin + span) - first[name]) / span for name, ramp in ramps.items()}
        self.stepper = Stepper(spec.with_values(first), state, dt, rates, self.last_step * dt)

    @property
    def time(self) -> float:
        return self.time_of(self.stepper.steps)

    @property
    def current(self) -> RunSpec:
        spec = self.stepper.spec
        return spec.with_values(self.schedule.at(self.time)) if self.stepper.rates else spec

    def time_of(self, step: int) -> float:
        return label_time(self.origin + step / self.stepper.steps_per_unit)

    def following(self) -> "Leg":
        """The leg that takes over at `last_step`."""
        stepper, state = self.stepper, self.stepper.state.copy()
        state.restart_clock()
        return Leg(stepper.spec, self.schedule, state, stepper.dt, self.time, self.head_start + stepper.steps)

    def copy(self) -> "Leg":
        rebuild, arguments = self.__reduce__()
        leg: Leg = rebuild(*arguments)
        return leg

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle should hold no kernel, and unpickled spins need aligning again."""
        stepper = self.stepper
        return _with_own_state, (
            stepper.spec,
            self.schedule,
            stepper.state,
            stepper.dt,
            self.origin,
            self.head_start,
        )


def _with_own_state(spec: RunSpec, schedule: Schedule, state: State, *rest: Any) -> Leg:
    return Leg(spec, schedule, state.copy(), *rest)
