"""Observables as labelled xarray datasets."""

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spinlab.dynamics.observables import OBSERVABLES
from spinlab.model import Array
from spinlab.settings import NAMES, RAMPABLE, Settings
from spinlab.simulation.changes import Change
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.timeline import Timeline
from spinlab.version import __version__

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["OBSERVABLES", "make_dataset", "run_dataset", "settings_attrs", "spec_from_attrs"]

_OWN_SPINS = "own_spins"


def make_dataset(times: ArrayLike, values: ArrayLike, spec: RunSpec) -> "xr.Dataset":
    """A dataset over t, from values with shape (t, observable), or likewise over (run, t)."""
    import xarray as xr  # half a second that stepping and theory need not wait for

    values = np.asarray(values, np.float64)
    dims = ("run", "t")[3 - values.ndim :]
    variables = {
        name: (dims, values[..., column].copy(), {"long_name": entry.long_name})
        for column, (name, entry) in enumerate(OBSERVABLES.items())
    }
    unit = spec.dynamics_traits.time_unit
    clock = f"time t in {unit}" if unit else "time t"
    coords = {"t": ("t", np.array(times, np.float64), {"long_name": clock})}
    return xr.Dataset(variables, coords, settings_attrs(spec))


def run_dataset(rows: Array, spec: RunSpec, changes: Sequence[Change], dt: float) -> "xr.Dataset":
    """The dataset of one run. A number that was changed on the way is a coordinate along t."""
    dataset = make_dataset(rows[:, 0], rows[:, 1:], spec)
    dataset.attrs["step"] = dt
    if changes:
        dataset.attrs["changes"] = json.dumps([{"time": time, **settings} for time, settings in changes])
    timeline = Timeline(spec, tuple(changes))
    changed = {"field" if name == "pulse" else name for change in changes for name in change.settings}
    for name in RAMPABLE:
        if name in changed:
            label = Settings.param[name].label
            attrs = {"long_name": label[0].lower() + label[1:]}
            dataset.coords[name] = "t", timeline.felt(name, rows[:, 0]), attrs
    return dataset


def settings_attrs(spec: RunSpec) -> dict[str, Any]:
    """The settings that have a value: NetCDF has no None."""
    attrs = {name: value for name, value in spec.as_dict().items() if value is not None}
    if spec.from_own_spins:
        attrs |= {"initial": _OWN_SPINS, "replaced_initial": spec.initial, "from_own_spins": 1}
    return attrs | {"spinlab_version": __version__}


def spec_from_attrs(attrs: Mapping[str, Any]) -> RunSpec:
    """The inverse of `settings_attrs`. A setting that came after the attrs were written has its default."""
    values = {name: attrs[name] for name in NAMES if name in attrs}
    if "replaced_initial" in attrs:
        values["initial"] = attrs["replaced_initial"]
    return RunSpec.restored(values, from_own_spins=bool(attrs.get("from_own_spins")))
