"""Kernels that write a `RowStore` out as packed events: hyperedges for the sparsifier, and rows for a snapshot."""

import numpy as np

from connectors.records.rows.entries import discard
from connectors.records.rows.store import RowStore
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import copy_bytes, store_i16
from stream_sparsifier.decoding.packed import AT_LABELS, FORGET, INSERT, NO_ID
from stream_sparsifier.decoding.packed_header import write_header
from stream_sparsifier.live.table import ABSENT


@kernel
def write_edges(store: RowStore, edges: Array, out: Array) -> None:
    """Packs an event for each of these hyperedges: an insert of all its vertices, or a delete if it has none."""
    at = 0
    for slot in edges:
        edge = store.edges.rows[slot]
        end = at + AT_LABELS
        member = edge.newest_member
        while member != ABSENT:
            entry = store.members.rows[member]
            end = _write_label(store, out, end, entry.start, np.int64(entry.length))
            member = entry.older
        copy_bytes(out, end, store.pool.words, edge.start, edge.length)
        end += edge.length
        op = INSERT if edge.vertices else FORGET
        weight = store.rows.rows[edge.newest_row].weight if edge.vertices else 1.0
        write_header(out, at, end, op, np.int64(edge.length), np.int64(edge.vertices), weight, edge.time)
        at = end


@kernel
def mark_passed_on(store: RowStore) -> None:
    """Empties the list of changed hyperedges, and forgets those that have ended."""
    for place in range(store.status[0].changed):
        slot = np.int64(store.changed[place])
        edge = store.edges.rows[slot]
        edge.changed_place = ABSENT
        edge.is_passed_on = 1
        if edge.vertices == 0:
            discard(store.edges, store, slot)
    store.status[0].changed = 0


@kernel
def save_edges(store: RowStore, first: int, stop: int, most_rows: int) -> int:
    """Saves the hyperedges in these slots until so many more rows are saved. Returns the first slot that is left."""
    enough = store.status[0].saved_rows + most_rows
    while first < stop and store.status[0].saved_rows < enough:
        save_if_due(store, first)
        first += 1
    return first


@subkernel
def save_if_due(store: RowStore, edge_slot: int) -> None:
    """If the newest snapshot lacks this hyperedge, packs its rows, oldest first. Call it before any change to them."""
    status = store.status[0]
    edge = store.edges.rows[edge_slot]
    if edge.saved_in == status.snapshot or edge.vertices == 0:
        return
    edge.saved_in = status.snapshot
    out = store.saved.rows
    row_slot = edge.newest_row
    while store.rows.rows[row_slot].older != ABSENT:
        row_slot = store.rows.rows[row_slot].older
    while row_slot != ABSENT:
        row = store.rows.rows[row_slot]
        member = store.members.rows[row.member]
        end = _write_label(store, out, status.saved_bytes + AT_LABELS, edge.start, np.int64(edge.length))
        end = _write_label(store, out, end, member.start, np.int64(member.length))
        copy_bytes(out, end, store.pool.words, row.start, row.length)
        end += row.length
        id_length = np.int64(row.length) if row.owner == ABSENT else NO_ID
        write_header(out, status.saved_bytes, end, INSERT, id_length, 2, row.weight, edge.time)
        store.saved.copies[status.saved_rows] = row.copies
        store.saved.serial[status.saved_rows] = edge.serial
        status.saved_rows += 1
        status.saved_bytes = end
        row_slot = row.newer


@subkernel
def _write_label(store: RowStore, out: Array, at: int, start: int, length: int) -> int:
    store_i16(out, at, length)
    copy_bytes(out, at + 2, store.pool.words, start, length)
    return at + 2 + length
