"""The link between a spec and the kernels, shared by single runs and blocks of runs."""

import warnings

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES, observe
from spinlab.dynamics.schemes import SCHEMES
from spinlab.dynamics.state import Counts, Floats, Keys, Parameters, State
from spinlab.dynamics.step_size import TOLERATED_EXCESS, Outline, accurate_step, automatic_step
from spinlab.settings import SpinlabWarning, check_number
from spinlab.simulation.spec import RunSpec

LONGEST_DURATION = 1e9
_CALL_NANOSECONDS = 2e7  # Ctrl-C is only seen between kernel calls
_STEP_OVERHEAD = 50  # in spins
_BEYOND_ANY_OBSERVABLE = 1000.0


class Stepper:
    """A state, with the kernel and the constants that move it."""

    def __init__(self, spec: RunSpec, state: State, dt: float) -> None:
        self.spec, self.state, self.dt = spec, state, dt
        self._parameters = Parameters(spec.n, float(spec.D), float(spec.T), float(spec.gamma), dt)
        self._kernel, nanoseconds = SCHEMES[spec.dynamics, spec.method]
        self._runs: int = len(state.m)
        moved = spec.N * dt if spec.dynamics == "monte_carlo" else spec.N
        cost = nanoseconds * self._runs * (moved + _STEP_OVERHEAD)
        self.steps_per_call = max(1, int(_CALL_NANOSECONDS / cost))
        # Dividing by a whole number gives 0.3 where multiplying by 0.1 gives 0.30000000000000004.
        self.steps_per_unit = round(1 / dt) if abs(round(1 / dt) * dt - 1) < 1e-15 else 1 / dt

    @property
    def steps(self) -> int:
        return int(self.state.clock[0])

    def blank_rows(self, count: int) -> Floats:
        return np.empty((count, self._runs, len(OBSERVABLES)))

    def take(self, counts: Counts, rows: Floats) -> None:
        """For each k, take counts[k] steps and write the observables to rows[k]. The GIL is released."""
        self._kernel(self.state, self._parameters, counts, rows)

    def look_ahead(self, delay: float, steps: int) -> tuple[State, Floats]:
        """A copy of the state moved on by `delay` in equal steps, and the observables after each."""
        state, rows = self.state.copy(), self.blank_rows(steps)
        parameters = self._parameters._replace(dt=delay / steps)
        if self.spec.dynamics == "monte_carlo":  # its place in the random stream is clock × dt
            state.clock[0] = round(self.steps * self.dt / parameters.dt)
        self._kernel(state, parameters, np.ones(steps, np.int64), rows)
        return state, self.checked(rows)

    def observe(self) -> Floats:
        """The observables now, with shape (runs, 8)."""
        rows = self.blank_rows(1)[0]
        observe(self.state.spins, self._parameters.n, self._parameters.D, rows)
        return self.checked(rows)

    def checked(self, rows: Floats) -> Floats:
        """The rows, unless they show that the scheme has blown up."""
        if not np.abs(rows).max() < _BEYOND_ANY_OBSERVABLE:  # NaN fails this too
            raise ValueError(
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


def choose_step(spec: RunSpec, components: Floats | None = None) -> float:
    """The step for these (3, N) spins, or else for the spec's initial distribution.

    A step that the spec gives is kept, with a warning if it is too long.
    """
    dt, advice = step_and_advice(spec, components)
    if advice:
        warnings.warn(advice, SpinlabWarning, stacklevel=3)
    return dt


def step_and_advice(spec: RunSpec, components: Floats | None = None) -> tuple[float, str]:
    """`choose_step`, with its warning as text."""
    if components is None:
        start = Outline(spec.initial_state.m, spec.energy, spec.initial_state.moment)
    else:
        start = Outline.of_spins(spec.model, components)
    accurate = accurate_step(spec.model, start, spec.N, spec.dynamics, spec.method, spec.T, spec.gamma)
    automatic = automatic_step(accurate, spec.dynamics, spec.method)
    if spec.dt is None or spec.dt <= TOLERATED_EXCESS * accurate:
        return float(spec.dt or automatic), ""
    return float(spec.dt), (
        f"dt = {spec.dt:g} is too large for these settings, so the results may be wrong. "
        f"Try dt = {automatic:.3g}, or leave dt out to have it chosen."
    )
