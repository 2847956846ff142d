"""Just enough of the classic NetCDF format to vet a file before a library parses it.

Classic NetCDF has no compression and no links, and SciPy reads it in pure Python, which makes it
the safer flavour for uploads. The layout is Unidata's "NetCDF Classic Format Specification".
"""

import io
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from spinlab.errors import Refusal

_MAGIC = (b"CDF\x01", b"CDF\x02")
_TYPES = {1: ">i1", 2: "S1", 3: ">i2", 4: ">i4", 5: ">f4", 6: ">f8"}
_MOST_ENTRIES = 1000


class Header(NamedTuple):
    sizes: dict[str, int]
    attrs: dict[str, Any]


class MeteredReader(io.BytesIO):
    """Bytes that cannot be read past their end or many times over, whatever a header claims."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._allowance = 2 * len(data)

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= self._allowance:
            raise EOFError
        self._allowance -= size
        data = super().read(size)
        if len(data) < size:
            raise EOFError
        return data


def is_classic(data: bytes) -> bool:
    return data.startswith(_MAGIC)


def read_header(data: bytes, enough: Collection[str] = ()) -> Header:
    """The dimensions, and the global attributes: all of them, or until those in `enough` have been read.

    Raises EOFError if they are cut short, and a Refusal if they are garbled.
    """
    reader = MeteredReader(data)

    def number() -> int:
        return int.from_bytes(reader.read(4))

    def padded(size: int) -> bytes:
        return reader.read(size + -size % 4)[:size]

    def text() -> str:
        return padded(number()).rstrip(b"\0").decode(errors="replace")  # SciPy writes "" as one NUL

    def entries() -> range:
        _tag, count = number(), number()
        if count > _MOST_ENTRIES:
            raise Refusal("too many entries")
        return range(count)

    def value() -> Any:
        code = number()
        if code not in _TYPES:
            raise Refusal("unknown type")
        dtype = np.dtype(_TYPES[code])
        if dtype.kind == "S":
            return text()
        values = np.frombuffer(padded(number() * dtype.itemsize), dtype)
        return values.item() if len(values) == 1 else values

    reader.read(8)  # the magic number, and the number of records
    sizes = {text(): number() for _ in entries()}
    attrs = {}
    for _ in entries():
        name = text()
        attrs[name] = value()
        if enough and attrs.keys() >= set(enough):
            break
    return Header(sizes, attrs)
