"""What is on show at one moment. Views draw it, and know by its `key` when to draw afresh."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spinlab.live.run.frames import Frame
from spinlab.live.run.live_run import LiveRun
from spinlab.live.run.pins import Pin
from spinlab.model import Array
from spinlab.simulation.equilibrium_path import EquilibriumPath
from spinlab.simulation.recording import COLUMNS
from spinlab.simulation.spec import RunSpec

_NO_ROWS = np.empty((0, len(COLUMNS)))


@dataclass(frozen=True, eq=False)
class Snapshot:
    """An immutable picture of a workspace.

    While a drag shows the settings of a run that has yet to start, `start` and the paths are that run's,
    and the frames and rows are still the old one's.
    """

    run: LiveRun
    start: RunSpec
    is_draft: bool
    frame: Frame | None  # on show; None until the spins have been placed
    furthest: Frame | None  # later than `frame` after a rewind
    sought: float | None  # the time whose exact frame is on its way; `frame` is then the nearest one
    path: EquilibriumPath  # up to `frame`
    whole_path: EquilibriumPath  # up to `furthest`
    rows: Array  # recorded up to `furthest`; they only grow while `run` and `revision` stay
    revision: int
    pins: tuple[Pin, ...]
    is_blind: bool  # whether a lesson's question is open, which nothing on the page may answer

    @classmethod
    def of(cls, run: LiveRun, draft: RunSpec | None, pins: tuple[Pin, ...], is_blind: bool) -> "Snapshot":
        archive, frame, furthest, sought = run.view()
        start = draft or run.spec
        if frame and furthest and not draft:
            paths = frame.path, furthest.path
        else:
            paths = (EquilibriumPath.at_start(start),) * 2
        rows = archive.rows_until(furthest.time) if furthest else (_NO_ROWS, 0)
        return cls(run, start, draft is not None, frame, furthest, sought, *paths, *rows, pins, is_blind)

    @property
    def key(self) -> tuple[Any, ...]:
        """It stays the same while only the time moves on."""
        return (
            self.run,
            self.frame is None,
            self.is_draft,
            self.path,
            self.whole_path,
            self.pins,
            self.is_blind,
        )

    @property
    def time(self) -> float:
        return self.frame.time if self.frame else 0.0

    @property
    def is_rewound(self) -> bool:
        return bool(self.frame and self.furthest and self.frame.time < self.furthest.step_time)

    @property
    def past_rows(self) -> Array:
        """The rows up to the time on show."""
        return self.rows[: np.searchsorted(self.rows[:, 0], self.time, side="right")]

    @property
    def recorded_until(self) -> float:
        """The time of the last row. A change may yet come before a frame, but never before a row."""
        return float(self.rows[-1, 0]) if len(self.rows) else 0.0
