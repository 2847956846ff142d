"""CSV, and NetCDF that names its kind and version and carries a checksum. Neither replaces another kind."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.errors import Refusal
from spinlab.lazy import load_scipy
from spinlab.paths import Location, user_path
from spinlab.settings import quoted
from spinlab.simulation.formats.classic_netcdf import Header, MeteredReader, is_classic, pieces, read_header
from spinlab.simulation.formats.disk import check_writable, write_file

if TYPE_CHECKING:
    import xarray as xr

MAX_BYTES = 256 * 2**20
_HEAD_BYTES = 2**16
_IDENTITY = ("kind", "format_version")  # the first attributes after the seal
_RUN_KINDS = ("run", "infinite limit")  # both are what `spinlab run` writes

# The seal is an attribute with the file's length and the SHA-256 of the file with the seal blank.
_SEAL = "checksum"
_BLANK_SEAL = f"bytes:{0:016} sha256:{0:064}"


def check_replaceable(path: Location, kind: str) -> None:
    """Refuses a `path` that cannot be written, or whose header shows something other than a `kind`."""
    if head := _head(check_writable(path)):
        found = kind_of(head)
        if found != kind and not (found in _RUN_KINDS and kind in _RUN_KINDS):
            raise _in_the_way(path, found, f"a spinlab {kind}")


def check_replaceable_csv(path: Location, first_columns: str) -> None:
    """The same for a table. Later versions may add columns, so only the first ones are compared."""
    head = _head(check_writable(path))
    if head and not head.replace(b";", b",").startswith(first_columns.encode()):
        raise _in_the_way(path, kind_of(head), f"a table with the columns {first_columns},…")


def csv_text(dataset: "xr.Dataset", decimal_comma: bool = False) -> str:
    """A header row, then one row a point, with digits enough to read back exactly.

    With `decimal_comma` a row is 0,5;0,25, as spreadsheets in many languages expect.
    """
    separator, decimal = ";," if decimal_comma else ",."
    table = (dataset if dataset.dims else dataset.expand_dims("point")).to_dataframe()
    table = table.reset_index(drop=not dataset.dims)
    return str(table.to_csv(index=False, sep=separator, decimal=decimal, lineterminator="\n"))


def write_csv(dataset: "xr.Dataset", path: Location) -> Path:
    return write_table(csv_text(dataset), path)


def write_table(text: str, path: Location) -> Path:
    """Writes the text of a CSV file, and returns where it went, as `write_file` does."""
    check_replaceable_csv(path, ",".join(re.split("[,;]", text.partition("\n")[0])[:2]))
    return write_file(text.encode(), path)


class SealedNetcdf:
    """The dataset as a sealed NetCDF file, in pieces. The dataset must not change while they are read.

    Without `kind`, its attrs give `kind` and `format_version`.
    """

    def __init__(self, dataset: "xr.Dataset", kind: str | None = None, version: int = 1) -> None:
        identity = {} if kind is None else {"kind": kind, "format_version": version}
        attrs = {name: _storable(value) for name, value in dataset.attrs.items() if value is not None}
        self._dataset = dataset
        # The seal goes first, so that no user's text can be mistaken for it.
        self._attrs = {_SEAL: ""} | identity | attrs | identity | {_SEAL: _BLANK_SEAL}
        self._attrs[_SEAL] = _seal_of(self)

    def __iter__(self) -> Iterator[bytes]:
        return pieces(self._dataset, self._attrs)


def netcdf_bytes(dataset: "xr.Dataset", kind: str | None = None, version: int = 1) -> bytes:
    return b"".join(SealedNetcdf(dataset, kind, version))


def write_netcdf(dataset: "xr.Dataset", path: Location, kind: str | None = None, version: int = 1) -> Path:
    """Writes `netcdf_bytes`, and returns where the file went, as `write_file` does."""
    check_replaceable(path, kind or dataset.attrs["kind"])
    return write_file(SealedNetcdf(dataset, kind, version), path)


def read_netcdf(
    source: Location | bytes,
    kind: str,
    version: int,
    max_bytes: int = MAX_BYTES,
    max_sizes: Mapping[str, int] | None = None,
) -> "xr.Dataset":
    """Load a file of this kind, no newer than `version`, or raise a Refusal that names the cause.

    `max_sizes` limits dimensions by name. Everything is checked before any array is made.
    """
    import xarray as xr

    load_scipy("io")  # as xarray is about to
    if isinstance(source, bytes | bytearray | memoryview):
        data, size, path = bytes(source), len(source), None
    else:
        path = user_path(source)
        size, data = _file_size(path), _head(path)
    _check_identity(_header(data, kind, _IDENTITY), kind, version)
    if size > max_bytes:
        raise Refusal(f"The file is too large: it has {size:,} bytes, and the limit is {max_bytes:,}.")
    if path:
        with path.open("rb") as file:  # which may have been replaced since, as a checkpoint is
            data = file.read(min(max_bytes, os.fstat(file.fileno()).st_size))
    header = _header(data, kind)
    for name, limit in (max_sizes or {}).items():
        if header.sizes.get(name, 0) > limit:
            raise Refusal(
                f"The file is too large: it holds {header.sizes[name]} {name}s, and the limit is {limit}."
            )
    _check_seal(data, str(header.attrs.get(_SEAL)))
    try:
        dataset = xr.load_dataset(
            MeteredReader(data), engine="scipy", decode_times=False, decode_timedelta=False
        )
    except Exception as error:  # SciPy's parser raises whatever a garbled field happens to cause
        raise damaged("its arrays cannot be read") from error
    dataset.attrs = {name: _restored(name, value) for name, value in header.attrs.items() if name != _SEAL}
    return dataset


def kind_of(source: Location | bytes) -> str | None:
    """The kind of a spinlab file, from its path or its bytes. None for anything else."""
    try:
        head = source if isinstance(source, bytes) else _head(user_path(source))
        return str(_header(head, "file", _IDENTITY).attrs["kind"])
    except (OSError, Refusal, KeyError):
        return None


def damaged(reason: str) -> Refusal:
    return Refusal(f"The file is damaged: {reason}.")


@contextmanager
def reading_contents() -> Iterator[None]:
    """What is missing from a dataset, or refused in it, is reported as damage to its file."""
    try:
        yield
    except KeyError as error:
        raise damaged(f"it lacks {error}") from error
    except Refusal as error:
        raise damaged(str(error).rstrip(".")) from error


def numbers(dataset: "xr.Dataset", name: str, shape: tuple[int, ...]) -> np.ndarray:
    if dataset[name].shape != shape or dataset[name].dtype.kind not in "if":
        raise Refusal(f"{name} is not numbers of the shape {shape}")
    return np.asarray(dataset[name].values, dtype=float)


def _storable(value: Any) -> Any:
    """Classic NetCDF has no 64-bit integers, so a large one (a seed) is stored as its digits."""
    return str(value) if isinstance(value, int | np.integer) and abs(int(value)) >= 2**31 else value


def _restored(name: str, value: Any) -> Any:
    is_digits = isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 20
    return int(value) if name == "seed" and is_digits else value


def _seal_of(blank: Iterable[bytes | memoryview]) -> str:
    digest = hashlib.sha256()
    length = 0
    for piece in blank:
        digest.update(piece)
        length += len(piece)
    return f"bytes:{length:016} sha256:{digest.hexdigest()}"


def _head(path: Path) -> bytes:
    """As much of a file as it takes to judge it. Empty if there is none."""
    if not path.is_file():
        return b""
    try:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except OSError as error:
        raise type(error)(f"Cannot open {path}: {error.strerror}.") from error


def _in_the_way(path: Location, kind: str | None, wanted: str) -> Refusal:
    what = f"holds a {kind[:40]}" if kind else f"is not {wanted}"
    return Refusal(f"{path} {what}, and was left alone. Choose another file, or delete this one.")


def _file_size(path: Path) -> int:
    if not path.exists():
        raise FileNotFoundError(f"Cannot open {path}: there is no such file.")
    if not path.is_file():  # opening a pipe would wait for ever
        raise IsADirectoryError(f"Cannot open {path}: it is a folder or a device, not a file.")
    return path.stat().st_size


def _header(data: bytes, kind: str, enough: tuple[str, ...] = ()) -> Header:
    if not data:
        raise Refusal("The file is empty.")
    if data.startswith(b"\x89HDF"):
        raise Refusal(
            f"The file is not a spinlab {kind}: it is NetCDF-4 or HDF5, which this spinlab does not write. "
            "It comes from another program or a newer version, or was saved again by one."
        )
    if not is_classic(data) and not b"CDF".startswith(data):
        raise Refusal(f"The file is not a spinlab {kind}: it is not in the NetCDF format.")
    try:
        return read_header(data, enough)
    except EOFError:
        raise Refusal("The file is truncated or damaged: it ends inside its header.") from None
    except Refusal:
        raise damaged("its header cannot be read") from None


def _check_identity(header: Header, kind: str, version: int) -> None:
    found, found_version = header.attrs.get("kind"), header.attrs.get("format_version")
    if not isinstance(found, str) or not isinstance(found_version, int):
        raise Refusal(f"The file is not a spinlab {kind}: it is NetCDF from another program.")
    if found != kind:
        raise Refusal(f"The file is not a spinlab {kind}: its kind is {quoted(found)}.")
    if found_version > version:
        raise Refusal(
            f"The file is from a newer spinlab: it has format version {found_version}, "
            f"and this one reads up to {version}. Upgrade spinlab to open it."
        )


def _check_seal(data: bytes, seal: str) -> None:
    length = seal[len("bytes:") :][:16]
    if length.isascii() and length.isdigit() and len(data) < int(length):
        raise Refusal(f"The file is truncated: it has {len(data):,} of its {int(length):,} bytes.")
    start = data.find(seal.encode())
    if seal != _seal_of([data[: max(start, 0)], _BLANK_SEAL.encode(), memoryview(data)[start + len(seal) :]]):
        raise damaged("its contents do not match its checksum, so it has changed since spinlab wrote it")
