"""Writing that loses nothing: a file appears whole or not at all, and a result always finds a place."""

import errno
import itertools
import os
import secrets
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from spinlab.errors import Refusal, SpinlabWarning
from spinlab.paths import Location, user_path

# Windows cannot replace a file that a spreadsheet or, for a moment, a virus scanner has open.
RETRY_SECONDS = (0.05, 0.15, 0.3, 0.5, 1.0)


def check_writable(path: Location) -> Path:
    """The file that `path` leads to, or an OSError that says why it cannot be written."""
    typed = user_path(path)
    target = Path(os.path.realpath(typed))
    with _explained(typed):
        if not target.parent.is_dir():
            raise FileNotFoundError(errno.ENOENT, f"the folder {typed.parent} does not exist")
        if (target.exists() and not target.is_file()) or os.fspath(path).endswith(("/", os.sep)):
            raise IsADirectoryError(errno.EISDIR, "it is a folder or a device, not a file")
        if target.exists() and not target.stat().st_mode & 0o222:
            raise PermissionError(errno.EACCES, "it is read-only")
        with _temporary_beside(target) as probe:
            probe.touch(exist_ok=False)
    return target


def write_file(data: bytes, path: Location) -> Path:
    """Returns where the file went: beside `path`, with a warning, if another program holds that."""
    typed, target = user_path(path), check_writable(path)
    try:
        _replace(target, data, RETRY_SECONDS)
    except _InUse as error:
        spare = free_name(typed, "copy")
        with _explained(spare):
            _replace(spare, data)
        warnings.warn(f"{error} Saved as {spare} instead.", SpinlabWarning, stacklevel=2)
        return spare
    return typed


class Output:
    """The file for work that would otherwise be lost. It may be written again and again.

    While `path` cannot be written, or `check` refuses it, one spare file takes its place, with a warning.
    """

    def __init__(self, path: Location, check: Callable[[Path], object] = lambda path: None) -> None:
        self.path, self._check = user_path(path), check
        self._spare: Path | None = None

    @property
    def place(self) -> Path:
        """Where the last write went."""
        return self._spare or self.path

    def write(self, data: bytes) -> None:
        try:
            self._check(self.path)
            _replace(check_writable(self.path), data, () if self._spare else RETRY_SECONDS)
        except (OSError, Refusal) as error:
            self._write_spare(data, error)
        else:
            self._move_spare(None)

    def remove(self) -> None:
        with suppress(OSError):
            self.place.unlink()

    def _write_spare(self, data: bytes, reason: Exception) -> None:
        for spare in self._spare_places():
            try:
                _replace(spare, data)
            except OSError:
                continue
            if spare != self._spare:
                self._move_spare(spare)
                warnings.warn(f"{reason} Saved as {spare} instead.", SpinlabWarning, stacklevel=3)
            return
        raise reason

    def _spare_places(self) -> Iterator[Path]:
        if self._spare:
            yield self._spare
        yield free_name(self.path, "copy")
        yield free_name(Path(self.path.name), "copy")
        with suppress(OSError):  # there may be no usable temporary folder either
            yield free_name(Path(tempfile.gettempdir(), self.path.name), "copy")

    def _move_spare(self, spare: Path | None) -> None:
        if self._spare:
            self.remove()
        self._spare = spare


def free_name(path: Path, label: str) -> Path:
    """`run.label.nc` for `run.nc`, or `run.label-2.nc` and so on if that is taken."""
    stem = os.fsdecode(os.fsencode(path.stem)[:200])  # a name has at most 255 bytes
    names = (f"{stem}.{label}{f'-{k}' if k > 1 else ''}{path.suffix}" for k in itertools.count(1))
    return next(place for place in map(path.with_name, names) if not os.path.lexists(place))


class _InUse(PermissionError):
    pass


def _replace(target: Path, data: bytes, waits: tuple[float, ...] = ()) -> None:
    with _temporary_beside(target) as temporary, _explained(target):
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # the file may be new, or its disk may know no permissions
            temporary.chmod(target.stat().st_mode)
        for wait in (0.0, *waits):
            time.sleep(wait)
            try:
                temporary.replace(target)
                return
            except OSError as error:
                if not isinstance(error, PermissionError) and error.errno != errno.EBUSY:
                    raise
        raise _InUse(errno.EACCES, "it is open in another program, or protected")


@contextmanager
def _temporary_beside(target: Path) -> Iterator[Path]:
    temporary = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        yield temporary
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Names the user's file, and not a temporary one."""
    try:
        yield
    except OSError as error:
        raise type(error)(f"Cannot write {path}: {error.strerror or error}.") from error
