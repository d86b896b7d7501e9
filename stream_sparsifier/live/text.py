"""Byte strings in the pool. A string is given as `text[at : at + length]`, or as the `start` of its block of words."""

import msgspec
import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.hashing import mix
from stream_sparsifier._kernels.memory import copy_bytes, load_i64
from stream_sparsifier._kernels.pool import Pool, allocate
from stream_sparsifier.decoding.scanning.tokens import leading_bytes
from stream_sparsifier.events import Label


@subkernel(forceinline=True)
def words_for(length: int) -> int:
    return (length + 3) >> 2


@subkernel(forceinline=True)
def hash_text(text: Array, at: int, length: int, salt: int) -> np.uint64:
    bits = mix(leading_bytes(text, at, length), salt)
    for offset in range(8, length, 8):
        bits = mix(leading_bytes(text, at + offset, length - offset), np.int64(bits))
    return bits


@subkernel(forceinline=True)
def hash_block(words: Array, start: int, length: int, salt: int) -> np.uint64:
    """`hash_text` of a string of at least one byte that is in the pool."""
    bits = np.uint64(salt)
    for offset in range(0, length, 8):
        bits = mix(leading_bytes(words, start + (offset >> 2), length - offset), np.int64(bits))
    return bits


@subkernel(forceinline=True)
def short_hash(bits: np.uint64) -> np.int64:
    """The 31 bits that an index keeps of a hash."""
    return np.int64(bits >> np.uint64(33))


@subkernel(forceinline=True)
def same_text(words: Array, start: int, text: Array, at: int, length: int) -> bool:
    for offset in range(0, length, 8):
        difference = load_i64(words, start + (offset >> 2)) ^ load_i64(text, at + offset)
        # The shift drops the bytes beyond the end of the string.
        if difference << 8 * max(offset + 8 - length, 0):
            return False
    return True


@subkernel(forceinline=True)
def stored_text(pool: Pool, text: Array, at: int, length: int) -> int:
    """Copy a string into a new block, and return the block's start."""
    start = allocate(pool, words_for(length))
    copy_bytes(pool.words, start, text, at, length)
    return start


@kernel
def _gather(words: Array, starts: Array, lengths: Array, joined: Array) -> None:
    at = 0
    for number in range(len(starts)):
        copy_bytes(joined, at, words, starts[number], lengths[number])
        at += lengths[number]


def gathered(pool: Pool, starts: Array, lengths: Array) -> Array:
    """The first `lengths` bytes of the blocks at `starts`, one after the other."""
    joined = np.empty(lengths.sum(dtype=np.int64), np.uint8)
    _gather(pool.words, np.ascontiguousarray(starts, np.int64), np.ascontiguousarray(lengths, np.int64), joined)
    return joined


def decoded_labels(text: Array, lengths: Array) -> list[Label]:
    """Labels of these lengths from their JSON, in which each is followed by one spare byte."""
    text[np.cumsum(lengths + 1) - 1] = ord(",")
    return msgspec.json.decode(b"[%b]" % text[:-1].tobytes())
