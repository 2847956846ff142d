"""Just enough of the classic NetCDF format to vet a file before a library parses it, and to write one.

Classic NetCDF has no compression and no links, and SciPy reads it in pure Python, which makes it
the safer flavour for uploads. The layout is Unidata's "NetCDF Classic Format Specification".
"""

import io
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spinlab.errors import Refusal

if TYPE_CHECKING:
    import xarray as xr

_MAGIC = (b"CDF\x01", b"CDF\x02")
_TYPES = {1: ">i1", 2: "S1", 3: ">i2", 4: ">i4", 5: ">f4", 6: ">f8"}
_CODES = {kind.lstrip(">"): code for code, kind in _TYPES.items()}
_MOST_ENTRIES = 1000
_PIECE_BYTES = 2**19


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


def pieces(dataset: "xr.Dataset", attrs: Mapping[str, Any]) -> Iterator[bytes]:
    """The dataset as a file with 64-bit offsets, as xarray would write it: the header, and then the data.

    xarray's own writer holds several copies of the whole in memory, and this one about a megabyte.
    """
    sizes = {str(name): size for name, size in dataset.sizes.items()}
    entries = []
    for name, variable in dataset.variables.items():
        values, notes = _encoded(variable.values)
        dims = list(map(str, variable.dims))
        if values.ndim > len(dims):
            dims.append(f"string{values.shape[-1]}")
            sizes[dims[-1]] = values.shape[-1]
        if name in dataset.data_vars:
            labels = [str(label) for label in dataset[name].coords if label not in dataset.dims]
            notes |= {"coordinates": " ".join(labels)} if labels else {}
        entries.append((str(name), dims, variable.attrs | notes, values))
    places = {name: place for place, name in enumerate(sizes)}

    def header(begin: int) -> bytes:
        described = []
        for name, dims, notes, values in entries:
            size = values.nbytes + -values.nbytes % 4
            shape = _numbers(len(dims), *(places[dim] for dim in dims))
            storage = _numbers(_CODES[values.dtype.str[1:]], size) + begin.to_bytes(8)
            described.append(_text(name) + shape + _attributes(notes) + storage)
            begin += size
        dimensions = [_text(name) + _numbers(size) for name, size in sizes.items()]
        return _MAGIC[1] + _numbers(0) + _listed(10, dimensions) + _attributes(attrs) + _listed(11, described)

    yield header(len(header(0)))
    for *_, values in entries:
        yield from _big_endian(values)
        yield bytes(-values.nbytes % 4)


def _encoded(values: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
    """An array of one of the format's types, and the attributes by which xarray undoes that."""
    if values.dtype.kind in "UO":
        encoded = np.asarray(np.char.encode(values.astype(str), "utf-8"))
        return encoded.reshape(-1).view("S1").reshape(*values.shape, -1), {"_Encoding": "utf-8"}
    if values.dtype.kind == "b":
        return values.astype(np.int8), {"dtype": "bool"}
    if values.dtype.kind == "f":
        return values, {"_FillValue": values.dtype.type("nan")}
    if values.dtype.str[1:] in _CODES:
        return values, {}
    if not np.array_equal(narrow := values.astype(np.int32), values):
        raise ValueError("Classic NetCDF has no integers beyond 32 bits.")
    return narrow, {}


def _big_endian(values: np.ndarray) -> Iterator[bytes]:
    if values.nbytes <= _PIECE_BYTES:
        yield values.astype(values.dtype.newbyteorder(">")).tobytes()
        return
    for part in np.array_split(values, min(len(values), values.nbytes // _PIECE_BYTES + 1)):
        yield from _big_endian(part[0] if len(part) == 1 else part)


def _attributes(attrs: Mapping[str, Any]) -> bytes:
    entries = []
    for name, value in attrs.items():
        if isinstance(value, str):
            entries.append(_text(name) + _numbers(_CODES["S1"]) + _text(value or "\0"))
        else:
            values = _encoded(np.atleast_1d(value))[0]
            data = b"".join(_big_endian(values)) + bytes(-values.nbytes % 4)
            entries.append(_text(name) + _numbers(_CODES[values.dtype.str[1:]], values.size) + data)
    return _listed(12, entries)


def _listed(tag: int, entries: list[bytes]) -> bytes:
    return _numbers(tag if entries else 0, len(entries)) + b"".join(entries)


def _text(text: str) -> bytes:
    data = text.encode()
    return _numbers(len(data)) + data + bytes(-len(data) % 4)


def _numbers(*numbers: int) -> bytes:
    return b"".join(number.to_bytes(4) for number in numbers)
