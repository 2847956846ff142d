"""A run as one NetCDF file, from which it continues exactly. docs/files.md describes the format."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.dynamics.state import Floats, State
from spinlab.settings import NAMES, Settings, check, check_number
from spinlab.simulation.files import Location, damaged, netcdf_bytes, read_netcdf, write_netcdf
from spinlab.simulation.recording import COLUMNS, MAX_ROWS, History
from spinlab.simulation.simulation import CHANGEABLE, MAX_CHANGES, Change, Simulation
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import Stepper

if TYPE_CHECKING:
    import xarray as xr

KIND, VERSION = "run", 1
MAX_SPINS: int = Settings.param["N"].bounds[1]
MAX_BYTES = 32 * 2**20  # a million spins and a full history take 26 MB


def save(sim: Simulation, path: Location) -> None:
    write_netcdf(_to_dataset(sim), path, KIND, VERSION)


def run_bytes(sim: Simulation) -> bytes:
    """What `save` would write."""
    return netcdf_bytes(_to_dataset(sim), KIND, VERSION)


def load(source: Location | bytes, *, max_spins: int = MAX_SPINS, max_bytes: int = MAX_BYTES) -> Simulation:
    """Open a saved run, from a path or from the file's bytes. It continues as the unbroken run would have.

    A truncated, damaged, foreign, newer or oversized file gets a ValueError that names the cause.
    """
    dataset = read_netcdf(source, KIND, VERSION, max_bytes, {"spin": max_spins})
    try:
        return _from_dataset(dataset)
    except KeyError as error:
        raise damaged(f"it lacks {error}") from error
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise damaged(str(error).rstrip(".")) from error


def _to_dataset(sim: Simulation) -> "xr.Dataset":
    state, dataset = sim._stepper.state, sim.traces()
    dataset["spins"] = (("spin", "axis"), sim.components.T, {"long_name": "spins at the last time"})
    dataset["running_m"] = ("axis", state.m[0], {"long_name": "magnetisation as the integrator carries it"})
    generator = {"keys": [f"{key:016x}" for key in state.keys[0].tolist()], "steps": sim._stepper.steps}
    return dataset.assign_attrs(
        changes=dataset.attrs.get("changes", "[]"),
        generator=json.dumps(generator),
        recorded_rows=len(sim.history),
        from_own_spins=int(sim.from_own_spins),
    )


def _from_dataset(dataset: "xr.Dataset") -> Simulation:
    """The checksum only rules out accidents, so everything that a kernel will trust is checked here."""
    attrs = dataset.attrs
    spec = RunSpec.quietly({name: attrs[name] for name in NAMES if name != "dt" or name in attrs})
    changes = _changes(json.loads(attrs["changes"]))
    current = RunSpec.quietly(spec.as_dict() | {k: v for _, settings in changes for k, v in settings.items()})

    generator = json.loads(attrs["generator"])
    keys = np.array([int(key, 16) for key in generator["keys"]], np.uint64).reshape(1, 2)
    spins = _array(dataset, "spins", (spec.N, 3), 2.0)
    # Only Runge-Kutta lets the length drift.
    if spec.method == "auto" and np.abs(np.einsum("ij,ij->i", spins, spins) - 1).max() > 1e-6:
        raise ValueError("its spins are not unit vectors")
    state = State.start([spins.T], keys)
    state.m[0] = _array(dataset, "running_m", (3,), 2.0)
    state.clock[0] = check_number("steps", generator["steps"], 0, 10**15, integer=True)
    stepper = Stepper(current, state, check_number("step", attrs["step"], 1e-9, 10))

    samples = check_number("samples", dataset.sizes["t"], 1, MAX_ROWS + 1, integer=True)
    rows = np.column_stack([_array(dataset, name, (samples,), 1e16) for name in COLUMNS])
    history = History()
    history.extend(rows[: check_number("recorded_rows", attrs["recorded_rows"], 1, samples, integer=True)])

    sim = Simulation.__new__(Simulation)
    sim._assemble(spec, stepper, changes, history, bool(attrs["from_own_spins"]))
    if rows[0, 0] != 0 or rows[-1, 0] != sim.time or np.any(np.diff(rows[:, 0]) <= 0):
        raise ValueError("its times do not run from 0 to its clock")
    return sim


def _changes(entries: Any) -> list[Change]:
    check_number("changes", len(entries), 0, MAX_CHANGES, integer=True)
    changes: list[Change] = []
    for entry in entries:
        time = check_number("time", entry.pop("time"), changes[-1].time if changes else 0, 1e16)
        if not entry or not set(entry) <= set(CHANGEABLE) or None in entry.values():
            raise ValueError(f"only {', '.join(CHANGEABLE)} can change during a run")
        changes.append(Change(time, {name: check(name, value) for name, value in entry.items()}))
    return changes


def _array(dataset: "xr.Dataset", name: str, shape: tuple[int, ...], limit: float) -> Floats:
    values = dataset.variables[name].values
    if values.shape != shape or values.dtype.kind != "f":
        raise ValueError(f"{name} should be real numbers with shape {shape}")
    if not -limit <= values.min() <= values.max() <= limit:
        raise ValueError(f"{name} holds values that are impossible or not finite")
    return np.asarray(values, np.float64)
