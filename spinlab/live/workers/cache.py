"""The result of a slow call whose arguments keep changing, as they do during a drag."""

from collections.abc import Callable, Hashable
from typing import Any, Generic

from spinlab.live.lab import Lab
from spinlab.live.workers.pool import BackgroundTask, Pool, Result

Call = tuple[Hashable, ...]  # a function, and then its arguments


class Latest(Generic[Result]):
    """Made on a worker, once for all tabs. A call that is under way is finished before the newest is begun,
    so that results keep coming however fast the arguments change. A long one is given up instead.
    """

    def __init__(self, lab: Lab) -> None:
        self.result: Result | None = None
        self.call: Call = ()  # the one that gave `result`
        self.error = ""
        self._lab = lab
        self._begun: tuple[Call, BackgroundTask[Result]] | None = None

    @property
    def is_busy(self) -> bool:
        return self._begun is not None

    @property
    def progress(self) -> float:
        return self._begun[1].progress if self._begun else 1.0

    def want(self, make: Callable[..., Any], *arguments: Hashable, pool: Pool | None = None) -> Result | None:
        """The result for just these arguments, if it is there. Ask again while `is_busy`."""
        call, host = (make, *arguments), self._lab.host
        if self._begun and self._begun[0] != call and (self.call == call or self.progress):
            self._begun = None
        while self._begun or self.call != call:
            begun, task = self._begun = self._begun or (call, host.figures.get(make, *arguments))
            if not task.error and not (pool or host.tasks).finished(task, self._lab.account):
                return None
            self.call, self.error, self._begun = begun, task.error, None
            self.result = None if task.error else task.result
        return self.result
