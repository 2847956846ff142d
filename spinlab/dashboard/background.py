"""Slow work for a Panel callback, done off the event loop that all tabs share."""

import asyncio
from collections.abc import Callable

from spinlab.errors import Refusal
from spinlab.live.lab import Lab
from spinlab.live.scheduler import BackgroundTask, Pool, Result

_FIRST_LOOK, _LAST_LOOK = 0.01, 0.2  # seconds between looks


async def in_background(
    lab: Lab,
    task: BackgroundTask[Result],
    pool: Pool | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """The task's result. The work lapses if the caller is cancelled, and a failure is raised as a Refusal."""
    wait = _FIRST_LOOK
    while not (pool or lab.host.tasks).finished(task, lab.account):
        if task.error:
            raise Refusal(task.error)
        if progress:
            progress(task.progress)
        await asyncio.sleep(wait)
        wait = min(1.5 * wait, _LAST_LOOK)
    return task.result
