"""Many studies through one queue of tasks, so that no core idles at the end of one or while it is drawn."""

import gc
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from spinlab.model import Array
from spinlab.studies.collector import Collector
from spinlab.studies.execution import check_workers, execute
from spinlab.studies.keeping import SharedFile
from spinlab.studies.storage import STUDY_FILE
from spinlab.studies.tasks import Task

_SAVE_EVERY = 5.0  # seconds; each save works out the study's lifetimes afresh
_SWITCH_SECONDS = 2e-4  # how long a worker waits for the GIL after a kernel; the usual 5 ms is a whole call
_YOUNG_OBJECTS = 100_000  # between garbage collections, which otherwise take a seventh of the drawing
_WIDE_SPINS = 8192  # blocks of up to this size step a tenth faster than the usual ones
_WIDE_RUNS = 32
_FEWEST_TASKS_A_CORE = 10


def complete_all(
    studies: Mapping[Path, Collector],
    workers: int | None,
    executor: Any,
    progress: Callable[[], None],
    meanwhile: Callable[[], None],
) -> None:
    """Does the studies in turn, keeping each in its file however this ends.

    `meanwhile` is called often, in this thread. It may take seconds, since the workers go on.
    """
    files = {collector: SharedFile(collector, STUDY_FILE, path) for path, collector in studies.items()}
    owners = dict(_queue(list(files), None if executor else check_workers(workers, None)))
    begun: set[Collector] = set()
    due = 0.0

    def save() -> None:
        for collector in begun:
            files[collector].save()

    def accept(task: Task, result: Array) -> None:
        begun.add(owners[task])
        owners[task].add(task, result)
        progress()

    def tick() -> None:
        nonlocal due
        if time.monotonic() > due:
            save()
            due = time.monotonic() + _SAVE_EVERY
        meanwhile()

    try:
        with _sparing_the_workers():
            execute(owners, accept, workers, executor, tick)
        save()  # in here, so that Ctrl-C during the last save leads to another
    finally:
        save()


@contextmanager
def _sparing_the_workers() -> Iterator[None]:
    """Keeps this thread's fits and drawing out of their way. OpenBLAS's threads would spin on their cores."""
    with threadpool_limits(1), ExitStack() as afterwards:
        afterwards.callback(sys.setswitchinterval, sys.getswitchinterval())
        afterwards.callback(gc.set_threshold, *gc.get_threshold())
        sys.setswitchinterval(_SWITCH_SECONDS)
        gc.set_threshold(_YOUNG_OBJECTS)
        yield


def _queue(collectors: list[Collector], cores: int | None) -> Iterator[tuple[Task, Collector]]:
    """A study's longest tasks come first. A cluster, whose `cores` are not known, keeps the usual blocks."""
    remaining = {collector: collector.remaining() for collector in collectors}
    work = sum(task.work for tasks in remaining.values() for task in tasks)
    most_work = work / (_FEWEST_TASKS_A_CORE * cores) if cores else 0
    for collector, tasks in remaining.items():
        for task in sorted(_widened(tasks, most_work), key=lambda task: -task.work):
            yield task, collector


def _widened(tasks: list[Task], most_work: float) -> list[Task]:
    """The same runs in fewer blocks."""
    wide: list[Task] = []
    for task in sorted(tasks, key=lambda task: (task.index, task.runs[0])):
        if wide and wide[-1].index == task.index:
            both = replace(task, runs=[*wide[-1].runs, *task.runs])
            if len(both.runs) <= min(_WIDE_RUNS, _WIDE_SPINS // task.spec.N) and both.work <= most_work:
                wide[-1] = both
                continue
        wide.append(task)
    return wide
