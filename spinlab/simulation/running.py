"""A whole run in one call."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from spinlab.dynamics.state import Floats
from spinlab.settings import check_number
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import check_duration

if TYPE_CHECKING:
    import xarray as xr

MAX_SAMPLES = 1_000_000
Progress = Callable[[float], None]


def run(
    spec: RunSpec, t_max: float, *, samples: int | None = None, progress: Progress | None = None
) -> "xr.Dataset":
    """Simulate from t = 0 to `t_max`. The dataset has m, mx, my, mz, energy, cos2, cos4 and cos2n over t.

    Its attrs hold the settings and the seed. By default there are about 200 samples for each doubling of
    the time, which suits linear and logarithmic axes alike; `samples` asks for that many evenly spaced ones.
    `progress` is called now and then with the fraction done.
    """
    t_max = check_duration("t_max", t_max)
    if samples is not None:
        samples = check_number("samples", samples, 2, MAX_SAMPLES, integer=True)
    return run_to(Simulation(spec), t_max, samples, progress)


def row_at(sim: Simulation, time: float) -> Floats:
    """The time and the observables: for now, or from a copy for a time less than a step ahead."""
    delay, stepper = time - sim.time, sim._stepper
    values = stepper.look_ahead(delay, 1)[1][0] if delay > 1e-6 * sim.dt else stepper.observe()
    return np.concatenate([[time], values[0]])


def run_to(sim: Simulation, t_max: float, samples: int | None, progress: Progress | None) -> "xr.Dataset":
    """Take `sim` to its last step before or at `t_max`, and return its traces.

    A sample between two steps comes from a shorter step on a copy, so sampling never alters the run.
    """
    start, report = sim.time, progress or (lambda fraction: None)
    times = np.array([t_max]) if samples is None else np.unique(np.linspace(start, t_max, samples))
    rows = np.empty((len(times), sim.history.rows.shape[1]))
    for row, time in zip(rows, times.tolist(), strict=True):
        while (steps := math.floor((time - sim.time) / sim.dt + 1e-6)) > 0:
            sim.step(min(steps, sim._stepper.steps_per_call))
            report(min(1.0, (sim.time - start) / (t_max - start)))
        row[:] = row_at(sim, time)
    report(1.0)
    if samples is None:
        recorded = sim.history.rows
        rows = np.vstack([recorded[recorded[:, 0] < t_max - 1e-6 * sim.dt], rows])
    return sim._dataset(rows)
