"""Runs a study to its end, keeping what is done in a file if asked to."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spinlab.errors import Refusal
from spinlab.model import Array
from spinlab.paths import Location
from spinlab.simulation.formats.disk import Output, check_writable
from spinlab.simulation.spec import RunSpec
from spinlab.studies import tables
from spinlab.studies.collector import Collector
from spinlab.studies.execution import check_workers, execute
from spinlab.studies.merging import check_same_study, continued, merged
from spinlab.studies.paper.scenarios import Design
from spinlab.studies.plan import Plan
from spinlab.studies.protocol import LEVELS
from spinlab.studies.storage import described, open_to_continue, study_bytes
from spinlab.studies.tasks import Task, check_choice, check_spec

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
    levels: str = "finite",
    path: Location | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> "xr.Dataset":
    """An ensemble for each of the values of `N`, `gamma` or `energy` (give one), with lifetimes and a fit.

    `t_max`, `observable` and `stage` ("escape" or "relaxation") follow from the regime unless given. A
    lifetime runs between the `levels` of N spins ("finite") or those of N = ∞ ("infinite"). The
    attrs hold `exponent`, `exponent_error` and a `summary` in words. With `path`, finished runs are kept in
    that NetCDF file and any call with the same settings does only the runs that it lacks. A .csv gets the
    table of lifetimes instead.
    `workers`, `executor` and `progress` are as for `ensemble`.
    """
    sweep, values = only_sweep({"N": N, "gamma": gamma, "energy": energy}, "N, gamma or energy")
    check_workers(workers, executor)
    check_choice("levels", levels, LEVELS)
    runs_file = None if path is None else tables.file_for_runs(path, sweep)
    collector = prepare(spec, Design(sweep, values, runs, t_max, observable, stage), runs_file)
    complete(collector, runs_file, workers, executor, progress)
    result = described(collector, levels)
    if path is not None:
        tables.finish(result, path)
    return result


def only_sweep(candidates: dict[str, Any], names: str) -> tuple[str, Any]:
    given = [(name, values) for name, values in candidates.items() if values is not None]
    if len(given) != 1:
        raise Refusal(f"Give a list of values to sweep for exactly one of {names}.")
    return given[0]


def prepare(spec: RunSpec, design: Design, path: Location | None) -> Collector:
    """The study that is asked for, with those of its runs that `path` already has."""
    check_spec(spec)
    saved = None if path is None else open_to_continue(path)
    if path is None or saved is None:
        if path is not None:
            check_writable(path)  # before the pilot
        return Collector(Plan.from_design(spec, design))
    collector = continued(saved, spec, design, path)
    if not collector.is_complete:
        check_writable(path)
    return collector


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

    def accept(task: Task, result: Array) -> None:
        collector.add(task, result)
        if progress:
            progress(collector.fraction_done)

    if path is None:
        execute(collector.remaining(), accept, workers, executor)
        return
    file = _StudyFile(collector, path)
    file.save()
    try:
        execute(collector.remaining(), accept, workers, executor, file.save_if_due)
        file.save()  # in here, so that Ctrl-C during the last save leads to another
    finally:
        file.save()


class _StudyFile:
    """Adds a collector's runs to whatever else of the same study the file holds."""

    def __init__(self, collector: Collector, path: Location) -> None:
        self._collector, self._output = collector, Output(path, self._check_not_taken)
        self._others: Collector | None = None
        self._stamp: tuple[int, int] | None = None
        self._taken: Refusal | OSError | None = None
        self._runs_saved, self._due = -1, 0.0

    def save_if_due(self) -> None:
        if time.monotonic() > self._due:
            self.save()

    def save(self) -> None:
        if (runs := self._collector.runs_finished) == self._runs_saved:
            return
        self._read_others()
        whole = merged(self._collector, self._others) if self._others else self._collector
        self._output.write(study_bytes(whole))
        if self._output.place == self._output.path:
            self._stamp = _stamp(self._output.path)
        self._runs_saved = runs
        self._due = time.monotonic() + max(_SAVE_EVERY, whole.plan.result_bytes / _SAVED_BYTES_PER_SECOND)

    def _read_others(self) -> None:
        """Another process may have written to the file meanwhile."""
        path = self._output.path
        if (stamp := _stamp(path)) == self._stamp:
            return
        try:
            if found := open_to_continue(path):
                check_same_study(found, self._collector.plan, path)
            if found and found.runs_finished:
                if self._others:
                    check_same_study(found, self._others.plan, path)
                self._others = merged(found, self._others) if self._others else found
            self._stamp, self._taken = stamp, None
        except Refusal as error:
            self._stamp, self._taken = stamp, error
        except OSError as error:
            self._stamp, self._taken = (0, 0), error

    def _check_not_taken(self, _path: Path) -> None:
        if self._taken:
            raise self._taken


def _stamp(path: Path) -> tuple[int, int] | None:
    """Changes whenever the file is replaced."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns
