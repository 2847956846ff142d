"""Machine code kept between launches. A damaged, full or shared cache costs a compilation at worst."""

import contextlib
import hashlib
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from functools import cache, update_wrapper
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.extending import typeof_impl

from spinlab.lazy import load_scipy

_SETTING_FOLDER = threading.Lock()


class CachedKernel:
    """A numba function that does nothing, on disk or to numba, until it is first called."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self._options = function, options
        self._source = source_digest(Path(function.__code__.co_filename).parent)
        self.uncached = numba.njit(**options)(function)
        self.dispatcher: Any = None
        self._folder: Path | None = None
        self._compiled = 0
        self._has_run = False

    def __call__(self, *arguments: Any) -> Any:
        if self._has_run:
            return self._call(arguments)
        with _signals_held():
            if self.dispatcher is None:
                self._open(arguments)
            result = self._call(arguments)
            self._has_run = True
        return result

    def _call(self, arguments: tuple[Any, ...]) -> Any:
        try:
            result = self.dispatcher(*arguments)
        except SystemError as error:  # numba runs some Python to return an array, and wraps a Ctrl-C there
            if interruption := _interruption_behind(error):
                raise interruption from None
            raise
        except OSError:  # from the cache, before the kernel ran
            return self._without_disk(arguments)
        if len(self.dispatcher.overloads) > self._compiled:
            self._compiled = len(self.dispatcher.overloads)
            if self._folder and self.dispatcher.stats.cache_misses:
                _vouch_for_files(self._folder)
        return result

    def _open(self, arguments: tuple[Any, ...]) -> None:
        load_scipy("linalg")  # as numba is about to
        # numba numbers its files without a lock, so writers that share a folder must want the same code.
        signature = [numba.typeof(argument) for argument in arguments]
        variant = _digest(repr([self.py_func.__code__.co_filename, signature, _target()]).encode())
        with _SETTING_FOLDER:
            if self.dispatcher is not None:
                return
            self._folder = _checked_folder(Path(self._source, f"{self.py_func.__name__}-{variant}"))
            if self._folder is None:
                self.dispatcher = self.uncached
                return
            # numba reads this setting as it decorates; restoring it leaves the user's own kernels alone.
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._folder)
            try:
                self.dispatcher = numba.njit(cache=True, **self._options)(self.py_func)
            except (OSError, RuntimeError):  # RuntimeError: there is no source file to go with the code
                self.dispatcher, self._folder = self.uncached, None
            finally:
                numba.config.CACHE_DIR = previous

    def _without_disk(self, arguments: tuple[Any, ...]) -> Any:
        self._folder = None
        if tuple(map(numba.typeof, arguments)) not in self.dispatcher.signatures:  # else only saving failed
            self.dispatcher = self.uncached
        return self.dispatcher(*arguments)


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """Delivers signals afterwards. LLVM calls back into Python, and drops whatever is raised there."""
    is_main = threading.current_thread() is threading.main_thread()  # the only one that handles them
    numbers = [number for number in signal.valid_signals() if is_main and callable(signal.getsignal(number))]
    arrived: list[int] = []

    def deliver() -> None:
        for number in dict.fromkeys(arrived):
            signal.raise_signal(number)

    with contextlib.ExitStack() as afterwards:
        afterwards.callback(deliver)
        for number in numbers:
            afterwards.callback(signal.signal, number, signal.getsignal(number))
            signal.signal(number, lambda number, _: arrived.append(number))
        yield


def _interruption_behind(error: BaseException | None) -> KeyboardInterrupt | None:
    while isinstance(error, SystemError):
        error = error.__cause__
    return error if isinstance(error, KeyboardInterrupt) else None


@typeof_impl.register(CachedKernel)
def _type_within_another_kernel(kernel: CachedKernel, context: Any) -> Any:
    return numba.typeof(kernel.uncached)


@cache
def source_digest(package: Path) -> str:
    """Of a package and this one, because numba would keep a kernel after a change to a formula elsewhere."""
    files = sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return _digest(b"".join(path.read_bytes() for path in files))


def receipt_for(name: str) -> Path | None:
    """A file to say that the kernels of this name are in the cache. None if there is no cache."""
    variant = _digest(repr([__file__, _target()]).encode())
    folder = _checked_folder(Path(source_digest(Path(__file__).parent), variant))
    return folder / name if folder else None


def _target() -> list[Any]:
    """All that machine code depends on besides its source."""
    switches = [
        getattr(numba.config, name)
        for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "LOOP_VECTORIZE", "BOUNDSCHECK")
    ]
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some systems
        features = ""
    return [binding.get_host_cpu_name(), features, numba.__version__, sys.version, switches]


def _checked_folder(name: Path) -> Path | None:
    """A writable folder with nothing damaged in it, which could crash LLVM. None if there is none."""
    try:
        folder = _user_cache() / "spinlab" / name
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        for path in folder.glob("*/*.nb[ic]"):
            if not _voucher(path).exists():
                path.unlink(missing_ok=True)
    except (OSError, RuntimeError):  # RuntimeError: the user has no home folder
        return None
    return folder


def _vouch_for_files(folder: Path) -> None:
    with contextlib.suppress(OSError):
        for path in folder.glob("*/*.nb[ic]"):
            _voucher(path).touch()


def _voucher(path: Path) -> Path:
    """An empty file that is named after the checksum of a good one."""
    return path.with_name(f"{_digest(path.read_bytes())}.ok")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _user_cache() -> Path:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            return Path(os.environ[variable])
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
