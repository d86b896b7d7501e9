"""The whole state after a commit, as columns that depend on no engine and no layout in memory."""

from typing import NamedTuple

import msgspec
import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier._kernels.memory import PADDING, prefetch
from stream_sparsifier.errors import StateError
from stream_sparsifier.live.edges import add_edge
from stream_sparsifier.live.live_hypergraph import LiveHypergraph
from stream_sparsifier.live.sets import hash_pins, set_for
from stream_sparsifier.live.store import Store
from stream_sparsifier.live.table import ABSENT
from stream_sparsifier.live.text import gathered, hash_text, short_hash
from stream_sparsifier.live.vertices import vertex_for
from stream_sparsifier.settings import Window
from stream_sparsifier.state.container import Position, seal, unseal
from stream_sparsifier.state.journal import CHOICES, Choices

_TYPES = ("<i2", "u1", "<i4", "<i4", "<i2", "u1", "<i4", "<f8", "<i8")
_AHEAD = 16


class _Columns(NamedTuple):
    label_length: Array
    labels: Array
    set_size: Array
    pins: Array  # Vertices are numbered as the labels are.
    id_length: Array  # Hyperedges come oldest first.
    ids: Array
    edge_set: Array  # -1 for one that has no energy
    weight: Array
    time: Array


_LAYOUT = dict(zip(_Columns._fields, _TYPES, strict=True)) | CHOICES


class _Header(msgspec.Struct):
    position: Position
    window: Window | None
    clock: int
    next_arrival: int


def write_snapshot(position: Position, live: LiveHypergraph, memo: Array) -> bytes:
    store = live.store
    vertices, sets, edges = store.vertices.used, store.sets.used, store.edges.used
    has_label, alive, oldest_first = vertices["length"] > 0, np.flatnonzero(sets["size"]), edges["serial"].argsort()
    alive = alive[np.argsort(sets["arrival"][alive], kind="stable")]
    oldest_first = oldest_first[len(edges) - store.edges.live :]
    set_number = np.full(len(sets) + 1, ABSENT, np.int32)
    set_number[alive] = np.arange(len(alive))
    vertices, sizes, id_lengths = vertices[has_label], sets["size"][alive], edges["length"][oldest_first]
    pins = gathered(store.pool, sets["start"][alive], 4 * sizes).view(np.int32)
    columns = _Columns(
        vertices["length"],
        gathered(store.pool, vertices["start"], vertices["length"]),
        sizes,
        np.cumsum(has_label, dtype=np.int32)[pins] - 1,
        id_lengths,
        gathered(store.ids, edges["start"][oldest_first], id_lengths),
        set_number[edges["set"][oldest_first]],
        edges["weight"][oldest_first],
        edges["time"][oldest_first],
    )
    choices = Choices(sets["arrival"][alive], sets["published"][alive], memo[alive])
    header = _Header(position, live.window, store.count("clock"), store.count("arrival"))
    return seal("snapshot", header, _LAYOUT, columns._asdict() | choices._asdict())


def read_snapshot(data: bytes) -> tuple[Position, LiveHypergraph, Choices]:
    header, named = unseal("snapshot", data, _Header, _LAYOUT)
    columns, choices = _Columns(*(named[name] for name in _Columns._fields)), Choices.among(named)
    edges, sets, vertices = len(columns.id_length), len(columns.set_size), len(columns.label_length)
    words = (len(columns.labels) + len(columns.ids)) // 4 + len(columns.pins) + edges + vertices
    live, padding = LiveHypergraph(), np.zeros(PADDING, np.uint8)
    store = live.store = live.store.reserved(edges, sets, vertices, words)
    columns = columns._replace(labels=np.append(columns.labels, padding), ids=np.append(columns.ids, padding))
    _fill(store, live.spill_room(edges), columns, np.empty(max(edges, sets), np.int64))
    if (store.vertices.live, store.sets.live) != (vertices, sets):
        raise StateError("the snapshot is malformed: it repeats a vertex or a set")
    live.collect_spills()
    live.changed_sets()
    live.close_commit()
    store.sets.rows["arrival"][:sets] = choices.arrival
    store.status["arrival"], store.status["clock"] = header.next_arrival, header.clock
    if header.window:
        store.status["window"], store.status["timed"] = header.window.length, header.window.timed
        live.order_for_expiry()
    return header.position, live, choices


@kernel
def _fill(store: Store, spills: Array, columns: _Columns, hashes: Array) -> None:
    """An empty store hands out slots in order, so the columns' numbers become slots."""
    salt, at = store.status[0].salt, 0
    for length in columns.label_length:
        vertex_for(store, columns.labels, at, np.int64(length))
        at += length
    sets, at = len(columns.set_size), 0
    for number in range(sets):
        hashes[number] = hash_pins(columns.pins, at, np.int64(columns.set_size[number]), salt)
        at += columns.set_size[number]
    at = 0
    for number in range(sets):
        prefetch(store.sets.buckets, hashes[min(number + _AHEAD, sets - 1)] & len(store.sets.buckets) - 1)
        set_for(store, columns.pins, at, np.int64(columns.set_size[number]), hashes[number], True)
        at += columns.set_size[number]
    edges, at = len(columns.id_length), 0
    for number in range(edges):
        hashes[number] = short_hash(hash_text(columns.ids, at, np.int64(columns.id_length[number]), salt))
        at += columns.id_length[number]
    at = 0
    for number in range(edges):
        ahead = min(number + _AHEAD, edges - 1)
        prefetch(store.edges.buckets, hashes[ahead] & len(store.edges.buckets) - 1)
        prefetch(store.sets.rows, columns.edge_set[ahead])
        id_length, set_ = np.int64(columns.id_length[number]), np.int64(columns.edge_set[number])
        weight, time = columns.weight[number], columns.time[number]
        add_edge(store, spills, columns.ids, at, id_length, hashes[number], set_, weight, time)
        at += columns.id_length[number]
