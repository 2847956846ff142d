"""Studies as NetCDF and CSV. A NetCDF file holds every finished run, so it is its own checkpoint."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from spinlab.errors import Refusal
from spinlab.model import Array
from spinlab.paths import Location
from spinlab.settings import NAMES
from spinlab.simulation.formats import files
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import LONGEST_DURATION
from spinlab.studies.collector import DIMENSIONS, Collector
from spinlab.studies.keeping import FileFormat
from spinlab.studies.merging import check_same_study, merged
from spinlab.studies.plan import MOST_RUNS, MOST_VALUES, SAMPLES, SWEEPS, Plan
from spinlab.studies.protocol import KEPT
from spinlab.studies.summary import shared_settings, summary
from spinlab.studies.tasks import check_choice

if TYPE_CHECKING:
    import xarray as xr

KIND, VERSION = "study", 3
_SIZES = {"run": MOST_RUNS, "sample": SAMPLES} | dict.fromkeys(DIMENSIONS.values(), MOST_VALUES)


def described(collector: Collector, levels: str = "finite", copy: bool = False) -> "xr.Dataset":
    """What users get, in memory and in files: the whole dataset, with its summary in words.

    It shares the collector's runs, so no other thread may be adding any, unless `copy` is set.
    """
    dataset = collector.dataset(levels=levels, copy=copy)
    return dataset.assign_attrs(summary=f"{summary(dataset)} {versions_note(collector)}".strip())


def versions_note(collector: Collector) -> str:
    """Empty unless several versions of spinlab made the runs."""
    *earlier, last = collector.versions or [""]
    if not earlier:
        return ""
    count = "two" if len(earlier) == 1 else len(earlier) + 1
    return (
        f"This study holds runs of {count} versions of spinlab, {', '.join(earlier)} and {last}: "
        "the same physics, though a seed gives other runs in each."
    )


def study_bytes(collector: Collector) -> bytes:
    return files.netcdf_bytes(described(collector, copy=True), KIND, VERSION)


def curves_csv(study: "xr.Dataset") -> str:
    """A row for each swept value and time, with every mean and error, the lifetime and the settings."""
    columns = [f"{name}_{part}" for name in KEPT for part in ("mean", "error")]
    columns += ["lifetime", "lifetime_error", "lifetime_bound", "status", "runs_finished", "runs_censored"]
    columns += ["lifetime_low", "lifetime_high", "lifetime_observable", "time_step"]
    table = study[columns].reset_coords("t")[["t", *columns]]
    shared = {DIMENSIONS.get(name, name): value for name, value in shared_settings(study).items()}
    table = table.assign(shared | {"spinlab_version": study.attrs["spinlab_version"]})
    return files.csv_text(table.transpose(DIMENSIONS[study.attrs["sweep"]], "sample"))


def open_study(source: Location | bytes, max_bytes: int = files.MAX_BYTES) -> Collector:
    """A saved study, from a path or an upload's bytes. Only its settings and runs are read.

    Means, lifetimes and fits are worked out afresh. A bad file gets a Refusal that names the cause.
    """
    return _collector(files.read_netcdf(source, KIND, VERSION, max_bytes, _SIZES))


STUDY_FILE = FileFormat(
    read=open_study,
    contents=lambda collector: files.SealedNetcdf(described(collector), KIND, VERSION),
    check_same=lambda saved, ours, path: check_same_study(saved, ours.plan, path),
    merged=merged,
)


def _collector(dataset: "xr.Dataset") -> Collector:
    with files.reading_contents():
        plan = _plan(dataset)
        shape = (len(plan.values), max(plan.runs), plan.times.shape[1])
        needed = ("m", "energy", *plan.observables)  # any other may have been added since the runs were made
        found = {
            name: files.numbers(dataset, name, shape) for name in KEPT if name in dataset or name in needed
        }
        made_by, collector = _versions(dataset, shape[:2]), Collector(plan)
        for index, planned in enumerate(plan.runs):
            curves = np.array(
                [found[name][index] if name in found else np.full(shape[1:], np.nan) for name in KEPT]
            )
            absent = np.isnan(curves).all(axis=2)
            runs = np.flatnonzero(~absent.all(axis=0))
            is_sound = (np.abs(curves) < 1000).all(axis=2) | (absent & ~np.isin(KEPT, needed)[:, None])
            if (runs >= planned).any() or not is_sound[:, runs].all() or not all(made_by[index, runs]):
                raise Refusal("it holds runs with impossible values")
            collector.restore(index, runs, curves[:, runs], made_by[index, runs])
    return collector


def _plan(dataset: "xr.Dataset") -> Plan:
    attributes = dataset.attrs
    sweep = check_choice("sweep", attributes["sweep"], SWEEPS)
    shape = (dataset.sizes[DIMENSIONS[sweep]],)
    values, runs, t_max = (
        files.numbers(dataset, name, shape).tolist() for name in (DIMENSIONS[sweep], "runs_planned", "t_max")
    )
    if not values or values != sorted(values):
        raise Refusal(f"its values of {sweep} do not rise")
    # A setting that the file lacks was added since, and takes its default.
    settings = {name: attributes[name] for name in NAMES if name in attributes}
    spec = RunSpec.quietly(settings | {"seed": attributes["seed"], sweep: values[0]})
    observable = check_choice("observable", attributes["observable"], KEPT)
    duration = check_choice("duration", attributes["duration"], ("automatic", "given"))
    times = files.numbers(dataset, "t", (*shape, dataset.sizes["sample"]))
    _check_times(times)
    timed = check_choice("timed", attributes.get("timed", "alike"), ("alike", "by regime"))  # since format 3
    plan = Plan.create(
        spec, sweep, values, runs, t_max, observable if timed == "alike" else None, attributes["stage"]
    )
    return replace(plan, automatic=duration == "automatic", saved_times=tuple(map(tuple, times.tolist())))


def _check_times(times: Array) -> None:
    gaps = np.diff(times) if np.isfinite(times).all() else np.empty(0)
    if not (
        gaps.size and (gaps > 1e-10).all() and not times[:, 0].any() and times.max() < 2 * LONGEST_DURATION
    ):
        raise Refusal("its times do not rise from 0")
    multiples = times / times[:, 1:2]
    if multiples.max() > 1e16 or not np.allclose(multiples, np.rint(multiples), rtol=1e-9, atol=0):
        raise Refusal("its times are not whole numbers of steps")


def _versions(dataset: "xr.Dataset", shape: tuple[int, ...]) -> np.ndarray:
    """Which version made each run, or "". In format 1 it is the one that wrote the file."""
    is_listed = dataset.attrs["format_version"] > 1
    names = str(dataset.attrs["run_versions" if is_listed else "spinlab_version"]).split(", ")
    places = files.numbers(dataset, "run_version", shape) if is_listed else np.zeros(shape)
    if len(names) > 100 or not all(re.fullmatch(r"[\w.+!-]{0,40}", name) for name in names):
        raise Refusal("its versions cannot be read")
    known = np.isin(places, range(len(names)))
    return np.array([*names, ""], object)[np.where(known, places, -1).astype(int)]
