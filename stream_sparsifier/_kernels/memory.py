"""Raw memory operations that Numba lacks, for kernels. None of them checks bounds."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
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


def _accessors(stored: Any, widened: Any) -> tuple[Any, Any]:
    @intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = address(context, builder, signature, arguments, context.get_value_type(stored))
            return context.cast(builder, builder.load(pointer, align=1), stored, widened)

        return widened(array, index), generate

    @intrinsic
    def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            pointer = address(context, builder, signature, arguments, context.get_value_type(stored))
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
        cgutils.raw_memcpy(builder, to, start, context.cast(builder, arguments[4], count, types.int64), 1)

    return types.void(target, target_index, source, source_index, count), generate


def _prefetcher(lines: int) -> Any:
    @intrinsic
    def fetch(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            pointer, flag = address(context, builder, signature, arguments, ir.IntType(8)), ir.IntType(32)
            function_type = ir.FunctionType(ir.VoidType(), [pointer.type, flag, flag, flag])
            function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
            for line in range(lines):
                builder.call(function, [builder.gep(pointer, [flag(CACHE_LINE * line)]), flag(0), flag(3), flag(1)])

        return types.void(array, index), generate

    return fetch


# Each starts to fetch array[index] into the cache, one line or two. Harmless at any index.
prefetch, prefetch_pair = _prefetcher(1), _prefetcher(2)
