"""Studies as NetCDF and CSV. A NetCDF file holds every finished run, so it is its own checkpoint."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.model import Array
from spinlab.settings import NAMES, quoted
from spinlab.simulation import files
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import LONGEST_DURATION
from spinlab.studies.collector import DIMENSIONS, Collector
from spinlab.studies.plan import MOST_RUNS, MOST_VALUES, SAMPLES, SWEEPS, Plan
from spinlab.studies.protocol import KEPT
from spinlab.studies.summary import summary
from spinlab.studies.tasks import MOST_BYTES, check_choice

if TYPE_CHECKING:
    import xarray as xr

KIND, VERSION = "study", 1
_LARGEST_OWN_FILE = MOST_BYTES + 10**7
_SIZES = {"run": MOST_RUNS, "sample": SAMPLES} | dict.fromkeys(DIMENSIONS.values(), MOST_VALUES)


def described(collector: Collector) -> "xr.Dataset":
    """What users get, in memory and in files: the whole dataset, with its summary in words."""
    dataset = collector.dataset()
    return dataset.assign_attrs(summary=summary(dataset))


def study_bytes(collector: Collector) -> bytes:
    return files.netcdf_bytes(described(collector), KIND, VERSION)


def save_study(collector: Collector, path: files.Location) -> None:
    files.write_netcdf(described(collector), path, KIND, VERSION)


def curves_csv(study: "xr.Dataset") -> str:
    """A row for each swept value and time, with every mean and error, and that value's lifetime."""
    columns = [f"{name}_{part}" for name in KEPT for part in ("mean", "error")]
    columns += ["lifetime", "lifetime_error", "lifetime_bound", "status", "runs_finished", "runs_censored"]
    table = study[columns].reset_coords("t")[["t", *columns]]
    return files.csv_text(table.transpose(DIMENSIONS[study.attrs["sweep"]], "sample"))


def open_study(source: files.Location | bytes, max_bytes: int = files.MAX_BYTES) -> Collector:
    """A saved study, from a path or an upload's bytes. Only its settings and runs are read.

    Means, lifetimes and fits are worked out afresh. A bad file gets a ValueError that names the cause.
    """
    return _collector(files.read_netcdf(source, KIND, VERSION, max_bytes, _SIZES))


def open_to_continue(path: files.Location) -> Collector | None:
    """The study in this file, or None if there is no file yet. Anything else there is refused."""
    files.check_writable(path)
    if not Path(path).exists():
        return None
    try:
        return open_study(path, _LARGEST_OWN_FILE)
    except ValueError as error:
        raise ValueError(f"{path} exists and was left alone. {error} Choose another file.") from None


def check_same_study(saved: Collector, plan: Plan, path: files.Location) -> None:
    """Refuses to mix the runs of `plan` with those of a saved study that differs in any way."""
    theirs, ours = _identity(saved.plan), _identity(plan)
    differing = [name for name in ours if ours[name] != theirs[name]]
    if differing:
        name = differing[0]
        problem = f"a study with {name} = {quoted(theirs[name])}, not {quoted(ours[name])}"
    elif not (saved.is_complete or np.array_equal(saved.times, plan.times)):
        problem = "runs with other time steps, from another version of spinlab"
    else:
        return
    raise ValueError(f"{path} holds {problem}, and was left alone. Choose another file, or delete this one.")


def _identity(plan: Plan) -> dict[str, Any]:
    """Causes come before what follows from them, since the first difference is the one reported."""
    settings = plan.specs[0].as_dict() | {"seed": plan.spec.seed, plan.sweep: list(plan.values)}
    return {"sweep": plan.sweep, **settings, "temperatures": [spec.T for spec in plan.specs]} | {
        "runs": _shortest(plan.runs),
        "observable": plan.observable,
        "stage": plan.stage,
        "t_max": "automatic" if plan.automatic else _shortest(plan.durations),
    }


def _shortest(numbers: tuple[float, ...]) -> float | list[float]:
    return numbers[0] if len(set(numbers)) == 1 else list(numbers)


def _collector(dataset: "xr.Dataset") -> Collector:
    try:
        plan = _plan(dataset)
        times = _array(dataset, "t", (len(plan.values), dataset.sizes["sample"]))
        gaps = np.diff(times)
        if not (
            gaps.size
            and (gaps > 1e-10).all()
            and (times[:, 0] == 0).all()
            and times.max() < 2 * LONGEST_DURATION
        ):
            raise ValueError("its times do not rise from 0")
        shape = (len(plan.values), max(plan.runs), times.shape[1])
        curves = np.array([_array(dataset, name, shape) for name in KEPT])
        collector = Collector(plan, times)
        for index, planned in enumerate(plan.runs):
            runs = np.flatnonzero(~np.isnan(curves[:, index]).all(axis=(0, 2)))
            if (runs >= planned).any() or not (np.abs(curves[:, index, runs]) < 1000).all():
                raise ValueError("it holds runs with impossible values")
            collector.restore(index, runs, curves[:, index, runs])
    except KeyError as error:
        raise files.damaged(f"it lacks {error}") from error
    except (ValueError, TypeError) as error:
        raise files.damaged(str(error).rstrip(".")) from error
    return collector


def _plan(dataset: "xr.Dataset") -> Plan:
    attributes = dataset.attrs
    sweep = check_choice("sweep", attributes["sweep"], SWEEPS)
    shape = (dataset.sizes[DIMENSIONS[sweep]],)
    values, runs, t_max = (
        _array(dataset, name, shape).tolist() for name in (DIMENSIONS[sweep], "runs_planned", "t_max")
    )
    if not values or values != sorted(values):
        raise ValueError(f"its values of {sweep} do not rise")
    optional = {"T", "dt", sweep}
    settings = {name: attributes[name] for name in NAMES if name in attributes or name not in optional}
    spec = RunSpec.quietly(settings | {sweep: values[0]})
    plan = Plan.create(spec, sweep, values, runs, t_max, attributes["observable"], attributes["stage"])
    duration = check_choice("duration", attributes["duration"], ("automatic", "given"))
    return plan.as_automatic() if duration == "automatic" else plan


def _array(dataset: "xr.Dataset", name: str, shape: tuple[int, ...]) -> Array:
    if dataset[name].shape != shape or dataset[name].dtype.kind not in "if":
        raise ValueError(f"{name} is not numbers of the shape {shape}")
    return np.asarray(dataset[name].values, dtype=float)
