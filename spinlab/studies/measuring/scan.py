"""A scan: the points at which averages are asked for, their runs so far, and the labelled result."""

import itertools
import math
import threading
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from spinlab.errors import Refusal
from spinlab.model import Array
from spinlab.settings import NAMES, check, check_number, quoted
from spinlab.simulation.batch import block_size
from spinlab.simulation.spec import RunSpec
from spinlab.simulation.stepper import LONGEST_DURATION, choose_step
from spinlab.studies.measuring import averages, pilot
from spinlab.studies.measuring.blocks import BLOCKS, SHAPE, BlocksTask, Sampling
from spinlab.studies.measuring.pilot import USUAL_RUNS, PilotTask
from spinlab.studies.plan import MOST_RUNS, SHORTEST_DURATION
from spinlab.studies.tasks import check_size, check_spec
from spinlab.studies.timing import estimate_seconds

SETTINGS = ("n", "D", "energy", "T", "N", "gamma", "field")
DIMENSIONS = {name: name for name in SETTINGS} | {"energy": "initial_energy"}  # `energy` names a quantity
MOST_VALUES = 200  # of one setting
MOST_POINTS = 1000

_MOST_RUNS_IN_A_TASK = 8  # so that one point can use two cores
_PILOT_SHARE = 0.2  # of a point's work, as far as progress goes


def scannable(spec: RunSpec) -> list[str]:
    """Those of SETTINGS that have an effect with this dynamics and initial state."""
    used = {*spec.dynamics_traits.uses, *spec.initial_traits.uses, "n", "D", "N", "field"}
    return [name for name in SETTINGS if name in used]


@dataclass(frozen=True, eq=False)
class Point:
    """The `values` of a scan's axes, and the `spec` there, whose seed does not depend on the other points."""

    values: dict[str, float]
    spec: RunSpec

    @cached_property
    def dt(self) -> float:
        return choose_step(self.spec)

    @property
    def work_rate(self) -> float:
        return pilot.work_rate(self.spec, self.dt)


class Tally:
    """A point's duration, once that is known, and the blocks of its finished runs by their numbers."""

    def __init__(self, point: Point, duration: float | None) -> None:
        self.point = point
        self.duration = duration
        self.runs: dict[int, Array] = {}
        self._result: dict[str, Any] = {}

    @property
    def sampling(self) -> Sampling:
        assert self.duration is not None
        return Sampling.over(self.duration, self.point.dt, is_fixed=self.point.spec.dt is not None)

    def take_from(self, other: "Tally", most: int) -> None:
        """Adds the runs with numbers below `most`."""
        if not self.runs and (other.runs or self.duration is None):
            self.duration = other.duration
            self._result = other._result if max(other.runs, default=0) < most else {}
        self.runs = {run: blocks for run, blocks in other.runs.items() if run < most} | self.runs

    def result(self) -> dict[str, Any]:
        """What is known of the point. It is worked out afresh only when there are new runs."""
        runs = self.runs
        if self._result.get("runs_finished") == len(runs) > 1:
            return self._result
        spec = self.point.spec
        result = {"runs_finished": len(runs), "start_energy": spec.energy, "temperature": spec.T}
        if self.duration is not None:
            sampling = self.sampling
            result |= {"t_max": sampling.duration, "time_step": sampling.dt}
        if len(runs) > 1:
            blocks = np.array([runs[run] for run in sorted(runs)])
            verdict = averages.judge(spec, sampling, blocks)
            result |= averages.averages(spec, sampling, blocks[:, :, verdict.dropped :])
            result |= {"status": verdict.status, "transient": sampling.duration * verdict.dropped / BLOCKS}
            result |= {"correlation_time": verdict.correlation_times.max()} if spec.has_bath else {}
        self._result = result
        return result


