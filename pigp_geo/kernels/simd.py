"""Numba types for 16 and for 8 float32 lanes. LLVM maps them to whichever vector registers the CPU has.

Loads and stores take a C-contiguous float32 array and a flat offset, and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

# Numba's own annotations know neither an intrinsic's hidden first argument nor these compiler options.
intrinsic: Any = numba.extending.intrinsic
njit: Any = numba.njit

LANES = 16
PAIR = 8  # x, y, z and a spare lane, for each of two vectors
_INT = ir.IntType(32)
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FUSE = ("contract",)  # lets a multiply and an add become one instruction


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


lanes, pair = Lanes(LANES), Lanes(PAIR)


def _vector(kind: Lanes) -> Any:
    return ir.VectorType(ir.FloatType(), kind.width)


@register_model(Lanes)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _vector(kind))


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _widen(context: Any, builder: Any, kind: Any, value: Any, wide: Lanes = lanes) -> Any:
    if kind == wide:
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_vector(wide), ir.Undefined), scalar, _INT(0))
    return _shuffle(builder, first, first, [0] * wide.width)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, vector: Any = _VECTOR) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return array.dtype == types.float32 and array.layout == "C"


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    return lanes(value), lambda context, builder, _, args: _widen(context, builder, value, args[0])


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=4, typ=_VECTOR)

    return (lanes(array, types.intp), emit) if _holds_lanes(array) else None


def _pair_loader(count: int) -> Any:
    @intrinsic
    def apply(typing: Any, array: Any, offset: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            kind = ir.VectorType(ir.FloatType(), count)
            found = builder.load(_address(context, builder, array, args[0], args[1], kind), align=4, typ=kind)
            return _shuffle(builder, found, found, [lane % count for lane in range(PAIR)])

        return (pair(array, types.intp), emit) if _holds_lanes(array) else None

    return apply


load_pair, load_twice = _pair_loader(PAIR), _pair_loader(PAIR // 2)  # the second repeats four numbers


def permutation(*order: int) -> Any:
    """A function that takes these of the four lanes, in each half of a pair."""

    @intrinsic
    def apply(typing: Any, value: Any) -> Any:
        both = [*order, *(lane + PAIR // 2 for lane in order)]
        return pair(pair), lambda context, builder, _, args: _shuffle(builder, args[0], args[0], both)

    return apply


@intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], _vector(value)), align=4)

    return (types.none(array, types.intp, value), emit) if _holds_lanes(array) else None


@intrinsic
def add_to(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        address = _address(context, builder, array, args[0], args[1], _vector(value))
        before = builder.load(address, align=4, typ=_vector(value))
        builder.store(builder.fadd(before, args[2], flags=_FUSE), address, align=4)

    return (types.none(array, types.intp, value), emit) if _holds_lanes(array) else None


@intrinsic
def at(typing: Any, array: Any, offset: Any) -> Any:
    """One item by flat offset, without the test for negative indices that `array[i]` pays."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.load(builder.gep(data, [args[1]]), typ=context.get_data_type(array.dtype))

    return (array.dtype(array, types.intp), emit) if array.layout == "C" else None


@intrinsic
def total(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        sums = args[0]
        for step in (8, 4, 2, 1):
            sums = builder.fadd(sums, _shuffle(builder, sums, sums, [i ^ step for i in range(LANES)]))
        return builder.extract_element(sums, _INT(0))

    return types.float32(lanes), emit


@intrinsic
def transpose(typing: Any, array: Any, offset: Any) -> Any:
    """Transpose the 16 x 16 block at `offset` in place, by four rounds of interleaving."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        start, half = _address(context, builder, array, *args), LANES // 2
        places = [builder.gep(start, [_INT(row)]) for row in range(LANES)]
        rows = [builder.load(place, align=4, typ=_VECTOR) for place in places]
        orders = [[base + i // 2 + LANES * (i % 2) for i in range(LANES)] for base in (0, half)]
        for _ in range(4):
            rows = [_shuffle(builder, rows[i], rows[i + half], o) for i in range(half) for o in orders]
        for place, row in zip(places, rows):
            builder.store(row, place, align=4)

    return (types.none(array, types.intp), emit) if _holds_lanes(array) else None


def _binary(build: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        wide = pair if pair in (left, right) else lanes

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return build(builder, *(_widen(context, builder, *own, wide) for own in zip((left, right), args)))

        return wide(left, right), emit

    return apply


def _define(symbol: Any, instruction: str) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSE))

    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba compares this with the lambda
        return (lambda left, right: apply(left, right)) if {lanes, pair} & {left, right} else None

    overload(symbol)(choose)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
# A NaN in the first argument survives both, so that divergence stays visible.
at_most = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), b, a))
at_least = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a))


@intrinsic
def square_root(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v16f32"), args)

    return lanes(lanes), emit


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper that disappears into its callers."""
    return njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True, _nrt=False)(function)


@inlined
def tanh(x: Any) -> Any:
    """Lambert's continued fraction to order (9, 8); the error is under 1e-5."""
    x = at_least(at_most(x, 6.29), -6.29)
    s = x * x
    top = (((s + 990.0) * s + 135135.0) * s + 4729725.0) * s + 34459425.0
    bottom = (((s * 45.0 + 13860.0) * s + 945945.0) * s + 16216200.0) * s + 34459425.0
    return x * top / bottom


@inlined
def portion(count: int, part: int, parts: int) -> tuple[int, int]:
    """The range of one thread's share of `count` items."""
    return count * part // parts, count * (part + 1) // parts
