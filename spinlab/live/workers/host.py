"""What all the tabs of one server share: threads, compiled kernels, finished figures and limits."""

import inspect
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

from spinlab.live.run.archive import ArchiveStore
from spinlab.live.streaming.pacing import Pacer
from spinlab.live.teaching.lessons import Lesson, read_lessons
from spinlab.live.workers.clock import Clock
from spinlab.live.workers.kernels import Kernels
from spinlab.live.workers.pool import BackgroundTask, Pool
from spinlab.live.workers.quota import BYTES_PER_SPIN, Limits, MemoryQuota
from spinlab.studies.execution import available_cores

_MOST_WORKERS = 8
_FIGURES_KEPT = 256


class Host:
    """Work is split over pools so that the quick never queues behind the slow."""

    def __init__(
        self,
        limits: Limits | None = None,
        lessons: dict[str, Lesson] | None = None,
        join_address: str = "",
        clock: Clock | None = None,
    ) -> None:
        """With a `clock` it has no threads: whoever drives it calls each pool's `work_here`."""
        self.limits = limits or Limits.from_environment()
        self.lessons = read_lessons() if lessons is None else lessons
        self.join_address = join_address
        self.socket = ""  # where a server takes requests for frames, relative to its page
        self.clock = clock or Clock()
        self.quota = MemoryQuota(self.limits.max_spins)
        self.pacer = Pacer(self.clock)

        def pool(name: str, workers: int = 1) -> Pool:
            return Pool(name, self.clock, 0 if clock else workers, lambda: self.pacer.is_strained)

        self.runs = pool("runs", min(max(2, available_cores()), _MOST_WORKERS))
        self.tasks = pool("tasks")  # figures and files
        self.planning = pool("planning")  # pilot runs for studies, and guides from theory
        self.compiler = Pool("compiler", self.clock, 0 if clock else 1)
        self.kernels = Kernels(self.compiler)
        self.figures = FigureCache()
        self.archives = ArchiveStore(self._room_for_archives)

    @property
    def jobs(self) -> int:
        return self.runs.jobs + self.tasks.jobs + self.planning.jobs

    def _room_for_archives(self) -> float:
        """A share of their own, and as much again of the quota, for as long as no run claims it."""
        unclaimed = (self.quota.limit - self.quota.total) * BYTES_PER_SPIN
        return self.limits.shared_bytes + min(self.limits.shared_bytes, unclaimed)


class FigureCache:
    """Figures, each made once for all tabs. The least recently wanted are forgotten."""

    def __init__(self) -> None:
        self._figures: OrderedDict[Hashable, BackgroundTask[Any]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, make: Callable[..., Any], *arguments: Hashable) -> BackgroundTask[Any]:
        """`make` returns the figure. A slow one is a generator, which yields the fraction done."""
        key = make, arguments
        with self._lock:
            if key not in self._figures:
                in_steps, call = inspect.isgeneratorfunction(make), partial(make, *arguments)
                self._figures[key] = BackgroundTask(call()) if in_steps else BackgroundTask.of(call)
            self._figures.move_to_end(key)
            if len(self._figures) > _FIGURES_KEPT:
                self._figures.popitem(last=False)
            return self._figures[key]


_current: Host | None = None
_choosing = threading.Lock()


def current_host() -> Host:
    """The server's, or else one that is made on first use."""
    global _current
    with _choosing:
        _current = _current or Host()
        return _current


def use_host(host: Host | None) -> None:
    global _current
    _current = host
