"""The N = ∞ counterpart of a `Simulation`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spinlab.dynamics.observables import column, row_from_moments
from spinlab.kinetic.checked import INSTANT_TOLERANCE, CheckedSolution
from spinlab.kinetic.solver import Conditions, ResolutionError, Solver
from spinlab.model import Array
from spinlab.settings import DYNAMICS, check_number
from spinlab.simulation.changes import Change, Schedule, check_change, pulsed
from spinlab.simulation.infinite.beginning import beginning, equation
from spinlab.simulation.infinite.watching import Plateau, Watch
from spinlab.simulation.spec import RunSpec, check_is_spec
from spinlab.theory.thermal import Equilibrium, critical_point, equilibrium

_AT_EQUILIBRIUM = 1e-4
_STAIR, _STAIRS = 0.05, (32, 1000)  # a ramp is taken in stairs of this length, within these numbers


class InfiniteSystem:
    """An unmagnetised state is tilted to m = `m0`, or takes on the fluctuation of a run's starting `spins`.

    `note` is empty while the solution is good, and then says why it ends. `resolution` scales the fineness
    along each direction of the sphere. Step it from one thread at a time.
    """

    def __init__(
        self, spec: RunSpec, m0: float = 0.01, resolution: float = 1.0, *, spins: ArrayLike | None = None
    ) -> None:
        check_is_spec(spec)
        resolution = check_number("resolution", resolution, 0.25, 4)
        self.spec, self.time, self.note = spec, 0.0, ""
        self._schedule = Schedule.of(spec)
        self._held, self._held_until = self._schedule.final, math.inf
        solver, (start, heading) = equation(self._held), beginning(spec, m0, spins)
        self._axis = _direction(heading)  # of the solver's x, in the plane
        conditions = self._conditions()
        self._solution = CheckedSolution(lambda r: solver(spec.model, start, conditions, r), resolution)
        self._row = self._measure()
        self.m0 = float(self._row[column("m")]) if spins is not None else start.m
        self._has_seed = self.m0 > 0 or spec.field != 0
        # Precession leaves alone a thermal state, aligned spins, and without a field any state uniform in φ.
        self._precession_is_idle = spec.initial_state.m > 0 or self.m0 == 1 or not self._has_seed
        self._settled_in: tuple[float, float] | None = None  # T and the solver's B, while at equilibrium
        self._m_has_died = False
        self._watch = Watch(0.0, self._row)

    @property
    def current(self) -> RunSpec:
        return self.spec.with_values(self._schedule.acting_at(self.time))

    @property
    def solver(self) -> Solver:
        return self._solution.fine

    @property
    def settled(self) -> bool:
        """Whether it will stay as it is until the next change."""
        return self._is_at_rest and self._held_until == math.inf

    @property
    def error(self) -> float:
        """An estimate of the largest error so far in m, a moment or the energy."""
        return self._solution.error

    @property
    def precise_until(self) -> float:
        """The time after which the level of m is right, but not its ripples; infinite until that happens."""
        return self._solution.precise_until

    @property
    def in_phase_until(self) -> float:
        """The later time after which the ripples are not even worth drawing."""
        return self._solution.in_phase_until

    @property
    def plateau(self) -> Plateau | None:
        """What an isolated system that has levelled off will keep to, until the next change."""
        return None if self._has_bath or self._held_until < math.inf else self._watch.plateau()

    def step(self, until: float | None = None) -> None:
        """Move on by one output interval, but never past `until`."""
        until = min(math.inf if until is None else until, self._held_until)
        if self.note or self.time >= until:
            return
        elapsed = self.time - self._watch.start
        if self._is_at_rest:
            self.time = min(self.time + max(0.04, elapsed / 25), until)
        else:
            # Close enough for a logarithmic axis at first, then for ripples, and at last for a linear axis.
            interval = max(min(max(0.04, elapsed / 25), 0.4, 4 * self.solver.dt), elapsed / 200)
            try:
                self._solution.advance(interval, until)
            except ResolutionError as error:
                self._end(str(error))
                return
            self.time = self.solver.time
            self._row = self._measure()
            self._watch.add(self.time, self._row)
            if self._has_bath:
                self._precession_is_idle = not self._has_seed
                self._look_for_equilibrium()
        if self.time == self._held_until:
            self._follow_schedule()

    def observe(self) -> Array:
        """The OBSERVABLES."""
        return self._row.copy()

    def histogram(self, edges: ArrayLike) -> Array:
        """The probability of u = cos θ in each bin between these ascending edges."""
        return self.solver.histogram(np.asarray(edges, np.float64))

    def apply(self, settings: Mapping[str, Any]) -> None:
        """Make any change, as `Simulation.apply` does. A nudge to one spin of infinitely many is nothing."""
        settings, now = check_change(settings), self._schedule.at(self.time)
        equation(now | settings)  # which may refuse
        if "reverse" in settings:
            self._reverse()
        self._schedule = self._schedule.after(Change(self.time, settings))
        self._follow_schedule()

    def change(self, **settings: Any) -> None:
        self.apply(settings)

    @property
    def _has_bath(self) -> bool:
        return DYNAMICS[self._held["dynamics"]].has_bath(self._held["gamma"])

    @property
    def _is_at_rest(self) -> bool:
        if self._has_bath:
            return self._settled_in == (self._held["T"], self._held["field"] * self._axis[0])
        return self._precession_is_idle

    def _conditions(self) -> Conditions:
        """As the solver sees them: without what it has no use for, so that this changes nothing."""
        used = DYNAMICS[self._held["dynamics"]].uses if self._has_bath else ()
        bath = {name: self._held[name] for name in ("T", "gamma") if name in used}
        return Conditions(**bath, field=self._held["field"] * self._axis[0])

    def _measure(self) -> Array:
        solver, (cos, sin), model = self.solver, self._axis, self.spec.model
        x, y, z = solver.magnetisation
        known = dict(zip(solver.powers, solver.moments()[1:], strict=True))
        m = x * cos - y * sin, x * sin + y * cos + 0.0, z
        pulses = self._schedule.pulses_at(self.time * (1 - 1e-12))  # a run's last row of a pulse feels it too
        field = pulsed(self._schedule.at(self.time), pulses)["field"]

        def moment(k: int) -> float:
            return max(known.get(k) or solver.moment(k), 0.0)  # a truncated series may dip just below

        return np.array(row_from_moments(m, moment, model.n, model.D, field))

    def _reverse(self) -> None:
        if self.note:
            return
        if not self._precession_is_idle:  # or else it is even in u
            self._solution.mirror()
        self._axis = -self._axis[0], -self._axis[1]
        self._held = self._held | {"field": -self._held["field"]}
        self._watch = Watch(self.time, self._row)

    def _follow_schedule(self) -> None:
        """Hold the settings that are due: those in the middle of the next stair, during a ramp."""
        ramps, before, was_ramping = self._schedule.ramps_at(self.time).values(), self._held, self._held_until
        ends = [_end_of_stair(ramp.start, ramp.end, self.time) for ramp in ramps]
        ends += [pulse.end for pulse in self._schedule.pulses_at(self.time)]
        self._held_until = min(ends, default=math.inf)
        self._held = self._schedule.acting_at((self.time + self._held_until) / 2)
        if self.note:
            return
        if self._held["field"] != before["field"]:
            self._has_seed, self._m_has_died, self._precession_is_idle = True, False, False
        if not self._is_at_rest and self._impose() and not (ramps and was_ramping < math.inf):
            self._watch = Watch(self.time, self._row)
        self._row = self._measure()

    def _impose(self) -> bool:
        """Hand the held settings to the solvers. Returns whether that changed anything."""
        kind, field = equation(self._held), self._held["field"]
        if self._m_has_died and self._has_bath and self._held["T"] < critical_point(self.spec.model).T:
            self._end("m has died away, and an infinite system has no noise to seed it again")
            return False
        x, y, _ = self.solver.magnetisation
        if y and kind is not type(self.solver):  # the successor will have m on its own x axis
            self._axis = _direction(math.atan2(y * self._axis[0], x * self._axis[0]))
        if field and self._axis[1]:  # which can only lie along the field
            if abs(self._row[column("mx")] - math.copysign(math.hypot(x, y), field)) > INSTANT_TOLERANCE:
                self._solution.precise_until = min(self.precise_until, self.time)
            self._axis = math.copysign(1.0, field * (x if not y else 1.0)), 0.0
        if not self._solution.impose(kind, self._conditions(), self.time):
            return False
        self._settled_in = None
        return True

    def _end(self, reason: str) -> None:
        self.note = f"The N = ∞ curve ends at t = {self.time:.4g}, because {reason}."

    def _look_for_equilibrium(self) -> None:
        if self._held_until < math.inf or not self._watch.is_still():
            return
        # Standing still is not enough: a tiny m below T_c has yet to grow.
        model, T, field = self.spec.model, self._held["T"], self._held["field"]
        state = equilibrium(model, T=T, field=field) if self._has_seed else Equilibrium(model, T, 0.0)
        expected = [state.m, *map(state.moment, self.solver.powers)]
        if field * self._row[column("mx")] < 0:
            self._end("m lies against the field, and an infinite system has no noise to turn it round")
        elif np.abs(np.abs(self.solver.moments()) - expected).max() <= _AT_EQUILIBRIUM:
            self._settled_in, self._precession_is_idle = (T, field * self._axis[0]), True
            self._m_has_died |= self._has_seed and state.m == 0


def _direction(heading: float) -> tuple[float, float]:
    return math.cos(heading), 0.0 if heading == math.pi else math.sin(heading)


def _end_of_stair(start: float, end: float, time: float) -> float:
    length = (end - start) / np.clip(math.ceil((end - start) / _STAIR), *_STAIRS)
    following = start + length * (math.floor((time - start) / length + 1e-3) + 1)
    return float(following) if time < following < end - length / 2 else end
