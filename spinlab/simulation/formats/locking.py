"""Turns at writing a file, among processes and threads. The system ends the turn of one that is killed."""

import errno
import hashlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

LONGEST_WAIT = 60.0  # seconds
_BUSY = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
_turns: set[tuple[int, Path]] = set()  # with the thread that has each


def hidden_beside(target: Path, suffix: str) -> Path:
    """A name that belongs to `target`, and is short however long that one is."""
    return target.with_name(f".{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:12]}{suffix}")


@contextmanager
def turn_at(target: Path) -> Iterator[bool]:
    """Waits until no one else writes `target`. It may be nested. Yields False on a disk without locks.

    Raises TimeoutError if the other keeps its turn, as a suspended program would.
    """
    turn = threading.get_ident(), target
    if turn in _turns:
        yield True
        return
    marker = hidden_beside(target, ".lock")
    descriptor = _wait_for(marker)
    if descriptor is None:
        yield False
        return
    try:
        _turns.add(turn)
        yield True
    finally:
        _turns.discard(turn)
        # Elsewhere the marker must go while it is still locked, but Windows cannot delete an open file.
        if sys.platform == "win32":
            os.close(descriptor)
        with suppress(OSError):
            marker.unlink()
        if sys.platform != "win32":
            os.close(descriptor)


def _wait_for(marker: Path) -> int | None:
    deadline = time.monotonic() + LONGEST_WAIT
    while time.monotonic() < deadline:
        try:
            descriptor = os.open(marker, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError:
            return None
        is_ours = False
        try:
            _lock(descriptor)
            is_ours = os.path.samestat(os.fstat(descriptor), marker.stat())  # or its last owner deleted it
        except OSError as error:
            if error.errno not in (*_BUSY, errno.ENOENT):
                with suppress(OSError):
                    marker.unlink()
                return None
        finally:
            if not is_ours:
                os.close(descriptor)
        if is_ours:
            return descriptor
        time.sleep(0.01)
    raise TimeoutError(errno.ETIMEDOUT, "another spinlab is writing it, and does not finish")


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
