"""A study that is asked for as a CSV: a row for each value, with all that is needed to repeat it."""

from pathlib import Path
from typing import TYPE_CHECKING

from spinlab.paths import Location, user_path
from spinlab.simulation.formats import files
from spinlab.studies.collector import DIMENSIONS, SLOPES
from spinlab.studies.summary import shared_settings

if TYPE_CHECKING:
    import xarray as xr

_ABOUT = ("stage", "levels", "exponent", "exponent_error", "fit_from", "fit_to", "spinlab_version")


def file_for_runs(out: Location, sweep: str) -> Path:
    """Where the runs are kept: in `out`, or beside a CSV until that is written."""
    if not _is_csv(out):
        return user_path(out)
    files.check_replaceable_csv(out, f"{DIMENSIONS[sweep]},lifetime")
    return _beside(out)


def finish(study: "xr.Dataset", out: Location) -> None:
    """Writes the CSV, if `out` is one, and clears away the runs."""
    if _is_csv(out):
        files.write_csv(_lifetimes(study), out)
        _beside(out).unlink(missing_ok=True)


def _is_csv(out: Location) -> bool:
    return user_path(out).suffix.lower() == ".csv"


def _beside(out: Location) -> Path:
    return user_path(out).with_suffix(".unfinished.nc")


def _lifetimes(study: "xr.Dataset") -> "xr.Dataset":
    names = [name for name, variable in study.data_vars.items() if variable.ndim == 1]
    table = study[sorted(names, key=lambda name: str(name).endswith("_equilibrium"))]
    table = table.assign({name: (table.lifetime.dims, study.attrs[name]) for name in SLOPES})
    return table.assign(shared_settings(study) | {name: study.attrs[name] for name in _ABOUT})
