"""Keeps time for labs that no component drives, as in a script."""

import logging
import threading
import time
from typing import Protocol
from weakref import WeakSet

_INTERVAL = 0.1


class Ticking(Protocol):
    def tick(self) -> bool: ...


class Clock:
    """Holds its labs weakly, and has a thread only while there are any."""

    def __init__(self) -> None:
        self._labs: WeakSet[Ticking] = WeakSet()
        self._lock = threading.Lock()
        self._is_running = False

    def add(self, lab: Ticking) -> None:
        with self._lock:
            self._labs.add(lab)
            if not self._is_running:
                self._is_running = True
                threading.Thread(target=self._run, name="spinlab-clock", daemon=True).start()

    def discard(self, lab: Ticking) -> None:
        with self._lock:
            self._labs.discard(lab)

    def _run(self) -> None:
        time.sleep(_INTERVAL)
        while self._tick_all():
            time.sleep(_INTERVAL)

    def _tick_all(self) -> bool:
        with self._lock:
            labs = list(self._labs)
            self._is_running = bool(labs)
        for lab in labs:
            try:
                lab.tick()
            except Exception:  # someone's watcher, which must not stop the other labs
                logging.getLogger("spinlab").exception("A watcher of a lab failed")
        return bool(labs)


CLOCK = Clock()
