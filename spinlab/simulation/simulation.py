"""One run that can be steered, copied and saved."""

import math
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spinlab.dynamics.observables import column
from spinlab.dynamics.state import Floats, State
from spinlab.errors import SpinlabWarning
from spinlab.paths import user_path
from spinlab.settings import CHANGEABLE, RAMPABLE, check_number
from spinlab.simulation.advice import doubts, instead_of_assigning
from spinlab.simulation.changes import MAX_CHANGES, Change, Schedule, check_change, idle
from spinlab.simulation.formats import run_format
from spinlab.simulation.formats.files import Location, write_csv
from spinlab.simulation.recording import History, Observation, measure
from spinlab.simulation.results import run_dataset
from spinlab.simulation.spec import RunSpec, check_is_spec
from spinlab.simulation.spins import checked_components, fingerprint
from spinlab.simulation.stepper import check_count, check_duration, choose_step, random_source
from spinlab.simulation.timeline import Timeline
from spinlab.simulation.trajectory import Trajectory

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["CHANGEABLE", "MAX_CHANGES", "Change", "Simulation"]

_OTHER_FORMATS = (
    ".txt",
    ".tsv",
    ".json",
    ".xlsx",
    ".html",
    ".png",
    ".py",
    ".npy",
    ".npz",
    ".mat",
    ".h5",
    ".pkl",
)


