"""What all the tabs of one server share: threads, compiled kernels, finished figures and limits."""

import math
import sys
import warnings
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import partial

import numpy as np

from spinlab.dashboard.frames import picture
from spinlab.dashboard.lessons import Lesson, read_lessons
from spinlab.dashboard.limits import Ledger, Limits
from spinlab.dashboard.scheduler import Account, Chore, Pool, Steps
from spinlab.dynamics import warm_up
from spinlab.settings import SpinlabWarning
from spinlab.simulation.limit import warm_up_limit
from spinlab.studies.execution import available_cores

_MOST_WORKERS = 8
_FIGURES_KEPT = 256


class Host:
    """Work is split over pools so that the quick never queues behind the slow."""

    def __init__(
        self, limits: Limits | None = None, lessons: dict[str, Lesson] | None = None, join_address: str = ""
    ) -> None:
        self.limits = limits or Limits.from_environment()
        self.lessons = read_lessons() if lessons is None else lessons
        self.join_address = join_address
        self.ledger = Ledger(self.limits.max_spins)
        self.runs = Pool("runs", min(max(2, available_cores()), _MOST_WORKERS))
        self.chores = Pool("chores")  # figures and files
        self.planning = Pool("planning")  # pilot runs for studies, and plateau heights
        self.kernels = Kernels()
        self.gallery = Gallery()
        # The event loop gives up the GIL at each write, and would wait 5 ms for it behind a thread in Python.
        sys.setswitchinterval(2e-4)
        warnings.filterwarnings("ignore", category=SpinlabWarning)  # each tab shows its own

    @property
    def jobs(self) -> int:
        return self.runs.jobs + self.chores.jobs + self.planning.jobs


class Kernels:
    """Compiles on a thread of its own, so that no worker is held up for seconds."""

    def __init__(self) -> None:
        self._pool, self._account = Pool("compiler"), Account()
        self._chores: dict[Hashable, Chore[None]] = {}

    def ready(self, dynamics: str, method: str) -> bool:
        return self._ready((dynamics, method), partial(_warm_up_run, dynamics, method))

    def limit_ready(self, n: int, dynamics: str) -> bool:
        return self._ready((dynamics, n), partial(warm_up_limit, n, dynamics))

    def _ready(self, key: Hashable, compile_: Callable[[], None]) -> bool:
        if key not in self._chores:
            chore = self._chores.setdefault(key, Chore.of(compile_))
            self._pool.submit(chore, self._account, lease=math.inf)
        # After a failure the run meets the same error, and its tab shows it.
        return self._chores[key].done or bool(self._chores[key].error)


def _warm_up_run(dynamics: str, method: str) -> None:
    warm_up(1, dynamics, method)
    picture(np.eye(3), np.array([-1.0, 1.0]))


class Gallery:
    """Figures as JSON, each made once for all tabs. The least recently wanted are forgotten."""

    def __init__(self) -> None:
        self._figures: OrderedDict[Hashable, Chore[str]] = OrderedDict()

    def figure(self, make: Callable[..., Steps[str]], *arguments: Hashable) -> Chore[str]:
        key = make, arguments
        if key not in self._figures:
            self._figures[key] = Chore(make(*arguments))
        self._figures.move_to_end(key)
        if len(self._figures) > _FIGURES_KEPT:
            self._figures.popitem(last=False)
        return self._figures[key]