class Scan:
    """Runs at every combination of the values on its `axes`. Any thread may add to it or read it.

    `given` holds the other settings, and `t_max` is None if each point has a pilot choose its own. Make one
    with `Scan.create`.
    """

    def __init__(
        self,
        given: dict[str, Any],
        axes: dict[str, tuple[float, ...]],
        runs: int,
        t_max: float | None,
        most_work: float | None = None,
    ) -> None:
        self.given = given
        self.axes = axes
        self.runs = check_number("runs", runs, 2, MOST_RUNS, integer=True)
        self.t_max = (
            None if t_max is None else check_number("t_max", t_max, SHORTEST_DURATION, LONGEST_DURATION)
        )
        self.most_work = most_work
        self._lock = threading.Lock()
        grid = [dict(zip(axes, each, strict=True)) for each in itertools.product(*self._checked_axes())]
        spins = sum((given | values)["N"] for values in grid)
        check_size(spins * self.runs * (self.t_max or pilot.SHORTEST), self.result_bytes / 8)
        self.points = [Point(values, self.spec_at(**values)) for values in grid]
        self.tallies = [Tally(point, self.t_max) for point in self.points]
        check_size(self.work_at_worst, 0)

    @classmethod
    def create(
        cls,
        spec: RunSpec,
        settings: Mapping[str, Any],
        runs: int = USUAL_RUNS,
        t_max: float | None = None,
        most_work: float | None = None,
    ) -> "Scan":
        """Each of `settings` is a list, which becomes an axis, or one value that replaces the spec's.

        `most_work`, in spins × steps, limits the durations that are chosen.
        """
        spec = check_spec(spec).seeded()
        settings = {name: value for name, value in settings.items() if value is not None}
        check_effects(spec, settings)
        axes = {name: listed(name, value) for name, value in settings.items() if _is_list(value)}
        fixed = {name: check(name, value) for name, value in settings.items() if name not in axes}
        replaced = {*axes, *(["energy"] if "T" in settings and spec.dynamics_traits.isolated else [])}
        given = {name: value for name, value in (spec.given | fixed).items() if name not in replaced}
        return cls(given, axes, runs, t_max, most_work)

    def spec_at(self, **values: float) -> RunSpec:
        """The run at these values of the axes, which need not lie on the grid."""
        try:
            return _spec_of(tuple(sorted((name, key(v)) for name, v in (self.given | values).items())))
        except Refusal as error:
            raise at_point(values, error) from None

    @property
    def spec(self) -> RunSpec:
        """That of the first point, with the seed of the whole."""
        return RunSpec.quietly(self.given | self.points[0].values)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def largest_N(self) -> int:
        return int(max(point.spec.N for point in self.points))

    @property
    def result_bytes(self) -> int:
        return 8 * math.prod((*self.shape, self.runs, *SHAPE))

    @property
    def work(self) -> float:
        """Spins × steps in all. A duration that is yet to be chosen is guessed."""
        return self._work_of(lambda task: task.likely_duration)

    @property
    def work_at_worst(self) -> float:
        """The same, if no point whose duration is yet to be chosen ever settles."""
        return self._work_of(lambda task: task.longest)

    def estimate_seconds(self) -> float:
        """On one core, from stepping the smallest and the largest point for a few milliseconds."""
        ends = [choose(self.points, key=lambda point: point.spec.N) for choose in (min, max)]
        rates = [estimate_seconds(point.spec, 1000 / point.dt) / (1000 * point.work_rate) for point in ends]
        return self.work * float(np.average(rates, weights=[point.spec.N for point in ends]))

    @property
    def runs_finished(self) -> int:
        return sum(len(tally.runs) for tally in self.tallies)

    @property
    def is_complete(self) -> bool:
        return self.runs_finished == self.runs * len(self.points)

    @property
    def fraction_done(self) -> float:
        pilots = _PILOT_SHARE * (self.t_max is None)
        done = [pilots * bool(t.duration) + (1 - pilots) * len(t.runs) / self.runs for t in self.tallies]
        sizes = [point.work_rate for point in self.points]
        return 1.0 if self.is_complete else float(np.average(done, weights=sizes))

    def remaining(self) -> list[PilotTask | BlocksTask]:
        """The tasks that can be done now. The largest come first, so that all workers end together."""
        return [task for index in reversed(self._by_size) for task in self._tasks_of(index)]

    def add(self, task: PilotTask | BlocksTask, result: Array) -> None:
        tally = self.tallies[task.index]
        with self._lock:
            if isinstance(task, PilotTask):
                tally.duration = float(result[0])
            else:  # a new dict, so that a reader's stays as it is
                tally.runs = tally.runs | dict(zip(task.runs, result, strict=True))

    def slices(self) -> Iterator[float]:
        """Does what is missing, point by point, and yields the fraction done about every 15 ms."""
        for index in self._by_size:
            while tasks := self._tasks_of(index):
                result = tasks[0].empty_result()
                done = self.fraction_done
                yield from (done for _ in tasks[0].slices(result))
                self.add(tasks[0], result)
                yield self.fraction_done
            self.tallies[index].result()  # now, so that no reader has many to work out at once

    def take_from(self, other: "Scan") -> None:
        """Copies the runs that are planned here too. The scans must have been found to be alike."""
        for ours, theirs in self.shared_tallies(other):
            ours.take_from(theirs, self.runs)

    def shared_tallies(self, other: "Scan") -> list[tuple[Tally, Tally]]:
        theirs = {tally.point.spec.seed: tally for tally in other.tallies}
        return [(t, theirs[t.point.spec.seed]) for t in self.tallies if t.point.spec.seed in theirs]

    @cached_property
    def _by_size(self) -> list[int]:
        return sorted(range(len(self.points)), key=lambda index: self.points[index].spec.N)

    def _tasks_of(self, index: int) -> list[PilotTask | BlocksTask]:
        tally = self.tallies[index]
        if tally.duration is None:
            return [self._pilot(index)]
        spec = tally.point.spec
        missing = [run for run in range(self.runs) if run not in tally.runs]
        size = min(block_size(spec), _MOST_RUNS_IN_A_TASK)
        starts = range(0, len(missing), size)
        return [BlocksTask(spec, missing[first : first + size], tally.sampling, index) for first in starts]

    def _pilot(self, index: int) -> PilotTask:
        point = self.points[index]
        longest = pilot.longest_duration(point.spec, point.dt)
        if self.most_work is not None:
            share = self.most_work / (len(self.points) * (self.runs + USUAL_RUNS / 2) * point.work_rate)
            if share < pilot.SHORTEST:
                raise Refusal(
                    f"Even the shortest runs would pass the limit of {self.most_work:g} steps of one spin: "
                    "use fewer points or runs, or a smaller N."
                )
            longest = min(longest, share)
        return PilotTask(point.spec, point.dt, longest, index)

    def _work_of(self, guess: Callable[[PilotTask], float]) -> float:
        durations = [tally.duration or guess(self._pilot(k)) for k, tally in enumerate(self.tallies)]
        return self.runs * float(np.dot(durations, [point.work_rate for point in self.points]))

    def _checked_axes(self) -> Iterable[tuple[float, ...]]:
        if len(self.axes) > 2:
            raise Refusal(f"At most two settings can take a list, and here {', '.join(self.axes)} do.")
        if (count := math.prod(self.shape)) > MOST_POINTS:
            raise Refusal(f"That is {count} points, and the limit is {MOST_POINTS}: use fewer values.")
        return [listed(name, values) for name, values in self.axes.items()]


