"""One reply to a tab: the sections that have changed since the last, packed as one block of bytes."""

import json
import math
import struct
from collections.abc import Callable
from typing import Any

import numpy as np

_NEVER = object()


class Outbox:
    """Remembers what one connection has been sent, so that nothing goes twice."""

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

    def forget(self, name: str) -> None:
        self._sent.pop(name, None)

    def unsent_rows(self, name: str, key: Any, rows: np.ndarray) -> tuple[int, np.ndarray]:
        """Of rows that only grow while `key` stays the same: how many the tab has, and the rest."""
        earlier, count = self._sent.get(name, (_NEVER, 0))
        count = count if earlier == key else 0
        self._sent[name] = key, len(rows)
        return count, rows[count:]

    def take(self) -> bytes:
        sections, self._sections, self.busy = self._sections, {}, False
        return pack(sections)


def pack(sections: dict[str, Any]) -> bytes:
    """The length of a JSON text, that text, and then the arrays that it points to. See static/js/wire.js.

    Bokeh would send each array as two more websocket messages, and walk the rest in Python.
    """
    blocks = bytearray()

    def pointer(array: Any) -> Any:
        if not isinstance(array, np.ndarray):
            return array.item()
        compact = array.astype(np.float32) if array.dtype == np.float64 else array
        start = len(blocks)
        blocks.extend(compact.tobytes())
        return {"$array": compact.dtype.name, "start": start, "end": len(blocks)}

    text = json.dumps(sections, default=pointer, allow_nan=False, separators=(",", ":")).encode()
    return struct.pack("<I", len(text)) + text + blocks


def unpack(reply: bytes) -> dict[str, Any]:
    """The inverse of `pack`, for clients in Python."""
    arrays = 4 + struct.unpack_from("<I", reply)[0]

    def array(item: dict[str, Any]) -> Any:
        is_array = "$array" in item
        return (
            np.frombuffer(reply[arrays + item["start"] : arrays + item["end"]], item["$array"])
            if is_array
            else item
        )

    return dict(json.loads(reply[4:arrays], object_hook=array))


def finite(number: float | None) -> float | None:
    """JSON has no NaN or infinity."""
    return number if number is not None and math.isfinite(number) else None
