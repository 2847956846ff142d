"""Which kernels are ready to run. As a program, it compiles those of the dynamics that it is given."""

import gc
import math
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Hashable
from functools import partial

import numpy as np

from spinlab.dynamics import warm_up
from spinlab.dynamics.kernel_cache import receipt_for
from spinlab.live.run.frames import picture
from spinlab.live.workers.pool import Account, BackgroundTask, Pool
from spinlab.resources import memory_limit
from spinlab.settings import DEFAULTS, DYNAMICS
from spinlab.simulation.infinite import warm_up_infinite

_ROOM_FOR_A_PROCESS = 10**9  # bytes of memory


class Kernels:
    """Compiles in a pool of its own, so that no worker is held up for seconds."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._account = Account()
        self._tasks: dict[Hashable, BackgroundTask[None]] = {}
        self._elsewhere: subprocess.Popen[bytes] | None = None
        self._awaited: list[str] = []  # the dynamics that it has yet to report

    def compile_ahead(self) -> None:
        """After a fresh install, has another process compile each dynamics, the usual one first.

        Compiling is mostly Python, so on a thread it would take turns with the imports and the pages.
        """
        in_turn = sorted(DYNAMICS, key=lambda name: name != DEFAULTS["dynamics"])
        missing = [name for name in in_turn if (receipt := receipt_for(name)) and not receipt.exists()]
        if missing and memory_limit() > _ROOM_FOR_A_PROCESS:
            self._elsewhere = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *missing],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            self._awaited = missing

    def ready(self, dynamics: str, method: str) -> bool:
        return self._ready((dynamics, method), partial(self._warm_up, dynamics, method))

    def infinite_ready(self, n: int, dynamics: str) -> bool:
        return self._ready((dynamics, n), partial(warm_up_infinite, n, dynamics))

    def _ready(self, key: Hashable, compile_: Callable[[], None]) -> bool:
        if key not in self._tasks:
            task = self._tasks.setdefault(key, BackgroundTask.of(compile_))
            self._pool.submit(task, self._account, lease=math.inf)
        # After a failure the run meets the same error, and its tab shows it.
        return self._tasks[key].done or bool(self._tasks[key].error)

    def _warm_up(self, dynamics: str, method: str) -> None:
        picture(np.eye(3), np.array([-1.0, 1.0]))
        # If that process has failed, its output has ended, and the kernels are compiled here.
        while self._elsewhere and self._elsewhere.stdout and dynamics in self._awaited:
            self._elsewhere.stdout.readline()
            self._awaited.pop(0)
        warm_up(1, dynamics, method)


def _compile_for_a_server(names: list[str]) -> None:
    def end_with_the_server() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    gc.disable()  # compiling makes millions of objects, and keeps most
    threading.Thread(target=end_with_the_server, daemon=True).start()
    for name in names:
        warm_up(1, name)
        if receipt := receipt_for(name):
            receipt.touch()
        print(name, flush=True)
        if sys.platform != "win32":
            os.nice(3)  # nobody is waiting for the others yet


if __name__ == "__main__":
    _compile_for_a_server(sys.argv[1:])
