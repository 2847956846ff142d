"""Runs tasks on local threads, on any `concurrent.futures` executor, or on a Dask cluster."""

import queue
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from itertools import chain, islice
from typing import Any, TypeVar

from spinlab.errors import Refusal
from spinlab.model import Array
from spinlab.resources import available_cores
from spinlab.settings import check_number, quoted
from spinlab.studies.tasks import AnyTask, run_task

T = TypeVar("T", bound=AnyTask)

MOST_WORKERS = 1024
MOST_LOSSES = 5  # of one task, with nothing finished in between; Dask reports one at a worker's fourth death
_IN_FLIGHT = 2048  # tasks handed to an executor at a time


def check_workers(workers: int | None, executor: Any) -> int:
    """The number of local threads."""
    if executor is not None and workers is not None:
        raise Refusal("Give workers or an executor, not both: an executor has workers of its own.")
    if executor is not None and not hasattr(executor, "submit"):
        raise Refusal(f"executor = {quoted(executor)} is not a concurrent.futures executor or a Dask client.")
    return check_number(
        "workers", available_cores() if workers is None else workers, 1, MOST_WORKERS, integer=True
    )


def execute(
    tasks: Iterable[T],
    accept: Callable[[T, Array], None],
    workers: int | None = None,
    executor: Any = None,
    tick: Callable[[], None] = lambda: None,
) -> None:
    """Calls `accept` in this thread as each task finishes, and `tick` at least twice a second.

    An error or Ctrl-C abandons the rest at once.
    """
    workers = check_workers(workers, executor)
    if hasattr(executor, "get_executor"):
        _gather_from_dask(executor, iter(tasks), accept, tick)
        return
    if executor is not None and not isinstance(executor, ThreadPoolExecutor):
        _gather(lambda task: executor.submit(run_task, task), iter(tasks), accept, tick)
        return
    stop = threading.Event()
    with (
        nullcontext(executor) if executor else ThreadPoolExecutor(workers, thread_name_prefix="spinlab-study")
    ) as pool:
        try:
            _gather(lambda task: pool.submit(run_task, task, stop.is_set), iter(tasks), accept, tick)
        finally:
            stop.set()


def _run_on_dask(task: AnyTask) -> Array:
    """Dask cannot stop a thread, so a task looks for itself whether anyone still waits for it."""
    from distributed import Reschedule, get_worker

    worker = get_worker()
    key = worker.get_current_task()

    def is_abandoned() -> bool:
        if getattr(worker.state.tasks.get(key), "state", None) == "cancelled":
            raise Reschedule  # which, unlike an unfinished result, is harmless if it is wanted after all
        return False

    return run_task(task, is_abandoned)


def _gather_from_dask(
    client: Any, waiting: Iterator[T], accept: Callable[[T, Array], None], tick: Callable[[], None]
) -> None:
    from distributed import KilledWorker

    executor = client.get_executor(pure=False)
    # What unpickling a task raises without the package, or with another version of it.
    troubles = (ImportError, RuntimeError)

    def submit(task: T) -> Future[Array]:
        if client.status != "running":
            raise CancelledError
        future: Future[Array] = executor.submit(_run_on_dask, task)
        return future

    _gather(submit, waiting, accept, tick, lost=(KilledWorker,), troubles=troubles)


def _gather(
    submit: Callable[[T], Future[Array]],
    waiting: Iterator[T],
    accept: Callable[[T, Array], None],
    tick: Callable[[], None],
    lost: tuple[type[Exception], ...] = (),
    troubles: tuple[type[Exception], ...] = (),
) -> None:
    """A task that fails with one of `lost` is done again. `troubles` are blamed on the cluster."""
    pending: dict[Future[Array], T] = {}
    finished: queue.SimpleQueue[Future[Array]] = queue.SimpleQueue()
    losses: Counter[T] = Counter()
    again: list[T] = []
    try:
        while True:
            for task in chain(again, islice(waiting, max(0, _IN_FLIGHT - len(pending) - len(again)))):
                future = submit(task)
                pending[future] = task
                future.add_done_callback(finished.put)
            again.clear()
            if not pending:
                return
            with suppress(queue.Empty):  # Windows cannot interrupt a wait that has no time-out
                future = finished.get(timeout=0.5)
                task, error = pending[future], future.exception()
                if isinstance(error, lost):
                    again.append(task)
                    losses[task] += 1
                    _check_losses(losses[task], error)
                elif isinstance(error, troubles):
                    raise ConnectionError(
                        f"The cluster could not run the study: {quoted(str(error))}. Check that the "
                        "scheduler is up, and that it and every worker have this version of spinlab."
                    ) from error
                else:
                    accept(task, future.result())
                    losses.clear()
                del pending[future]
            tick()
    except CancelledError as error:
        raise ConnectionError("The executor dropped unfinished runs: has its scheduler stopped?") from error
    finally:
        for future, task in pending.items():
            # What has finished is kept, however this ends.
            if future.done() and not future.cancelled() and not future.exception():
                with suppress(BaseException):  # `accept` may raise again what ended the loop
                    accept(task, future.result())
            future.cancel()


def _check_losses(count: int, error: Exception) -> None:
    if count >= MOST_LOSSES:
        raise ConnectionError(
            "Workers keep dying before they finish any run. See their logs: they may have too little memory, "
            "or too short a time limit."
        ) from error
