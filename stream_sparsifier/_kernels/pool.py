"""Blocks of any length in one flat array. A freed block is reused by the next of its size class."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, moved
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import PADDING, load_i64, store_i64

_CLASSES = 160
_TOP, _IN_USE = 0, 1


class Pool(NamedTuple):
    words: Array  # int32
    marks: Array  # int64: the first word never used, the words in use, then one more than each class's first free block

    @classmethod
    def empty(cls) -> "Pool":
        return cls(np.zeros(PADDING, np.int32), np.zeros(_CLASSES, np.int64))

    @property
    def words_in_use(self) -> int:
        return self.marks.item(_IN_USE)

    @property
    def words_freed(self) -> int:
        return self.marks.item(_TOP) - self.words_in_use

    def reserved(self, words: int, blocks: int) -> "Pool":
        """A pool that has room for so many more blocks, of so many words together."""
        needed = self.marks.item(_TOP) + words * 5 // 4 + 2 * blocks + PADDING
        return self if needed <= len(self.words) else Pool(moved(self.words, needed), self.marks)


@subkernel
def size_class(words: int) -> tuple[int, int]:
    """A class number and its blocks' length: four classes to a doubling, and room for a free list's link."""
    words, shift = max(words, 2), 0
    while (words - 1) >> shift >= 8:
        shift += 1
    steps = ((words - 1) >> shift) + 1
    return 4 * shift + steps, steps << shift


@subkernel(forceinline=True)
def allocate(pool: Pool, words: int) -> int:
    number, length = size_class(words)
    pool.marks[_IN_USE] += length
    start = pool.marks[number] - 1
    if start >= 0:
        pool.marks[number] = load_i64(pool.words, start)
        return start
    pool.marks[_TOP] += length
    return pool.marks[_TOP] - length


@subkernel(forceinline=True)
def release(pool: Pool, start: int, words: int) -> None:
    number, length = size_class(words)
    pool.marks[_IN_USE] -= length
    store_i64(pool.words, start, pool.marks[number])
    pool.marks[number] = start + 1


@kernel
def compact(pool: Pool, starts: Array, lengths: Array) -> None:
    """Close up the freed blocks. Takes all blocks in use, in their order, and changes `starts` to match."""
    top = 0
    for number in range(len(starts)):
        for offset in range(lengths[number]):
            pool.words[top + offset] = pool.words[starts[number] + offset]
        starts[number] = top
        top += size_class(lengths[number])[1]
    pool.marks[:] = 0
    pool.marks[_TOP] = pool.marks[_IN_USE] = top
