"""One run: its spins, its clock, its history and the changes made along the way."""

import json
import math
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spinlab.dynamics.state import Floats, State
from spinlab.settings import check, check_number, quoted
from spinlab.simulation.recording import History, Observation, recorded_steps
from spinlab.simulation.results import make_dataset
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import Stepper, check_count, check_duration, choose_step, random_source

if TYPE_CHECKING:
    import xarray as xr

MAX_CHANGES = 1000
CHANGEABLE = ("T", "gamma", "dynamics")

# An instability grows e-fold in a few steps, so early on rows are also recorded between steps.
_EARLY_TIME, _EARLY_SPACING, _EARLY_MAX_N = 10.0, 0.05, 200_000
_FIRST_TIME = 0.1  # larger systems get them only until here, where a logarithmic axis starts
_LENGTH_TOLERANCE = 1e-6  # admits spins that were stored in single precision


class Change(NamedTuple):
    """The settings that took new values at this time."""

    time: float
    settings: dict[str, Any]


class Simulation:
    """A run of `spec`, from its initial state or from `spins` of shape (N, 3).

    With the same seed it repeats bit for bit on one machine, however it is cut into calls.
    `spec` holds the settings at the start, seed included, and `current` those after any changes.
    Step it from one thread at a time.
    """

    def __init__(self, spec: RunSpec, spins: ArrayLike | None = None) -> None:
        if not isinstance(spec, RunSpec):
            raise ValueError(f"spec = {quoted(spec)} is not allowed: use a RunSpec.")
        spec = spec.seeded()
        keys, rng = random_source(spec.seed)
        given = None if spins is None else _checked_components(spins, spec.N)
        dt = choose_step(spec, given)
        components = spec.initial_state.sample(rng, spec.N) if given is None else given
        stepper = Stepper(spec, State.start([components], keys[np.newaxis]), dt)
        self._assemble(spec, stepper, [], History(), from_own_spins=given is not None)
        self._record_present()

    def _assemble(
        self, spec: RunSpec, stepper: Stepper, changes: list[Change], history: History, from_own_spins: bool
    ) -> None:
        self.spec, self.changes, self.history, self.from_own_spins = spec, changes, history, from_own_spins
        self._stepper = stepper

    @property
    def seed(self) -> int:
        return int(self.spec.seed)

    @property
    def current(self) -> RunSpec:
        return self._stepper.spec

    @property
    def dt(self) -> float:
        return self._stepper.dt

    @property
    def time(self) -> float:
        return self._origin + self._stepper.steps / self._stepper.steps_per_unit

    @property
    def spins(self) -> Floats:
        """A copy of the spins, with shape (N, 3)."""
        return self.components.T.copy()

    @property
    def components(self) -> Floats:
        """A read-only view of the spins, with shape (3, N). It moves as the run does."""
        view = self._stepper.state.spins[:, 0]
        view.flags.writeable = False
        return view

    def advance(self, duration: float) -> None:
        """Move on by the whole number of steps that is nearest to `duration`."""
        self._step(round(check_duration("duration", duration) * self._stepper.steps_per_unit))

    def step(self, count: int = 1) -> None:
        """Move on by `count` steps of `dt`."""
        self._step(check_count(count))

    def observe(self) -> Observation:
        """A snapshot of the magnetisation, the energy and the moments."""
        m, mx, my, mz, energy, *_ = self._stepper.observe()[0].tolist()
        return Observation(self.time, m, mx, my, mz, energy, self.components[2].copy())

    def peek(self, delay: float) -> Floats:
        """A copy of the spins, shape (3, N), up to one step ahead. In a bath, the present spins."""
        delay = min(check_number("delay", delay, 0, math.inf), self.dt)
        if delay == 0 or self.current.dynamics != "hamiltonian":
            return self.components.copy()
        return self._stepper.look_ahead(delay, 1)[0].spins[:, 0]

    def change(self, T: float | None = None, gamma: float | None = None, dynamics: str | None = None) -> None:
        """Change the bath or the dynamics of the running spins. An automatic step is chosen anew."""
        asked = zip(CHANGEABLE, (T, gamma, dynamics), strict=True)
        values = {name: check(name, value) for name, value in asked if value is not None}
        settings = {name: value for name, value in values.items() if value != getattr(self.current, name)}
        if not settings:
            return
        if len(self.changes) >= MAX_CHANGES:
            raise ValueError(f"A run can take at most {MAX_CHANGES} changes. Start a new one to go on.")
        spec = RunSpec.quietly(self.current.as_dict() | settings)
        self._record_present()
        stepper = Stepper(spec, self._stepper.state, choose_step(spec, self.components))
        self.changes.append(Change(self.time, settings))
        self._stepper = stepper
        stepper.state.restart_clock()

    def traces(self) -> "xr.Dataset":
        """The observables from t = 0 to now: about 200 samples for each doubling of the time."""
        rows = self.history.rows
        if rows[-1, 0] < self.time:
            rows = np.vstack([rows, self._present_row()])
        return self._dataset(rows)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the run to one NetCDF file, from which `spinlab.load` continues it exactly."""
        from spinlab.simulation.saved_run import save  # which needs this class

        save(self, path)

    def __repr__(self) -> str:
        spec = self.current
        bath = {
            "hamiltonian": "",
            "llg": f", T={spec.T:g}, gamma={spec.gamma:g}",
            "monte_carlo": f", T={spec.T:g}",
        }
        return (
            f"<Simulation at t={self.time:.10g}: n={spec.n}, D={spec.D:g}, N={spec.N}, "
            f"{spec.dynamics}{bath[spec.dynamics]}, dt={self.dt:.4g}, seed={self.seed}>"
        )

    @property
    def _origin(self) -> float:
        """The time at which the stepper's clock started."""
        return self.changes[-1].time if self.changes else 0.0

    def _step(self, count: int) -> None:
        stepper = self._stepper
        stop = stepper.steps + count
        while stepper.steps < stop:
            between = self._rows_between_steps()
            limit = stepper.steps_per_call if between is None else 1
            self._step_and_record(min(stop, stepper.steps + limit), between)

    def _step_and_record(self, stop: int, between: Floats | None) -> None:
        stepper, start = self._stepper, self._stepper.steps
        recorded = recorded_steps(start, stop)
        marks = np.array([start, *recorded] + ([] if recorded[-1:] == [stop] else [stop]), np.int64)
        values = stepper.blank_rows(len(marks) - 1)
        try:
            stepper.take(marks[1:] - marks[:-1], values)
        finally:  # Ctrl-C arrives just as the kernel returns, and must not cost the rows
            if stepper.steps == stop:
                stepper.checked(values)
                if between is not None:
                    self.history.extend(between)
                if recorded:
                    times = self._origin + marks[1:] / stepper.steps_per_unit
                    self.history.extend(np.column_stack([times, values[:, 0]])[: len(recorded)])

    def _rows_between_steps(self) -> Floats | None:
        parts, spec = round(self.dt / _EARLY_SPACING), self.current
        until = _EARLY_TIME if spec.N <= _EARLY_MAX_N else _FIRST_TIME
        if self.time >= until or parts < 2 or spec.dynamics != "hamiltonian":
            return None
        delays = np.arange(1, parts) * (self.dt / parts)
        _, values = self._stepper.look_ahead(float(delays[-1]), parts - 1)
        return np.column_stack([(self.time + delays).round(12), values[:, 0]])

    def _record_present(self) -> None:
        row = self._present_row()
        if len(self.history) == 0 or self.history.rows[-1, 0] < self.time:
            self.history.extend(row[np.newaxis])

    def _present_row(self) -> Floats:
        return np.concatenate([[self.time], self._stepper.observe()[0]])

    def _dataset(self, rows: Floats) -> "xr.Dataset":
        dataset = make_dataset(rows[:, 0], rows[:, 1:], self.spec)
        dataset.attrs["step"] = self.dt
        if self.changes:
            dataset.attrs["changes"] = json.dumps(
                [{"time": time, **settings} for time, settings in self.changes]
            )
        return dataset


def _checked_components(spins: ArrayLike, N: int) -> Floats:
    """Spins from the user as a (3, N) array."""
    try:
        array = np.asarray(spins)
    except ValueError:  # rows of different lengths
        array = np.empty(0, object)
    if array.dtype.kind not in "fiu":
        raise ValueError(f"spins must be an array of real numbers with shape ({N}, 3).")
    if array.shape != (N, 3):
        raise ValueError(f"spins has shape {array.shape}, but N = {N} needs ({N}, 3).")
    components = array.T.astype(np.float64)
    lengths = np.sqrt(np.einsum("ij,ij->j", components, components))
    wrong = np.flatnonzero(~(np.abs(lengths - 1) <= _LENGTH_TOLERANCE))
    if len(wrong):
        raise ValueError(
            f"spins[{wrong[0]}] has length {lengths[wrong[0]]:.9g}: every spin must be a finite unit vector."
        )
    # Spins that are already right to rounding are kept bit for bit.
    components /= np.where(np.abs(lengths - 1) > 1e-12, lengths, 1.0)
    return components
