"""Writing that loses nothing: a file appears whole or not at all, and a result always finds a place."""

import errno
import itertools
import os
import secrets
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from spinlab.errors import Refusal, SpinlabWarning
from spinlab.paths import Location, user_path
from spinlab.simulation.formats.locking import hidden_beside, turn_at

Contents = bytes | Iterable[bytes]  # a whole file, or its pieces, which may be gone through several times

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
        with _temporary(_unique_beside(target)) as probe:
            probe.touch(exist_ok=False)
    return target


def write_file(data: Contents, path: Location) -> Path:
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


def clear_leftovers(path: Location) -> None:
    """Deletes what a program left beside `path` when it was killed as it wrote. So does any writing."""
    target = Path(os.path.realpath(user_path(path)))
    if hidden_beside(target, ".lock").exists():
        with suppress(OSError), turn_at(target):
            hidden_beside(target, ".part").unlink()


class Output:
    """The file for work that would otherwise be lost. It may be written again and again.

    While `path` cannot be written, or `check` refuses it, one spare file takes its place, with a warning.
    """

    def __init__(self, path: Location, check: Callable[[Path], object] = lambda path: None) -> None:
        self.path, self._check = user_path(path), check
        self._spare: Path | None = None
        self._blocked: OSError | None = None

    @property
    def place(self) -> Path:
        """Where the last write went."""
        return self._spare or self.path

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Keeps other writers out, so that the file can be read and then written with nothing in between."""
        with ExitStack() as stack:
            try:
                with _explained(self.path):
                    stack.enter_context(turn_at(Path(os.path.realpath(self.path))))
                self._blocked = None
            except OSError as error:
                self._blocked = error
            yield

    def write(self, data: Contents) -> None:
        try:
            if self._blocked:
                raise self._blocked
            self._check(self.path)
            _replace(check_writable(self.path), data, () if self._spare else RETRY_SECONDS)
        except (OSError, Refusal) as error:
            self._write_spare(data, error)
        else:
            self._move_spare(None)

    def remove(self) -> None:
        with suppress(OSError):
            self.place.unlink()

    def _write_spare(self, data: Contents, reason: Exception) -> None:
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


def _replace(target: Path, data: Contents, waits: tuple[float, ...] = ()) -> None:
    with (
        _explained(target),
        turn_at(target) as is_alone,
        _temporary(hidden_beside(target, ".part") if is_alone else _unique_beside(target)) as temporary,
    ):
        temporary.unlink(missing_ok=True)  # left by a program that was killed
        with temporary.open("xb") as file:
            file.writelines([data] if isinstance(data, bytes) else data)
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


def _unique_beside(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(6)}.part")


@contextmanager
def _temporary(temporary: Path) -> Iterator[Path]:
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
