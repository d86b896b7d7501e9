"""Flat arrays that grow."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from stream_sparsifier._kernels.pages import CAN_MAP, Pages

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
    """As `grown`, but never in memory twice: the old array may be wiped, and must not be read.

    On Linux a large array hands its pages over, so the call takes almost no time at any size.
    """
    if length <= len(array):
        return array
    longer = mapped_zeros((_next_length(array, length), *array.shape[1:]), array.dtype)
    source = array.base
    if isinstance(source, Pages) and isinstance(longer.base, Pages) and source.hand_over(longer.base):
        return longer
    new = longer.reshape(-1).view(np.uint8)
    old = array.reshape(-1).view(np.uint8)
    for start in range(0, len(old), _MAPPED_BYTES):
        piece = old[start : start + _MAPPED_BYTES]
        if piece.any():
            new[start : start + len(piece)] = piece
        if isinstance(source, Pages):
            source.wipe(start, len(piece))
    return longer


def _next_length(array: Array, length: int) -> int:
    return max(length, len(array) * 3 // 2)


def mapped_zeros(shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros whose memory goes back to the system when they are dropped. The allocator would keep much of it."""
    shape = shape if isinstance(shape, tuple) else (shape,)
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _MAPPED_BYTES or not CAN_MAP:
        return aligned_zeros(shape, dtype)
    pages = Pages.reserve(size)
    return np.ndarray(shape, dtype, pages, pages.first)


def starts_of(sizes: Array) -> Array:
    """Where each of these consecutive runs starts, then where the last one ends."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts
