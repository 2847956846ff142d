"""A study that is asked for as a CSV: a row for each value, with all that is needed to repeat it."""

from pathlib import Path
from typing import TYPE_CHECKING

from spinlab.paths import Location
from spinlab.simulation.formats import files
from spinlab.studies import keeping
from spinlab.studies.collector import DIMENSIONS, SLOPES
from spinlab.studies.summary import shared_settings

if TYPE_CHECKING:
    import xarray as xr

_ABOUT = ("stage", "levels", "exponent", "exponent_error", "fit_from", "fit_to", "spinlab_version")


def file_for_runs(out: Location, sweep: str) -> Path:
    """Where the runs are kept: in `out`, or beside a CSV until that is written."""
    return keeping.file_for_runs(out, (DIMENSIONS[sweep], "lifetime"))


def finish(study: "xr.Dataset", out: Location, decimal_comma: bool = False) -> None:
    """Writes the CSV, if `out` is one, and clears away the runs."""
    if keeping.is_csv(out):
        keeping.finish_csv(files.csv_text(_lifetimes(study), decimal_comma), out)


def _lifetimes(study: "xr.Dataset") -> "xr.Dataset":
    names = [name for name, variable in study.data_vars.items() if variable.ndim == 1]
    table = study[sorted(names, key=lambda name: str(name).endswith("_equilibrium"))]
    table = table.assign({name: (table.lifetime.dims, study.attrs[name]) for name in SLOPES})
    return table.assign(shared_settings(study) | {name: study.attrs[name] for name in _ABOUT})
