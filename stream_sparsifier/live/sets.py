"""Distinct vertex sets and their merged weights."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.hashing import mix
from stream_sparsifier._kernels.memory import prefetch
from stream_sparsifier._kernels.pool import allocate, release
from stream_sparsifier.live.store import TOUCHED, WIDE, Store
from stream_sparsifier.live.table import ABSENT, erase_entry, free_slot, prefetch_home, probe, set_entry, take_slot
from stream_sparsifier.live.text import short_hash
from stream_sparsifier.live.vertices import drop_if_unused

SPILL = np.dtype([("set", np.int64), ("amount", np.float64)])
"""What rounding dropped from a set's sum. An amount of 0 says that the sum starts again."""


@subkernel(forceinline=True)
def hash_pins(pins: Array, first: int, size: int, salt: int) -> int:
    """A hash of `pins[first : first + size]` that does not depend on their order."""
    bits = np.uint64(0)
    for place in range(first, first + size):
        bits += mix(salt, pins[place])
    return short_hash(bits)


@subkernel(forceinline=True)
def set_for(store: Store, pins: Array, first: int, size: int, hash_: int, create: bool) -> int:
    """The slot of these sorted pins. If there is none: a new one, or ABSENT."""
    table = store.sets
    words = store.pool.words
    place, slot = probe(table, hash_, hash_)
    while slot != ABSENT:
        row = table.rows[slot]
        agreed = 0
        while agreed < size and row.size == size and words[row.start + agreed] == pins[first + agreed]:
            agreed += 1
        if agreed == size:
            return slot
        place, slot = probe(table, hash_, place + 1)
    if create:
        slot = take_slot(table)
        set_entry(table, hash_, place, slot)
        row = table.rows[slot]
        row.start = allocate(store.pool, size)
        row.size = size
        row.hash = hash_
        row.arrival = store.status[0].arrival
        store.status[0].arrival += 1
        for offset in range(size):
            words[row.start + offset] = pins[first + offset]
            store.vertices.rows[pins[first + offset]].sets += 1
    return slot


@subkernel(forceinline=True)
def _two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum, and exactly what the rounding dropped (Knuth's TwoSum)."""
    total = a + b
    b_part = total - a
    return total, (a - (total - b_part)) + (b - b_part)


@subkernel(forceinline=True)
def add_copy(store: Store, spills: Array, slot: int, weight: float) -> None:
    """Add a copy or, with a negative weight, take one away. `weight + weight_low` and the spills sum exactly."""
    row = store.sets.rows[slot]
    status = store.status[0]
    if not row.flags & TOUCHED:
        row.flags |= TOUCHED
        store.touched[status.touched] = slot
        status.touched += 1
    row.copies += 1 if weight > 0 else -1
    high, carry = _two_sum(row.weight, weight)
    low, dropped = _two_sum(row.weight_low, carry)
    row.weight, row.weight_low = _two_sum(high, low)
    if row.copies == 0:
        row.weight = row.weight_low = dropped = 0.0
    if dropped != 0 or (row.copies == 0 and row.flags & WIDE):
        row.flags = TOUCHED | WIDE if dropped != 0 else TOUCHED
        spills[status.spilled].set = slot
        spills[status.spilled].amount = dropped
        status.spilled += 1


@kernel
def list_changed(rows: Array, touched: Array, changed: Array) -> int:
    """Copy to `changed` the touched sets whose weight is not the previous one, and return their number."""
    count = 0
    for slot in touched:
        changed[count] = slot
        count += rows[slot].weight != rows[slot].previous
    return count


@kernel
def close_commit(store: Store) -> None:
    """Make the present weights the previous ones, and free the sets and vertices that are left unused."""
    table = store.sets
    status = store.status[0]
    words = store.pool.words
    for vertex in store.fresh[: status.fresh]:
        drop_if_unused(store, vertex)
    for number in range(status.touched):
        prefetch(table.rows, store.touched[min(number + 16, status.touched - 1)])
        ahead = table.rows[store.touched[min(number + 8, status.touched - 1)]]
        if ahead.copies == 0:
            prefetch_home(table, np.int64(ahead.hash))
            prefetch(words, ahead.start)
        slot = np.int64(store.touched[number])
        row = table.rows[slot]
        row.previous = row.weight
        row.flags &= WIDE
        if row.copies == 0:
            erase_entry(table, np.int64(row.hash), slot)
            for vertex in words[row.start : row.start + row.size]:
                store.vertices.rows[vertex].sets -= 1
                drop_if_unused(store, vertex)
            release(store.pool, row.start, np.int64(row.size))
            row.size = 0
            row.published = 0.0
            free_slot(table, slot)
    status.touched = status.fresh = 0
