"""How kernels are compiled: on first use, without the GIL, and rounded exactly as written.

No fast-math flag is set, so LLVM neither fuses nor reorders, and every processor gives the same bits.
Where a multiplication and an addition should be one operation, the source says `fma`.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from spinlab.dynamics.kernel_cache import CachedKernel

Function = TypeVar("Function", bound=Callable[..., Any])

# Python's error model checks every division for zero, which stops vectorisation.
_EXACT = {"error_model": "numpy", "fastmath": False}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


# A constant passed as plain(2) is no literal to numba, which would compile the callee again for each.
plain = cast(Callable[[int], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its machine code is cached between launches."""
    return cast(Function, CachedKernel(function, nogil=True, no_cfunc_wrapper=True, **_EXACT))


def formula(function: Function) -> Function:
    """Compile a function that is inlined into kernels."""
    return cast(Function, numba.njit(**_EXACT, **_INTERNAL, forceinline=True)(function))


def routine(function: Function) -> Function:
    """Compile a hot loop that kernels call. In a function of its own, it has the registers to itself."""
    return cast(Function, numba.njit(**_EXACT, **_INTERNAL)(function))


def loop(function: Function) -> Function:
    """A formula whose sums may be reordered to vectorise. Its last bits depend on the processor."""
    options = _EXACT | {"fastmath": {"contract", "reassoc", "nsz"}}
    return cast(Function, numba.njit(**options, **_INTERNAL, forceinline=True)(function))


def address_of(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """For intrinsics: a pointer to `array.flat[index]`."""
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """For intrinsics: a call of one of LLVM's own."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(
        builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments
    )


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """prefetch(array, index) starts to load `array.flat[index]` into the cache, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = address_of(context, builder, array, *arguments)
        options = map(ir.IntType(32), (0, 3, 1))  # to read, to keep, as data
        call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), address, *options)

    return numba.void(array, numba.int64), generate
