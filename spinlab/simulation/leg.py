"""The steps of a run that one stepper takes."""

import math
from typing import Any

from spinlab.dynamics.state import State
from spinlab.simulation.changes import Schedule, pulsed
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import Stepper
from spinlab.simulation.times import SAME_STEP, label_time


class Leg:
    """A stepper whose clock was 0 at the time `origin`. It holds until a change, or a ramp or pulse ends.

    Its arguments fix it completely, and only its state moves. Rows thin out with the number of steps since
    the last gesture, which was `head_start` at clock 0.
    """

    def __init__(
        self, spec: RunSpec, schedule: Schedule, state: State, dt: float, origin: float, head_start: int
    ) -> None:
        self.schedule = schedule
        self.origin = origin
        self.head_start = head_start
        self._pulses = schedule.pulses_at(origin + dt / 2)  # each ends at its nearest step
        ramps = schedule.ramps_at(origin + SAME_STEP * dt)
        first = schedule.final | {name: ramp.at(origin) for name, ramp in ramps.items()}
        # A ramp that ends between two steps gets a last leg of one step, so that it arrives exactly.
        ends = [math.floor((ramp.end - origin) / dt + SAME_STEP) for ramp in ramps.values()]
        ends += [round((pulse.end - origin) / dt) for pulse in self._pulses]
        self.last_step = max(1, min(ends, default=math.inf))
        span = self.last_step * dt
        rates = {name: (ramp.at(origin + span) - first[name]) / span for name, ramp in ramps.items()}
        self.stepper = Stepper(spec.with_values(pulsed(first, self._pulses)), state, dt, rates, span)

    @property
    def time(self) -> float:
        return self.time_of(self.stepper.steps)

    @property
    def current(self) -> RunSpec:
        spec = self.stepper.spec
        if not self.stepper.rates:
            return spec
        return spec.with_values(pulsed(self.schedule.at(self.time), self._pulses))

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
