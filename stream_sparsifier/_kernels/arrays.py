"""Flat arrays that grow."""

import math
import mmap
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
Row = Any
"""One record of a record array. In kernels its fields are attributes, and writing to them writes to the array."""
CACHE_LINE = 64
_MAPPED_BYTES = 2 << 20
"""From this size an array has a memory mapping of its own, which is given back in pieces of this size."""


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line, so that no row straddles more lines than it must."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(size + CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, spare.data, -spare.ctypes.data % CACHE_LINE)


def grown(array: Array, length: int) -> Array:
    """`array` if it has `length` rows, else a longer copy padded with zeros, which cost no memory until written."""
    if length <= len(array):
        return array
    longer = aligned_zeros((_next_length(array, length), *array.shape[1:]), array.dtype)
    longer[: len(array)].view(np.uint8)[:] = array.view(np.uint8)
    return longer


def moved(array: Array, length: int) -> Array:
    """As `grown` for one dimension, but never in memory twice: the old array may be wiped, and must not be read."""
    if length <= len(array):
        return array
    longer = mapped_zeros(_next_length(array, length), array.dtype)
    new, old = longer.view(np.uint8), array.view(np.uint8)
    for start in range(0, len(old), _MAPPED_BYTES):
        piece = old[start : start + _MAPPED_BYTES]
        if piece.any():
            new[start : start + len(piece)] = piece
        if isinstance(array.base, mmap.mmap):
            array.base.madvise(mmap.MADV_DONTNEED, start, len(piece))
    return longer


def _next_length(array: Array, length: int) -> int:
    return max(length, len(array) * 3 // 2)


def mapped_zeros(length: int, dtype: DTypeLike) -> Array:
    """Zeros whose memory goes back to the system when they are dropped. The allocator would keep much of it."""
    size = length * np.dtype(dtype).itemsize
    if size < _MAPPED_BYTES or not hasattr(mmap, "MADV_DONTNEED"):
        return aligned_zeros((length,), dtype)
    try:
        memory = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    except OSError as error:
        raise MemoryError(f"no room for an array of {size:,} bytes") from error
    with suppress(AttributeError, OSError):  # Random access is much faster in huge pages, where there are any.
        memory.madvise(mmap.MADV_HUGEPAGE)
    return np.ndarray(length, dtype, memory)


def starts_of(sizes: Array) -> Array:
    """Where each of these consecutive runs starts, then where the last one ends."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts
