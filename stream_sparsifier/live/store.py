"""The arrays of the live hypergraph."""

import secrets
from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, moved
from stream_sparsifier._kernels.pool import Pool
from stream_sparsifier.decoding.packed import NO_TIME
from stream_sparsifier.engines.protocol import SET
from stream_sparsifier.live.table import Table

VERTEX = np.dtype(
    [
        ("start", np.int64),  # of the label's JSON text in the pool
        ("head", np.int64),  # the text's first eight bytes
        ("order", np.int64),  # sorts as the label does, but for ties
        ("length", np.int32),  # of the text; 0 in a free slot
        ("sets", np.int32),  # that have this vertex
    ]
)

EDGE = np.dtype(
    [
        ("start", np.int64),  # of the id in `ids`; or the id itself, if it is short
        ("weight", np.float64),
        ("serial", np.int64),  # counts insertions from 1; 0 in a free slot, and negated in a held one
        ("time", np.int64),
        ("set", np.int32),  # ABSENT if it has no energy
        ("heap_place", np.int32),
        ("length", np.int16),  # of the id
        ("is_copy", np.bool_),
    ]
)

_STATUS_FIELDS = (
    "salt",  # Seeds the hashes of the indexes.
    "clock",  # The latest time seen under a time window, or NO_TIME.
    "window",  # Its length in hyperedges or milliseconds, or 0 for none.
    "timed",  # 1 if that length is in milliseconds.
    "serial",  # The number of the last hyperedge inserted.
    "arrival",  # The number that the next new set gets.
    # A snapshot is being written of the hyperedges up to this serial (or 0), and has passed so many slots.
    *("saved_serial", "saved_slots"),
    # How much is filled of `Store.touched`, `Store.fresh`, `Scratch.spills` and `Scratch.live_probes`.
    *("touched", "fresh", "spilled", "probed"),
    # The totals that `Stats` reports.
    *("inserts", "deletes", "unknown_deletes", "expired", "work"),
)
STATUS = np.dtype([(name, np.int64) for name in _STATUS_FIELDS])

# The flags of a set.
TOUCHED = 1  # It is listed in `Store.touched`.
WIDE = 2  # Two floats cannot hold its sum, so Python keeps the rest as a fraction.

INLINE_ID_BYTES = 8
COPY_KEY_BYTES = 17
COPY_WORDS = 7  # The key and two links.


class Store(NamedTuple):
    status: Array  # one STATUS
    pool: Pool  # labels and pins
    ids: Pool  # apart, since an engine may keep a word beside each of `pool`
    vertices: Table
    sets: Table
    edges: Table
    vertex_key: Array  # uint64: a hash of each vertex's label, the same in every process
    heap: Array  # int32: the live hyperedges, next to expire first; filled only under a window
    touched: Array  # int32: sets with an event since the last commit
    fresh: Array  # int32: vertices first seen since the last commit

    @classmethod
    def empty(cls) -> "Store":
        status = np.zeros(1, STATUS)
        # No output depends on the salt. It keeps anyone from choosing ids that crowd one part of an index.
        status["salt"] = secrets.randbits(63)
        status["clock"] = NO_TIME
        tables = Table.empty(VERTEX), Table.empty(SET), Table.empty(EDGE)
        none = np.zeros(0, np.int32)
        return cls(status, Pool.empty(), Pool.empty(), *tables, np.zeros(0, np.uint64), none, none, none)

    def count(self, name: str) -> int:
        return self.status[name].item()

    def reserved(self, edges: int, sets: int, vertices: int, words: int) -> "Store":
        """A store with room for so many more of each, and for so many words of their text and pins.

        This one must not be used again.
        """
        vertex_table = self.vertices.reserved(vertices)
        edge_table = self.edges.reserved(edges)
        # One event may end a window's worth of hyperedges, and so touch every set.
        touched = self.sets.live + sets
        return Store(
            self.status,
            self.pool.reserved(words, sets + vertices),
            self.ids.reserved(words + edges * COPY_WORDS, edges),
            vertex_table,
            self.sets.reserved(sets),
            edge_table,
            moved(self.vertex_key, len(vertex_table.rows)),
            moved(self.heap, len(edge_table.rows)) if self.count("window") else self.heap,
            moved(self.touched, touched),
            moved(self.fresh, self.count("fresh") + vertices),
        )
