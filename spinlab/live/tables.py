"""Rows that only grow, sent to a browser a few at a time. static/js/tables.js takes them in."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spinlab.live.streaming.updates import Outbox
from spinlab.model import Array

Extent = list[list[float]]  # the least value in each column, and then the greatest; NaN where there is none


class Table:
    """What the browser has of some rows, of which the first column is the time."""

    def __init__(self, name: str, columns: Sequence[str]) -> None:
        self.name, self.columns = name, columns
        self.rows: Array = np.empty((0, len(columns)))
        self.key: Any = object()
        self._end: Array | None = None
        self._whole = _extent(self.rows)
        self._windows: dict[tuple[int, int], Extent] = {}

    def update(self, outbox: Outbox, key: Any, rows: Array, end: Array | None = None) -> None:
        """`rows` only grow while `key` stays the same. The next update takes the last row, `end`, back."""
        is_same = key == self.key and len(rows) >= len(self.rows)
        if is_same and len(rows) == len(self.rows) and end is self._end:
            return
        kept = len(self.rows) if is_same else 0
        news = rows[kept:] if end is None else np.concatenate([rows[kept:], end[np.newaxis]])
        columns = {} if kept else {"columns": self.columns}
        outbox.put(f"table:{self.name}", {"kept": kept, "rows": news} | columns)
        self._whole = _extent(np.concatenate([self._whole, news]) if kept else news)
        self.key, self.rows, self._end = key, rows, end
        if not kept or len(self._windows) > 4:
            self._windows = {}

    def extent(self, times: tuple[float, float] | None = None) -> Extent:
        """Of all rows, or of those between two times and the one before."""
        if times is None:
            return self._whole
        first, last = np.searchsorted(self.rows[:, 0], times, side="right").tolist()
        if (first, last) not in self._windows:
            self._windows[first, last] = _extent(self.rows[max(first - 1, 0) : last])
        return self._windows[first, last]


def _extent(rows: Array) -> Extent:
    return [np.fmin.reduce(rows, initial=np.nan).tolist(), np.fmax.reduce(rows, initial=np.nan).tolist()]
