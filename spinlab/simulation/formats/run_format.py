"""A run as one NetCDF file, from which it continues exactly. docs/files.md describes the format."""

import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.dynamics.state import Floats, State
from spinlab.errors import Refusal
from spinlab.settings import RAMPABLE, check_number
from spinlab.simulation.changes import LATEST, MAX_CHANGES, Change, Kind, Schedule, check_change
from spinlab.simulation.formats.files import Location, damaged, netcdf_bytes, read_netcdf, write_netcdf
from spinlab.simulation.leg import Leg
from spinlab.simulation.recording import COLUMNS, MAX_ROWS, History
from spinlab.simulation.results import run_dataset, spec_from_attrs
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.times import SAME_STEP, label_time
from spinlab.simulation.trajectory import Position, Trajectory

if TYPE_CHECKING:
    import xarray as xr

KIND, VERSION = "run", 3  # which adds pulses to the changes of version 2
_ALWAYS_THERE = ("n", "D", "N", "dynamics", "seed")
_MOST_STEPS = 10**15


def write(run: Trajectory, path: Location) -> None:
    write_netcdf(_to_dataset(run), path, KIND, _version_for(run))


def to_bytes(run: Trajectory) -> bytes:
    return netcdf_bytes(_to_dataset(run), KIND, _version_for(run))


def read(source: Location | bytes, max_spins: int, max_bytes: int) -> Trajectory:
    dataset = read_netcdf(source, KIND, VERSION, max_bytes, {"spin": max_spins})
    try:
        return _from_dataset(dataset)
    except KeyError as error:
        raise damaged(f"it lacks {error}") from error
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise damaged(str(error).rstrip(".")) from error


def _version_for(run: Trajectory) -> int:
    """The oldest that can hold it, so that an earlier spinlab opens what it can."""
    return VERSION if any(change.kind is Kind.PULSE for change in run.position.changes) else 2


def _to_dataset(run: Trajectory) -> "xr.Dataset":
    rows = run.rows()
    (leg, changes, remainder), state = run.position, run.stepper.state
    dataset = run_dataset(rows, run.spec, changes, run.stepper.dt)
    dataset["spins"] = (("spin", "axis"), state.spins[:, 0].T, {"long_name": "spins at the last time"})
    dataset["running_m"] = ("axis", state.m[0], {"long_name": "magnetisation as the integrator carries it"})
    generator = {"keys": [f"{key:016x}" for key in state.keys[0].tolist()], "steps": run.stepper.steps}
    clock = {"origin": leg.origin, "head_start": leg.head_start, "remainder": remainder}
    return dataset.assign_attrs(
        changes=dataset.attrs.get("changes", "[]"),
        generator=json.dumps(generator | clock),
        recorded_rows=len(run.history),
        from_own_spins=int(run.spec.from_own_spins),
    )


def _from_dataset(dataset: "xr.Dataset") -> Trajectory:
    """The checksum only rules out accidents, so everything that a kernel will trust is checked here."""
    attrs, rows = dataset.attrs, _rows(dataset)
    spec = spec_from_attrs({name: attrs[name] for name in _ALWAYS_THERE} | attrs)
    if spec.from_own_spins and attrs["format_version"] == 1:  # which kept the unused state's energy
        spec = spec.for_own_spins(rows[0, COLUMNS.index("energy")])
    position = _position(dataset, spec, _changes(json.loads(attrs["changes"])))

    leg, t = position.leg, rows[:, 0]
    ends_now = math.isclose(t[-1], leg.time, rel_tol=1e-13, abs_tol=SAME_STEP * leg.stepper.dt)
    is_late = any(change.time > leg.time for change in position.changes[-1:])
    if t[0] != 0 or not ends_now or is_late or np.any(np.diff(t) <= 0) or leg.stepper.steps >= leg.last_step:
        raise Refusal("its times do not run from 0 to its clock")
    t[-1] = leg.time  # which version 1 may have rounded otherwise
    history = History()
    history.extend(rows[: check_number("recorded_rows", attrs["recorded_rows"], 1, len(t), integer=True)])
    return Trajectory(spec, position, history)


def _position(dataset: "xr.Dataset", spec: RunSpec, changes: tuple[Change, ...]) -> Position:
    # In version 1 every change restarted the clock and the rows, and `advance` kept no remainder.
    clock: dict[str, Any] = {"origin": changes[-1].time if changes else 0, "head_start": 0, "remainder": 0}
    clock |= json.loads(dataset.attrs["generator"])
    x, y, u = spins = _array(dataset, "spins", (spec.N, 3), 2.0).T
    if spec.method == "auto" and np.abs(x * x + y * y + u * u - 1).max() > 1e-6:  # the paper's may drift
        raise Refusal("its spins are not unit vectors")
    state = State.start([spins], np.array([int(key, 16) for key in clock["keys"]], np.uint64).reshape(1, 2))
    state.m[0] = _array(dataset, "running_m", (3,), 2.0)
    state.clock[0] = steps = check_number("steps", clock["steps"], 0, _MOST_STEPS, integer=True)
    leg = Leg(
        spec,
        Schedule.of(spec, changes),
        state,
        check_number("step", dataset.attrs["step"], 1e-9, 10),
        check_number("origin", clock["origin"], 0, LATEST),
        check_number("head_start", clock["head_start"], -steps, _MOST_STEPS, integer=True),
    )
    return Position(leg, changes, check_number("remainder", clock["remainder"], -10, 10))


def _rows(dataset: "xr.Dataset") -> Floats:
    """An observable that came after the file was written is unknown for its past."""
    shape = (check_number("samples", dataset.sizes["t"], 1, MAX_ROWS + 1, integer=True),)
    # A file that lacks one and holds a stranger is not just older.
    has_strangers = dataset.variables.keys() - {*COLUMNS, *RAMPABLE, "spins", "running_m"}
    needed = COLUMNS if has_strangers else ("t", "m", "energy")
    known = {name: _array(dataset, name, shape, LATEST) for name in needed}
    for name in [name for name in COLUMNS if name in dataset and name not in known]:
        known[name] = _array(dataset, name, shape, LATEST, may_be_unknown=True)
    return np.column_stack([known.get(name, np.full(shape, np.nan)) for name in COLUMNS])


def _changes(entries: Any) -> tuple[Change, ...]:
    check_number("changes", len(entries), 0, MAX_CHANGES, integer=True)
    changes: list[Change] = []
    for entry in entries:
        time = label_time(check_number("time", entry.pop("time"), 0, LATEST))
        check_number("time", time, changes[-1].time if changes else 0, LATEST)
        if not (settings := check_change(entry)):
            raise Refusal("one of its changes is empty")
        changes.append(Change(time, settings))
    return tuple(changes)


def _array(
    dataset: "xr.Dataset", name: str, shape: tuple[int, ...], limit: float, may_be_unknown: bool = False
) -> Floats:
    values = dataset.variables[name].values
    if values.shape != shape or values.dtype.kind != "f":
        raise Refusal(f"{name} should be real numbers with shape {shape}")
    known = values[~np.isnan(values)] if may_be_unknown else values
    if not -limit <= known.min(initial=0) <= known.max(initial=0) <= limit:
        raise Refusal(f"{name} holds values that are impossible or not finite")
    return np.asarray(values, np.float64)
