"""A scan as users get it: a labelled dataset, a few sentences, a table, or JSON."""

import math
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.settings import NAMES, Settings, rounded
from spinlab.simulation.formats import files
from spinlab.studies.measuring.averages import DRIFTING, TOO_SHORT
from spinlab.studies.measuring.expected import LABELS, QUANTITIES
from spinlab.studies.measuring.scan import DIMENSIONS, Scan
from spinlab.version import __version__

if TYPE_CHECKING:
    import xarray as xr

NOT_RUN = "not run"
# For each variable besides the quantities: what it means, and its value until it is known.
_ABOUT = {
    "status": ("equilibrium, quasistationary, drifting or too short", NOT_RUN),
    "t_max": ("duration of each run", math.nan),
    "transient": ("time dropped from the start of each run", math.nan),
    "correlation_time": ("longest integrated autocorrelation time, in a bath", math.nan),
    "time_step": ("time step", math.nan),
    "runs_finished": ("runs finished", 0),
    "start_energy": ("energy ε of the initial state", math.nan),
    "temperature": ("T of the bath; if isolated, of the equilibrium at this energy", math.nan),
}


def labelled(scan: Scan) -> "xr.Dataset":
    """Each quantity with its error and theory, over the axes. A point with under two runs has NaN."""
    import xarray as xr

    results = [tally.result() for tally in scan.tallies]
    dims = [DIMENSIONS[name] for name in scan.axes]

    def variable(name: str, unknown: Any, **attrs: str) -> tuple[Any, ...]:
        return dims, np.reshape([result.get(name, unknown) for result in results], scan.shape), attrs

    variables = {}
    for name in QUANTITIES:
        symbol, words = LABELS[name]
        variables[name] = variable(name, math.nan, long_name=words, symbol=symbol)
        variables[f"{name}_error"] = variable(f"{name}_error", math.nan, long_name=f"error of {symbol}")
        variables[f"{name}_theory"] = variable(f"{name}_theory", math.nan, long_name=f"exact {symbol}")
    for name, (words, unknown) in _ABOUT.items():
        variables[name] = variable(name, unknown, long_name=words)
    coords = {
        DIMENSIONS[name]: (DIMENSIONS[name], list(values), {"long_name": Settings.param[name].label})
        for name, values in scan.axes.items()
    }
    attrs = scan.given | {
        "runs": scan.runs,
        "duration": "automatic" if scan.t_max is None else "given",
        "spinlab_version": __version__,
    }
    dataset = xr.Dataset(variables, coords, attrs)
    return dataset.assign_attrs(summary=_summary(dataset))


def csv_text(result: "xr.Dataset", decimal_comma: bool = False) -> str:
    """A row for each point, with all that is needed to repeat it."""
    shared = {DIMENSIONS.get(name, name): result.attrs[name] for name in NAMES if name in result.attrs}
    return files.csv_text(result.assign(shared | {"spinlab_version": __version__}), decimal_comma)


def point_rows(result: "xr.Dataset") -> list[dict[str, Any]]:
    """A dict for each point, which begins with the values of the axes."""
    table = (result if result.dims else result.expand_dims("point")).to_dataframe()
    return list(table.reset_index(drop=not result.dims).to_dict("records"))


def as_json(result: "xr.Dataset") -> dict[str, Any]:
    """JSON has no NaN and no infinity: they become null and "inf"."""

    def plain(value: Any) -> Any:
        is_odd = isinstance(value, float) and not math.isfinite(value)
        return (None if math.isnan(value) else str(value)) if is_odd else value

    settings = {name: plain(value) for name, value in result.attrs.items() if name in NAMES}
    about = {name: value for name, value in result.attrs.items() if name not in NAMES}
    points = [{name: plain(value) for name, value in row.items()} for row in point_rows(result)]
    return {"settings": settings, **about, "dimensions": list(result.m.dims), "points": points}


def _summary(result: "xr.Dataset") -> str:
    statuses = Counter(result.status.values.ravel().tolist())
    done = result.status.values != NOT_RUN
    if not done.any():
        return "No point has been measured yet."
    runs, t_max, transient = (
        _span(result[name].values[done]) for name in ("runs_finished", "t_max", "transient")
    )
    chosen = "as a pilot chose" if result.attrs["duration"] == "automatic" else "as given"
    counts = [f"{count} {status}" if done.size > 1 else status for status, count in statuses.most_common()]
    is_unsure = statuses.keys() & {DRIFTING, TOO_SHORT}
    advice = " Where it is drifting or too short, give a longer t_max." if is_unsure else ""
    return (
        f"{runs} runs{' a point' * (done.size > 1)} to t = {t_max}, {chosen}, "
        f"averaged after t = {transient}. Status: {', '.join(counts)}.{advice}"
    )


def _span(values: np.ndarray) -> str:
    return "–".join(dict.fromkeys(rounded(value, 4) for value in (values.min(), values.max())))
