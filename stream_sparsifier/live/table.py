"""Rows in reusable slots, with a hash index over them."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, mapped_zeros, moved
from stream_sparsifier._kernels.compiled import kernel, subkernel

USED, FREE, LIVE = 0, 1, 2  # The places in `Table.marks`.
ABSENT = -1
_SLOT_BITS = 0xFFFFFFFF


class Table(NamedTuple):
    rows: Array  # Records with a `start`, which links the free slots.
    buckets: Array  # the index; int64, linearly probed: a 31-bit hash above one more than a slot, or 0
    marks: Array  # int64: slots ever used, one more than the first free slot, slots in use

    @classmethod
    def empty(cls, row: np.dtype) -> "Table":
        return cls(np.zeros(16, row), np.zeros(32, np.int64), np.zeros(3, np.int64))

    @property
    def used(self) -> Array:
        return self.rows[: self.marks[USED]]

    @property
    def live(self) -> int:
        return self.marks.item(LIVE)

    def reserved(self, more: int) -> "Table":
        """A table with room for so many more rows, whose index is then at most two thirds full."""
        needed = self.live + more
        index = self.buckets
        if 3 * needed > 2 * len(index):
            index = mapped_zeros(1 << (needed * 3 // 2).bit_length(), np.int64)
            _rehash(self.buckets, index)
        return Table(moved(self.rows, needed), index, self.marks)


@subkernel(forceinline=True)
def take_slot(table: Table) -> int:
    """The slot that was freed last, or else the first that was never used."""
    table.marks[LIVE] += 1
    slot = table.marks[FREE] - 1
    if slot >= 0:
        table.marks[FREE] = table.rows[slot].start
        return slot
    table.marks[USED] += 1
    return table.marks[USED] - 1


@subkernel(forceinline=True)
def free_slot(table: Table, slot: int) -> None:
    table.rows[slot].start = table.marks[FREE]
    table.marks[FREE] = slot + 1
    table.marks[LIVE] -= 1


@subkernel(forceinline=True)
def probe(index: Array, hash_: int, place: int) -> tuple[int, int]:
    """From `place` on, the next place that has this hash and its slot, or the empty place and ABSENT."""
    while True:
        place &= len(index) - 1
        entry = index[np.uint64(place)]
        if entry == 0 or entry >> 32 == hash_:
            return place, (entry & _SLOT_BITS) - 1
        place += 1


@subkernel(forceinline=True)
def entry_for(hash_: int, slot: int) -> np.int64:
    return np.int64(hash_) << 32 | slot + 1


@subkernel(forceinline=True)
def place_of(index: Array, hash_: int, slot: int) -> int:
    """Where the index lists this slot, or ABSENT."""
    place, found = probe(index, hash_, hash_)
    while found != slot and found != ABSENT:
        place, found = probe(index, hash_, place + 1)
    return place if found == slot else ABSENT


@subkernel
def erase(index: Array, hole: int) -> None:
    """Close the gap by moving later entries back, so that churn leaves no markers behind."""
    mask = len(index) - 1
    place = hole
    while True:
        place = (place + 1) & mask
        entry = index[place]
        if entry == 0:
            index[hole] = 0
            return
        # An entry may move back as far as the place that its hash points to.
        if (place - (entry >> 32)) & mask >= (place - hole) & mask:
            index[hole] = entry
            hole = place


@kernel
def _rehash(old: Array, new: Array) -> None:
    for entry in old:
        if entry:
            new[probe(new, ABSENT, entry >> 32)[0]] = entry
