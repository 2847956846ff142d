"""Worker threads that share the cores fairly among tabs, a short slice at a time."""

import logging
import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from typing import Generic, TypeVar

Result = TypeVar("Result")
Steps = Generator[float, None, Result]  # yields the fraction done

LEASE = 1.5  # seconds that a job goes on after its tab last asked for it
_PROMPT_SLICE, _BULK_SLICE = 0.001, 0.01
_MEMORY = 1.0  # seconds over which an account's use of the workers fades

log = logging.getLogger("spinlab")


class Account:
    """How much of the workers' time one tab has had lately."""

    def __init__(self) -> None:
        self._used, self._when = 0.0, 0.0

    def used(self, now: float) -> float:
        return self._used * math.exp((self._when - now) / _MEMORY)

    def charge(self, seconds: float, now: float) -> None:
        self._used, self._when = self.used(now) + seconds, now


class Job(ABC):
    """Work that lapses unless it is submitted again and again, so a tab that falls silent costs nothing."""

    def __init__(self) -> None:
        self.error = ""
        self.account = Account()
        self.wanted_until = 0.0

    @abstractmethod
    def work(self, seconds: float) -> bool:
        """Works for about this long, on one thread at a time. Returns whether there is more to do."""

    def release(self) -> None:
        self.wanted_until = 0.0


class Chore(Job, Generic[Result]):
    """A job with an end: a generator's steps, and what it returns."""

    def __init__(self, steps: Steps[Result]) -> None:
        super().__init__()
        self.progress, self.done = 0.0, False
        self.result: Result
        self._steps = steps

    @classmethod
    def of(cls, function: Callable[[], Result]) -> "Chore[Result]":
        def steps() -> Steps[Result]:
            yield 0.0
            return function()

        return cls(steps())

    def work(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not self.done and time.monotonic() < min(deadline, self.wanted_until):
            try:
                self.progress = next(self._steps)
            except StopIteration as end:
                self.result, self.done = end.value, True
        return not self.done


class Pool:
    """Threads that serve prompt jobs first, and among equals the tab that has had least.

    With several workers, bulk work never takes them all, so a frame or a pause waits behind no long queue.
    """

    def __init__(self, name: str, workers: int = 1) -> None:
        self._waiting: dict[Job, bool] = {}  # whether each is prompt, in order of arrival
        self._working: dict[Job, bool] = {}
        self._bulk_lanes = max(1, workers - 1)
        self._changed = threading.Condition()
        for _ in range(workers):
            threading.Thread(target=self._serve, name=f"spinlab-{name}", daemon=True).start()

    @property
    def jobs(self) -> int:
        return len(self._waiting) + len(self._working)

    def submit(self, job: Job, account: Account, *, prompt: bool = False, lease: float = LEASE) -> None:
        """Queues the job, or renews its lease. A prompt job gets one short slice ahead of all bulk work."""
        if job.error:
            return
        with self._changed:
            job.account, job.wanted_until = account, time.monotonic() + lease
            self._waiting[job] = prompt or self._waiting.get(job, False)
            self._changed.notify()

    def finished(self, chore: Chore[Result], account: Account) -> bool:
        """Whether the chore has its result. If not, it is kept going."""
        if not chore.done:
            self.submit(chore, account)
        return chore.done

    def _serve(self) -> None:
        while True:
            self._serve_one()  # a call of its own, so that an idle thread holds on to no job

    def _serve_one(self) -> None:
        with self._changed:
            while (job := self._choose()) is None:
                self._changed.wait()
            prompt = self._working[job] = self._waiting.pop(job)
        began = time.monotonic()
        try:
            more = job.work(_PROMPT_SLICE if prompt else _BULK_SLICE)
        except Exception as error:  # one tab's failure must not end a thread that all share
            job.error, more = explain(error), False
        with self._changed:
            now = time.monotonic()
            job.account.charge(now - began, now)
            del self._working[job]
            if more:
                self._waiting.setdefault(job, False)

    def _choose(self) -> Job | None:
        now = time.monotonic()
        self._waiting = {
            job: prompt for job, prompt in self._waiting.items() if job.wanted_until > now and not job.error
        }
        lane_free = sum(not prompt for prompt in self._working.values()) < self._bulk_lanes
        ready = [
            job for job, prompt in self._waiting.items() if (prompt or lane_free) and job not in self._working
        ]
        return min(ready, key=lambda job: (not self._waiting[job], job.account.used(now)), default=None)


def explain(error: Exception) -> str:
    """A refusal's own words. Anything else is a bug, and is logged."""
    if isinstance(error, ValueError):
        return str(error)
    log.error("A tab met an error", exc_info=error)
    return f"Something went wrong in spinlab ({type(error).__name__}). The server's log has the details."
