"""A point of the embedding as one value in kernels: 32 float32 lanes that stay in vector registers."""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, overload, register_model

from stream_sparsifier._kernels.arrays import Array, aligned_zeros
from stream_sparsifier._kernels.memory import address

DIMENSIONS = 32
Lanes = Any
_VECTOR = ir.VectorType(ir.FloatType(), DIMENSIONS)
_LANE = ir.IntType(32)


def zero_points(count: int) -> Array:
    return aligned_zeros((count, DIMENSIONS), np.float32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_LANE, len(lanes)), lanes))


def _widened(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _LANES:
        return value
    scalar = context.cast(builder, value, numba_type, types.float32)
    return _shuffled(builder, builder.insert_element(_VECTOR(ir.Undefined), scalar, _LANE(0)), [0] * DIMENSIONS)


@intrinsic
def point(typing: Any, points: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(address(context, builder, signature, arguments, _VECTOR), align=4)

    return _LANES(points, row), generate


@intrinsic
def put(typing: Any, points: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], address(context, builder, signature, arguments, _VECTOR), align=4)

    return types.void(points, row, value), generate


@intrinsic
def origin(typing: Any) -> Any:
    return _LANES(), lambda *_: _VECTOR([0.0] * DIMENSIONS)


@intrinsic
def signs(typing: Any, bits: Any) -> Any:
    """A vector of length 1 whose lanes have the signs that the low 32 bits spell."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = context.cast(builder, arguments[0], bits, types.uint32)
        mask, size = builder.bitcast(word, ir.VectorType(ir.IntType(1), DIMENSIONS)), DIMENSIONS**-0.5
        return builder.select(mask, _VECTOR([size] * DIMENSIONS), _VECTOR([-size] * DIMENSIONS))

    return _LANES(bits), generate


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes, in a fixed order."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, width = arguments[0], DIMENSIONS
        while width > 1:
            width //= 2
            halves = (_shuffled(builder, vector, list(range(first, first + width))) for first in (0, width))
            vector = builder.fadd(*halves)
        return builder.fpext(builder.extract_element(vector, _LANE(0)), ir.DoubleType())

    return types.float64(value), generate


def _define(operations: tuple[Any, Any], instruction: str) -> None:
    @intrinsic
    def lanewise(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = (_widened(context, builder, *pair) for pair in zip(arguments, signature.args, strict=True))
            return getattr(builder, instruction)(*operands, flags=("contract",))

        return _LANES(left, right), generate

    def implementation(left: Any, right: Any) -> Any:
        return (lambda left, right: lanewise(left, right)) if _LANES in (left, right) else None

    for operation in operations:
        overload(operation, strict=False, jit_options={"forceinline": True})(implementation)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv, operator.itruediv), "fdiv")
