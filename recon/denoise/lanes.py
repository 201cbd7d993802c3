"""Sixteen float32 numbers as one value, for kernels whose sums must stay in registers.

numba vectorises only innermost loops, which sends every partial sum through memory. LLVM turns
these values into whatever vector instructions the processor has. They exist only inside kernels.
numba's cache does not watch this file: after a change, delete the cached kernels that use it.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
_FLOATS, _WHOLE = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), _FLOATS.as_pointer())


def _repeated(builder: Any, kind: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(kind, None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_WHOLE, None))


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """The sixteen numbers from the flat place `at` of a contiguous float32 array."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_address(context, builder, array, *given), align=4)

    return _LANES(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        builder.store(given[2], _address(context, builder, array, *given[:2]), align=4)

    return types.void(array, types.intp, _LANES), build


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """One number in every lane."""
    return _LANES(types.float32), lambda _, builder, __, given: _repeated(builder, _FLOATS, *given)


@intrinsic
def tagged(_: Any, value: Any, tag: Any, mask: Any) -> Any:
    """With `tag` in place of the last digits, which are the bits of `mask`."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        tags, masks = (_repeated(builder, _WHOLE, each) for each in given[1:])
        kept = builder.and_(builder.bitcast(given[0], _WHOLE), builder.not_(masks))
        return builder.bitcast(builder.or_(kept, tags), _FLOATS)

    return _LANES(_LANES, types.int32, types.int32), build


def _of_two(make: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def combined(_: Any, one: Any, other: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda _, builder, __, given: make(builder, *given)

    return combined


lesser = _of_two(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
greater = _of_two(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _define(symbol: Any, name: str) -> None:
    combined = _of_two(lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",)))

    @overload(symbol)
    def _(one, other):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda one, other: combined(one, other)) if one == other == _LANES else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
