"""What a view in the browser is sent: the sections that have changed, packed as one block of bytes."""

import json
import struct
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from spinlab.model import Array

Extent = list[list[float]]  # the least value in each column, and then the greatest; NaN where there is none

_NEVER = object()
_LONG_TEXT = 10_000  # bytes, as when a figure is sent
_DEFLATED = bytes(4)
_NAMES = {np.dtype(name): name for name in ("float32", "int32", "int16", "int8", "uint16", "uint8")}


class Outbox:
    """Remembers what one view has been sent, so that nothing goes twice."""

    def __init__(self) -> None:
        self.busy = False  # whether something is on its way, so that the tab should soon ask again
        self._sent: dict[str, Any] = {}
        self._sections: dict[str, Any] = {}

    def put(self, name: str, content: Any) -> None:
        self._sections[name] = content

    def offer(self, name: str, content: Any) -> None:
        """Sends the content if it differs from what was last sent under this name."""
        self.offer_for(content, name, lambda: content)

    def offer_for(self, key: Any, name: str, make: Callable[[], Any]) -> None:
        """Makes and sends the content only if `key` has changed."""
        if self._sent.get(name, _NEVER) != key:
            self._sections[name] = make()
            self._sent[name] = key

    def take(self) -> dict[str, Any]:
        sections, self._sections, self.busy = self._sections, {}, False
        return sections


def pack(sections: dict[str, Any], may_deflate: bool = True) -> bytes:
    """The length of a JSON text, that text, and then the arrays that it points to. See static/js/wire.js.

    Bokeh would send each array as two more websocket messages, and walk the rest in Python. With a long
    text, all this is deflated, after four zero bytes. Ordinary frames are not: they would hardly shrink.
    """
    blocks = bytearray()

    def pointer(array: Any) -> Any:
        if not isinstance(array, np.ndarray):
            return array.item()
        compact = array.astype(np.float32) if array.dtype == np.float64 else array
        start = len(blocks)
        blocks.extend(compact.tobytes())
        return {"$array": _NAMES[compact.dtype], "start": start, "end": len(blocks)}

    text = json.dumps(sections, default=pointer, allow_nan=False, separators=(",", ":")).encode()
    reply = struct.pack("<I", len(text)) + text + blocks
    return _DEFLATED + zlib.compress(reply, 1) if may_deflate and len(text) > _LONG_TEXT else reply


def unpack(reply: bytes) -> dict[str, Any]:
    """The inverse of `pack`, for clients in Python."""
    if reply.startswith(_DEFLATED):
        reply = zlib.decompress(reply[4:])
    arrays = 4 + struct.unpack_from("<I", reply)[0]

    def array(item: dict[str, Any]) -> Any:
        is_array = "$array" in item
        return (
            np.frombuffer(reply[arrays + item["start"] : arrays + item["end"]], item["$array"])
            if is_array
            else item
        )

    return dict(json.loads(reply[4:arrays], object_hook=array))


class Table:
    """Rows that only grow, sent a few at a time to static/js/tables.js. The first column is the time."""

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
