"""Scans as NetCDF. A file holds the blocks of every finished run, so it is its own checkpoint."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.errors import Refusal
from spinlab.paths import Location
from spinlab.settings import DEFAULTS, NAMES, check, check_number, quoted
from spinlab.simulation.formats import files
from spinlab.simulation.stepper import LONGEST_DURATION
from spinlab.studies.keeping import FileFormat
from spinlab.studies.measuring.blocks import BLOCKS, SERIES, SHAPE, VARIANCE
from spinlab.studies.measuring.results import labelled
from spinlab.studies.measuring.scan import DIMENSIONS, MOST_VALUES, SETTINGS, Scan, key
from spinlab.studies.plan import MOST_RUNS
from spinlab.studies.tasks import check_choice

if TYPE_CHECKING:
    import xarray as xr

KIND, VERSION = "scan", 1
_SIZES = {"run": MOST_RUNS, "block": BLOCKS} | dict.fromkeys(DIMENSIONS.values(), MOST_VALUES)


def contents(scan: Scan) -> Iterable[bytes]:
    """The file, in pieces."""
    blocks = np.full((len(scan.tallies), scan.runs, *SHAPE), np.nan)
    for index, tally in enumerate(scan.tallies):
        for run, values in tally.runs.items():
            blocks[index, run] = values
    dataset = labelled(scan)
    dims = (*dataset.m.dims, "run", "moment", "block", "series")
    dataset["blocks"] = dims, blocks.reshape(*scan.shape, scan.runs, *SHAPE)
    dataset = dataset.assign_coords(moment=["mean", "variance"], series=list(SERIES))
    asked = {"axes": " ".join(scan.axes) or None, "given_t_max": scan.t_max, "most_work": scan.most_work}
    return files.SealedNetcdf(dataset.assign_attrs(asked), KIND, VERSION)


def scan_bytes(scan: Scan) -> bytes:
    return b"".join(contents(scan))


def open_scan(source: Location | bytes, max_bytes: int = files.MAX_BYTES) -> Scan:
    """A saved scan, from a path or an upload's bytes. Its averages are worked out afresh from its runs."""
    dataset = files.read_netcdf(source, KIND, VERSION, max_bytes, _SIZES)
    with files.reading_contents():
        return _scan(dataset)


def given_settings(attrs: Mapping[str, Any], axes: Iterable[str]) -> dict[str, Any]:
    """Those in a file's attrs. One that the file lacks was added since, and takes its default."""
    values = DEFAULTS | {name: attrs[name] for name in NAMES if name in attrs} | {"seed": attrs["seed"]}
    return {
        name: check(name, value) for name, value in values.items() if value is not None and name not in axes
    }


def check_same(saved: Scan, ours: Scan, path: Location) -> None:
    """Refuses a scan whose runs cannot share a file with the saved ones."""
    listed = {*saved.axes, *ours.axes}
    old = saved.given | {"t_max": saved.t_max}
    new = ours.given | {"t_max": ours.t_max}
    for name in (*NAMES, "t_max"):
        is_lacking = any(name not in scan.axes and name not in scan.given for scan in (saved, ours))
        if is_lacking if name in listed else key(old.get(name)) != key(new.get(name)):
            theirs, asked = (_described(name, *each) for each in ((saved, old), (ours, new)))
            raise Refusal(
                f"{path} holds a scan with {name} = {theirs}, not {asked}, and was left alone. "
                f"Give the same {name} to add to it, or choose another file."
            )
    for one, other in ours.shared_tallies(saved):
        if one.runs and other.runs and one.sampling.duration != other.sampling.duration:
            raise Refusal(f"{path} now holds runs of another duration, and was left alone.")
    try:
        _joined(ours, saved)
    except Refusal as error:
        raise Refusal(
            f"{path} cannot hold these points beside its own, and was left alone. {error}"
        ) from None


def merged(ours: Scan, others: Scan) -> Scan:
    """Every run of either, for scans that `check_same` has passed. The grid may have points with no runs."""
    whole = _joined(ours, others)
    whole.take_from(ours)
    whole.take_from(others)
    return whole


SCAN_FILE = FileFormat(read=open_scan, contents=contents, check_same=check_same, merged=merged)


def _joined(ours: Scan, others: Scan) -> Scan:
    axes = {}
    for name in ours.axes | others.axes:
        values = [value for scan in (others, ours) for value in scan.axes.get(name) or [scan.given[name]]]
        axes[name] = tuple(sorted({key(value): value for value in values}.values()))
    given = {name: value for name, value in ours.given.items() if name not in axes}
    needed = max(max(tally.runs, default=0) for tally in others.tallies) + 1
    return Scan(given, axes, max(ours.runs, needed), ours.t_max)


def _described(name: str, scan: Scan, values: dict[str, Any]) -> str:
    value = list(scan.axes[name]) if name in scan.axes else values.get(name)
    return "automatic" if value is None else quoted(value)


def _scan(dataset: "xr.Dataset") -> Scan:
    attrs = dataset.attrs
    axes = {}
    for name in str(attrs.get("axes", "")).split():
        dimension = DIMENSIONS[check_choice("axis", name, SETTINGS)]
        values = files.numbers(dataset, dimension, (dataset.sizes[dimension],))
        axes[name] = tuple(check(name, value) for value in values.tolist())
    most_work = attrs.get("most_work")
    most_work = None if most_work is None else check_number("most_work", most_work, 1, math.inf)
    scan = Scan(given_settings(attrs, axes), axes, dataset.sizes["run"], attrs.get("given_t_max"), most_work)
    blocks = files.numbers(dataset, "blocks", (*scan.shape, scan.runs, *SHAPE)).reshape(-1, scan.runs, *SHAPE)
    durations = files.numbers(dataset, "t_max", scan.shape).ravel().tolist()
    for tally, runs, duration in zip(scan.tallies, blocks, durations, strict=True):
        tally.runs = {run: values for run, values in enumerate(runs) if not np.isnan(values).all()}
        if not all((abs(v) < 1e6).all() and (v[VARIANCE] >= 0).all() for v in tally.runs.values()):
            raise Refusal("it holds runs with impossible values")
        if scan.t_max is None and (tally.runs or not math.isnan(duration)):
            tally.duration = check_number("t_max", duration, 1e-4, 2 * LONGEST_DURATION)
    return scan
