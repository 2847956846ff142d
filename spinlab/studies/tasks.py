"""A task is a block of runs from start to end: the unit that threads, clusters and the page hand round."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from spinlab.errors import Refusal
from spinlab.model import Array
from spinlab.settings import quoted
from spinlab.simulation.batch import RunBlock, block_size
from spinlab.simulation.results import OBSERVABLES
from spinlab.simulation.spec import RunSpec
from spinlab.version import __version__

Steps = NDArray[np.int64]

SLICE_SECONDS = 0.012
_CALL_SECONDS = 0.004  # of one call to a kernel, which is how far a slice can overrun
MOST_WORK = 1e15  # spins × steps in one ensemble or study: months of one core
MOST_BYTES = 2 * 10**9  # of results


class AnyTask(Protocol):
    """What `execute` can run. It must be hashable, and for a cluster picklable."""

    @property
    def version(self) -> str: ...

    def empty_result(self) -> Array: ...

    def slices(self, result: Array) -> Iterator[float]: ...


@dataclass(frozen=True, eq=False)
class Task:
    """`runs` of a seeded `spec`, observed after each of `steps`. `index` is its value's place in a study."""

    spec: RunSpec
    runs: Sequence[Any]  # numbers, as for RunBlock
    steps: Steps
    index: int = 0
    delays: Array | None = None  # after each of `steps`, less than a step: a copy goes on to observe there
    version: str = __version__  # of the spinlab that made it, which a cluster's worker may not have

    @property
    def work(self) -> int:
        """Spins × steps."""
        return len(self.runs) * int(self.spec.N) * int(self.steps[-1])

    def empty_result(self) -> Array:
        return np.empty((len(self.runs), len(self.steps), len(OBSERVABLES)))

    def slices(self, result: Array) -> Iterator[float]:
        """Fills `result`, yielding the fraction done after about every 15 ms."""
        block = PacedBlock(self.spec, self.runs)
        rows = result.swapaxes(0, 1)
        delays = np.zeros(len(self.steps)) if self.delays is None else self.delays
        first = 0
        for last in np.union1d(np.flatnonzero(delays), [len(delays) - 1]).tolist():
            for taken in block.visit(self.steps[first : last + 1], rows[first : last + 1]):
                yield taken / max(int(self.steps[-1]), 1)
            if delays[last]:
                rows[last] = block.observe(float(delays[last]))
            first = last + 1


class PacedBlock(RunBlock):
    """A block that is stepped in calls of a few milliseconds, and pauses between slices."""

    def __init__(self, spec: RunSpec, runs: Sequence[int | None]) -> None:
        self._deadline = time.perf_counter() + SLICE_SECONDS
        self._stride = 1
        super().__init__(spec, runs)

    def visit(self, steps: Steps, rows: Array) -> Iterator[int]:
        """Goes to each of `steps` in turn and fills its row. At the end of a slice it yields its own step.

        One call to the kernel covers many rows, so that threads with small runs do not queue for the GIL.
        """
        filled = 0
        while filled < len(steps):
            start = self.steps
            stop = int(np.searchsorted(steps, start + self._stride, "right"))
            targets = steps[filled:stop] if stop > filled else np.array([start + self._stride])
            counts = targets.astype(np.int64)
            counts[1:] -= targets[:-1]
            counts[0] -= start
            seen = np.empty((len(targets), len(self.runs), len(OBSERVABLES)))
            began = time.perf_counter()
            self.record(counts, seen)
            now = time.perf_counter()
            if stop > filled:
                rows[filled:stop] = seen
                filled = stop
            if 2 * (taken := self.steps - start) >= self._stride:
                self._stride = max(1, min(4 * taken, int(taken * _CALL_SECONDS / max(now - began, 1e-6))))
            if now > self._deadline:
                yield self.steps
                self._deadline = time.perf_counter() + SLICE_SECONDS


def run_task(task: AnyTask, is_abandoned: Callable[[], bool] = lambda: False) -> Array:
    """The task's result, which is unfinished once `is_abandoned`."""
    if task.version != __version__:
        raise Refusal(f"A worker has spinlab {__version__}: install {task.version} on every machine.")
    result = task.empty_result()
    for _ in task.slices(result):
        if is_abandoned():
            break
    return result


def split(
    spec: RunSpec, runs: Sequence[int], steps: Steps, index: int = 0, delays: Array | None = None
) -> Iterator[Task]:
    """The tasks for the runs with these numbers."""
    size = block_size(spec)
    return (
        Task(spec, runs[first : first + size], steps, index, delays) for first in range(0, len(runs), size)
    )


def logarithmic_steps(last: int, count: int, extra: Array | None = None) -> Steps:
    """`count` rising whole numbers from 0 to `last`, geometric where there is room, with `extra` too."""
    extra = np.empty(0) if extra is None else extra
    wanted = np.concatenate([[0], np.geomspace(last, 1, count - 1 - len(extra)), extra])
    places = np.arange(count)
    spare = np.maximum.accumulate(np.sort(np.rint(wanted)) - places)
    return (np.minimum(spare, last - places[-1]) + places).astype(np.int64)


def check_spec(spec: Any) -> RunSpec:
    if not isinstance(spec, RunSpec):
        raise Refusal(f"spec = {quoted(spec)} is not a RunSpec.")
    if spec.from_own_spins:
        raise Refusal(
            "This is the spec of a run from spins of your own, but here each run draws its own: "
            "choose their start with spec.replace(initial=...)."
        )
    return spec


def check_choice(name: str, value: Any, allowed: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise Refusal(f"{name} = {quoted(value)} is not one of {', '.join(allowed)}.")
    return value


def check_size(work: float, values: float) -> None:
    """Refuses what could not finish, or would not fit in memory."""
    if 8 * values > MOST_BYTES:
        raise Refusal(
            f"The results would take {8 * values / 1e9:.3g} GB and the limit is {MOST_BYTES / 1e9:g} GB: "
            "use fewer runs or samples."
        )
    if work > MOST_WORK:
        raise Refusal(
            f"That is {work:.2g} steps of one spin and the limit is {MOST_WORK:g}: "
            "use a smaller N, t_max or runs."
        )
