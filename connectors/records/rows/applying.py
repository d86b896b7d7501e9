"""Kernels that apply row events to a `RowStore`, and expire its hyperedges."""

import numpy as np

from connectors.records.rows.entries import discard, edge_of, find, find_or_add, linked, member_of, unlinked, vertex_at
from connectors.records.rows.packing import save_if_due
from connectors.records.rows.store import RowStore
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import load_f64, load_i16, load_i64, load_u32
from stream_sparsifier.decoding.packed import (
    AT_COUNT,
    AT_ID_LENGTH,
    AT_LABELS,
    AT_OP,
    AT_SIZE,
    AT_TIME,
    AT_WEIGHT,
    CLEAR,
    DELETE,
    FORGET,
    INSERT,
    NO_ID,
    NO_TIME,
)
from stream_sparsifier.events import MAX_VERTICES
from stream_sparsifier.live.expiry import settle_in_heap
from stream_sparsifier.live.table import ABSENT, USED


@kernel
def apply_records(store: RowStore, data: Array, starts: Array, label_budget: int) -> int:
    """Applies records until one would make a hyperedge too large, and returns how many it applied.

    `starts` holds where each record begins in `data`, and where the last ends. A negative budget turns the check off.
    """
    for record in range(len(starts) - 1):
        at = starts[record]
        end = starts[record + 1]
        if label_budget >= 0 and not _fits(store, data, at, end, label_budget):
            return record
        while at < end:
            _apply(store, data, at)
            at += load_u32(data, at + AT_SIZE)
    return len(starts) - 1


@subkernel(forceinline=True)
def _fits(store: RowStore, data: Array, start: int, end: int, label_budget: int) -> bool:
    """Of a record of several rows it assumes the worst: that all their new vertices go to one hyperedge."""
    status = store.status[0]
    if status.most_vertices + end - start <= MAX_VERTICES and (
        status.most_label_bytes + status.most_vertices + end - start <= label_budget
    ):
        return True
    vertices = label_bytes = 0
    event = start
    while event < end:
        if data[event + AT_OP] == INSERT and load_u32(data, event + AT_COUNT):
            edge = edge_of(store, data, event)
            if member_of(store, edge, data, event) == ABSENT:
                vertices += 1
                label_bytes += load_i16(data, vertex_at(data, event))
                total_vertices = vertices + (0 if edge == ABSENT else store.edges.rows[edge].vertices)
                total_bytes = label_bytes + (0 if edge == ABSENT else store.edges.rows[edge].label_bytes)
                if total_vertices > MAX_VERTICES or total_bytes + total_vertices > label_budget:
                    return False
        event += load_u32(data, event + AT_SIZE)
    return True


@subkernel(forceinline=True)
def _apply(store: RowStore, data: Array, event: int) -> None:
    status = store.status[0]
    op = data[event + AT_OP]
    time = load_i64(data, event + AT_TIME)
    if op == CLEAR:
        status.clock = NO_TIME
        for edge in range(store.edges.marks[USED]):
            _remove_edge(store, edge)
        return
    if status.timed and time > status.clock:
        if status.clock == NO_TIME:  # What was live before there was a clock counts as arriving now.
            for edge in range(store.edges.marks[USED]):
                store.edges.rows[edge].time = time
        status.clock = time
    if op <= FORGET:
        id_length = load_i16(data, event + AT_ID_LENGTH)
        row = ABSENT
        if id_length != NO_ID:
            id_at = event + load_u32(data, event + AT_SIZE) - id_length
            row = find(store.rows, store, ABSENT, data, id_at, id_length)[0]
        elif op != INSERT:
            member = member_of(store, edge_of(store, data, event), data, event)
            row = ABSENT if member == ABSENT else find(store.rows, store, member, data, event, 0)[0]
        if row != ABSENT:
            _remove_copy(store, row)
        if op == INSERT and load_u32(data, event + AT_COUNT):
            _add_row(store, data, event)
        status.inserts += op == INSERT
        status.deletes += op != INSERT
        status.unknown_deletes += op == DELETE and row == ABSENT
    while status.window and _oldest_has_expired(store):
        _remove_edge(store, np.int64(store.heap[0]))
        status.expired += 1


@subkernel(forceinline=True)
def _oldest_has_expired(store: RowStore) -> bool:
    status = store.status[0]
    if not status.timed:
        return status.live > status.window
    if status.live == 0 or status.clock == NO_TIME:
        return False
    return store.edges.rows[store.heap[0]].time <= status.clock - status.window


