"""When the server looks for garbage.

A page is tens of thousands of objects, so a full collection among a hundred pages holds up every tab. Python
would start one as pages are built, and Panel after each that closes. So pages are frozen, which hides them
from both, and are thawed only when enough have closed to be worth the wait.
"""

import gc
import time
from collections.abc import Callable

import psutil

from spinlab.resources import memory_limit

_YOUNG_OBJECTS = 20_000  # between quick collections; Python's 700 would run fifty for each page
_FEWEST_CLOSED, _SHARE_CLOSED = 4, 0.25  # of the open pages
_LONGEST_WAIT = 300.0  # seconds, if even one has closed
_TIGHT, _TIGHT_WAIT = 0.85, 3.0  # the share of the memory above which it looks every few seconds


class GarbageSchedule:
    def __init__(self, count_pages: Callable[[], int]) -> None:
        self._count_pages = count_pages
        self._pages = 0  # open at the last collection, or built since
        self._collected_at = time.monotonic()
        self._process, self._tight_bytes = psutil.Process(), _TIGHT * memory_limit()
        gc.set_threshold(_YOUNG_OBJECTS)
        gc.freeze()
        gc.enable()

    def page_built(self) -> None:
        self._pages += 1
        gc.freeze()

    def collect_if_due(self) -> None:
        pages, waited = self._count_pages(), time.monotonic() - self._collected_at
        closed = self._pages - pages
        if (
            closed >= max(_FEWEST_CLOSED, _SHARE_CLOSED * pages)
            or (closed > 0 and waited > _LONGEST_WAIT)
            or (waited > _TIGHT_WAIT and self._process.memory_info().rss > self._tight_bytes)
        ):
            gc.unfreeze()
            gc.collect()
            gc.freeze()
            self._pages, self._collected_at = pages, time.monotonic()
