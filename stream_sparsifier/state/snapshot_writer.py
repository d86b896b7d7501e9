"""Writes a snapshot of one commit a part at a time, while later commits go on.

Two sweeps pass over the slots, one of the hyperedges and one of the sets. A hyperedge never changes, and if it is
deleted before the sweep has come, its slot is held until then. A set is copied out of turn before it changes.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier._kernels.memory import PADDING, copy_bytes, store_i64
from stream_sparsifier.live.edges import free_edge
from stream_sparsifier.live.live_hypergraph import LiveHypergraph
from stream_sparsifier.live.set_copy import CopiedSets, SetCopy
from stream_sparsifier.live.store import INLINE_ID_BYTES, Store
from stream_sparsifier.live.table import HELD, LIVE
from stream_sparsifier.state.container import Position, in_parts, seal
from stream_sparsifier.state.snapshot import LAYOUT, Header


class _EdgeColumns(NamedTuple):
    """As in `LAYOUT`."""

    id_length: Array
    edge_set: Array
    weight: Array
    time: Array
    serial: Array


class SnapshotWriter:
    """A store can have only one at a time. It holds the compressed parts, and little else.

    A `memo` argument is the engine's. It may be newer than the snapshot for a set that a later commit has chosen,
    and that commit's journal then has the same.
    """

    def __init__(self, position: Position, live: LiveHypergraph) -> None:
        store = live.store
        self.is_complete = False
        self._live = live
        self._header = Header(position, live.window, store.count("clock"), store.count("arrival"))
        self._sets = SetCopy(store)
        self._edge_slots = len(store.edges.used)
        self._unsealed: list[dict[str, Array]] = []
        self._parts: list[bytes] = []
        store.status["saved_serial"] = store.count("serial")
        store.status["saved_slots"] = 0

    def before_change(self, sets: Array, memo: Array) -> None:
        self._add_sets(self._sets.before_change(self._live.store, sets), memo)

    def advance(self, slots: int, memo: Array) -> None:
        """Pass so many more slots in each sweep, and seal a part."""
        store = self._live.store
        self._add_sets(self._sets.sweep(store, slots), memo)
        columns = {name: np.concatenate([each[name] for each in self._unsealed]) for name in self._unsealed[0]}
        self._unsealed = []
        self._parts.append(seal("snapshot", self._header, LAYOUT, columns | self._sweep_edges(slots)))
        if self._sets.is_complete and store.count("saved_slots") == self._edge_slots:
            store.status["saved_serial"] = 0
            self.is_complete = True

    def pieces(self) -> list[bytes]:
        return in_parts("snapshot", self._parts)

    def _add_sets(self, copied: CopiedSets, memo: Array) -> None:
        memos = np.zeros(len(copied.slots), np.int64)
        is_known = copied.slots < len(memo)  # A pickle also has the sets that arrived after the last commit.
        memos[is_known] = memo[copied.slots[is_known]]
        self._unsealed.append(
            {
                "vertex_slot": copied.vertex_slots,
                "label_length": copied.label_lengths,
                "labels": copied.label_text,
                "set_slot": copied.slots,
                "set_size": copied.rows["size"],
                "pins": copied.pins,
                "arrival": copied.rows["arrival"],
                "published": copied.rows["published"],
                "memo": memos,
            }
        )

    def _sweep_edges(self, slots: int) -> dict[str, Array]:
        store = self._live.store
        first = store.count("saved_slots")
        stop = min(first + slots, self._edge_slots)
        columns = _EdgeColumns(*(np.empty(stop - first, LAYOUT[name]) for name in _EdgeColumns._fields))
        ids = np.empty(store.edges.rows["length"][first:stop].sum(dtype=np.int64) + PADDING, np.uint8)
        count, id_bytes = _copy_edges(store, stop, columns, ids)
        return {name: column[:count] for name, column in columns._asdict().items()} | {"ids": ids[:id_bytes]}


@kernel
def _copy_edges(store: Store, stop: int, columns: _EdgeColumns, ids: Array) -> tuple[int, int]:
    """Sweep on to the slot `stop`, and free the held slots. Returns how many it copied, and their ids' bytes."""
    status = store.status[0]
    count = 0
    id_bytes = 0
    for edge in range(status.saved_slots, stop):
        row = store.edges.rows[edge]
        if not 0 < abs(row.serial) <= status.saved_serial:
            continue
        columns.id_length[count] = row.length
        columns.edge_set[count] = row.set
        columns.weight[count] = row.weight
        columns.time[count] = row.time
        columns.serial[count] = abs(row.serial)
        if row.length <= INLINE_ID_BYTES:
            store_i64(ids, id_bytes, row.start)
        else:
            copy_bytes(ids, id_bytes, store.ids.words, row.start, row.length)
        count += 1
        id_bytes += row.length
        if row.serial < 0:
            store.edges.marks[HELD] -= 1
            store.edges.marks[LIVE] += 1
            free_edge(store, edge)
    status.saved_slots = stop
    return count, id_bytes
