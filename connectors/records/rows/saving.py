"""The rows' share of a snapshot or a journal. A stored format.

It stands in front of the sparsifier's own bytes: a magic, a length, and a container of the library's kind.
"""

import struct
from collections.abc import Iterable

import msgspec
import numpy as np

from connectors.records.rows.grouping import Rows
from connectors.records.rows.packing import mark_passed_on, save_edges
from connectors.records.rows.store import COUNTERS, SavedRows
from stream_sparsifier import StateError, Window
from stream_sparsifier.decoding import packed
from stream_sparsifier.state.container import in_parts, seal, unseal

_MAGIC = b"HSPRROWS"
_PREFIX = struct.Struct("<8sQ")
_JOURNAL_LAYOUT = {"rows": "u1"}
_IN_EVERY_SNAPSHOT = {"rows": "u1", "copies": "<i8"}
_SNAPSHOT_LAYOUT = _IN_EVERY_SNAPSHOT | {"serial": "<i8"}  # Without `serial`, hyperedges come oldest first.


class _Header(msgspec.Struct):
    window: Window | None
    clock: int


def with_journal(rows: Rows, journal: bytes) -> bytes:
    """The sparsifier's journal with the rows that were applied since the last call."""
    assert rows.journal is not None
    events = np.frombuffer(b"".join(rows.journal), np.uint8)
    rows.journal = []
    return _joined(seal("journal", _header(rows), _JOURNAL_LAYOUT, {"rows": events}), journal)


class RowSnapshotWriter:
    """Writes all the rows of one commit a part at a time, as the inserts that would bring them back.

    A sweep passes over the hyperedges. One that is about to change is saved first, out of turn. `Rows` can have only
    one writer at a time, and that must be finished.
    """

    def __init__(self, rows: Rows) -> None:
        store = rows.store
        self._rows = rows
        self._header = _header(rows)
        self._slots = len(store.edges.used)
        self._swept = 0
        self._parts: list[bytes] = []
        rows.store = store._replace(saved=SavedRows.with_room(store.rows.live, store.count("text_bytes")))
        store.status["snapshot"] += 1

    def advance(self, count: int) -> bool:
        """Saves about so many more rows. True once all are saved."""
        if self._parts and self._swept == self._slots:
            return True
        store = self._rows.store
        self._swept = save_edges(store, self._swept, min(self._swept + count, self._slots), count)
        saved_rows = store.count("saved_rows")
        columns = {
            "rows": store.saved.rows[: store.count("saved_bytes")],
            "copies": store.saved.copies[:saved_rows],
            "serial": store.saved.serial[:saved_rows],
        }
        self._parts.append(seal("snapshot", self._header, _SNAPSHOT_LAYOUT, columns))
        store.status[["saved_rows", "saved_bytes"]] = 0
        if self._swept < self._slots:
            return False
        self._rows.store = store._replace(saved=SavedRows.with_room(0, 0))
        return True

    def pieces(self) -> list[bytes]:
        """What stands in front of the sparsifier's snapshot."""
        share = in_parts("snapshot", self._parts)
        return [_PREFIX.pack(_MAGIC, sum(map(len, share))), *share]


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
        _read_snapshot(rows, snapshot)
    for journal in journals:
        header, columns = unseal("journal", journal, _Header, _JOURNAL_LAYOUT)
        rows.set_window(header.window)
        rows.apply_bytes(columns["rows"].data)
    mark_passed_on(rows.store)
    rows.store.status[list(COUNTERS)] = 0
    return rows


def _read_snapshot(rows: Rows, snapshot: bytes) -> None:
    header, columns = unseal("snapshot", snapshot, _Header, _IN_EVERY_SNAPSHOT)
    rows.apply_bytes(columns["rows"].data)
    store = rows.store
    if store.rows.live != len(columns["copies"]):
        raise StateError("the snapshot is malformed: it repeats a row")
    store.rows.used["copies"] = columns["copies"]  # An empty store hands out slots in order.
    if "serial" in columns:
        edge_of_row = store.members.rows["owner"][store.rows.used["member"]]
        store.edges.rows["serial"][edge_of_row] = columns["serial"]
        store.status["serial"] = columns["serial"].max(initial=0)
    if header.window and header.window.timed and header.clock == packed.NO_TIME:
        # The first row with a time may have come while the snapshot was written.
        store.edges.used["time"] = packed.NO_TIME
    rows.set_window(header.window)
    rows.store.status["clock"] = header.clock


def _header(rows: Rows) -> _Header:
    return _Header(rows.window, rows.store.count("clock"))


def _joined(share: bytes, rest: bytes) -> bytes:
    return b"".join((_PREFIX.pack(_MAGIC, len(share)), share, rest))
