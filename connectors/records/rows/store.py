"""Rows, the members that they make, and their hyperedges, in flat arrays; and the kernels that change them.

A *row* is one record's claim that a vertex belongs to a hyperedge. A *member* is a vertex of a hyperedge, and lasts
as long as any row claims it. Row events are packed like any others. Their id, if any, names the row, and their labels
are the hyperedge's id and the vertex. One label is both, and with none the row is in no hyperedge.

Layouts and kernels share this file, since the kernel cache follows only the library's imports.
"""

import secrets
from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, mapped_zeros, moved
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import (
    copy_bytes,
    load_f64,
    load_i16,
    load_i64,
    load_u32,
    store_i16,
)
from stream_sparsifier._kernels.pool import Pool, release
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
from stream_sparsifier.decoding.packed_header import write_header
from stream_sparsifier.events import MAX_VERTICES
from stream_sparsifier.live.expiry import settle_in_heap
from stream_sparsifier.live.table import ABSENT, USED, Table, erase_entry, free_slot, probe, set_entry, take_slot
from stream_sparsifier.live.text import hash_text, same_text, short_hash, stored_text, words_for

# In each table, an entry is found by its owner and its text in the pool.
_KEY = [("start", np.int64), ("length", np.int32), ("hash", np.int32), ("owner", np.int32)]
# The rows of a hyperedge form a list, and so do its members.
_LINKS = [("older", np.int32), ("newer", np.int32)]

ROW = np.dtype([*_KEY, *_LINKS, ("member", np.int32), ("weight", np.float64), ("copies", np.int64)])
"""A row with an id has no owner. Rows without one are a single entry with no text, which their member owns."""

MEMBER = np.dtype([*_KEY, *_LINKS, ("rows", np.int32)])
"""Its owner is the hyperedge, and its text is the vertex's label."""

EDGE = np.dtype(
    [
        *_KEY,
        ("newest_row", np.int32),
        ("newest_member", np.int32),
        ("vertices", np.int32),  # 0 in a free slot, and in a hyperedge whose end has yet to be passed on
        ("heap_place", np.int32),
        ("changed_place", np.int32),  # in `changed`, or ABSENT
        ("label_bytes", np.int32),
        ("is_passed_on", np.int32),  # The sparsifier holds some version of it.
        ("saved_in", np.int32),  # The number of the last snapshot that has it, or that it came too late for.
        ("serial", np.int64),  # of its latest row; rows count from 1
        ("time", np.int64),  # the latest that a row has brought
    ]
)

COUNTERS = ("inserts", "deletes", "unknown_deletes", "expired")
STATUS = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("salt", "clock", "window", "timed", "serial"),
            *("live", "changed"),  # Hyperedges that have rows; and how much of `changed` is filled.
            *("most_vertices", "most_label_bytes"),  # Of any hyperedge so far.
            "text_bytes",  # Of all rows: each one's id, vertex and hyperedge.
            *("snapshot", "saved_rows", "saved_bytes"),  # The newest one's number; how much of `saved` is filled.
            *COUNTERS,
        )
    ]
)


class SavedRows(NamedTuple):
    """Rows on their way into a snapshot. While one is written, there is room here for all that it may get."""

    rows: Array  # uint8: a packed insert for each
    copies: Array  # int64
    serial: Array  # int64: of its hyperedge

    @classmethod
    def with_room(cls, rows: int, text_bytes: int) -> "SavedRows":
        """Room costs no memory until it is written."""
        packed_bytes = (AT_LABELS + 4) * rows + text_bytes
        return cls(mapped_zeros(packed_bytes, np.uint8), mapped_zeros(rows, np.int64), mapped_zeros(rows, np.int64))


