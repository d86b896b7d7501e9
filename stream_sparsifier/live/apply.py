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
from stream_sparsifier.live.store import COPY_KEY_BYTES, INLINE_ID_BYTES, Store
from stream_sparsifier.live.table import ABSENT, LIVE, USED, prefetch_home, probe
from stream_sparsifier.live.text import hash_text, short_hash
from stream_sparsifier.live.vertices import sort_distinct, vertex_for

BLOCK = 48
"""Events in a block: enough for their cache misses to overlap, and few enough for the rows to stay in the cache."""

RESOLVED = np.dtype(
    [
        ("at", np.int64),  # Where the event starts in the packed bytes.
        ("id_at", np.int64),
        ("id_length", np.int64),
        ("id_hash", np.int64),
        ("first", np.int64),  # Its sorted, distinct vertex slots are `Scratch.pins[first : first + size]`.
        ("size", np.int64),
        ("set_hash", np.int64),
    ]
)
"""An event whose labels have been looked up."""


class Scratch(NamedTuple):
    """Working space for `apply_events`."""

    block: Array  # RESOLVED, one for each event of a block
    pins: Array  # int32: the vertex slots of a block's events
    key: Array  # uint8: the key under which a copy is filed
    spills: Array  # SPILL: what rounding dropped from merged weights
    live_probes: Array  # int64: where each PROBE event starts that found its id live


@kernel
def measure(data: Array, start: int, end: int, most: int) -> tuple[int, int, int]:
    """Where the next `most` events end, their number and their labels. It stops before a change of window."""
    events = labels = 0
    while start < end and events < most and data[start + AT_OP] < COUNT_WINDOW:
        events += 1
        labels += load_u32(data, start + AT_COUNT)
        start += load_u32(data, start + AT_SIZE)
    return start, events, labels


@kernel
def apply_events(store: Store, scratch: Scratch, data: Array, start: int, end: int, stop_at_probe: bool) -> None:
    """Apply the packed events in `data[start:end]`. The caller has reserved room for all of them."""
    while start < end:
        count = filled = 0
        while start < end and count < BLOCK:
            filled += _resolve(store, scratch.pins, scratch.block[count], data, start, filled)
            start += load_u32(data, start + AT_SIZE)
            count += 1
        for depth in range(2):
            for number in range(count):
                _fetch_rows(store, scratch.block[number], depth)
        for number in range(count):
            _apply(store, scratch, scratch.block[number], data)
            if stop_at_probe and store.status[0].probed:
                return


@subkernel(forceinline=True)
def _resolve(store: Store, pins: Array, event: Row, data: Array, start: int, first: int) -> int:
    """Fill in `event` from the packed one at `start`, with its pins from `pins[first]` on. Returns their number."""
    status = store.status[0]
    count = load_u32(data, start + AT_COUNT)
    at = start + AT_LABELS
    for place in range(first, first + count):
        length = load_i16(data, at)
        pins[place] = vertex_for(store, data, at + 2, length)
        at += 2 + length
    event.at = start
    event.id_at = at
    event.id_length = load_i16(data, start + AT_ID_LENGTH)
    event.first = first
    event.size = sort_distinct(store.vertices.rows, store.pool.words, pins, first, count)
    event.set_hash = hash_pins(pins, first, event.size, status.salt)
    event.id_hash = short_hash(hash_text(data, at, max(event.id_length, 0), status.salt))
    prefetch_home(store.sets, event.set_hash)
    prefetch_home(store.edges, event.id_hash)
    status.work += 1 + count
    return event.size


@subkernel(forceinline=True)
def _fetch_rows(store: Store, event: Row, depth: int) -> None:
    """At depth 0, start to fetch the event's rows. At depth 1, start to fetch what those rows point to."""
    edge = probe(store.edges, event.id_hash, event.id_hash)[1]
    set_ = probe(store.sets, event.set_hash, event.set_hash)[1]
    if depth == 0:
        prefetch_pair(store.edges.rows, edge)
        prefetch(store.sets.rows, set_)
        return
    if edge != ABSENT:
        if store.edges.rows[edge].length > INLINE_ID_BYTES:
            prefetch(store.ids.words, store.edges.rows[edge].start)
        prefetch(store.sets.rows, store.edges.rows[edge].set)
    if set_ != ABSENT:
        prefetch(store.pool.words, store.sets.rows[set_].start)


@subkernel(forceinline=True)
def _apply(store: Store, scratch: Scratch, event: Row, data: Array) -> None:
    status = store.status[0]
    op = data[event.at + AT_OP]
    weight = load_f64(data, event.at + AT_WEIGHT)
    time = load_i64(data, event.at + AT_TIME)
    if status.timed and time > status.clock:
        if status.clock == NO_TIME:  # What was live before there was a clock counts as arriving now.
            for edge in range(store.edges.marks[USED]):
                if store.edges.rows[edge].serial > 0:
                    store.edges.rows[edge].time = time
        status.clock = time
    if op <= PROBE:  # The later ops name no hyperedge.
        has_energy = event.size > 1 and weight > 0
        set_ = ABSENT
        if has_energy:
            set_ = set_for(store, scratch.pins, event.first, event.size, event.set_hash, op == INSERT)
        # A hyperedge is filed under `text[at : at + length]`, which is its id or the key of a copy.
        text = data
        at = event.id_at
        length = event.id_length
        hash_ = event.id_hash
        if length == NO_ID:
            write_copy_key(store, scratch.key, set_, scratch.pins[event.first : event.first + event.size], weight)
            text = scratch.key
            at = 0
            length = COPY_KEY_BYTES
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
    status = store.status[0]
    live = store.edges.marks[LIVE]
    if not status.timed:
        return live > status.window
    return live > 0 and status.clock != NO_TIME and store.edges.rows[store.heap[0]].time <= status.clock - status.window
