"""Many independent runs of one spec."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.model import Array
from spinlab.settings import Settings, check_number
from spinlab.simulation.results import OBSERVABLES, make_dataset
from spinlab.simulation.running import MAX_SAMPLES
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import check_duration, choose_step
from spinlab.studies.execution import execute
from spinlab.studies.tasks import Steps, Task, check_choice, check_size, check_spec, logarithmic_steps, split

if TYPE_CHECKING:
    import xarray as xr

MOST_RUNS = 1_000_000


def ensemble(
    spec: RunSpec,
    t_max: float,
    runs: int,
    *,
    samples: int = 101,
    spacing: str = "linear",
    workers: int | None = None,
    executor: Any = None,
    progress: Callable[[float], None] | None = None,
) -> "xr.Dataset":
    """The observables of `run` over (run, t), each with its `_mean` and standard `_error` over t.

    Run i has its own random stream, spawned from the seed and i, so the result is the same for any `workers`
    (threads; by default one a core) or `executor` (from `concurrent.futures`, or a Dask client). `spacing` is
    "linear" or "log". `progress` is called with the fraction done.
    """
    spec, t_max = check_spec(spec).seeded(), check_duration("t_max", t_max)
    runs = check_number("runs", runs, 1, MOST_RUNS, integer=True)
    samples = check_number("samples", samples, 2, MAX_SAMPLES, integer=True)
    dt, steps = _grid(spec, t_max, samples, check_choice("spacing", spacing, ("linear", "log")))
    check_size(float(runs) * spec.N * max(int(steps[-1]), 1), runs * len(steps) * len(OBSERVABLES))

    values, done = np.empty((runs, len(steps), len(OBSERVABLES))), 0

    def accept(task: Task, result: Array) -> None:
        nonlocal done
        values[task.runs], done = result, done + len(task.runs)
        if progress:
            progress(done / runs)

    execute(split(spec.replace(dt=dt), runs, steps), accept, workers, executor)
    times = [float(f"{time:.14g}") for time in steps * dt]  # 0.3, not 0.30000000000000004, for `sel`
    dataset = make_dataset(times, values, spec).assign_coords(run=np.arange(runs)).assign_attrs(step=dt)
    for name in OBSERVABLES:
        mean, error = mean_and_error(dataset[name].values, axis=0)
        dataset[f"{name}_mean"] = "t", mean, dataset[name].attrs
        dataset[f"{name}_error"] = "t", error, {"long_name": "standard error of the mean"}
    return dataset


def mean_and_error(values: Array, axis: int) -> tuple[Array, Array]:
    """The mean over runs and its standard error; NaN where there are too few runs for them."""
    runs = values.shape[axis]
    unknown = np.full(np.delete(values.shape, axis), np.nan)
    mean = values.mean(axis=axis) if runs else unknown
    return mean, values.std(axis=axis, ddof=1) / math.sqrt(runs) if runs > 1 else unknown


def _grid(spec: RunSpec, t_max: float, samples: int, spacing: str) -> tuple[float, Steps]:
    """The step, and when to observe. An automatic step is shortened to land on t_max and on even samples."""
    dt = choose_step(spec)
    if spec.dt is None and t_max > 0:
        interval = t_max / (samples - 1) if spacing == "linear" else t_max
        dt = max(interval / math.ceil(interval / dt * (1 - 1e-12)), Settings.param["dt"].bounds[0])
    last = round(t_max / dt)
    count = min(samples, last + 1)
    if spacing == "log" and last:
        return dt, logarithmic_steps(last, count)
    return dt, np.rint(np.linspace(0, last, count)).astype(np.int64)
