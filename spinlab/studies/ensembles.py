"""Many independent runs of one spec."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.dynamics.observables import OBSERVABLES
from spinlab.dynamics.state import State
from spinlab.errors import SpinlabWarning
from spinlab.model import Array
from spinlab.settings import check_number
from spinlab.simulation.advice import doubts
from spinlab.simulation.changes import Change, Kind, Schedule
from spinlab.simulation.replay import Replay
from spinlab.simulation.results import make_dataset, run_dataset
from spinlab.simulation.running import MAX_SAMPLES, fine_enough, warn_of_late_changes
from spinlab.simulation.simulation import Simulation
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import check_duration, choose_step, random_source, step_and_advice
from spinlab.simulation.timeline import Changes, Timeline
from spinlab.simulation.times import SAME_STEP, label_times, sample_times
from spinlab.simulation.trajectory import Trajectory
from spinlab.studies.execution import execute
from spinlab.studies.tasks import Task, check_choice, check_size, check_spec, logarithmic_steps, split

if TYPE_CHECKING:
    import xarray as xr

MOST_RUNS = 1_000_000
_PULSE_TOLERANCE = 0.05  # of its length, which rounding to whole steps may change without a warning


def ensemble(
    spec: RunSpec,
    t_max: float,
    runs: int,
    *,
    changes: Changes = None,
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
    Every run makes the `changes`, as in `run`. `progress` is called with the fraction done.
    """
    spec, t_max = check_spec(spec).seeded(), check_duration("t_max", t_max)
    timeline = Timeline.of(spec, changes, t_max)
    warn_of_late_changes(timeline)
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

    tasks = split(spec, range(runs), steps, delays=delays)
    made = timeline.until(t_max).changes
    if made:
        _warn_of_doubts(spec, made)
        tasks = (ChangingTask(**vars(task), changes=made, times=times) for task in tasks)
    execute(tasks, accept, workers, executor)
    first = run_dataset(np.column_stack([times, values[0]]), spec, made, dt)
    dataset = make_dataset(times, values, spec).assign_coords(first.coords).assign_attrs(first.attrs)
    dataset = dataset.assign_coords(run=np.arange(runs))
    for name in OBSERVABLES:
        mean, error = mean_and_error(dataset[name].values, axis=0)
        dataset[f"{name}_mean"] = "t", mean, dataset[name].attrs
        dataset[f"{name}_error"] = "t", error, {"long_name": "standard error of the mean"}
    return dataset


@dataclass(frozen=True, eq=False, kw_only=True)
class ChangingTask(Task):
    """Runs that make `changes`, observed at `times`. They go one by one, as each chooses its new steps."""

    changes: tuple[Change, ...]
    times: Array

    def slices(self, result: Array) -> Iterator[float]:
        timeline = Timeline(self.spec, self.changes)
        for place, run in enumerate(self.runs):
            keys, rng = random_source(self.spec.seed, run)
            state = State.start([self.spec.initial_state.sample(rng, self.spec.N)], keys[np.newaxis])
            sim = Simulation.continuing(Trajectory.start(self.spec, state, choose_step(self.spec)))
            replay = Replay(sim)
            for row, time in zip(result[place], self.times.tolist(), strict=True):
                while time - sim.time > SAME_STEP * sim.dt and replay.move(timeline, time):
                    yield (place + sim.time / self.times[-1]) / len(self.runs)
                # Where a pulse ends, the recorded row is still in its field.
                recorded = sim.history.rows[-1]
                row[:] = (recorded if abs(recorded[0] - time) <= SAME_STEP * sim.dt else sim.row_at(time))[1:]


def _warn_of_doubts(spec: RunSpec, changes: tuple[Change, ...]) -> None:
    """What a single run would be told of its changes, which a worker cannot pass on."""
    schedule = Schedule.of(spec)
    notes: list[str] = []
    for change in changes:
        schedule = schedule.after(change)
        acting = spec.with_values(schedule.acting_at(change.time))
        dt, advice = step_and_advice(acting)
        notes += [advice, *doubts(change.settings, acting)]
        length = change.settings["over"] if change.kind is Kind.PULSE else dt
        if abs(max(round(length / dt), 1) * dt / length - 1) > _PULSE_TOLERANCE:
            notes.append(
                f"A pulse lasts whole steps, here of about {dt:.2g}, which cannot make {length:g}. "
                "Give a dt that divides it."
            )
    for note in filter(None, dict.fromkeys(notes)):
        warnings.warn(note, SpinlabWarning, stacklevel=3)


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
