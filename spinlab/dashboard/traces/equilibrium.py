"""What the traces say about equilibrium: its line for this N, and how each average compares with it.

Both take tens of milliseconds, so workers make them.
"""

import math
from collections.abc import Sequence
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from spinlab.live.lab import Lab
from spinlab.live.run.live_run import LiveRun
from spinlab.live.snapshot import Snapshot
from spinlab.live.streaming.updates import Outbox, Table
from spinlab.live.workers.pool import BackgroundTask
from spinlab.model import Array
from spinlab.simulation.equilibrium_path import LEVEL_COLUMNS, is_in_a_bath, level_for_N
from spinlab.simulation.spec import RunSpec
from spinlab.studies.measuring.live import Reading, live_average

_LEVELS_AT_ONCE = 4
_LONGEST_BACKLOG = 300  # of levels; beyond it only some are drawn
_AVERAGE_EVERY = 1.0  # seconds
_STRAINED_AVERAGE_EVERY = 15.0  # on a server that needs its time for frames


class EquilibriumLine:
    """The table "levels" of one view. In a bath, a level is added once it is known for the run's N."""

    def __init__(self, lab: Lab) -> None:
        self.table = Table("levels", LEVEL_COLUMNS)
        self._lab = lab
        self._taken: tuple[Array, ...] = ()  # the levels of the path that the table stands for
        self._begun: tuple[tuple[Array, ...], BackgroundTask[list[Array]]] | None = None

    def at(self, time: float) -> Array | None:
        place = np.searchsorted(self.table.rows[:, 0], time, side="right")
        return self.table.rows[place - 1] if place else None

    def update(self, outbox: Outbox, shown: Snapshot) -> None:
        levels = () if shown.is_blind else shown.whole_path.levels
        if self._begun and not _leads_to(self._begun[0], levels):
            self._begun = None
        kept = len(self._taken) if _leads_to(self._taken, levels) else 0
        if kept == len(levels) == len(self._taken):
            return
        if not any(map(is_in_a_bath, levels[kept:])):
            self._add(outbox, kept, levels, levels[kept:])
            return
        if self._begun is None:
            stride = 1 + (len(levels) - kept) // _LONGEST_BACKLOG
            taken = levels[: kept + _LEVELS_AT_ONCE * stride]
            self._begun = (
                taken,
                BackgroundTask.of(partial(_for_N, shown.start, taken[kept:][::-stride][::-1])),
            )
        outbox.busy = True
        taken, task = self._begun
        if task.error or self._lab.host.planning.finished(task, self._lab.account):
            self._add(outbox, kept, taken, [] if task.error else task.result)

    def _add(self, outbox: Outbox, kept: int, taken: tuple[Array, ...], news: Sequence[Array]) -> None:
        table = self.table
        table.update(
            outbox, table.key if kept else object(), np.vstack([table.rows[: None if kept else 0], *news])
        )
        self._taken = taken
        self._begun = None


def _leads_to(first: tuple[Array, ...], levels: tuple[Array, ...]) -> bool:
    return 0 < len(first) <= len(levels) and levels[len(first) - 1] is first[-1]


def _for_N(spec: RunSpec, levels: Sequence[Array]) -> list[Array]:
    return [level_for_N(spec, level) for level in levels]


class Averager:
    """The averages of one run up to the time on show. All the views of that run share it."""

    def __init__(self) -> None:
        self._reading: Reading | None = None
        self._task: BackgroundTask[Reading] | None = None
        self._span = (math.nan, math.nan)  # of the latest task
        self._begun_at = -math.inf

    @classmethod
    def read(cls, lab: Lab, outbox: Outbox) -> Reading | None:
        """None while the settings are on the move, and until the first is ready."""
        shown = lab.snapshot
        since = max((gesture.end for gesture in shown.path.gestures[-8:]), default=0.0)
        since = max(since, *(ramp.end for ramp in shown.path.schedule.ramps_at(shown.time).values()), 0.0)
        if shown.is_draft or shown.is_blind or shown.time <= since:
            return None
        return _averagers.setdefault(shown.run, cls())._read(lab, outbox, shown, since)

    def _read(self, lab: Lab, outbox: Outbox, shown: Snapshot, since: float) -> Reading | None:
        host = lab.host
        now = host.clock.now()
        if since != self._span[0] or shown.time < self._span[1]:
            self._reading = None
            self._task = None
            self._span = (since, since)
        is_due = now - self._begun_at > (
            _STRAINED_AVERAGE_EVERY if host.pacer.is_strained else _AVERAGE_EVERY
        )
        is_wanted = shown.time > self._span[1] and shown.sought is None and (is_due or not lab.running)
        if is_wanted and shown.frame and not self._task:
            average = partial(live_average, shown.past_rows, shown.path.spec, since, shown.frame.dt)
            self._task = BackgroundTask.of(average)
            self._span = (since, shown.time)
            self._begun_at = now
        if task := self._task:
            outbox.busy = True
            if task.error or host.planning.finished(task, lab.account):
                self._reading = None if task.error else task.result
                self._task = None
        return self._reading


_averagers: WeakKeyDictionary[LiveRun, Averager] = WeakKeyDictionary()
