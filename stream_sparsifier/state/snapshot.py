"""A snapshot's columns, and how they become a live hypergraph again. They depend on no engine."""

from typing import NamedTuple

import msgspec
import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier._kernels.memory import PADDING, prefetch
from stream_sparsifier.decoding.packed import NO_TIME
from stream_sparsifier.errors import StateError
from stream_sparsifier.live.edges import add_edge
from stream_sparsifier.live.live_hypergraph import LiveHypergraph
from stream_sparsifier.live.sets import hash_pins, set_for
from stream_sparsifier.live.store import Store
from stream_sparsifier.live.table import ABSENT, prefetch_home
from stream_sparsifier.live.text import hash_text, short_hash
from stream_sparsifier.live.vertices import vertex_for
from stream_sparsifier.settings import Window
from stream_sparsifier.state.container import Position, unseal
from stream_sparsifier.state.journal import CHOICES, Choices

_IN_EVERY_VERSION = {
    "label_length": "<i2",
    "labels": "u1",
    "set_size": "<i4",
    "pins": "<i4",  # Vertex slots, set after set.
    "id_length": "<i2",
    "ids": "u1",
    "edge_set": "<i4",  # A set slot, or -1 for a hyperedge that has no energy.
    "weight": "<f8",
    "time": "<i8",
    **CHOICES,
}
# Before version 3, vertices and sets are numbered as they stand, and hyperedges come oldest first.
LAYOUT = _IN_EVERY_VERSION | {"vertex_slot": "<i4", "set_slot": "<i4", "serial": "<i8"}

_AHEAD = 16


class Header(msgspec.Struct):
    position: Position
    window: Window | None
    clock: int
    next_arrival: int


class _Runs(NamedTuple):
    """Item i is `values[starts[i] : starts[i + 1]]`. The items are to be added in the `order` given."""

    values: Array
    starts: Array  # int64
    order: Array  # int64


def read_snapshot(data: bytes | memoryview) -> tuple[Position, LiveHypergraph, Choices]:
    """Columns are dropped as soon as they are used, which keeps the peak of memory low."""
    header, columns = unseal("snapshot", data, Header, _IN_EVERY_VERSION)
    live = LiveHypergraph()
    edges = len(columns["id_length"])
    sets = len(columns["set_size"])
    vertices = len(columns["label_length"])
    words = (len(columns["labels"]) + len(columns["ids"])) // 4 + len(columns["pins"]) + edges + vertices
    store = live.store = live.store.reserved(edges, sets, vertices, words)
    oldest_sets_first = np.argsort(columns["arrival"], kind="stable")
    _read_sets(store, columns, oldest_sets_first)
    if (store.vertices.live, store.sets.live) != (vertices, sets):
        raise StateError("the snapshot is malformed: it repeats a vertex or a set")
    choices = Choices(*(columns.pop(name)[oldest_sets_first] for name in CHOICES))
    store.sets.rows["arrival"][:sets] = choices.arrival
    if header.window and header.window.timed and header.clock == NO_TIME:
        columns["time"][:] = NO_TIME  # The first event with a time may have come while the snapshot was written.
    _read_edges(live, columns, oldest_sets_first)
    live.collect_spills()
    live.changed_sets()
    live.close_commit()
    store.status["arrival"] = header.next_arrival
    store.status["clock"] = header.clock
    if header.window:
        store.status["window"] = header.window.length
        store.status["timed"] = header.window.timed
        live.order_for_expiry()
    return header.position, live, choices


def _read_sets(store: Store, columns: dict[str, Array], order: Array) -> None:
    """An empty store hands out slots in order, so the n-th vertex or set that is added gets slot n."""
    lengths = columns.pop("label_length")
    pins = columns.pop("pins")
    if "vertex_slot" in columns:
        pins = _new_slots(columns.pop("vertex_slot"))[pins]
    labels = _Runs(_padded(columns.pop("labels")), starts_of(lengths), np.arange(len(lengths)))
    _add_sets(store, labels, _Runs(pins, starts_of(columns.pop("set_size")), order), np.empty(len(order), np.int32))


def _read_edges(live: LiveHypergraph, columns: dict[str, Array], set_order: Array) -> None:
    lengths = columns.pop("id_length")
    edge_set = columns.pop("edge_set")
    if "set_slot" in columns:
        edge_set = _new_slots(columns.pop("set_slot")[set_order])[edge_set]
    order = np.argsort(columns.pop("serial"), kind="stable") if "serial" in columns else np.arange(len(lengths))
    ids = _Runs(_padded(columns.pop("ids")), starts_of(lengths), order)
    spills = live.spill_room(len(order))
    hashes = np.empty(len(order), np.int32)
    _add_edges(live.store, spills, ids, edge_set, columns.pop("weight"), columns.pop("time"), hashes)


def _new_slots(old_slots: Array) -> Array:
    """For each old slot, its place in this list. ABSENT, which indexes the last entry, stays ABSENT."""
    new_slots = np.full(old_slots.max(initial=ABSENT) + 2, ABSENT, np.int32)
    new_slots[old_slots] = np.arange(len(old_slots), dtype=np.int32)
    return new_slots


def _padded(text: Array) -> Array:
    return np.append(text, np.zeros(PADDING, np.uint8))


@kernel
def _add_sets(store: Store, labels: _Runs, sets: _Runs, hashes: Array) -> None:
    """`hashes` (int32, one for each set) is working space. Knowing them first lets the loop fetch ahead."""
    for label in labels.order:
        start = labels.starts[label]
        vertex_for(store, labels.values, start, labels.starts[label + 1] - start)
    for set_ in range(len(hashes)):
        start = sets.starts[set_]
        hashes[set_] = hash_pins(sets.values, start, sets.starts[set_ + 1] - start, store.status[0].salt)
    for number in range(len(hashes)):
        prefetch_home(store.sets, np.int64(hashes[sets.order[min(number + _AHEAD, len(hashes) - 1)]]))
        set_ = sets.order[number]
        start = sets.starts[set_]
        set_for(store, sets.values, start, sets.starts[set_ + 1] - start, np.int64(hashes[set_]), True)


@kernel
def _add_edges(
    store: Store, spills: Array, ids: _Runs, sets: Array, weights: Array, times: Array, hashes: Array
) -> None:
    """The last four arrays have an entry for each hyperedge. `hashes` (int32) is working space."""
    for edge in range(len(hashes)):
        start = ids.starts[edge]
        hashes[edge] = short_hash(hash_text(ids.values, start, ids.starts[edge + 1] - start, store.status[0].salt))
    for number in range(len(hashes)):
        ahead = ids.order[min(number + _AHEAD, len(hashes) - 1)]
        prefetch_home(store.edges, np.int64(hashes[ahead]))
        prefetch(store.sets.rows, sets[ahead])
        edge = ids.order[number]
        start = ids.starts[edge]
        length = ids.starts[edge + 1] - start
        hash_ = np.int64(hashes[edge])
        add_edge(store, spills, ids.values, start, length, hash_, np.int64(sets[edge]), weights[edge], times[edge])
