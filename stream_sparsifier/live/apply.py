"""Packed events into the store.

Events go in blocks, and each block in passes that fetch what the next pass needs. Cache misses then overlap,
which keeps an update about as cheap among millions of hyperedges as among thousands.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, Row
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import load_f64, load_i16, load_i64, load_u32, prefetch, prefetch_pair
from stream_sparsifier.decoding.packed import (
    AT_COUNT,
    AT_ID_LENGTH,
    AT_LABELS,
    AT_OP,
    AT_SIZE,
    AT_TIME,
    AT_WEIGHT,
    COUNT_WINDOW,
    DELETE,
    INSERT,
    NO_ID,
    NO_TIME,
    PROBE,
)
from stream_sparsifier.live.edges import add_edge, find_edge, remove_edge, write_copy_key
from stream_sparsifier.live.sets import hash_pins, set_for
from stream_sparsifier.live.store import COPY_KEY_BYTES, Store
from stream_sparsifier.live.table import ABSENT, LIVE, USED, probe
from stream_sparsifier.live.text import hash_text, short_hash
from stream_sparsifier.live.vertices import sort_distinct, vertex_for

BLOCK = 48
RESOLVED = np.dtype([(name, np.int64) for name in ("at", "id_at", "id_length", "id_hash", "first", "size", "set_hash")])


class Scratch(NamedTuple):
    block: Array  # RESOLVED: an event with its hashes, and its pins as a run of `pins`
    pins: Array
    key: Array
    spills: Array
    live_probes: Array  # Where each probe that found its id starts.


@kernel
def measure(data: Array, start: int, end: int, most: int) -> tuple[int, int, int]:
    """Where the next `most` events end, their number and their labels. It stops before a change of window."""
    events = labels = 0
    while start < end and events < most and data[start + AT_OP] < COUNT_WINDOW:
        events, labels = events + 1, labels + load_u32(data, start + AT_COUNT)
        start += load_u32(data, start + AT_SIZE)
    return start, events, labels


@kernel
def apply_events(store: Store, scratch: Scratch, data: Array, start: int, end: int, stop_at_probe: bool) -> None:
    while start < end:
        count = filled = 0
        while start < end and count < BLOCK:
            filled += _resolve(store, scratch.pins, scratch.block[count], data, start, filled)
            start, count = start + load_u32(data, start + AT_SIZE), count + 1
        for depth in range(2):
            for number in range(count):
                _fetch_rows(store, scratch.block[number], depth)
        for number in range(count):
            _apply(store, scratch, scratch.block[number], data)
            if stop_at_probe and store.status[0].probed:
                return


@subkernel(forceinline=True)
def _resolve(store: Store, pins: Array, event: Row, data: Array, start: int, first: int) -> int:
    status, count, at = store.status[0], load_u32(data, start + AT_COUNT), start + AT_LABELS
    for place in range(first, first + count):
        length = load_i16(data, at)
        pins[place] = vertex_for(store, data, at + 2, length)
        at += 2 + length
    event.at, event.id_at, event.id_length = start, at, load_i16(data, start + AT_ID_LENGTH)
    event.first, event.size = first, sort_distinct(store.vertices.rows, store.pool.words, pins, first, count)
    event.set_hash = hash_pins(pins, first, event.size, status.salt)
    event.id_hash = short_hash(hash_text(data, at, max(event.id_length, 0), status.salt))
    prefetch(store.sets.buckets, event.set_hash & len(store.sets.buckets) - 1)
    prefetch(store.edges.buckets, event.id_hash & len(store.edges.buckets) - 1)
    status.work += 1 + count
    return event.size


@subkernel(forceinline=True)
def _fetch_rows(store: Store, event: Row, depth: int) -> None:
    edge = probe(store.edges.buckets, event.id_hash, event.id_hash)[1]
    set_ = probe(store.sets.buckets, event.set_hash, event.set_hash)[1]
    if depth == 0:
        prefetch_pair(store.edges.rows, edge)
        prefetch(store.sets.rows, set_)
        return
    if edge != ABSENT:
        prefetch(store.ids.words, store.edges.rows[edge].start)
        prefetch(store.sets.rows, store.edges.rows[edge].set)
    if set_ != ABSENT:
        prefetch(store.pool.words, store.sets.rows[set_].start)


@subkernel(forceinline=True)
def _apply(store: Store, scratch: Scratch, event: Row, data: Array) -> None:
    status, op = store.status[0], data[event.at + AT_OP]
    weight, time = load_f64(data, event.at + AT_WEIGHT), load_i64(data, event.at + AT_TIME)
    if status.timed and time > status.clock:
        if status.clock == NO_TIME:  # What was live before there was a clock counts as arriving now.
            for edge in range(store.edges.marks[USED]):
                store.edges.rows[edge].time = time
        status.clock = time
    if op <= PROBE:
        has_energy, set_ = event.size > 1 and weight > 0, ABSENT
        if has_energy:
            set_ = set_for(store, scratch.pins, event.first, event.size, event.set_hash, op == INSERT)
        text, at, length, hash_ = data, event.id_at, event.id_length, event.id_hash
        if length == NO_ID:
            write_copy_key(store, scratch.key, set_, scratch.pins[event.first : event.first + event.size], weight)
            text, at, length = scratch.key, 0, COPY_KEY_BYTES
            hash_ = short_hash(hash_text(text, at, length, status.salt))
        edge = find_edge(store, text, at, length, hash_)[1]
        if edge != ABSENT and op == PROBE:
            scratch.live_probes[status.probed] = event.at
            status.probed += 1
        elif edge != ABSENT and (op != INSERT or event.id_length != NO_ID):
            remove_edge(store, scratch.spills, edge)
        if op == INSERT:
            add_edge(store, scratch.spills, text, at, length, hash_, set_, weight, time)
            status.inserts += 1
        elif op != PROBE:
            status.deletes += 1
            status.unknown_deletes += op == DELETE and edge == ABSENT
    while status.window and _oldest_has_expired(store):
        remove_edge(store, scratch.spills, np.int64(store.heap[0]))
        status.expired += 1
        status.work += 1


@subkernel(forceinline=True)
def _oldest_has_expired(store: Store) -> bool:
    status, live = store.status[0], store.edges.marks[LIVE]
    if not status.timed:
        return live > status.window
    return live > 0 and status.clock != NO_TIME and store.edges.rows[store.heap[0]].time <= status.clock - status.window
