"""Files on disk: atomic writes, CSV, and NetCDF that names its kind and version and carries a checksum."""

import hashlib
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spinlab.settings import quoted
from spinlab.simulation.classic_netcdf import Header, MeteredReader, is_classic, read_header

if TYPE_CHECKING:
    import xarray as xr

Location = str | os.PathLike[str]
MAX_BYTES = 256 * 2**20
_LONGEST_HEADER = 2**20

# The seal is an attribute with the file's length and the SHA-256 of the file with the seal blank.
_SEAL = "checksum"
_BLANK_SEAL = f"bytes:{0:016} sha256:{0:064}"


@contextmanager
def atomic_write(path: Location) -> Iterator[Path]:
    """Yields a temporary path to write to. It replaces `path` only if the block ends without an error."""
    target = check_writable(path)
    temporary = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def check_writable(path: Location) -> Path:
    """The file that `path` leads to, or an OSError that says why it cannot be written."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: the folder {Path(path).parent} does not exist.")
    if target.exists() and not target.is_file():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder or a device, not a file.")
    probe = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise type(error)(f"Cannot write {path}: {error.strerror}.") from None
    return target


def csv_text(dataset: "xr.Dataset") -> str:
    """A header row, then one row a point, with digits enough to read back exactly."""
    return str(dataset.to_dataframe().to_csv(lineterminator="\n"))


def write_csv(dataset: "xr.Dataset", path: Location) -> None:
    with atomic_write(path) as temporary:
        temporary.write_text(csv_text(dataset), encoding="utf-8")


def netcdf_bytes(dataset: "xr.Dataset", kind: str | None = None, version: int = 1) -> bytes:
    """The dataset as a sealed NetCDF file. Without `kind`, its attrs give `kind` and `format_version`."""
    identity = {} if kind is None else {"kind": kind, "format_version": version}
    attrs = {name: _storable(value) for name, value in dataset.attrs.items() if value is not None}
    sealed = dataset.drop_encoding()
    # The seal goes first, so that no user's text can be mistaken for it.
    sealed.attrs = {_SEAL: ""} | identity | attrs | identity | {_SEAL: _BLANK_SEAL}
    data = bytes(sealed.to_netcdf(engine="scipy", format="NETCDF3_64BIT"))
    return data.replace(_BLANK_SEAL.encode(), _seal_of(data).encode(), 1)


def write_netcdf(dataset: "xr.Dataset", path: Location, kind: str | None = None, version: int = 1) -> None:
    """Write `netcdf_bytes` atomically."""
    data = netcdf_bytes(dataset, kind, version)
    with atomic_write(path) as temporary:
        temporary.write_bytes(data)


def read_netcdf(
    source: Location | bytes,
    kind: str,
    version: int,
    max_bytes: int = MAX_BYTES,
    max_sizes: Mapping[str, int] | None = None,
) -> "xr.Dataset":
    """Load a file of this kind, no newer than `version`, or raise a ValueError that names the cause.

    `max_sizes` limits dimensions by name. Everything is checked before any array is made.
    """
    import xarray as xr

    data = _read_bytes(source, max_bytes)
    header = _header(data, kind)
    _check_identity(header, kind, version)
    for name, limit in (max_sizes or {}).items():
        if header.sizes.get(name, 0) > limit:
            raise ValueError(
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
        if not isinstance(source, bytes):
            with Path(source).open("rb") as file:
                source = file.read(_LONGEST_HEADER)
        return str(_header(source, "file").attrs["kind"])
    except (OSError, ValueError, KeyError):
        return None


def damaged(reason: str) -> ValueError:
    return ValueError(f"The file is damaged: {reason}.")


def _storable(value: Any) -> Any:
    """Classic NetCDF has no 64-bit integers, so a large one (a seed) is stored as its digits."""
    return str(value) if isinstance(value, int | np.integer) and abs(int(value)) >= 2**31 else value


def _restored(name: str, value: Any) -> Any:
    is_digits = isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 20
    return int(value) if name == "seed" and is_digits else value


def _seal_of(blank: bytes) -> str:
    return f"bytes:{len(blank):016} sha256:{hashlib.sha256(blank).hexdigest()}"


def _read_bytes(source: Location | bytes, max_bytes: int) -> bytes:
    size = len(source) if isinstance(source, bytes | bytearray | memoryview) else _file_size(Path(source))
    if size > max_bytes:
        raise ValueError(f"The file is too large: it has {size:,} bytes, and the limit is {max_bytes:,}.")
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    with Path(source).open("rb") as file:
        return file.read(size)


def _file_size(path: Path) -> int:
    if not path.exists():
        raise FileNotFoundError(f"Cannot open {path}: there is no such file.")
    if not path.is_file():  # opening a pipe would wait for ever
        raise IsADirectoryError(f"Cannot open {path}: it is a folder or a device, not a file.")
    return path.stat().st_size


def _header(data: bytes, kind: str) -> Header:
    if not data:
        raise ValueError("The file is empty.")
    if data.startswith(b"\x89HDF"):
        raise ValueError(
            f"The file is not a spinlab {kind}: it is NetCDF-4 or HDF5, which this spinlab does not write. "
            "It comes from another program or a newer version, or was saved again by one."
        )
    if not is_classic(data) and not b"CDF".startswith(data):
        raise ValueError(f"The file is not a spinlab {kind}: it is not in the NetCDF format.")
    try:
        return read_header(data)
    except EOFError:
        raise ValueError("The file is truncated or damaged: it ends inside its header.") from None
    except ValueError:
        raise damaged("its header cannot be read") from None


def _check_identity(header: Header, kind: str, version: int) -> None:
    found, found_version = header.attrs.get("kind"), header.attrs.get("format_version")
    if not isinstance(found, str) or not isinstance(found_version, int):
        raise ValueError(f"The file is not a spinlab {kind}: it is NetCDF from another program.")
    if found != kind:
        raise ValueError(f"The file is not a spinlab {kind}: its kind is {quoted(found)}.")
    if found_version > version:
        raise ValueError(
            f"The file is from a newer spinlab: it has format version {found_version}, "
            f"and this one reads up to {version}. Upgrade spinlab to open it."
        )


def _check_seal(data: bytes, seal: str) -> None:
    length = seal[len("bytes:") :][:16]
    if length.isascii() and length.isdigit() and len(data) < int(length):
        raise ValueError(f"The file is truncated: it has {len(data):,} of its {int(length):,} bytes.")
    if seal != _seal_of(data.replace(seal.encode(), _BLANK_SEAL.encode(), 1)):
        raise damaged("its contents do not match its checksum, so it has changed since spinlab wrote it")
