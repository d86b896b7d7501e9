"""Kernels that find, add and drop the entries of a `RowStore`'s tables, and keep their lists."""

import numpy as np

from connectors.records.rows.store import RowStore
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import load_i16, load_u32
from stream_sparsifier._kernels.pool import release
from stream_sparsifier.decoding.packed import AT_COUNT, AT_LABELS, AT_SIZE
from stream_sparsifier.live.table import ABSENT, Table, erase_entry, free_slot, probe, set_entry, take_slot
from stream_sparsifier.live.text import hash_text, same_text, short_hash, stored_text, words_for


@subkernel
def find(table: Table, store: RowStore, owner: int, text: Array, at: int, length: int) -> tuple[int, int, int]:
    """The slot of this entry or ABSENT, its hash, and its place in the index or the place that it would get."""
    hash_ = short_hash(hash_text(text, at, length, store.status[0].salt + owner * 0x3C6EF372))
    place, slot = probe(table, hash_, hash_)
    while slot != ABSENT:
        entry = table.rows[slot]
        if (
            entry.owner == owner
            and entry.length == length
            and same_text(store.pool.words, entry.start, text, at, length)
        ):
            break
        place, slot = probe(table, hash_, place + 1)
    return slot, hash_, place


@subkernel
def find_or_add(table: Table, store: RowStore, owner: int, text: Array, at: int, length: int) -> tuple[int, bool]:
    """The entry's slot, and whether it is new."""
    slot, hash_, place = find(table, store, owner, text, at, length)
    if slot != ABSENT:
        return slot, False
    slot = take_slot(table)
    entry = table.rows[slot]
    entry.start = stored_text(store.pool, text, at, length)
    entry.length = length
    entry.hash = hash_
    entry.owner = owner
    set_entry(table, hash_, place, slot)
    return slot, True


@subkernel
def discard(table: Table, store: RowStore, slot: int) -> None:
    entry = table.rows[slot]
    erase_entry(table, np.int64(entry.hash), slot)
    release(store.pool, entry.start, words_for(np.int64(entry.length)))
    free_slot(table, slot)


@subkernel
def linked(entries: Array, newest: int, slot: int) -> int:
    """Puts an entry at the new end of a list. Returns the newest entry."""
    entries[slot].older = newest
    entries[slot].newer = ABSENT
    if newest != ABSENT:
        entries[newest].newer = slot
    return slot


@subkernel
def unlinked(entries: Array, newest: int, slot: int) -> int:
    """Takes an entry out of a list. Returns the newest entry that is left."""
    entry = entries[slot]
    if entry.older != ABSENT:
        entries[entry.older].newer = entry.newer
    if entry.newer == ABSENT:
        return np.int64(entry.older)  # type: ignore[return-value]
    entries[entry.newer].older = entry.older
    return newest


@subkernel(forceinline=True)
def vertex_at(data: Array, event: int) -> int:
    """Where the vertex's label begins, with its length."""
    first = event + AT_LABELS
    return first if load_u32(data, event + AT_COUNT) == 1 else first + 2 + load_i16(data, first)


@subkernel
def edge_of(store: RowStore, data: Array, event: int) -> int:
    if load_u32(data, event + AT_COUNT) == 0:
        return ABSENT
    return find(store.edges, store, ABSENT, data, event + AT_LABELS + 2, load_i16(data, event + AT_LABELS))[0]


@subkernel
def member_of(store: RowStore, edge: int, data: Array, event: int) -> int:
    if edge == ABSENT:
        return ABSENT
    vertex = vertex_at(data, event)
    return find(store.members, store, edge, data, vertex + 2, load_i16(data, vertex))[0]


@kernel
def list_memberships(data: Array, start: int, end: int, events: Array) -> int:
    """Notes where each event that names a hyperedge begins, and returns their number."""
    count = 0
    while start < end:
        if load_u32(data, start + AT_COUNT):
            events[count] = start
            count += 1
        start += load_u32(data, start + AT_SIZE)
    return count


@kernel
def find_live(store: RowStore, data: Array, events: Array, is_live: Array) -> None:
    """Notes for each of these events whether its hyperedge has rows in the store."""
    for number in range(len(events)):
        edge = edge_of(store, data, events[number])
        is_live[number] = edge != ABSENT and store.edges.rows[edge].vertices > 0
