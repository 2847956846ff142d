"""A study before it runs: checked settings, its tasks and its cost."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spinlab.errors import Refusal
from spinlab.model import Array
from spinlab.settings import DYNAMICS, Settings, check, check_number, quoted
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import LONGEST_DURATION, choose_step
from spinlab.simulation.times import label_times
from spinlab.studies import protocol
from spinlab.studies.paper.scenarios import Design
from spinlab.studies.tasks import Steps, Task, check_choice, check_size, check_spec, logarithmic_steps, split
from spinlab.studies.timing import seconds_per_spin

SWEEPS = ("N", "gamma", "energy")
MOST_VALUES = 32
MOST_RUNS = 10_000
SHORTEST_DURATION = 1e-3
SAMPLES = 200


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
    saved_times: tuple[tuple[float, ...], ...] = ()  # for each value, if a file has fixed them; or else empty
    samples: int = 0  # for each value, if a file has fixed their number
    by_regime: bool = False  # whether each value times its own regime's observable, and not `observable`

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
        by_regime = observable is None and sweep == "energy"  # other sweeps are fitted, and need just one
        observable, stage = _what_to_follow(specs, observable, stage)
        check_size(0, len(swept) * max(counts) * SAMPLES * len(protocol.KEPT))
        if t_max is None:
            smallest = min(each.N for each in specs)
            durations = tuple(
                protocol.automatic_duration(each, observable, stage, smallest) for each in specs
            )
        else:
            durations = _one_each("t_max", t_max, given, SHORTEST_DURATION, LONGEST_DURATION)
        plan = cls(
            spec, sweep, swept, counts, durations, observable, stage, t_max is None, by_regime=by_regime
        )
        check_size(plan.work, 0)
        return plan

    @classmethod
    def from_design(cls, spec: RunSpec, design: Design) -> "Plan":
        """The plan of a scenario's `.study`, `.report` or `.paper`."""
        return cls.create(spec, **vars(design))

    @cached_property
    def specs(self) -> tuple[RunSpec, ...]:
        """One for each value, with a seed of its own that does not depend on the other values."""
        return tuple(
            self.spec.replace(**{self.sweep: value}, seed=_spawned_seed(self.spec.seed, value))
            for value in self.values
        )

    @cached_property
    def observables(self) -> tuple[str, ...]:
        """What is timed at each value."""
        return tuple(
            protocol.default_observable(s) if self.by_regime else self.observable for s in self.specs
        )

    def start_window(self, index: int) -> tuple[float, float]:
        return protocol.start_window(self.specs[index], self.observables[index])

    @cached_property
    def times(self) -> Array:
        """When the runs are observed, over (value, sample): each a whole multiple of its value's first."""
        saved = self.saved_times or ((),) * len(self.values)
        if all(saved):
            return np.array(saved)
        count = self.samples or min(SAMPLES, min(map(self._fewest_steps, range(len(saved)))) + 1)
        return np.array([times or self._fresh_times(index, count) for index, times in enumerate(saved)])

    @cached_property
    def time_steps(self) -> Array:
        """The longest steps that are accurate and land on `times`, whichever version chose those."""
        ends = self.times[:, -1]
        units = ends / np.rint(ends / self.times[:, 1])
        return np.array(
            [unit / _parts(unit, dt) for unit, dt in zip(units, self._longest_steps, strict=True)]
        )

    @cached_property
    def steps(self) -> Steps:
        return np.rint(self.times / self.time_steps[:, None]).astype(np.int64)

    @cached_property
    def _longest_steps(self) -> list[float]:
        return [choose_step(spec) for spec in self.specs]

    def _fewest_steps(self, index: int) -> int:
        duration, dt = self.durations[index], self._longest_steps[index]
        return max(round(duration / dt), 1) if self.spec.dt else _parts(duration, dt)

    def _fresh_times(self, index: int, count: int) -> Array:
        """Logarithmic, and denser where the start is read. An automatic step is shortened to end on time."""
        last = self._fewest_steps(index)
        duration = last * self.spec.dt if self.spec.dt else self.durations[index]
        last *= math.ceil((count - 1) / last)  # a value that joins a study takes its number of samples
        low, high = np.multiply(self.start_window(index), last / duration)
        extra = np.linspace(low, high, min(count // 5, int(high - low))) if high < last else None
        steps = logarithmic_steps(last, count, extra if self.stage == "relaxation" else None)
        return label_times(steps * (duration / last))

    @property
    def work(self) -> float:
        """Spins × steps in all: the measure of size for limits. One core does about 10⁸ a second."""
        sizes = np.array([spec.N for spec in self.specs], dtype=float)
        # A step of Monte Carlo moves only a part of the spins, so there a sweep counts as one.
        steps = self.steps[:, -1] if self.spec.dynamics_traits.precesses else np.maximum(self.times[:, -1], 1)
        return float(np.sum(sizes * self.runs * steps))

    @property
    def largest_N(self) -> int:
        return int(max(spec.N for spec in self.specs))

    @property
    def result_bytes(self) -> int:
        return 8 * len(self.values) * max(self.runs) * self.times.shape[1] * len(protocol.KEPT)

    def tasks(self, finished: np.ndarray | None = None) -> list[Task]:
        """Those of the runs not `finished` over (value, run), ordered to fill in all values together."""
        tasks: list[Task] = []
        for index, runs in enumerate(self.runs):
            missing = [run for run in range(runs) if finished is None or not finished[index, run]]
            if missing:
                tasks += split(self._stepped_spec(index), missing, self.steps[index], index)
        return sorted(tasks, key=lambda task: (task.runs[0] / self.runs[task.index], task.work))

    def _stepped_spec(self, index: int) -> RunSpec:
        spec, dt = self.specs[index], float(self.time_steps[index])
        is_usual = math.isclose(dt, self._longest_steps[index], rel_tol=1e-12)
        return spec if is_usual else spec.replace(dt=max(dt, Settings.param["dt"].bounds[0]))

    def estimate_seconds(self) -> float:
        """The time on one core, from stepping each value for a few milliseconds."""
        seconds = 0.0
        for spec, runs, steps in zip(self.specs, self.runs, self.steps, strict=True):
            timed = spec.replace(N=min(spec.N, 20_000), seed=0)
            to_start, to_step, to_observe = seconds_per_spin(timed)
            seconds += runs * spec.N * (to_start + steps[-1] * to_step + len(steps) * to_observe)
        return float(seconds)


def dynamics_using(setting: str) -> list[str]:
    """Empty if it is not one of the settings that only some dynamics use."""
    return [name for name, traits in DYNAMICS.items() if setting in traits.uses]


def _parts(duration: float, longest: float) -> int:
    """Rounding, on this processor or another, must not add a part."""
    return max(1, math.ceil(duration / longest * (1 - 1e-9)))


def _checked_values(spec: RunSpec, sweep: str, values: Iterable[float]) -> list[float]:
    check_choice("sweep", sweep, SWEEPS)
    if (users := dynamics_using(sweep)) and spec.dynamics not in users:
        raise Refusal(f"{sweep} has no effect with dynamics = {spec.dynamics}: use {users[0]} to sweep it.")
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise Refusal(f"{quoted(values)} is not a list of values of {sweep}.")
    first = [value for _, value in zip(range(MOST_VALUES + 1), values, strict=False)]
    if not 1 <= len(first) <= MOST_VALUES or any(value is None for value in first):
        raise Refusal(f"A study needs from 1 to {MOST_VALUES} values of {sweep}.")
    checked = [check(sweep, value) for value in first]
    if repeated := [value for value in checked if checked.count(value) > 1]:
        raise Refusal(f"{sweep} = {repeated[0]:g} is given twice: list each value once.")
    return checked


def _one_each(
    name: str, given: Any, values: list[float], low: float, high: float, integer: bool = False
) -> Any:
    """One number, or one for each value, checked and put in the order of the sorted values."""
    numbers = list(given) if np.ndim(given) else [given] * len(values)
    if len(numbers) != len(values):
        raise Refusal(
            f"{name} has {len(numbers)} entries: give one, or one for each of {len(values)} values."
        )
    return tuple(
        check_number(name, numbers[place], low, high, integer=integer) for place in np.argsort(values)
    )


def _what_to_follow(specs: list[RunSpec], observable: str | None, stage: str | None) -> tuple[str, str]:
    """Across regimes, the slow moment's relaxation is the one curve that every value shows."""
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