class RowStore(NamedTuple):
    status: Array  # one STATUS
    pool: Pool
    edges: Table
    members: Table
    rows: Table
    heap: Array  # int32: the live hyperedges, next to expire first; kept only under a window
    changed: Array  # int32: the hyperedges that changed since they were last passed on
    saved: SavedRows

    @classmethod
    def empty(cls) -> "RowStore":
        status = np.zeros(1, STATUS)
        status["salt"] = secrets.randbits(62)
        status["clock"] = NO_TIME
        none = np.zeros(0, np.int32)
        tables = Table.empty(EDGE), Table.empty(MEMBER), Table.empty(ROW)
        return cls(status, Pool.empty(), *tables, none, none, SavedRows.with_room(0, 0))

    def count(self, name: str) -> int:
        return self.status[name].item()

    def reserved(self, events: int, event_bytes: int) -> "RowStore":
        """A store with room for these events. This one must not be used again."""
        edges = self.edges.reserved(events)
        return RowStore(
            self.status,
            self.pool.reserved(event_bytes // 2 + 3 * events, 3 * events),
            edges,
            self.members.reserved(events),
            self.rows.reserved(events),
            moved(self.heap, len(edges.rows)),
            moved(self.changed, len(edges.rows)),
            self.saved,
        )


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


@subkernel
def _find(table: Table, store: RowStore, owner: int, text: Array, at: int, length: int) -> tuple[int, int, int]:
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
def _find_or_add(table: Table, store: RowStore, owner: int, text: Array, at: int, length: int) -> tuple[int, bool]:
    """The entry's slot, and whether it is new."""
    slot, hash_, place = _find(table, store, owner, text, at, length)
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
def _discard(table: Table, store: RowStore, slot: int) -> None:
    entry = table.rows[slot]
    erase_entry(table, np.int64(entry.hash), slot)
    release(store.pool, entry.start, words_for(np.int64(entry.length)))
    free_slot(table, slot)


@subkernel
def _linked(entries: Array, newest: int, slot: int) -> int:
    """Puts an entry at the new end of a list. Returns the newest entry."""
    entries[slot].older = newest
    entries[slot].newer = ABSENT
    if newest != ABSENT:
        entries[newest].newer = slot
    return slot


@subkernel
def _unlinked(entries: Array, newest: int, slot: int) -> int:
    """Takes an entry out of a list. Returns the newest entry that is left."""
    entry = entries[slot]
    if entry.older != ABSENT:
        entries[entry.older].newer = entry.newer
    if entry.newer == ABSENT:
        return np.int64(entry.older)  # type: ignore[return-value]
    entries[entry.newer].older = entry.older
    return newest


@subkernel(forceinline=True)
def _vertex_at(data: Array, event: int) -> int:
    """Where the vertex's label begins, with its length."""
    first = event + AT_LABELS
    return first if load_u32(data, event + AT_COUNT) == 1 else first + 2 + load_i16(data, first)


@subkernel
def _edge_of(store: RowStore, data: Array, event: int) -> int:
    if load_u32(data, event + AT_COUNT) == 0:
        return ABSENT
    return _find(store.edges, store, ABSENT, data, event + AT_LABELS + 2, load_i16(data, event + AT_LABELS))[0]


@subkernel
def _member_of(store: RowStore, edge: int, data: Array, event: int) -> int:
    if edge == ABSENT:
        return ABSENT
    vertex = _vertex_at(data, event)
    return _find(store.members, store, edge, data, vertex + 2, load_i16(data, vertex))[0]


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
            edge = _edge_of(store, data, event)
            if _member_of(store, edge, data, event) == ABSENT:
                vertices += 1
                label_bytes += load_i16(data, _vertex_at(data, event))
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
            row = _find(store.rows, store, ABSENT, data, id_at, id_length)[0]
        elif op != INSERT:
            member = _member_of(store, _edge_of(store, data, event), data, event)
            row = ABSENT if member == ABSENT else _find(store.rows, store, member, data, event, 0)[0]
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
    edge_slot, is_new = _find_or_add(store.edges, store, ABSENT, data, event + AT_LABELS + 2, edge_length)
    edge = store.edges.rows[edge_slot]
    if is_new:
        edge.changed_place = edge.newest_row = edge.newest_member = ABSENT
        edge.is_passed_on = 0
        edge.saved_in = status.snapshot
    _save_if_due(store, edge_slot)
    if edge.vertices == 0:
        edge.time = NO_TIME
        edge.heap_place = status.live
        status.live += 1

    vertex = _vertex_at(data, event)
    member, is_new = _find_or_add(store.members, store, edge_slot, data, vertex + 2, load_i16(data, vertex))
    if is_new:
        store.members.rows[member].rows = 0
        edge.newest_member = _linked(store.members.rows, np.int64(edge.newest_member), member)
        edge.vertices += 1
        edge.label_bytes += load_i16(data, vertex)
        status.most_vertices = max(status.most_vertices, edge.vertices)
        status.most_label_bytes = max(status.most_label_bytes, edge.label_bytes)

    id_length = load_i16(data, event + AT_ID_LENGTH)
    owner = member if id_length == NO_ID else ABSENT
    id_length = max(id_length, 0)
    id_at = event + load_u32(data, event + AT_SIZE) - id_length
    row_slot, is_new = _find_or_add(store.rows, store, owner, data, id_at, id_length)
    row = store.rows.rows[row_slot]
    if is_new:
        row.member = member
        row.copies = 0
        store.members.rows[member].rows += 1
        status.text_bytes += id_length + store.members.rows[member].length + edge_length
    else:
        edge.newest_row = _unlinked(store.rows.rows, np.int64(edge.newest_row), row_slot)
    edge.newest_row = _linked(store.rows.rows, np.int64(edge.newest_row), row_slot)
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
    _save_if_due(store, edge_slot)
    row.copies -= 1
    if row.copies:
        return
    store.status[0].text_bytes -= row.length + member.length + edge.length
    edge.newest_row = _unlinked(store.rows.rows, np.int64(edge.newest_row), row_slot)
    _discard(store.rows, store, row_slot)
    member.rows -= 1
    if member.rows == 0:
        edge.newest_member = _unlinked(store.members.rows, np.int64(edge.newest_member), member_slot)
        edge.vertices -= 1
        edge.label_bytes -= member.length
        _discard(store.members, store, member_slot)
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
        _discard(store.edges, store, edge_slot)


@subkernel
def _remove_edge(store: RowStore, edge_slot: int) -> None:
    edge = store.edges.rows[edge_slot]
    _save_if_due(store, edge_slot)
    while edge.vertices:
        store.rows.rows[edge.newest_row].copies = 1
        _remove_copy(store, np.int64(edge.newest_row))


@subkernel
def _write_label(store: RowStore, out: Array, at: int, start: int, length: int) -> int:
    store_i16(out, at, length)
    copy_bytes(out, at + 2, store.pool.words, start, length)
    return at + 2 + length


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
            _discard(store.edges, store, slot)
    store.status[0].changed = 0


@subkernel
def _save_if_due(store: RowStore, edge_slot: int) -> None:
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


@kernel
def save_edges(store: RowStore, first: int, stop: int, most_rows: int) -> int:
    """Saves the hyperedges in these slots until so many more rows are saved. Returns the first slot that is left."""
    enough = store.status[0].saved_rows + most_rows
    while first < stop and store.status[0].saved_rows < enough:
        _save_if_due(store, first)
        first += 1
    return first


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
        edge = _edge_of(store, data, events[number])
        is_live[number] = edge != ABSENT and store.edges.rows[edge].vertices > 0
