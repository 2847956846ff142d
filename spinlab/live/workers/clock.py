"""The one clock of the live layer. Tests give a host their own, and so need not wait."""

import logging
import threading
import time
from typing import Protocol
from weakref import WeakSet

_TICK, _MOMENT = 0.1, 0.002  # seconds


class Ticking(Protocol):
    def tick(self) -> object: ...


class Clock:
    """It tells the time, and ticks what no page does, such as a lab in a script.

    It holds those weakly, and has a thread only while there are any.
    """

    def __init__(self) -> None:
        self._ticking: WeakSet[Ticking] = WeakSet()
        self._lock = threading.Lock()
        self._has_thread = False

    def now(self) -> float:
        """In seconds. On Windows, `monotonic` may tick only every 16 ms."""
        return time.perf_counter()

    def wait(self) -> None:
        """Lets a moment pass, in which the workers get on."""
        time.sleep(_MOMENT)

    def add(self, ticking: Ticking) -> None:
        with self._lock:
            self._ticking.add(ticking)
            if not self._has_thread:
                self._has_thread = True
                self.keep_ticking()

    def discard(self, ticking: Ticking) -> None:
        with self._lock:
            self._ticking.discard(ticking)

    def keep_ticking(self) -> None:
        """Has `tick_all` called until it returns False."""

        def run() -> None:
            time.sleep(_TICK)
            while self.tick_all():
                time.sleep(_TICK)

        threading.Thread(target=run, name="spinlab-clock", daemon=True).start()

    def tick_all(self) -> bool:
        with self._lock:
            everything = list(self._ticking)
            self._has_thread = bool(everything)
        for ticking in everything:
            try:
                ticking.tick()
            except Exception:  # someone's watcher, which must not stop the other labs
                logging.getLogger("spinlab").exception("A watcher of a lab failed")
        return bool(everything)
