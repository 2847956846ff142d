"""Many independent runs of one spec."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES
from spinlab.model import Array
from spinlab.settings import check_number
from spinlab.simulation.results import make_dataset
from spinlab.simulation.running import MAX_SAMPLES, fine_enough
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import check_duration, choose_step
from spinlab.simulation.times import SAME_STEP, label_times, sample_times
from spinlab.studies.execution import execute
from spinlab.studies.tasks import Task, check_choice, check_size, check_spec, logarithmic_steps, split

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
    "linear", for the times of `run`, or "log". As there, `samples` leaves the runs as they are, unless in an
    LLG bath they are less than two automatic steps apart, and shorten the step.
    `progress` is called with the fraction done.
    """
    spec, t_max = check_spec(spec).seeded(), check_duration("t_max", t_max)
    runs = check_number("runs", runs, 1, MOST_RUNS, integer=True)
    samples = check_number("samples", samples, 2, MAX_SAMPLES, integer=True)
    is_even = check_choice("spacing", spacing, ("linear", "log")) == "linear"
    if is_even and t_max > 0:
        spec = fine_enough(spec, t_max / (samples - 1))
    dt = choose_step(spec)
    times = sample_times(t_max, samples) if is_even else _logarithmic_times(t_max, samples, dt)
    steps = np.floor(times / dt + SAME_STEP).astype(np.int64)
    delays = times - steps * dt
    delays[delays <= SAME_STEP * dt] = 0.0
    check_size(float(runs) * spec.N * max(int(steps[-1]), 1), runs * len(steps) * len(OBSERVABLES))

    values, done = np.empty((runs, len(steps), len(OBSERVABLES))), 0

    def accept(task: Task, result: Array) -> None:
        nonlocal done
        values[task.runs], done = result, done + len(task.runs)
        if progress:
            progress(done / runs)

    execute(split(spec, range(runs), steps, delays=delays), accept, workers, executor)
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


def _logarithmic_times(t_max: float, samples: int, dt: float) -> Array:
    """Whole steps, and then `t_max`. There are fewer than `samples` if there are fewer steps."""
    last = max(1, math.ceil(t_max / dt - SAME_STEP))
    steps = logarithmic_steps(last, min(samples, last + 1))
    return np.unique([*label_times(steps[:-1] * dt), t_max])
