"""A terminal that may lack Greek letters, and may close at any moment."""

import _thread
import errno
import os
import re
import signal
import sys
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

# Ctrl-C, a batch system's limits, a closed terminal, and Ctrl-Break on Windows.
_STOPS = ("SIGINT", "SIGTERM", "SIGXCPU", "SIGHUP", "SIGBREAK")
_REPEAT_SECONDS = 0.25
_NO_READER = (errno.EPIPE, errno.EIO, errno.EBADF, errno.EINVAL)
_SUPERSCRIPTS = "[⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ⁻⁺]+"
_PLAIN = dict(zip("⟨⟩−–—≈×·‘’“”━", "<>---~x*''\"\"-", strict=True)) | {
    "±": "+/-",
    "∞": "inf",
    "∝": "~",
    "√": "sqrt ",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "→": "->",
    "…": "...",
    "½": "1/2",
}


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Every request to stop acts as Ctrl-C does. None cuts short the saving that an earlier one began.

    Python drops an exception that is raised in a finaliser or a callback from C. So a request is repeated
    until the program has stopped.
    """
    numbers = [getattr(signal, name) for name in _STOPS if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    # What is ignored stays so: that is how nohup works.
    heeded = [each for each in numbers if is_main and signal.getsignal(each) not in (signal.SIG_IGN, None)]
    requests: list[signal.Signals] = []
    is_over, leave = False, threading.Event()

    def stop(number: int, _frame: Any) -> None:
        requests[:] = [signal.Signals(number)]
        if not (is_over or _is_stopping(sys.exception())):
            raise KeyboardInterrupt

    def repeat() -> None:
        while not leave.wait(_REPEAT_SECONDS):
            if requests:
                _thread.interrupt_main(requests[0])

    repeater = threading.Thread(target=repeat, name="spinlab-stop", daemon=True)
    repeater.start()
    usual = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield
    finally:
        is_over = True
        leave.set()
        repeater.join()
        for number, handler in usual.items():
            signal.signal(number, handler)


def _is_stopping(error: BaseException | None) -> bool:
    """Whether the error that is being handled is a Ctrl-C, or arose while one was."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_stopping(error.__context__))


@contextmanager
def forgiving_streams() -> Iterator[None]:
    usual = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = (stream and _ForgivingStream(stream) for stream in usual)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = usual


class _ForgivingStream:
    """Spells out what its encoding lacks, and lets the work go on when no one reads any more."""

    buffer = None  # or else Click would write past this object

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        if not isinstance(text, str):  # Click tries bytes, to see what kind of stream this is
            raise TypeError("write() takes text")
        if text:  # it tries "" too, and would swallow the error
            with self._despite_no_reader():
                self._stream.write(readable(text, self._stream.encoding or "utf-8"))
        return len(text)

    def flush(self) -> None:
        with self._despite_no_reader():
            self._stream.flush()

    @contextmanager
    def _despite_no_reader(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())  # Python flushes once more at its exit
            if error.errno not in _NO_READER and self is sys.stdout:  # such as a full disk
                raise


def readable(text: str, encoding: str) -> str:
    """`text`, with ε as epsilon and so on if `encoding` cannot hold it. Columns stay in line."""
    with suppress(UnicodeEncodeError):
        text.encode(encoding)
        return text

    def cell(match: re.Match[str]) -> str:
        words, gap = _spelled_out(match[1]), match[2]
        return (words + " ").ljust(len(match[0])) if len(gap) > 1 else words + gap

    return re.sub(r"(\S+(?: \S+)*)( *)", cell, text).encode(encoding, "backslashreplace").decode(encoding)


def _spelled_out(text: str) -> str:
    text = re.sub(_SUPERSCRIPTS, lambda power: "^" + unicodedata.normalize("NFKC", power[0]), text)
    text = re.sub(r"(?<=[^\W_])(?=[Α-ω])|(?<=[Α-ω])(?=[^\W_])", " ", text)
    return re.sub("[Α-Ωα-ω]", _letter_name, text).translate(str.maketrans(_PLAIN))


def _letter_name(letter: re.Match[str]) -> str:
    name = unicodedata.name(letter[0], "?").split()[-1].replace("LAMDA", "LAMBDA")
    return name.capitalize() if letter[0].isupper() else name.lower()
