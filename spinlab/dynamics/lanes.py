"""Lanes: eight numbers that kernels treat as one, with +, -, *, /, abs, min, math.sqrt and `fma`.

LLVM makes of them one AVX-512 register, two of AVX2, four of NEON or eight scalars. The operations and
their order are the same in each case, so even a sum over the spins has the same bits everywhere.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from spinlab.dynamics.compiler import address_of, call_llvm

WIDTH = 8
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INT32 = ir.IntType(32)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


_LANES = _LanesType("lanes")


def fma(a: Any, b: Any, c: Any) -> Any:
    """a b + c, of numbers or lanes, in the precision of a.

    Kernels round it once, on a processor without the instruction too.
    """
    return a * b + c


def _spread(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, WIDTH)(ir.Undefined), value, _INT32(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_INT32, WIDTH)([0] * WIDTH))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        suffix = f"v{WIDTH}f64" if values[0].type == _DOUBLES else values[0].type.intrinsic_name
        return call_llvm(builder, f"llvm.{name}.{suffix}", values[0].type, *values)

    return emit


def _define(function: Callable[..., Any], emit: Callable[..., Any], *operands: Any) -> None:
    """Let `function` take these kinds of operands. A number among lanes is spread over them."""

    @lower_builtin(function, *operands)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def converted(value: Any, kind: Any) -> Any:
            if kind == _LANES:
                return value
            if signature.return_type == _LANES:
                return _spread(builder, context.cast(builder, value, kind, types.float64))
            return context.cast(builder, value, kind, signature.return_type)

        return emit(builder, *map(converted, arguments, signature.args))


def _lanes_if_any(*kinds: Any) -> Any:
    fits = all(isinstance(kind, _LanesType | types.Float | types.Integer) for kind in kinds)
    return _LANES if fits and _LANES in kinds else None


def _float_like(kind: Any) -> Any:
    return kind if kind == types.float32 else types.float64


_function: Any
for _function, _emit in {
    operator.neg: ir.IRBuilder.fneg,
    abs: _llvm("fabs"),
    math.sqrt: _llvm("sqrt"),
}.items():
    type_callable(_function)(lambda context: lambda a: _lanes_if_any(a))
    _define(_function, _emit, _LanesType)

for _function, _emit in {
    operator.add: ir.IRBuilder.fadd,
    operator.sub: ir.IRBuilder.fsub,
    operator.mul: ir.IRBuilder.fmul,
    operator.truediv: ir.IRBuilder.fdiv,
    min: lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b),
}.items():
    type_callable(_function)(lambda context: lambda a, b: _lanes_if_any(a, b))
    for _operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        _define(_function, _emit, *_operands)

type_callable(fma)(lambda context: lambda a, b, c: _lanes_if_any(a, b, c) or _float_like(a))
_define(fma, _llvm("fma"), types.Any, types.Any, types.Any)


@intrinsic
def zeros(typing_context: Any) -> Any:
    """zeros(): lanes to start a sum from."""
    return _LANES(), lambda *_: _DOUBLES([0.0] * WIDTH)


@intrinsic
def total(typing_context: Any, lanes: Any) -> Any:
    """total(lanes): their sum, by halves."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        terms = [builder.extract_element(arguments[0], _INT32(lane)) for lane in range(WIDTH)]
        while half := len(terms) // 2:
            terms = list(map(builder.fadd, terms[:half], terms[half:]))
        return terms[0]

    return types.float64(lanes), generate


def _first_lanes(builder: Any, count: Any) -> Any:
    return builder.icmp_signed(
        "<", ir.VectorType(count.type, WIDTH)(list(range(WIDTH))), _spread(builder, count)
    )


def _whole_or_masked(builder: Any, count: Any, whole: Callable[[], Any], masked: Callable[[Any], Any]) -> Any:
    """Masks are slow, and only the last lanes of a row need one."""
    results = []
    with builder.if_else(builder.icmp_signed(">=", count, count.type(WIDTH)), likely=True) as (full, partial):
        with full:
            results.append((whole(), builder.block))
        with partial:
            results.append((masked(_first_lanes(builder, count)), builder.block))
    result = builder.phi(_DOUBLES)
    for value, block in results:
        result.add_incoming(value, block)
    return result


@intrinsic
def load(typing_context: Any, array: Any, index: Any, count: Any) -> Any:
    """load(array, index, count): lanes from `array.flat[index:]`, with 0 from lane `count` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stored = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
        pointer = builder.bitcast(address_of(context, builder, array, *arguments[:2]), stored.as_pointer())
        is_float, bits = isinstance(array.dtype, types.Float), array.dtype.bitwidth
        name = f"llvm.masked.load.v{WIDTH}{'f' if is_float else 'i'}{bits}.p0"

        def floats(values: Any) -> Any:
            if stored == _DOUBLES:
                return values
            return (builder.fpext if is_float else builder.sitofp)(values, _DOUBLES)

        return _whole_or_masked(
            builder,
            arguments[2],
            lambda: floats(builder.load(pointer, align=bits // 8, typ=stored)),
            lambda mask: floats(call_llvm(builder, name, stored, pointer, _INT32(1), mask, stored(None))),
        )

    return _LANES(array, types.int64, types.int64), generate


@intrinsic
def store(typing_context: Any, array: Any, index: Any, count: Any, lanes: Any) -> Any:
    """store(array, index, count, lanes) writes up to `count` lanes, and returns them, the rest as 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.bitcast(address_of(context, builder, array, *arguments[:2]), _DOUBLES.as_pointer())
        values = arguments[3]

        def whole() -> Any:
            builder.store(values, pointer, align=8)
            return values

        def masked(mask: Any) -> Any:
            name = f"llvm.masked.store.v{WIDTH}f64.p0"
            call_llvm(builder, name, ir.VoidType(), values, pointer, _INT32(1), mask)
            return builder.select(mask, values, _DOUBLES(None))

        return _whole_or_masked(builder, arguments[2], whole, masked)

    return _LANES(array, types.int64, types.int64, lanes), generate
