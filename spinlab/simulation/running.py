"""A whole run in one call."""

import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from spinlab.settings import Settings, SpinlabWarning, check_number
from spinlab.simulation.recording import COLUMNS
from spinlab.simulation.replay import Replay
from spinlab.simulation.results import run_dataset
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import check_duration, step_and_advice
from spinlab.simulation.timeline import Changes, Timeline
from spinlab.simulation.times import SAME_STEP, label_time, sample_times

if TYPE_CHECKING:
    import xarray as xr

MAX_SAMPLES = 1_000_000
Progress = Callable[[float], None]


def run(
    spec: RunSpec,
    t_max: float,
    *,
    changes: Changes = None,
    samples: int | None = None,
    progress: Progress | None = None,
) -> "xr.Dataset":
    """Simulate from t = 0 to `t_max`. The dataset has m, mx, my, mz, energy, cos2, cos4 and cos2n over t.

    Its attrs hold the settings and the seed. `changes` are made on the way: give them as a link writes them,
    such as "10:field:0.05", or as `sim.changes`.
    By default there are about 200 samples for each doubling of the time, which suits linear and logarithmic
    axes alike; `samples` asks for that many evenly spaced ones.
    In an LLG bath, samples less than two automatic steps apart shorten the step to land on them.
    `progress` is called now and then with the fraction done.
    """
    timeline = Timeline.of(spec, changes, check_duration("t_max", t_max))
    warn_of_late_changes(timeline)
    if samples is not None:
        samples = check_number("samples", samples, 2, MAX_SAMPLES, integer=True)
        if timeline.end > 0:
            spec = fine_enough(spec, timeline.end / (samples - 1))
    return run_to(Simulation(spec), timeline, samples, progress)


def run_to(
    sim: Simulation, timeline: Timeline, samples: int | None, progress: Progress | None
) -> "xr.Dataset":
    """Take `sim` to its last step before or at the timeline's end, and return its traces.

    A sample between two steps comes from a shorter step on a copy, so sampling never alters the run.
    """
    start = sim.time
    t_max = timeline.end
    report = progress or (lambda fraction: None)
    replay = Replay(sim)
    times = np.array([t_max]) if samples is None else sample_times(t_max, samples, start)
    rows = np.empty((len(times), len(COLUMNS)))
    for row, time in zip(rows, times.tolist(), strict=True):
        # A sample at the time of a change shows the run just before it.
        while time - sim.time > SAME_STEP * sim.dt and replay.move(timeline, time):
            report(min(1.0, (sim.time - start) / (t_max - start)))
        recorded = sim.history.rows[-1]  # where a pulse has just ended, this still has its field
        row[:] = recorded if abs(recorded[0] - time) <= SAME_STEP * sim.dt else sim.row_at(time)
        row[0] = time
    replay.play(timeline, t_max)
    report(1.0)
    for note in replay.notes:
        warnings.warn(note, SpinlabWarning, stacklevel=3)
    if samples is None:
        recorded = sim.history.rows
        rows = np.vstack([recorded[recorded[:, 0] < t_max - SAME_STEP * sim.dt], rows])
    return run_dataset(rows, sim.spec, sim.changes, sim.dt)


def warn_of_late_changes(timeline: Timeline) -> None:
    if late := [change.time for change in timeline.changes if change.time > timeline.end * (1 + 1e-9)]:
        note = f"The changes from t = {late[0]:g} on come after t_max = {timeline.end:g}, and are not made."
        warnings.warn(note, SpinlabWarning, stacklevel=3)


def fine_enough(spec: RunSpec, spacing: float) -> RunSpec:
    """A sample within a noisy step shares that step's noise, so close samples need steps that land on them.

    Monte Carlo has no such step: its samples lie on its chain wherever they fall.
    """
    if not (spec.has_bath and spec.dynamics_traits.precesses):
        return spec
    dt = step_and_advice(spec)[0]
    steps = spacing / dt
    if steps > 2 - SAME_STEP or abs(steps - 1) < SAME_STEP:
        return spec
    if spec.dt is None and (shorter := spacing / math.ceil(steps)) >= Settings.param["dt"].bounds[0]:
        return spec.replace(dt=label_time(shorter))
    note = (
        f"The samples are {spacing:.3g} apart, too close for the step dt = {dt:.3g}. They share the noise "
        "of a step, so their differences are too small. Use fewer, or a dt that divides their spacing."
    )
    warnings.warn(note, SpinlabWarning, stacklevel=3)
    return spec