class Simulation:
    """A run of `spec`, from its initial state or from `spins` of shape (N, 3).

    With the same seed it repeats bit for bit, however it is cut into calls.
    `spec` holds the settings at the start, seed included, and `current` those after any changes.
    Step it from one thread at a time.
    """

    _run: Trajectory

    def __init__(self, spec: RunSpec, spins: ArrayLike | None = None) -> None:
        check_is_spec(spec)
        spec = spec.seeded()
        if spins is None:
            dt, (keys, rng) = choose_step(spec), random_source(spec.seed)
            components = spec.initial_state.sample(rng, spec.N)
        else:
            components = checked_components(spins, spec.N)
            spec = spec.for_own_spins(measure(components, spec.model, spec.field)[column("energy")])
            dt, (keys, _) = choose_step(spec, components), random_source(spec.seed, *fingerprint(components))
        self._run = Trajectory.start(spec, State.start([components], keys[np.newaxis]), dt)

    @classmethod
    def continuing(cls, trajectory: Trajectory) -> "Simulation":
        sim = cls.__new__(cls)
        sim._run = trajectory
        return sim

    @property
    def spec(self) -> RunSpec:
        return self._run.spec

    @property
    def current(self) -> RunSpec:
        """The settings now. Once a bath or a change may have moved the energy, it is the spins' own."""
        if self._run.position.changes or (self.spec.has_bath and self.time):
            return self.acting.reading(self.row_at(self.time)[1 + column("energy")])
        return self.acting

    @property
    def acting(self) -> RunSpec:
        """The settings that move the spins now. Its energy is still that of the start."""
        return self._run.position.leg.current

    @property
    def schedule(self) -> Schedule:
        return self._run.position.leg.schedule

    @property
    def timeline(self) -> Timeline:
        """The run so far."""
        return Timeline(self.spec, self._run.position.changes, self.time)

    @property
    def changes(self) -> list[Change]:
        return list(self._run.position.changes)

    @property
    def history(self) -> History:
        return self._run.history

    @property
    def from_own_spins(self) -> bool:
        return self.spec.from_own_spins

    @property
    def seed(self) -> int:
        return int(self.spec.seed)

    @property
    def dt(self) -> float:
        return self._run.stepper.dt

    @property
    def steps_per_call(self) -> int:
        """As many steps as take a moment."""
        return self._run.stepper.steps_per_call

    @property
    def time(self) -> float:
        return self._run.time

    @property
    def spins(self) -> Floats:
        """A copy of the spins, with shape (N, 3)."""
        return self.components.T.copy()

    @property
    def components(self) -> Floats:
        """A read-only view of the spins, with shape (3, N). It is good until the next step or change."""
        view = self._run.stepper.state.spins[:, 0]
        view.flags.writeable = False
        return view

    def advance(self, duration: float) -> None:
        """Move on by the nearest whole number of steps. The next call makes up for the difference."""
        if duration := check_duration("duration", duration):
            self._run.advance(duration)

    def step(self, count: int = 1) -> None:
        """Move on by `count` steps of `dt`."""
        self._run.step(check_count(count))

    def change(
        self,
        T: float | None = None,
        gamma: float | None = None,
        dynamics: str | None = None,
        field: float | None = None,
        *,
        over: float = 0.0,
        **others: Any,
    ) -> None:
        """Change the bath, the dynamics or the field of the running spins. An automatic step is chosen anew.

        With `over`, the numbers get to their new values in a linear ramp of that duration.
        `pulse=`, with `over` alone, adds to the field for that long.
        `dragged=True` marks one of many small changes that make up a single gesture.
        """
        _warn(
            self.apply({"T": T, "gamma": gamma, "dynamics": dynamics, "field": field, "over": over} | others)
        )

    def reverse(self, nudge: float = 0.0) -> None:
        """S → −S, and B → −B, so that an isolated run retraces its path. `nudge` tilts one spin (radians)."""
        _warn(self.apply({"reverse": True, "nudge": nudge}))

    def apply(self, settings: Mapping[str, Any]) -> list[str]:
        """Make any change, as `changes` holds it. Returns notes for the user, and warns of nothing."""
        settings = check_change(settings)
        advice = self._run.apply(settings)
        return [note for note in (advice, *doubts(settings, self.acting)) if note]

    def observe(self) -> Observation:
        """A snapshot of the magnetisation, the energy and the moments."""
        return Observation.of(self.row_at(self.time), self.components)

    def row_at(self, time: float) -> Floats:
        """A row like those of `history`: for now, or for a time less than a step ahead."""
        self._run.settle()
        return self._run.row_at(time)

    def peek(self, delay: float) -> Floats:
        """A copy of the spins, shape (3, N), up to one step ahead. In a bath, the present spins."""
        delay = min(check_number("delay", delay, 0, math.inf), self.dt)
        if delay == 0 or not self.acting.dynamics_traits.isolated:
            return self.components.copy()
        return self._run.stepper.look_ahead(delay, 1)[0].spins[:, 0]

    def traces(self) -> "xr.Dataset":
        """The observables from t = 0 to now: about 200 samples for each doubling of the time."""
        return run_dataset(self._run.rows(), self.spec, self.changes, self.dt)

    def copy(self) -> "Simulation":
        """A run that goes its own way from here. Treated alike, the two get the same noise and bits."""
        return self.continuing(self._run.copy())

    def save(self, path: Location) -> None:
        """Write the run to one NetCDF file, from which `spinlab.load` continues it exactly.

        A name that ends in .csv gets the traces as a table instead.
        """
        suffix = user_path(path).suffix.lower()
        if suffix == ".csv":
            write_csv(self.traces(), path)
            return
        run_format.write(self._run, path)
        if suffix in _OTHER_FORMATS:
            _warn([f"{path} was written as NetCDF, whatever its name says: end it in .nc, or in .csv."])

    def to_bytes(self) -> bytes:
        """What `save` would write."""
        return run_format.to_bytes(self._run)

    def __copy__(self) -> "Simulation":
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Simulation":
        return self.copy()

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"sim.{name} cannot be assigned: {instead_of_assigning(name)}.")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        spec = self.acting
        values = {name: getattr(spec, name) for name in RAMPABLE if name not in idle(spec.as_dict())}
        shown = "".join(f", {name}={value:g}" for name, value in values.items() if value or name != "field")
        return (
            f"<Simulation at t={self.time:.10g}: n={spec.n}, D={spec.D:g}, N={spec.N}, "
            f"{spec.dynamics}{shown}, dt={self.dt:.4g}, seed={self.seed}>"
        )


def _warn(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, SpinlabWarning, stacklevel=3)
