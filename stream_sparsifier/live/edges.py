"""The live hyperedges, by id. A *copy*, which has no id, is filed under a key made from its set and weight.

An id of up to eight bytes stands in the row itself, in `start`. A longer one is a block of the pool `ids`. So is a
copy's key, followed by two links: equal copies form a ring, of which the index lists the oldest.
"""

import numpy as np

from stream_sparsifier._kernels.arrays import Array, Row
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.hashing import mix
from stream_sparsifier._kernels.memory import copy_bytes, store_f64, store_i64
from stream_sparsifier._kernels.pool import allocate, release
from stream_sparsifier.decoding.scanning.tokens import leading_bytes
from stream_sparsifier.live.expiry import settle_in_heap
from stream_sparsifier.live.sets import add_copy
from stream_sparsifier.live.store import COPY_WORDS, INLINE_ID_BYTES, Store
from stream_sparsifier.live.table import (
    ABSENT,
    HELD,
    LIVE,
    USED,
    erase_entry,
    free_slot,
    place_of,
    probe,
    set_entry,
    take_slot,
)
from stream_sparsifier.live.text import hash_block, same_text, short_hash, words_for

# A copy's key begins with one of these. Neither byte occurs in UTF-8, so no id is such a key.
_OF_A_SET = 0xFF
_OF_LABELS = 0xFE
# The words of a copy's block that hold its neighbours in the ring.
_OLDER = COPY_WORDS - 2
_NEWER = COPY_WORDS - 1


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
    place, edge = probe(store.edges, hash_, hash_)
    while edge != ABSENT:
        row = store.edges.rows[edge]
        if row.length == length:
            if length <= INLINE_ID_BYTES:
                if row.start == leading_bytes(text, at, length):
                    break
            elif same_text(store.ids.words, row.start, text, at, length):
                break
        place, edge = probe(store.edges, hash_, place + 1)
    return place, edge


@subkernel(forceinline=True)
def add_edge(
    store: Store, spills: Array, text: Array, at: int, length: int, hash_: int, set_: int, weight: float, time: int
) -> int:
    """Make a hyperedge live under the id `text[at : at + length]`, and return its slot."""
    table = store.edges
    status = store.status[0]
    words = store.ids.words
    place, oldest = find_edge(store, text, at, length, hash_)
    edge = take_slot(table)
    status.serial += 1
    row = table.rows[edge]
    row.length = length
    row.is_copy = length > INLINE_ID_BYTES and text[at] >= _OF_LABELS
    row.set = set_
    row.weight = weight
    row.serial = status.serial
    row.time = time
    if length <= INLINE_ID_BYTES:
        row.start = leading_bytes(text, at, length)
    else:
        row.start = allocate(store.ids, _block_words(row))
        copy_bytes(words, row.start, text, at, length)
    if oldest == ABSENT:
        set_entry(table, hash_, place, edge)
        oldest = edge
    if row.is_copy:  # In the ring, the newest comes just before the oldest.
        newest = edge if oldest == edge else words[table.rows[oldest].start + _OLDER]
        _link(store, np.int64(newest), edge)
        _link(store, edge, oldest)
    if set_ != ABSENT:
        add_copy(store, spills, set_, weight)
    if status.window:
        settle_in_heap(store.heap, table.rows, table.marks[LIVE], table.marks[LIVE] - 1, edge, status.timed)
    return edge


@subkernel(forceinline=True)
def _block_words(row: Row) -> int:
    return COPY_WORDS if row.is_copy else words_for(np.int64(row.length))


@subkernel(forceinline=True)
def _link(store: Store, older: int, newer: int) -> None:
    """Make two copies neighbours in their ring."""
    store.ids.words[store.edges.rows[older].start + _NEWER] = newer
    store.ids.words[store.edges.rows[newer].start + _OLDER] = older


@subkernel
def remove_edge(store: Store, spills: Array, edge: int) -> None:
    """Take the hyperedge in this slot out of the index, its set's weight and the window's heap.

    If a snapshot that is being written has yet to copy it, its slot is *held*: the snapshot frees it as it passes.
    """
    table = store.edges
    status = store.status[0]
    row = table.rows[edge]
    _unlist(store, edge)
    if row.set != ABSENT:
        add_copy(store, spills, np.int64(row.set), -row.weight)
    if row.serial <= status.saved_serial and edge >= status.saved_slots:
        row.serial = -row.serial
        table.marks[LIVE] -= 1
        table.marks[HELD] += 1
    else:
        free_edge(store, edge)
    left = table.marks[LIVE]
    if status.window and row.heap_place != left:
        settle_in_heap(store.heap, table.rows, left, np.int64(row.heap_place), np.int64(store.heap[left]), status.timed)


@subkernel(forceinline=True)
def _unlist(store: Store, edge: int) -> None:
    """Take a hyperedge out of the index and, if it is a copy, out of its ring."""
    table = store.edges
    row = table.rows[edge]
    words = store.ids.words
    salt = store.status[0].salt
    if row.length <= INLINE_ID_BYTES:
        hash_ = short_hash(mix(row.start, salt))  # What `hash_text` gives for so short a text.
    else:
        hash_ = short_hash(hash_block(words, row.start, np.int64(row.length), salt))
    newer = np.int64(words[row.start + _NEWER]) if row.is_copy else edge
    if newer == edge:
        erase_entry(table, hash_, edge)
        return
    _link(store, np.int64(words[row.start + _OLDER]), newer)
    place = place_of(table, hash_, edge)
    if place != ABSENT:  # It was the oldest copy, so the index must now list the next.
        set_entry(table, hash_, place, newer)


@subkernel(forceinline=True)
def free_edge(store: Store, edge: int) -> None:
    """Give back a slot that counts as live, and the block of its id."""
    row = store.edges.rows[edge]
    if row.length > INLINE_ID_BYTES:
        release(store.ids, row.start, _block_words(row))
    row.serial = 0
    free_slot(store.edges, edge)


@kernel
def remove_all(store: Store, spills: Array) -> None:
    for edge in range(store.edges.marks[USED]):
        if store.edges.rows[edge].serial > 0:
            remove_edge(store, spills, edge)
