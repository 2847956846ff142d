"""Runs tasks on local threads, on any `concurrent.futures` executor, or on a Dask cluster."""

import logging
import os
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from spinlab.model import Array
from spinlab.settings import check_number, quoted
from spinlab.studies.tasks import Task, run_task

MOST_WORKERS = 1024
CONNECT_SECONDS = 4
_IN_FLIGHT = 2048  # tasks handed to an executor at a time


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_workers(workers: int | None, executor: Any) -> int:
    """The number of local threads."""
    if executor is not None and workers is not None:
        raise ValueError("Give workers or an executor, not both: an executor has workers of its own.")
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(
            f"executor = {quoted(executor)} is not a concurrent.futures executor or a Dask client."
        )
    return check_number(
        "workers", available_cores() if workers is None else workers, 1, MOST_WORKERS, integer=True
    )


def execute(
    tasks: Iterable[Task],
    accept: Callable[[Task, Array], None],
    workers: int | None = None,
    executor: Any = None,
    tick: Callable[[], None] = lambda: None,
) -> None:
    """Calls `accept` in this thread as each task finishes, and `tick` at least twice a second.

    An error or Ctrl-C abandons the rest at once.
    """
    workers = check_workers(workers, executor)
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    if executor is not None:
        _gather(lambda task: executor.submit(run_task, task), iter(tasks), accept, tick)
        return
    stop = threading.Event()
    with ThreadPoolExecutor(workers, thread_name_prefix="spinlab-study") as pool:
        try:
            _gather(lambda task: pool.submit(run_task, task, stop), iter(tasks), accept, tick)
        finally:
            stop.set()


def _gather(
    submit: Callable[[Task], Future[Array]],
    waiting: Iterator[Task],
    accept: Callable[[Task, Array], None],
    tick: Callable[[], None],
) -> None:
    pending: dict[Future[Array], Task] = {}
    finished: queue.SimpleQueue[Future[Array]] = queue.SimpleQueue()
    try:
        while True:
            for task in islice(waiting, _IN_FLIGHT - len(pending)):
                future = submit(task)
                pending[future] = task
                future.add_done_callback(finished.put)
            if not pending:
                return
            with suppress(queue.Empty):  # Windows cannot interrupt a wait that has no time-out
                future = finished.get(timeout=0.5)
                accept(pending.pop(future), future.result())
            tick()
    except CancelledError as error:
        raise ConnectionError("The executor dropped unfinished runs: has its scheduler stopped?") from error
    finally:
        for future in pending:
            future.cancel()


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`. The ways in which a cluster fails get a plain message."""
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise ValueError(
            'A scheduler needs Dask: run pip install ".[dask]" in the spinlab folder.'
        ) from error
    if not address.strip():  # Dask would start a cluster of its own
        raise ValueError("The scheduler's address is empty: use one such as tcp://HOST:8786.")
    for name in ("distributed", "distributed.client"):  # our one message replaces their tracebacks
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answered at {quoted(address)} within {CONNECT_SECONDS} s. "
            "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT."
        ) from error
    with client:
        try:
            yield client
        except KilledWorker as error:
            raise ConnectionError(
                "Workers died again and again on the same runs: see their logs, and check that they have "
                "spinlab installed and enough memory."
            ) from error
        except (ImportError, RuntimeError) as error:  # what unpickling a task raises without the package
            raise ConnectionError(
                f"The cluster could not run the study: {quoted(str(error))}. Check that the scheduler is up, "
                "and that it and every worker have this version of spinlab."
            ) from error
