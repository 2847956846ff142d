"""A study before it runs: checked settings, its tasks and its cost."""

import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from spinlab.model import Array
from spinlab.settings import check, check_number, quoted
from spinlab.simulation.batch import RunBlock, block_size
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import LONGEST_DURATION, choose_step
from spinlab.studies import protocol
from spinlab.studies.scenarios import Design
from spinlab.studies.tasks import Steps, Task, check_choice, check_size, check_spec, logarithmic_steps, split

SWEEPS = ("N", "gamma", "energy")
MOST_VALUES = 32
MOST_RUNS = 10_000
SHORTEST_DURATION = 1e-3
SAMPLES = 200

# A thread's own clock ignores other work on the machine, but on Windows it ticks only every 16 ms.
_clock = time.perf_counter if sys.platform == "win32" else time.thread_time


@dataclass(frozen=True)
class Plan:
    """`runs` and `durations` have an entry for each of the rising `values`. Make one with `Plan.create`."""

    spec: RunSpec
    sweep: str
    values: tuple[float, ...]
    runs: tuple[int, ...]
    durations: tuple[float, ...]
    observable: str
    stage: str
    automatic: bool  # whether the durations were chosen for the user

    @classmethod
    def create(
        cls,
        spec: RunSpec,
        sweep: str,
        values: Iterable[float],
        runs: int | Sequence[int],
        t_max: float | Sequence[float] | None = None,
        observable: str | None = None,
        stage: str | None = None,
    ) -> "Plan":
        """Checks everything and fills in what is left out. Choosing `t_max` takes a short pilot run."""
        given = _checked_values(check_spec(spec), sweep, values)
        counts = _one_each("runs", runs, given, 1, MOST_RUNS, integer=True)
        spec, swept = spec.seeded(), tuple(sorted(given))
        specs = [spec.replace(**{sweep: value}) for value in swept]
        observable, stage = _what_to_follow(specs, observable, stage)
        check_size(0, len(swept) * max(counts) * SAMPLES * len(protocol.KEPT))
        if t_max is None:
            smallest = min(each.N for each in specs)
            durations = tuple(protocol.automatic_duration(each, stage, smallest) for each in specs)
        else:
            durations = _one_each("t_max", t_max, given, SHORTEST_DURATION, LONGEST_DURATION)
        plan = cls(spec, sweep, swept, counts, durations, observable, stage, t_max is None)
        check_size(plan.work, 0)
        return plan

    @classmethod
    def from_design(cls, spec: RunSpec, design: Design) -> "Plan":
        """The plan of a scenario's `.study`, `.report` or `.paper`."""
        return cls.create(spec, **vars(design))

    def as_automatic(self, durations: tuple[float, ...] | None = None) -> "Plan":
        """This plan, with durations that an earlier pilot chose."""
        return replace(self, durations=durations or self.durations, automatic=True)

    @cached_property
    def specs(self) -> tuple[RunSpec, ...]:
        """One for each value, with a seed of its own that does not depend on the other values."""
        return tuple(
            self.spec.replace(**{self.sweep: value}, seed=_spawned_seed(self.spec.seed, value))
            for value in self.values
        )

    @cached_property
    def time_steps(self) -> Array:
        return np.array([choose_step(spec) for spec in self.specs])

    @cached_property
    def steps(self) -> Steps:
        """When the runs are observed, over (value, sample): logarithmic, denser where the start is read."""
        lasts = np.maximum(np.rint(self.durations / self.time_steps), 1).astype(np.int64).tolist()
        count = min(SAMPLES, min(lasts) + 1)
        rows = []
        for spec, dt, last in zip(self.specs, self.time_steps, lasts, strict=True):
            low, high = np.divide(protocol.start_window(spec), dt)
            extra = np.linspace(low, high, min(count // 5, int(high - low))) if high < last else None
            rows.append(logarithmic_steps(last, count, extra if self.stage == "relaxation" else None))
        return np.array(rows)

    @property
    def times(self) -> Array:
        return self.steps * self.time_steps[:, None]

    @property
    def work(self) -> float:
        """Spins × steps in all: the measure of size for limits. One core does about 10⁸ a second."""
        sizes = np.array([spec.N for spec in self.specs], dtype=float)
        # A step of Monte Carlo moves only a part of the spins, so there a sweep counts as one.
        step = 1.0 if self.spec.dynamics == "monte_carlo" else self.time_steps
        return float(np.sum(sizes * self.runs * np.maximum(np.divide(self.durations, step), 1)))

    @property
    def result_bytes(self) -> int:
        return 8 * len(self.values) * max(self.runs) * self.steps.shape[1] * len(protocol.KEPT)

    def tasks(self) -> list[Task]:
        """Every task, in an order that fills in all the values together."""
        tasks = [
            task
            for index, spec in enumerate(self.specs)
            for task in split(spec, self.runs[index], self.steps[index], index)
        ]
        return sorted(tasks, key=lambda task: (task.runs.start / self.runs[task.index], task.work))

    def estimate_seconds(self) -> float:
        """The time on one core, from stepping each value for a few milliseconds."""
        seconds = 0.0
        for spec, runs, steps in zip(self.specs, self.runs, self.steps, strict=True):
            timed = spec.replace(N=min(spec.N, 20_000), seed=0)
            to_start, to_step, to_observe = _seconds_per_spin(timed)
            seconds += runs * spec.N * (to_start + steps[-1] * to_step + len(steps) * to_observe)
        return float(seconds)


def _checked_values(spec: RunSpec, sweep: str, values: Iterable[float]) -> list[float]:
    check_choice("sweep", sweep, SWEEPS)
    if sweep == "gamma" and spec.dynamics != "llg":
        raise ValueError(f"gamma has no effect with dynamics = {spec.dynamics}: use llg to sweep it.")
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError(f"{quoted(values)} is not a list of values of {sweep}.")
    first = [value for _, value in zip(range(MOST_VALUES + 1), values, strict=False)]
    if not 1 <= len(first) <= MOST_VALUES or any(value is None for value in first):
        raise ValueError(f"A study needs from 1 to {MOST_VALUES} values of {sweep}.")
    checked = [check(sweep, value) for value in first]
    if repeated := [value for value in checked if checked.count(value) > 1]:
        raise ValueError(f"{sweep} = {repeated[0]:g} is given twice: list each value once.")
    return checked


def _one_each(
    name: str, given: Any, values: list[float], low: float, high: float, integer: bool = False
) -> Any:
    """One number, or one for each value, checked and put in the order of the sorted values."""
    numbers = list(given) if np.ndim(given) else [given] * len(values)
    if len(numbers) != len(values):
        raise ValueError(
            f"{name} has {len(numbers)} entries: give one, or one for each of {len(values)} values."
        )
    return tuple(
        check_number(name, numbers[place], low, high, integer=integer) for place in np.argsort(values)
    )


def _what_to_follow(specs: list[RunSpec], observable: str | None, stage: str | None) -> tuple[str, str]:
    """Across regimes, the slow moment's relaxation is the one thing that every value has."""
    if observable is None:
        usual = {protocol.default_observable(spec) for spec in specs}
        observable = usual.pop() if len(usual) == 1 else protocol.slow_moment(specs[0])
    if stage is None:
        stage = "escape" if all(protocol.default_stage(spec) == "escape" for spec in specs) else "relaxation"
    return check_choice("observable", observable, protocol.KEPT), check_choice(
        "stage", stage, protocol.STAGES
    )


def _spawned_seed(seed: int, value: float) -> int:
    bits = int(np.float64(value + 0.0).view(np.uint64))
    return int(np.random.SeedSequence([seed, bits]).generate_state(1, np.uint64)[0]) >> 1


@lru_cache(maxsize=256)
def _seconds_per_spin(spec: RunSpec) -> tuple[float, float, float]:
    """To start a run, to take a step, and to observe. The best of three leaves out compiling."""
    runs = range(block_size(spec))
    spins = len(runs) * spec.N
    count = max(1, 400_000 // spins)
    clocks = []
    for _ in range(3):
        began = _clock()
        block = RunBlock(spec, runs=runs)
        started = _clock()
        block.step(count)
        stepped = _clock()
        block.observe()
        clocks.append(np.diff([began, started, stepped, _clock()]))
    to_start, to_step, to_observe = np.min(clocks, axis=0) / spins
    return to_start, to_step / count, to_observe
