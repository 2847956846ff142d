"""Runs a study to its end, keeping what is done in a file if asked to."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spinlab.model import Array
from spinlab.simulation.files import Location
from spinlab.simulation.spec import RunSpec
from spinlab.studies.collector import Collector
from spinlab.studies.execution import check_workers, execute
from spinlab.studies.plan import Plan
from spinlab.studies.scenarios import Design
from spinlab.studies.storage import check_same_study, described, open_to_continue, save_study
from spinlab.studies.tasks import Task, check_spec

if TYPE_CHECKING:
    import xarray as xr

Progress = Callable[[float], None]

_SAVE_EVERY = 0.5  # seconds, at the most often
_SAVED_BYTES_PER_SECOND = 4e6  # a large study is saved less often, so that saving stays a small part of it


def study(
    spec: RunSpec,
    *,
    N: Iterable[int] | None = None,
    gamma: Iterable[float] | None = None,
    energy: Iterable[float] | None = None,
    runs: int | Sequence[int] = 100,
    t_max: float | Sequence[float] | None = None,
    observable: str | None = None,
    stage: str | None = None,
    path: Location | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> "xr.Dataset":
    """An ensemble for each of the values of `N`, `gamma` or `energy` (give one), with lifetimes and a fit.

    `t_max`, `observable` and `stage` ("escape" or "relaxation") follow from the regime unless given. The
    attrs hold `exponent`, `exponent_error` and a `summary` in words. With `path`, finished runs are kept in
    that NetCDF file and the same call continues from them. `workers`, `executor` and `progress` are as for
    `ensemble`.
    """
    sweep, values = only_sweep({"N": N, "gamma": gamma, "energy": energy}, "N, gamma or energy")
    check_workers(workers, executor)
    collector = prepare(spec, Design(sweep, values, runs, t_max, observable, stage), path)
    complete(collector, path, workers, executor, progress)
    return described(collector)


def only_sweep(candidates: dict[str, Any], names: str) -> tuple[str, Any]:
    given = [(name, values) for name, values in candidates.items() if values is not None]
    if len(given) != 1:
        raise ValueError(f"Give a list of values to sweep for exactly one of {names}.")
    return given[0]


def prepare(spec: RunSpec, design: Design, path: Location | None) -> Collector:
    """A new study, or the same one as far as it got in `path`, whose seed serves if `spec` has none."""
    check_spec(spec)
    saved = None if path is None else open_to_continue(path)
    if path is None or saved is None:
        return Collector(Plan.from_design(spec, design))
    spec = spec.replace(seed=saved.plan.spec.seed) if spec.seed is None else spec
    if design.t_max is None:  # no second pilot: any durations do for the comparison, and the file's are kept
        plan = Plan.from_design(spec, replace(design, t_max=1.0)).as_automatic(saved.plan.durations)
    else:
        plan = Plan.from_design(spec, design)
    check_same_study(saved, plan, path)
    return saved


def complete(
    collector: Collector,
    path: Location | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> None:
    """Does the remaining tasks. `path` is written at the start, as runs finish, and however this ends."""
    if collector.is_complete:
        return
    interval = max(_SAVE_EVERY, collector.plan.result_bytes / _SAVED_BYTES_PER_SECOND)
    next_save, runs_saved, stamp = 0.0, None, None

    def save() -> None:
        nonlocal next_save, runs_saved, stamp
        if path is not None and collector.runs_finished != runs_saved:
            # Another process may have taken the file meanwhile.
            if _stamp(path) != stamp and (other := open_to_continue(path)):
                check_same_study(other, collector.plan, path)
            save_study(collector, path)
            runs_saved, stamp = collector.runs_finished, _stamp(path)
            next_save = time.monotonic() + interval

    def save_if_due() -> None:
        if time.monotonic() > next_save:
            save()

    def accept(task: Task, result: Array) -> None:
        collector.add(task, result)
        if progress:
            progress(collector.fraction_done)

    save()
    try:
        execute(collector.remaining(), accept, workers, executor, save_if_due)
    finally:
        save()


def _stamp(path: Location) -> tuple[int, int] | None:
    """Changes whenever the file is replaced."""
    status = Path(path).stat() if Path(path).exists() else None
    return (status.st_ino, status.st_mtime_ns) if status else None
