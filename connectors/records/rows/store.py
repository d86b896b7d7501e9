"""Rows, the members that they make, and their hyperedges, in flat arrays.

A *row* is one record's claim that a vertex belongs to a hyperedge. A *member* is a vertex of a hyperedge, and lasts
as long as any row claims it. Row events are packed like any others. Their id, if any, names the row, and their labels
are the hyperedge's id and the vertex. One label is both, and with none the row is in no hyperedge.
"""

import secrets
from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, mapped_zeros, moved
from stream_sparsifier._kernels.pool import Pool
from stream_sparsifier.decoding.packed import AT_LABELS, NO_TIME
from stream_sparsifier.live.table import Table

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
