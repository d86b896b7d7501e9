"""The rows' share of a snapshot or a journal. A stored format.

It stands in front of the sparsifier's own bytes: a magic, a length, and a container of the library's kind.
"""

import struct
from collections.abc import Iterable

import msgspec
import numpy as np

from connectors.records.rows import store as kernels
from connectors.records.rows.grouping import Rows
from connectors.records.rows.store import COUNTERS
from stream_sparsifier import StateError, Window
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.decoding import packed
from stream_sparsifier.state.container import seal, unseal

_MAGIC = b"HSPRROWS"
_PREFIX = struct.Struct("<8sQ")
_JOURNAL_LAYOUT = {"rows": "u1"}
_SNAPSHOT_LAYOUT = {"rows": "u1", "copies": "<i8"}


class _Header(msgspec.Struct):
    window: Window | None
    clock: int


def with_journal(rows: Rows, journal: bytes) -> bytes:
    """The sparsifier's journal with the rows that were applied since the last call."""
    assert rows.journal is not None
    events = np.frombuffer(b"".join(rows.journal), np.uint8)
    rows.journal = []
    return _joined(seal("journal", _header(rows), _JOURNAL_LAYOUT, {"rows": events}), journal)


def with_snapshot(rows: Rows, snapshot: bytes) -> bytes:
    """The sparsifier's snapshot with all the rows, as the inserts that would bring them back in their order."""
    store = rows.store
    edges, members, entries = store.edges.used, store.members.used, store.rows.used
    live = np.flatnonzero(edges["vertices"])
    live = live[np.argsort(edges["serial"][live])]
    is_used = entries["copies"] > 0
    member_of_row = entries["member"][is_used]
    texts = (
        entries["length"][is_used],
        members["length"][member_of_row],
        edges["length"][members["owner"][member_of_row]],
    )
    size = (packed.HEADER.size + 4) * store.rows.live + sum(int(lengths.sum(dtype=np.int64)) for lengths in texts)
    columns: dict[str, Array] = {"rows": np.empty(size, np.uint8), "copies": np.empty(store.rows.live, np.int64)}
    kernels.write_rows(store, live, columns["rows"], columns["copies"])
    return _joined(seal("snapshot", _header(rows), _SNAPSHOT_LAYOUT, columns), snapshot)


def split(data: bytes) -> tuple[bytes | None, bytes]:
    """The rows' share, if there is one, and the sparsifier's."""
    if not data.startswith(_MAGIC):
        return None, data
    if len(data) < _PREFIX.size:
        raise StateError("the rows' state is cut short")
    end = _PREFIX.size + _PREFIX.unpack_from(data)[1]
    return data[_PREFIX.size : end], data[end:]


def restore_rows(snapshot: bytes | None, journals: Iterable[bytes]) -> Rows:
    """From the rows' shares. The sparsifier that was saved with them holds their hyperedges already."""
    rows = Rows()
    if snapshot is not None:
        header, columns = unseal("snapshot", snapshot, _Header, _SNAPSHOT_LAYOUT)
        rows.apply_bytes(columns["rows"].data)
        if rows.store.rows.live != len(columns["copies"]):
            raise StateError("the snapshot is malformed: it repeats a row")
        rows.store.rows.used["copies"] = columns["copies"]  # An empty store hands out slots in order.
        rows.set_window(header.window)
        rows.store.status["clock"] = header.clock
    for journal in journals:
        header, columns = unseal("journal", journal, _Header, _JOURNAL_LAYOUT)
        rows.set_window(header.window)
        rows.apply_bytes(columns["rows"].data)
    kernels.mark_passed_on(rows.store)
    rows.store.status[list(COUNTERS)] = 0
    return rows


def _header(rows: Rows) -> _Header:
    return _Header(rows.window, rows.store.count("clock"))


def _joined(share: bytes, rest: bytes) -> bytes:
    return b"".join((_PREFIX.pack(_MAGIC, len(share)), share, rest))
