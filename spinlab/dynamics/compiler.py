"""How kernels are compiled: on first use, without the GIL, and cached on disk where possible."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its machine code is cached between launches."""
    folder = cache_folder(Path(function.__code__.co_filename).parent)
    if folder is None:
        return _compile(function, nogil=True)
    # numba reads this setting as it decorates; restoring it leaves the user's own kernels alone.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return _compile(function, nogil=True, cache=True)
    finally:
        numba.config.CACHE_DIR = previous


def formula(function: Function) -> Function:
    """Compile a scalar function that is inlined into kernels, so that their loops vectorise."""
    return _compile(function, forceinline=True, **_INTERNAL)


def loop(function: Function) -> Function:
    """Compile a pass over the spins. Its sums may be reordered, which lets them vectorise.

    The order is fixed by the machine code and N, so results still repeat bit for bit. That needs
    inlining: a call goes to whichever copy was loaded first, and fresh and cached copies round differently.
    """
    return _compile(function, fastmath={"contract", "reassoc", "nsz"}, forceinline=True, **_INTERNAL)


def strict(function: Function) -> Function:
    """Like `formula`, but rounded as written, so that it gives the same bits in every kernel."""
    return _compile(function, fastmath=False, forceinline=True, **_INTERNAL)


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """prefetch(array, index) starts to load `array.flat[index]` into the cache, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # to read, to keep, as data

    return numba.void(array, index), generate


_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _compile(function: Function, **options: Any) -> Function:
    # Python's error model checks every division for zero, which stops vectorisation.
    defaults = {"error_model": "numpy", "fastmath": {"contract"}}
    return cast(Function, numba.njit(**defaults | options)(function))


@cache
def cache_folder(package: Path) -> Path | None:
    """The writable folder for a package's compiled kernels, or None if there is none.

    It is named after the source of that package and this one, because numba would keep
    a cached kernel after a change to a formula that it takes from another file.
    """
    files = sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    source = b"".join(path.read_bytes() for path in files)
    try:
        folder = _user_cache() / "spinlab" / hashlib.sha256(source).hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # RuntimeError: the user has no home folder
        return None
    return folder


def _user_cache() -> Path:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            return Path(os.environ[variable])
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
