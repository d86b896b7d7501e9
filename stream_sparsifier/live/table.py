"""Rows in reusable slots, with a hash index over them.

The index is an array of buckets, probed linearly. A bucket is 0, or an *entry*: a 31-bit hash above one more than a
slot. An entry's *home* is the bucket that its hash points to.

A full index is replaced a little at a time, so that no event waits for all of it. Meanwhile there are two arrays. The
entries whose old home is below `marks[MIGRATED]` are looked for in the new one, and the others in the old one.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, mapped_zeros, moved
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import prefetch

# The places in `Table.marks`.
USED = 0  # The number of slots that were ever used.
FREE = 1  # One more than the first free slot.
LIVE = 2  # The number of slots in use.
HELD = 3  # The number of slots that are no longer in use, but not free yet: see `edges.remove_edge`.
MIGRATED = 4

ABSENT = -1
_SLOT_BITS = 0xFFFFFFFF
_MIGRATED_A_ROW = 16
"""Buckets that migrate for each row of room that is asked for. The old index thus ends at most 1/16 fuller."""
_NO_BUCKETS = np.zeros(1, np.int64)


class Table(NamedTuple):
    rows: Array  # Records with a `start`, which links the free slots.
    buckets: Array  # int64; its length is a power of two
    old_buckets: Array  # The index that is being replaced. If there is none, one bucket that counts as migrated.
    marks: Array  # int64

    @classmethod
    def empty(cls, row: np.dtype) -> "Table":
        marks = np.zeros(MIGRATED + 1, np.int64)
        marks[MIGRATED] = len(_NO_BUCKETS)
        return cls(np.zeros(16, row), np.zeros(32, np.int64), _NO_BUCKETS, marks)

    @property
    def used(self) -> Array:
        return self.rows[: self.marks[USED]]

    @property
    def live(self) -> int:
        return self.marks.item(LIVE)

    @property
    def taken(self) -> int:
        """The number of slots that are not free."""
        return self.live + self.marks.item(HELD)

    def reserved(self, more: int) -> "Table":
        """A table with room for so many more rows. This one must not be used again."""
        table = self._replace(rows=moved(self.rows, self.taken + more))
        entries = self.live + more
        if 3 * entries > 2 * len(self.buckets):
            table = table._migrated(len(table.old_buckets))
            longer = mapped_zeros(1 << (entries * 3 // 2).bit_length(), np.int64)
            table = table._replace(buckets=longer, old_buckets=table.buckets)
            table.marks[MIGRATED] = 0
        return table._migrated(_MIGRATED_A_ROW * more)

    def _migrated(self, homes: int) -> "Table":
        """The table once the entries of so many more homes are in the new index."""
        first = self.marks.item(MIGRATED)
        stop = min(first + homes, len(self.old_buckets))
        if stop == first:
            return self
        _copy_entries(self.old_buckets, self.buckets, first, stop)
        if stop < len(self.old_buckets):
            self.marks[MIGRATED] = stop
            return self
        self.marks[MIGRATED] = len(_NO_BUCKETS)
        return self._replace(old_buckets=_NO_BUCKETS)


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
def _has_migrated(table: Table, hash_: int) -> bool:
    return hash_ & (len(table.old_buckets) - 1) < table.marks[MIGRATED]


@subkernel(forceinline=True)
def prefetch_home(table: Table, hash_: int) -> None:
    index = table.buckets if _has_migrated(table, hash_) else table.old_buckets
    prefetch(index, hash_ & (len(index) - 1))


@subkernel(forceinline=True)
def probe(table: Table, hash_: int, place: int) -> tuple[int, int]:
    """From `place` on, the next place that has this hash and its slot, or the empty place and ABSENT.

    To start a search, pass the hash as the place.
    """
    index = table.buckets if _has_migrated(table, hash_) else table.old_buckets
    while True:
        place &= len(index) - 1
        entry = index[np.uint64(place)]
        if entry == 0 or entry >> 32 == hash_:
            return place, (entry & _SLOT_BITS) - 1
        place += 1


@subkernel(forceinline=True)
def set_entry(table: Table, hash_: int, place: int, slot: int) -> None:
    """List a slot at a place that `probe` gave for this hash."""
    index = table.buckets if _has_migrated(table, hash_) else table.old_buckets
    index[place] = np.int64(hash_) << 32 | slot + 1


@subkernel(forceinline=True)
def place_of(table: Table, hash_: int, slot: int) -> int:
    """Where the index lists this slot, or ABSENT."""
    place, found = probe(table, hash_, hash_)
    while found != slot and found != ABSENT:
        place, found = probe(table, hash_, place + 1)
    return place if found == slot else ABSENT


@subkernel(forceinline=True)
def erase_entry(table: Table, hash_: int, slot: int) -> None:
    """Take a slot out of the index, which must list it."""
    index = table.buckets if _has_migrated(table, hash_) else table.old_buckets
    _close_gap(index, place_of(table, hash_, slot))


@subkernel
def _close_gap(index: Array, hole: int) -> None:
    """Empty a bucket by moving later entries back, so that churn leaves no markers behind."""
    mask = len(index) - 1
    place = hole
    while True:
        place = (place + 1) & mask
        entry = index[place]
        if entry == 0:
            index[hole] = 0
            return
        # An entry may move back as far as its home.
        if (place - (entry >> 32)) & mask >= (place - hole) & mask:
            index[hole] = entry
            hole = place


@kernel
def _copy_entries(old: Array, new: Array, first: int, stop: int) -> None:
    """Copy the entries whose old home is from `first` up to `stop`. They stay in `old` too, unsought."""
    old_mask = len(old) - 1
    new_mask = len(new) - 1
    for place in range(first, first + len(old)):
        entry = old[place & old_mask]
        if entry == 0:
            if place >= stop:  # No entry lies beyond the first empty bucket after its home.
                return
        elif first <= (entry >> 32) & old_mask < stop:
            target = (entry >> 32) & new_mask
            while new[target]:
                target = (target + 1) & new_mask
            new[target] = entry
