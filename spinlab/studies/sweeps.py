"""Runs a study to its end, keeping what is done in a file if asked to."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from spinlab.errors import Refusal
from spinlab.paths import Location
from spinlab.simulation.formats.disk import check_writable
from spinlab.simulation.spec import RunSpec
from spinlab.studies import keeping, tables
from spinlab.studies.collector import Collector
from spinlab.studies.execution import check_workers
from spinlab.studies.keeping import Progress
from spinlab.studies.merging import continued
from spinlab.studies.paper.scenarios import Design
from spinlab.studies.plan import Plan
from spinlab.studies.protocol import LEVELS
from spinlab.studies.storage import STUDY_FILE, described
from spinlab.studies.tasks import check_choice, check_spec

if TYPE_CHECKING:
    import xarray as xr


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
    saved = None if path is None else STUDY_FILE.open_to_continue(path)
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
    keeping.complete(collector, STUDY_FILE, path, workers, executor, progress)
