"""Observables as labelled xarray datasets."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spinlab.dynamics.observables import OBSERVABLES
from spinlab.simulation.spec import RunSpec
from spinlab.version import __version__

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["LONG_NAMES", "OBSERVABLES", "make_dataset", "settings_attrs"]

LONG_NAMES = {
    "m": "magnetisation |m|",
    "mx": "magnetisation along x",
    "my": "magnetisation along y",
    "mz": "magnetisation along z",
    "energy": "energy per spin ε",
    "cos2": "⟨cos²θ⟩",
    "cos4": "⟨cos⁴θ⟩",
    "cos2n": "⟨cos²ⁿθ⟩",
}


def make_dataset(times: ArrayLike, values: ArrayLike, spec: RunSpec) -> "xr.Dataset":
    """A dataset over t, from values with shape (t, 8), or over (run, t) from (run, t, 8)."""
    import xarray as xr  # half a second that stepping and theory need not wait for

    values = np.asarray(values, np.float64)
    dims = ("run", "t")[3 - values.ndim :]
    variables = {
        name: (dims, values[..., column].copy(), {"long_name": LONG_NAMES[name]})
        for column, name in enumerate(OBSERVABLES)
    }
    clock = "time t in sweeps" if spec.dynamics == "monte_carlo" else "time t"
    coords = {"t": ("t", np.array(times, np.float64), {"long_name": clock})}
    return xr.Dataset(variables, coords, settings_attrs(spec))


def settings_attrs(spec: RunSpec) -> dict[str, Any]:
    """The settings that have a value: NetCDF has no None."""
    settings = {name: value for name, value in spec.as_dict().items() if value is not None}
    return settings | {"spinlab_version": __version__}
