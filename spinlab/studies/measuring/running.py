"""Runs a scan to its end, keeping what is done in a file if asked to."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spinlab.paths import Location
from spinlab.simulation.formats.disk import check_writable
from spinlab.simulation.spec import RunSpec
from spinlab.studies import keeping
from spinlab.studies.execution import check_workers
from spinlab.studies.keeping import Progress
from spinlab.studies.measuring import results
from spinlab.studies.measuring.pilot import USUAL_RUNS
from spinlab.studies.measuring.scan import DIMENSIONS, Scan
from spinlab.studies.measuring.storage import SCAN_FILE, check_same

if TYPE_CHECKING:
    import xarray as xr


def measure(
    spec: RunSpec,
    *,
    runs: int = USUAL_RUNS,
    t_max: float | None = None,
    path: Location | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> "xr.Dataset":
    """Time averages over independent `runs`, each with its `_error` and its exact `_theory` for this N.

    They are m, mx, energy, cos2, cos4 and cos2n, and in a bath susceptibility, heat_capacity and binder.
    `status` is "equilibrium", "quasistationary", "drifting" or "too short". One or two of the `settings`
    n, D, energy, T, N, gamma and field may be lists, and become dimensions. The transient is dropped and,
    unless it is given, `t_max` is chosen for each point: `transient`, `t_max` and the attr `summary` say how.
    With `path`, finished runs are kept in that NetCDF file, and a later call does only those that it lacks.
    A .csv gets the table instead. `workers`, `executor` and `progress` are as for `ensemble`.
    """
    check_workers(workers, executor)
    scan, runs_file = prepare(spec, settings, runs, t_max, path)
    keeping.complete(scan, SCAN_FILE, runs_file, workers, executor, progress)
    return finish(scan, path)


def prepare(
    spec: RunSpec, settings: Mapping[str, Any], runs: int, t_max: float | None, out: Location | None
) -> tuple[Scan, Path | None]:
    """The scan that is asked for, with those of its runs that are saved already, and the file for them."""
    scan = Scan.create(spec, settings, runs, t_max)
    if out is None:
        return scan, None
    path = keeping.file_for_runs(out, [*map(DIMENSIONS.__getitem__, scan.axes), "m", "m_error"][:2])
    if saved := SCAN_FILE.open_to_continue(path):
        if spec.seed is None:
            scan = Scan(scan.given | {"seed": saved.given["seed"]}, scan.axes, runs, t_max)
        check_same(saved, scan, path)
        scan.take_from(saved)
    if not scan.is_complete:
        check_writable(path)
    return scan, path


def finish(scan: Scan, out: Location | None) -> "xr.Dataset":
    """The result. If `out` is a CSV, that is written now."""
    result = results.labelled(scan)
    if out is not None and keeping.is_csv(out):
        keeping.finish_csv(results.csv_text(result), out)
    return result
