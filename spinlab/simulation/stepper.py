"""The link between a spec and the kernels, shared by single runs and blocks of runs."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from spinlab.dynamics.measuring import write_observables
from spinlab.dynamics.observables import OBSERVABLES
from spinlab.dynamics.pair import ALONE
from spinlab.dynamics.schemes import Scheme, scheme_for
from spinlab.dynamics.second_core import SECOND_CORE
from spinlab.dynamics.state import Counts, Floats, Keys, Parameters, State
from spinlab.dynamics.step_size import TOLERATED_EXCESS, Motion, Outline, automatic_step
from spinlab.errors import Refusal
from spinlab.settings import SpinlabWarning, check_number
from spinlab.simulation.spec import RunSpec

LONGEST_DURATION = 1e9
_CALL_NANOSECONDS = 2e7  # Ctrl-C is only seen between kernel calls
_STEP_NANOSECONDS = 400  # for a run of any size
_BEYOND_ANY_OBSERVABLE = 1000.0


class Stepper:
    """A state, with the kernel and the constants that move it.

    `rates` ramps T, gamma or field by so much a unit of time, from the spec's values at clock 0
    for the time `over`.
    """

    def __init__(
        self,
        spec: RunSpec,
        state: State,
        dt: float,
        rates: Mapping[str, float] | None = None,
        over: float = math.inf,
    ) -> None:
        self.spec, self.state, self.dt, self.rates, self.over = spec, state, dt, dict(rates or {}), over
        D, T, gamma, field = (float(each) for each in (spec.D, spec.T, spec.gamma, spec.field))
        ramp: dict[str, Any] = {f"{name}_rate": float(rate) for name, rate in self.rates.items()}
        self._parameters = Parameters(spec.n, D, T, gamma, float(dt), field, ramp_time=float(over), **ramp)
        self._runs: int = len(state.m)
        cost = self._runs * (spec.N * self._scheme.nanoseconds(dt) + _STEP_NANOSECONDS)
        self.steps_per_call = max(1, int(_CALL_NANOSECONDS / cost))
        # Dividing by a whole number gives 0.3 where multiplying by 0.1 gives 0.30000000000000004.
        self.steps_per_unit = round(1 / dt) if abs(round(1 / dt) * dt - 1) < 1e-15 else 1 / dt

    @property
    def _scheme(self) -> Scheme:
        return scheme_for(self.spec.dynamics, self.spec.method)

    @property
    def steps(self) -> int:
        return int(self.state.clock[0])

    def blank_rows(self, count: int) -> Floats:
        return np.empty((count, self._runs, len(OBSERVABLES)))

    def take(self, counts: Counts, rows: Floats) -> None:
        """For each k, take counts[k] steps and write the observables to rows[k]. The GIL is released."""
        SECOND_CORE.advance(self._scheme, self.state, self._parameters, counts, rows)

    def look_ahead(self, delay: float, steps: int) -> tuple[State, Floats]:
        """A copy of the state moved on by `delay` in equal steps, and the observables after each.

        Monte Carlo stays on its chain. LLG has the right law, but is not on the run's own path.
        """
        state, rows = self.state.copy(), self.blank_rows(steps)
        shorter = self._parameters._replace(
            dt=delay / steps, first_step=self.steps, first_time=self.steps * self.dt
        )
        SECOND_CORE.advance(self._scheme, state, shorter, np.ones(steps, np.int64), rows)
        return state, self.checked(rows)

    def observe(self) -> Floats:
        """The observables now, a row for each run."""
        rows = self.blank_rows(1)[0]
        write_observables(self.state.spins, self._parameters, self.steps, rows, ALONE)
        return self.checked(rows)

    def checked(self, rows: Floats) -> Floats:
        """The rows, unless they show that the scheme has blown up."""
        if not np.abs(rows).max() < _BEYOND_ANY_OBSERVABLE:  # NaN fails this too
            raise Refusal(
                f"The run has blown up: its spins are no longer finite unit vectors. "
                f"The step dt = {self.dt:g} is too long for these settings: start again with a shorter one."
            )
        return rows


def check_count(count: int) -> int:
    return int(check_number("count", count, 0, 10**15, integer=True))


def check_duration(name: str, duration: float) -> float:
    return float(check_number(name, duration, 0, LONGEST_DURATION))


def random_source(seed: int, *run: int) -> tuple[Keys, np.random.Generator]:
    """The keys of a run's noise, and the generator of its first spins."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=run))
    return rng.integers(2**64, size=2, dtype=np.uint64), rng


def choose_step(spec: RunSpec, components: Floats | None = None, end: RunSpec | None = None) -> float:
    """The step for these (3, N) spins, or else for the spec's initial distribution.

    `end` holds the settings that a ramp ends at. A step that the spec gives is kept,
    with a warning if it is too long.
    """
    dt, advice = step_and_advice(spec, components, end)
    if advice:
        warnings.warn(advice, SpinlabWarning, stacklevel=3)
    return dt


def step_and_advice(
    spec: RunSpec, components: Floats | None = None, end: RunSpec | None = None
) -> tuple[float, str]:
    """`choose_step`, with its warning as text."""
    scheme = scheme_for(spec.dynamics, spec.method)
    accurate = scheme.accurate_step(_motion(spec, components, end or spec))
    automatic = automatic_step(min(accurate, scheme.longest_step))
    if spec.dt is None or spec.dt <= TOLERATED_EXCESS * accurate:
        return float(spec.dt or automatic), ""
    return float(spec.dt), (
        f"dt = {spec.dt:g} is too large for these settings, so the results may be wrong. "
        f"Try dt = {automatic:.3g}, or leave dt out to have it chosen."
    )


def _motion(spec: RunSpec, components: Floats | None, end: RunSpec) -> Motion:
    if components is None:
        state = spec.initial_state
        start = Outline(state.m, state.mx, state.moment)
    else:
        start = Outline.of_spins(components)
    gamma = max(spec.gamma, end.gamma) if "gamma" in spec.dynamics_traits.uses else 0.0
    return Motion(spec.model, spec.N, start, gamma, (spec.T, end.T), (spec.field, end.field))
