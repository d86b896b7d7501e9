"""A row of 16 or 32 float32 lanes as one value in kernels, which stays in vector registers.

Such a value has the four arithmetic operators, with another of its width or with a number. A product and a sum are
never fused, so that every processor, and Python too, rounds alike.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, overload, register_model

from stream_sparsifier._kernels.arrays import Array, aligned_zeros
from stream_sparsifier._kernels.memory import address

Lanes = Any
CACHED_ROWS = 4096
"""Up to so many rows of lanes stay in the processor's cache without being prefetched."""
_INDEX = ir.IntType(32)


def zero_rows(count: int, width: int) -> Array:
    """An array whose rows `load16` or `load32` can read."""
    return aligned_zeros((count, width), np.float32)


class _LanesType(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(name=f"Lanes{width}")
        self.width = width

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType(), self.width)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes))


def _broadcast(context: Any, builder: Any, value: Any, value_type: Any, lanes: _LanesType) -> Any:
    if value_type == lanes:
        return value
    scalar = context.cast(builder, value, value_type, types.float32)
    first_lane = builder.insert_element(lanes.vector(ir.Undefined), scalar, _INDEX(0))
    return _shuffled(builder, first_lane, [0] * lanes.width)


def _constructors(lanes: _LanesType) -> tuple[Any, Any]:
    @intrinsic
    def load(typing: Any, rows: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(address(context, builder, signature, arguments, lanes.vector), align=4)

        return lanes(rows, row), generate

    @intrinsic
    def zeros(typing: Any) -> Any:
        return lanes(), lambda *_: lanes.vector([0.0] * lanes.width)

    return load, zeros


load16, zeros16 = _constructors(_LanesType(16))
load32, zeros32 = _constructors(_LanesType(32))


@intrinsic
def store(typing: Any, rows: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], address(context, builder, signature, arguments, value.vector), align=4)

    return types.void(rows, row, value), generate


@intrinsic
def signs32(typing: Any, bits: Any) -> Any:
    """A vector of length 1 whose lanes have the signs that the low 32 bits spell."""
    lanes = _LanesType(32)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = context.cast(builder, arguments[0], bits, types.uint32)
        is_set = builder.bitcast(word, ir.VectorType(ir.IntType(1), 32))
        return builder.select(is_set, lanes.vector([32**-0.5] * 32), lanes.vector([-(32**-0.5)] * 32))

    return lanes(bits), generate


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes, in a fixed order."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        width = value.width
        while width > 1:
            width //= 2
            halves = (_shuffled(builder, vector, list(range(first, first + width))) for first in (0, width))
            vector = builder.fadd(*halves)
        return builder.fpext(builder.extract_element(vector, _INDEX(0)), ir.DoubleType())

    return types.float64(value), generate


def _chooser(comparison: str) -> Any:
    @intrinsic
    def choose(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, *arguments), *arguments)

        return left(left, right), generate

    return choose


maximum = _chooser(">")
minimum = _chooser("<")


@intrinsic
def where_equal(typing: Any, left: Any, right: Any, value: Any) -> Any:
    """`value` in the lanes where `left` equals `right`, and 0 in the others."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_equal = builder.fcmp_ordered("==", arguments[0], arguments[1])
        return builder.select(is_equal, arguments[2], value.vector([0.0] * value.width))

    return value(left, right, value), generate


def _define(operations: tuple[Any, Any], instruction: str) -> None:
    @intrinsic
    def lanewise(typing: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, _LanesType) else right

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            typed = zip(arguments, signature.args, strict=True)
            operands = (_broadcast(context, builder, value, value_type, lanes) for value, value_type in typed)
            return getattr(builder, instruction)(*operands)

        return lanes(left, right), generate

    def implementation(left: Any, right: Any) -> Any:
        has_lanes = isinstance(left, _LanesType) or isinstance(right, _LanesType)
        return (lambda left, right: lanewise(left, right)) if has_lanes else None

    for operation in operations:
        overload(operation, strict=False, jit_options={"forceinline": True})(implementation)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv, operator.itruediv), "fdiv")
