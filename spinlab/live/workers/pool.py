"""Worker threads that share the cores fairly among tabs, a short slice at a time."""

import logging
import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from typing import Generic, TypeVar

from spinlab.errors import Refusal
from spinlab.live.workers.clock import Clock

Result = TypeVar("Result")
Steps = Generator[float, None, Result]  # yields the fraction done

LEASE = 1.5  # seconds that a job goes on after its tab last asked for it
_PROMPT_SLICE, _BULK_SLICE = 0.001, 0.01
_STRAINED_SLICE = 0.0002  # a prompt one on a strained host: about a step of 10⁴ spins
_REST = 2  # on a strained host, after bulk work: times as long
_SHORTEST_REST, _LONGEST_REST = 0.02, 0.3  # a short slice is mostly Python, and holds up frames no less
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
        self.has_begun = False
        self.is_awaited = False  # whether its tab stands still until a short stretch of bulk work is done

    @abstractmethod
    def work(self, seconds: float) -> bool:
        """Works for about this long, on one thread at a time. Returns whether there is more to do."""

    def release(self) -> None:
        self.wanted_until = 0.0


class BackgroundTask(Job, Generic[Result]):
    """A job with an end: a generator's steps, and what it returns."""

    def __init__(self, steps: Steps[Result]) -> None:
        super().__init__()
        self.progress, self.done = 0.0, False
        self.result: Result
        self._steps = steps

    @classmethod
    def of(cls, function: Callable[[], Result]) -> "BackgroundTask[Result]":
        def steps() -> Steps[Result]:
            yield 0.0
            return function()

        return cls(steps())

    def work(self, seconds: float) -> bool:
        deadline = time.perf_counter() + seconds
        while not self.done and self.wanted_until and time.perf_counter() < deadline:
            try:
                self.progress = next(self._steps)
            except StopIteration as end:
                self.result, self.done = end.value, True
        return not self.done


class Pool:
    """Threads that serve prompt jobs first, new ones foremost, and then the tab that has had least.

    With several workers, bulk work never takes them all, so a frame or a pause waits behind no long queue.
    While the host `is_strained`, bulk work rests between slices, unless it `is_awaited`.
    """

    def __init__(
        self, name: str, clock: Clock, workers: int = 1, is_strained: Callable[[], bool] = lambda: False
    ) -> None:
        self._clock = clock
        self._is_strained = is_strained
        self._rest_until = 0.0
        self._waiting: dict[Job, bool] = {}  # whether each is prompt, in order of arrival
        self._working: dict[Job, bool] = {}
        self._bulk_lanes = max(1, workers - 1)
        self._prompted_at: dict[Job, float] = {}
        self._changed = threading.Condition()
        for _ in range(workers):
            threading.Thread(target=self._serve, name=f"spinlab-{name}", daemon=True).start()

    @property
    def jobs(self) -> int:
        return len(self._waiting) + len(self._working)

    @property
    def delay(self) -> float:
        """How long the prompt jobs in the queue have waited, on average."""
        with self._changed:
            times = self._prompted_at.values()
            return self._clock.now() - sum(times) / len(times) if times else 0.0

    def submit(self, job: Job, account: Account, *, prompt: bool = False, lease: float = LEASE) -> None:
        """Queues the job, or renews its lease. A prompt job gets one short slice ahead of all bulk work."""
        if job.error:
            return
        with self._changed:
            now = self._clock.now()
            job.account = account
            job.wanted_until = now + lease
            if prompt:
                self._prompted_at.setdefault(job, now)
            self._waiting[job] = prompt or self._waiting.get(job, False)
            self._changed.notify()

    def attend(self, job: Job, account: Account) -> None:
        """Gives the job a prompt slice on this thread, unless a worker has it. The rest is bulk work.

        Handing a millisecond's work to a worker doubles its cost, as each side keeps waiting for the GIL.
        """
        with self._changed:
            if job.error or job in self._working:
                self.submit(job, account, prompt=True)
                return
            job.account = account
            job.wanted_until = self._clock.now() + LEASE
            self._waiting.pop(job, None)
            self._take(job, prompt=True)
        # After a rest, a worker wakes by itself.
        if self._work(job, prompt=True) and (job.is_awaited or not self._rest_until):
            with self._changed:
                self._changed.notify()

    def finished(self, task: BackgroundTask[Result], account: Account) -> bool:
        """Whether the task has its result. If not, it is kept going."""
        if not task.done:
            self.submit(task, account)
        return task.done

    def work_here(self) -> None:
        """Does a slice for each job that is waiting, on this thread. It serves a pool that has no workers."""
        for _ in range(len(self._waiting)):
            self._serve_one(waits=False)

    def _serve(self) -> None:
        while True:
            self._serve_one()  # a call of its own, so that an idle thread holds on to no job

    def _serve_one(self, waits: bool = True) -> None:
        with self._changed:
            while (job := self._choose()) is None:
                if not waits:
                    return
                self._changed.wait(self._rest_until - self._clock.now() if self._rest_until else None)
            self._take(job, prompt := self._waiting.pop(job))
        self._work(job, prompt)

    def _take(self, job: Job, prompt: bool) -> None:
        self._working[job], job.has_begun = prompt, True
        self._prompted_at.pop(job, None)

    def _work(self, job: Job, prompt: bool) -> bool:
        """One slice. Returns whether the job is waiting for another."""
        began = self._clock.now()
        is_strained = self._is_strained()
        try:
            more = job.work((_STRAINED_SLICE if is_strained else _PROMPT_SLICE) if prompt else _BULK_SLICE)
        except Exception as error:  # one tab's failure must not end a thread that all share
            job.error, more = explain(error), False
        with self._changed:
            now = self._clock.now()
            job.account.charge(now - began, now)
            del self._working[job]
            if is_strained and not prompt:
                rest = max(_REST * (now - began), _SHORTEST_REST) / self._bulk_lanes**2
                self._rest_until = now + min(rest, _LONGEST_REST)
            if more:
                self._waiting.setdefault(job, False)
            return job in self._waiting

    def _choose(self) -> Job | None:
        now = self._clock.now()
        for job in [job for job in self._waiting if job.wanted_until <= now or job.error]:
            del self._waiting[job]
            self._prompted_at.pop(job, None)
        if prompt := [job for job in self._prompted_at if job not in self._working]:
            # In order of asking, but a tab that has had more goes that much further back.
            asked = self._prompted_at
            return min(prompt, key=lambda job: (job.has_begun, asked[job] + job.account.used(now)))
        if now >= self._rest_until:
            self._rest_until = 0.0
        if sum(not prompt for prompt in self._working.values()) >= self._bulk_lanes:
            return None
        bulk = [job for job in self._waiting if job not in self._working]
        first = [job for job in bulk if job.is_awaited] or ([] if self._rest_until else bulk)
        return min(first, key=lambda job: job.account.used(now), default=None)


def explain(error: Exception) -> str:
    """A refusal's own words. Anything else is a bug, and is logged."""
    if isinstance(error, Refusal):
        return str(error)
    log.error("A tab met an error", exc_info=error)
    return f"Something went wrong in spinlab ({type(error).__name__}). The server's log has the details."
