"""Does a study's or a scan's tasks, and keeps the finished runs in a file that others may be adding to."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from spinlab.errors import Refusal
from spinlab.model import Array
from spinlab.paths import Location, user_path
from spinlab.simulation.formats import files
from spinlab.simulation.formats.disk import Contents, Output, clear_leftovers
from spinlab.studies.execution import execute
from spinlab.studies.tasks import MOST_BYTES, AnyTask

Progress = Callable[[float], None]

_LARGEST_OWN_FILE = MOST_BYTES + 10**7
_SAVE_EVERY = 0.5  # seconds, at the most often
_SAVED_BYTES_PER_SECOND = (
    4e6  # a large file is saved less often, so that saving stays a small part of the work
)


class Work(Protocol):
    """What gathers the results of tasks. Finishing some tasks may bring others to light."""

    @property
    def is_complete(self) -> bool: ...

    @property
    def runs_finished(self) -> int: ...

    @property
    def fraction_done(self) -> float: ...

    def remaining(self) -> Sequence[AnyTask]: ...

    def add(self, task: Any, result: Array) -> None: ...


W = TypeVar("W", bound=Work)


@dataclass(frozen=True)
class FileFormat(Generic[W]):
    """How one kind of work is kept."""

    read: Callable[[Location, int], W]  # from a file of at most so many bytes
    contents: Callable[[W], Contents]
    check_same: Callable[[W, W, Location], None]  # refuses a saved one that cannot share its file with ours
    merged: Callable[[W, W], W]  # ours, with the other's runs too

    def open_to_continue(self, path: Location) -> W | None:
        """What this file holds, or None if there is none yet. Anything of another kind is refused."""
        path = user_path(path)
        if not path.is_file() or not path.stat().st_size:
            return None
        try:
            return self.read(path, _LARGEST_OWN_FILE)
        except Refusal as error:
            raise Refusal(f"{path} exists and was left alone. {error} Choose another file.") from None


def complete(
    work: W,
    file_format: FileFormat[W],
    path: Location | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> None:
    """Does the remaining tasks. `path` is written at the start, as runs finish, and however this ends."""

    def accept(task: AnyTask, result: Array) -> None:
        work.add(task, result)
        if progress:
            progress(work.fraction_done)

    def finish(tick: Callable[[], None]) -> None:
        while tasks := work.remaining():
            execute(tasks, accept, workers, executor, tick)

    if path is None:
        finish(lambda: None)
    elif work.is_complete:
        clear_leftovers(path)
    else:
        file = SharedFile(work, file_format, path)
        file.save()
        try:
            finish(file.save_if_due)
            file.save()  # in here, so that Ctrl-C during the last save leads to another
        finally:
            file.save()


def file_for_runs(out: Location, first_columns: Iterable[str]) -> Path:
    """Where the runs are kept: in `out`, or beside a CSV with these columns until that is written."""
    if not is_csv(out):
        return user_path(out)
    files.check_replaceable_csv(out, ",".join(first_columns))
    return _beside(out)


def finish_csv(text: str, out: Location) -> None:
    """Writes the table, and clears away the runs that were kept beside it."""
    files.write_table(text, out)
    _beside(out).unlink(missing_ok=True)


def is_csv(out: Location) -> bool:
    return user_path(out).suffix.lower() == ".csv"


def _beside(out: Location) -> Path:
    return user_path(out).with_suffix(".unfinished.nc")


class SharedFile(Generic[W]):
    """Adds our runs to whatever else of the same work the file holds."""

    def __init__(self, work: W, file_format: FileFormat[W], path: Location) -> None:
        self._work = work
        self._format = file_format
        self._output = Output(path, self._check_not_taken)
        self._others: W | None = None
        self._stamp: tuple[int, ...] | None = None
        self._taken: Refusal | OSError | None = None
        self._saved: tuple[int, float] | None = None
        self._due = 0.0

    def save_if_due(self) -> None:
        if time.monotonic() > self._due:
            self.save()

    def save(self) -> None:
        done = self._work.runs_finished, self._work.fraction_done  # a pilot adds no run, and is worth keeping
        if done == self._saved:
            return
        with self._output.alone():
            self._read_others()
            whole = self._format.merged(self._work, self._others) if self._others else self._work
            self._output.write(self._format.contents(whole))
            stamp = _stamp(self._output.place)
        if self._output.place == self._output.path:
            self._stamp = stamp
        self._saved = done
        self._due = time.monotonic() + max(_SAVE_EVERY, (stamp[0] if stamp else 0) / _SAVED_BYTES_PER_SECOND)

    def _read_others(self) -> None:
        """Another process may have written to the file meanwhile."""
        path = self._output.path
        if (stamp := _stamp(path)) == self._stamp:
            return
        self._taken = None
        try:
            if found := self._format.open_to_continue(path):
                self._format.check_same(found, self._work, path)
            if found and found.runs_finished:
                if self._others:
                    self._format.check_same(found, self._others, path)
                self._others = self._format.merged(found, self._others) if self._others else found
        except Refusal as error:
            self._taken = error
        except OSError as error:
            stamp = (0,)  # so that it is tried again
            self._taken = error
        self._stamp = stamp

    def _check_not_taken(self, _path: Path) -> None:
        if self._taken:
            raise self._taken


def _stamp(path: Path) -> tuple[int, ...] | None:
    """The size, and more that changes whenever the file is replaced."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_ino, status.st_mtime_ns
