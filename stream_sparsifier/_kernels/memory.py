"""Raw memory operations that Numba lacks, for kernels. They check bounds only under NUMBA_BOUNDSCHECK=1."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, config, types
from numba.extending import intrinsic

from stream_sparsifier._kernels.arrays import CACHE_LINE

PADDING = 16
"""Spare bytes that follow the content of any buffer that kernels read a word at a time."""


def address(context: Any, builder: Any, signature: Any, arguments: Any, pointee: Any, first: int = 0) -> Any:
    """Code for the address of `array[index]`, those being the arguments from number `first` on."""
    array_type, index_type = signature.args[first : first + 2]
    array = context.make_array(array_type)(context, builder, arguments[first])
    index = context.cast(builder, arguments[first + 1], index_type, types.int64)
    stride = cgutils.unpack_tuple(builder, array.strides)[0]
    if array_type.ndim == 1 and array_type.layout == "C":
        stride = index.type(context.get_abi_sizeof(context.get_data_type(array_type.dtype)))
    start = builder.bitcast(array.data, cgutils.voidptr_t)
    return builder.bitcast(builder.gep(start, [builder.mul(index, stride)]), pointee.as_pointer())


def _check_bounds(context: Any, builder: Any, array_type: Any, value: Any, pointer: Any, byte_count: Any) -> None:
    """Code that raises `IndexError` unless so many bytes at `pointer` lie inside the array."""
    if not config.BOUNDSCHECK:
        return
    array = context.make_array(array_type)(context, builder, value)
    integer = ir.IntType(64)
    offset = builder.sub(builder.ptrtoint(pointer, integer), builder.ptrtoint(array.data, integer))
    length = cgutils.unpack_tuple(builder, array.shape)[0]
    stride = cgutils.unpack_tuple(builder, array.strides)[0]
    limit = builder.add(builder.mul(length, stride), integer(1))
    with builder.if_then(builder.icmp_signed("!=", byte_count, integer(0))):
        for position in (offset, byte_count, builder.add(offset, byte_count)):
            cgutils.do_boundscheck(context, builder, position, limit)


def _accessors(stored: Any, widened: Any) -> tuple[Any, Any]:
    def checked_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = address(context, builder, signature, arguments, context.get_value_type(stored))
        byte_count = ir.IntType(64)(stored.bitwidth // 8)
        _check_bounds(context, builder, signature.args[0], arguments[0], pointer, byte_count)
        return pointer

    @intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = checked_address(context, builder, signature, arguments)
            return context.cast(builder, builder.load(pointer, align=1), stored, widened)

        return widened(array, index), generate

    @intrinsic
    def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            pointer = checked_address(context, builder, signature, arguments)
            builder.store(context.cast(builder, arguments[2], value, stored), pointer, align=1)

        return types.void(array, index, value), generate

    return load, store


# Each reads or writes at the address of array[index], whatever the array's type and the alignment.
load_i16, store_i16 = _accessors(types.int16, types.int64)
load_u32, store_u32 = _accessors(types.uint32, types.int64)
load_i64, store_i64 = _accessors(types.int64, types.int64)
load_f64, store_f64 = _accessors(types.float64, types.float64)


@intrinsic
def copy_bytes(typing: Any, target: Any, target_index: Any, source: Any, source_index: Any, count: Any) -> Any:
    """Copy `count` bytes from the address of `source[source_index]` to that of `target[target_index]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, start = (address(context, builder, signature, arguments, ir.IntType(8), first) for first in (0, 2))
        byte_count = context.cast(builder, arguments[4], count, types.int64)
        _check_bounds(context, builder, target, arguments[0], to, byte_count)
        _check_bounds(context, builder, source, arguments[2], start, byte_count)
        cgutils.raw_memcpy(builder, to, start, byte_count, 1)

    return types.void(target, target_index, source, source_index, count), generate


def _prefetcher(lines: int) -> Any:
    @intrinsic
    def fetch(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            pointer = address(context, builder, signature, arguments, ir.IntType(8))
            flag = ir.IntType(32)
            function_type = ir.FunctionType(ir.VoidType(), [pointer.type, flag, flag, flag])
            function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
            for line in range(lines):
                builder.call(function, [builder.gep(pointer, [flag(CACHE_LINE * line)]), flag(0), flag(3), flag(1)])

        return types.void(array, index), generate

    return fetch


# Each starts to fetch array[index] into the cache, one line or two. Harmless at any index.
prefetch = _prefetcher(lines=1)
prefetch_pair = _prefetcher(lines=2)