@subkernel(forceinline=True)
def _add_row(store: RowStore, data: Array, event: int) -> None:
    status = store.status[0]
    edge_length = load_i16(data, event + AT_LABELS)
    edge_slot, is_new = find_or_add(store.edges, store, ABSENT, data, event + AT_LABELS + 2, edge_length)
    edge = store.edges.rows[edge_slot]
    if is_new:
        edge.changed_place = edge.newest_row = edge.newest_member = ABSENT
        edge.is_passed_on = 0
        edge.saved_in = status.snapshot
    save_if_due(store, edge_slot)
    if edge.vertices == 0:
        edge.time = NO_TIME
        edge.heap_place = status.live
        status.live += 1

    vertex = vertex_at(data, event)
    member, is_new = find_or_add(store.members, store, edge_slot, data, vertex + 2, load_i16(data, vertex))
    if is_new:
        store.members.rows[member].rows = 0
        edge.newest_member = linked(store.members.rows, np.int64(edge.newest_member), member)
        edge.vertices += 1
        edge.label_bytes += load_i16(data, vertex)
        status.most_vertices = max(status.most_vertices, edge.vertices)
        status.most_label_bytes = max(status.most_label_bytes, edge.label_bytes)

    id_length = load_i16(data, event + AT_ID_LENGTH)
    owner = member if id_length == NO_ID else ABSENT
    id_length = max(id_length, 0)
    id_at = event + load_u32(data, event + AT_SIZE) - id_length
    row_slot, is_new = find_or_add(store.rows, store, owner, data, id_at, id_length)
    row = store.rows.rows[row_slot]
    if is_new:
        row.member = member
        row.copies = 0
        store.members.rows[member].rows += 1
        status.text_bytes += id_length + store.members.rows[member].length + edge_length
    else:
        edge.newest_row = unlinked(store.rows.rows, np.int64(edge.newest_row), row_slot)
    edge.newest_row = linked(store.rows.rows, np.int64(edge.newest_row), row_slot)
    row.copies += 1
    row.weight = load_f64(data, event + AT_WEIGHT)

    status.serial += 1
    edge.serial = status.serial
    edge.time = max(edge.time, load_i64(data, event + AT_TIME))
    if status.window:
        settle_in_heap(store.heap, store.edges.rows, status.live, np.int64(edge.heap_place), edge_slot, status.timed)
    _note_change(store, edge_slot)


@subkernel
def _note_change(store: RowStore, edge: int) -> None:
    status = store.status[0]
    if store.edges.rows[edge].changed_place == ABSENT:
        store.edges.rows[edge].changed_place = status.changed
        store.changed[status.changed] = edge
        status.changed += 1


@subkernel
def _remove_copy(store: RowStore, row_slot: int) -> None:
    row = store.rows.rows[row_slot]
    member_slot = np.int64(row.member)
    member = store.members.rows[member_slot]
    edge_slot = np.int64(member.owner)
    edge = store.edges.rows[edge_slot]
    save_if_due(store, edge_slot)
    row.copies -= 1
    if row.copies:
        return
    store.status[0].text_bytes -= row.length + member.length + edge.length
    edge.newest_row = unlinked(store.rows.rows, np.int64(edge.newest_row), row_slot)
    discard(store.rows, store, row_slot)
    member.rows -= 1
    if member.rows == 0:
        edge.newest_member = unlinked(store.members.rows, np.int64(edge.newest_member), member_slot)
        edge.vertices -= 1
        edge.label_bytes -= member.length
        discard(store.members, store, member_slot)
    _note_change(store, edge_slot)
    if edge.vertices == 0:
        _end_edge(store, edge_slot)


@subkernel(forceinline=True)
def _end_edge(store: RowStore, edge_slot: int) -> None:
    """Its last row is gone. If the sparsifier has never held it, it can be forgotten at once."""
    status = store.status[0]
    edge = store.edges.rows[edge_slot]
    status.live -= 1
    if status.window and edge.heap_place != status.live:
        last = np.int64(store.heap[status.live])
        settle_in_heap(store.heap, store.edges.rows, status.live, np.int64(edge.heap_place), last, status.timed)
    if not edge.is_passed_on:
        status.changed -= 1
        moved_edge = store.changed[status.changed]
        store.changed[edge.changed_place] = moved_edge
        store.edges.rows[moved_edge].changed_place = edge.changed_place
        discard(store.edges, store, edge_slot)


@subkernel
def _remove_edge(store: RowStore, edge_slot: int) -> None:
    edge = store.edges.rows[edge_slot]
    save_if_due(store, edge_slot)
    while edge.vertices:
        store.rows.rows[edge.newest_row].copies = 1
        _remove_copy(store, np.int64(edge.newest_row))
