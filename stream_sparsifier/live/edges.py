"""The live hyperedges, by id. A copy, which has no id, is filed under a key made from its set and weight."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import store_f64, store_i64
from stream_sparsifier._kernels.pool import release
from stream_sparsifier.live.expiry import settle_in_heap
from stream_sparsifier.live.sets import add_copy
from stream_sparsifier.live.store import Store
from stream_sparsifier.live.table import ABSENT, LIVE, USED, entry_for, erase, free_slot, place_of, probe, take_slot
from stream_sparsifier.live.text import same_text, stored_text, words_for

_OF_A_SET, _OF_LABELS = 0xFF, 0xFE  # Neither byte occurs in UTF-8, so no id is such a key.


@subkernel(forceinline=True)
def write_copy_key(store: Store, key: Array, set_: int, pins: Array, weight: float) -> None:
    """Write a byte for the kind of key, eight that name the vertices, and the weight."""
    name = np.uint64(0)
    if set_ == ABSENT:
        for vertex in pins:
            name += store.vertex_key[vertex]
    key[0] = _OF_LABELS if set_ == ABSENT else _OF_A_SET
    store_i64(key, 1, np.int64(name) if set_ == ABSENT else store.sets.rows[set_].arrival)
    store_f64(key, 9, weight)


@subkernel(forceinline=True)
def find_edge(store: Store, text: Array, at: int, length: int, hash_: int) -> tuple[int, int]:
    """The place in the index and the slot of the oldest hyperedge with this id, or an empty place and ABSENT."""
    place, edge = probe(store.edges.buckets, hash_, hash_)
    while edge != ABSENT:
        row = store.edges.rows[edge]
        if row.length == length and same_text(store.ids.words, row.start, text, at, length):
            break
        place, edge = probe(store.edges.buckets, hash_, place + 1)
    return place, edge


@subkernel(forceinline=True)
def add_edge(
    store: Store, spills: Array, text: Array, at: int, length: int, hash_: int, set_: int, weight: float, time: int
) -> int:
    """Make a hyperedge live under the id `text[at : at + length]`, and return its slot."""
    table = store.edges
    status = store.status[0]
    place, oldest = find_edge(store, text, at, length, hash_)
    edge = take_slot(table)
    status.serial += 1
    row = table.rows[edge]
    row.start = stored_text(store.ids, text, at, length)
    row.length = length
    row.hash = hash_
    row.set = set_
    row.weight = weight
    row.serial = status.serial
    row.time = time
    if oldest == ABSENT:
        table.buckets[place] = entry_for(hash_, edge)
        row.older = row.newer = edge
    else:  # In the ring of equal copies, the newest comes just before the oldest.
        row.older = table.rows[oldest].older
        row.newer = oldest
        table.rows[row.older].newer = table.rows[oldest].older = edge
    if set_ != ABSENT:
        add_copy(store, spills, set_, weight)
    if status.window:
        settle_in_heap(store.heap, table.rows, table.marks[LIVE], table.marks[LIVE] - 1, edge, status.timed)
    return edge


@subkernel
def remove_edge(store: Store, spills: Array, edge: int) -> None:
    """Take the hyperedge in this slot out of the index, its set's weight and the window's heap."""
    table = store.edges
    status = store.status[0]
    row = table.rows[edge]
    place = place_of(table.buckets, np.int64(row.hash), edge)
    if row.newer == edge:
        erase(table.buckets, place)
    else:
        table.rows[row.older].newer = row.newer
        table.rows[row.newer].older = row.older
        if place != ABSENT:  # It was the oldest copy, so the index must now list the next.
            table.buckets[place] = entry_for(np.int64(row.hash), np.int64(row.newer))
    if row.set != ABSENT:
        add_copy(store, spills, np.int64(row.set), -row.weight)
    release(store.ids, row.start, words_for(np.int64(row.length)))
    free_slot(table, edge)
    row.serial = 0
    left = table.marks[LIVE]
    if status.window and row.heap_place != left:
        settle_in_heap(store.heap, table.rows, left, np.int64(row.heap_place), np.int64(store.heap[left]), status.timed)


@kernel
def remove_all(store: Store, spills: Array) -> None:
    for edge in range(store.edges.marks[USED]):
        if store.edges.rows[edge].serial:
            remove_edge(store, spills, edge)