def key(value: Any) -> Any:
    """The value without its last digits, which differ between ways to work it out."""
    return float(f"{round(value, 14):.12g}") + 0.0 if isinstance(value, float) else value


@lru_cache(maxsize=4 * MOST_POINTS)
def _spec_of(items: tuple[tuple[str, Any], ...]) -> RunSpec:
    settings = dict(items)
    numbers = np.array([settings.get(name, np.inf) for name in SETTINGS], float)
    source = np.random.SeedSequence([settings["seed"], *numbers.view(np.uint64).tolist()])
    return RunSpec.quietly(settings | {"seed": int(source.generate_state(1, np.uint64)[0]) >> 1})


def check_effects(spec: RunSpec, settings: Collection[str]) -> None:
    for name in settings:
        if name not in SETTINGS:
            instead = ", or set it in the spec" if name in NAMES else ""
            raise Refusal(f"{quoted(name)} cannot be scanned: use {', '.join(SETTINGS)}{instead}.")
        if name not in scannable(spec):
            raise Refusal(
                f"{name} has no effect with dynamics = {spec.dynamics} and initial = {spec.initial}."
            )
    if spec.dynamics_traits.isolated and {"T", "energy"} <= set(settings):
        raise Refusal("Isolated spins take their energy from T: give T or energy, not both.")


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def listed(name: str, values: Iterable[Any]) -> tuple[float, ...]:
    """The checked values of an axis."""
    first = list(itertools.islice(np.asarray(values) if hasattr(values, "ndim") else values, MOST_VALUES + 1))
    if not 1 <= len(first) <= MOST_VALUES or any(value is None for value in first):
        raise Refusal(f"A list of {name} needs from 1 to {MOST_VALUES} values.")
    checked = tuple(check(name, value) for value in first)
    value, count = Counter(map(key, checked)).most_common(1)[0]
    if count > 1:
        raise Refusal(f"{name} = {value:g} is given twice: list each value once.")
    return checked


def at_point(values: Mapping[str, float], error: Refusal) -> Refusal:
    place = " and ".join(f"{name} = {value:.9g}" for name, value in values.items())
    return Refusal(f"The point {place} cannot be run. {error}") if place else error
