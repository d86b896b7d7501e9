"""Gathers rows into hyperedges, and keeps their window."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import msgspec
import numpy as np

from connectors.records.rows.applying import apply_records
from connectors.records.rows.entries import find_live, list_memberships
from connectors.records.rows.packing import mark_passed_on, write_edges
from connectors.records.rows.store import COUNTERS, RowStore
from stream_sparsifier import Batch, Refusal, Window
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.memory import PADDING
from stream_sparsifier.decoding import packed
from stream_sparsifier.decoding.records import DELTA_OVERHEAD
from stream_sparsifier.events import MAX_VERTICES
from stream_sparsifier.live.apply import measure

_CHUNK_EVENTS = 8192  # Each check for room must assume that all of so many rows are new.
_CHUNK_BYTES = 4 << 20
_UNLIMITED = 2**62
_UNCHECKED = -1


class Shared(NamedTuple):
    record: int
    edge: str
    other: int
    """The key of the rows that have this hyperedge."""


class Rows:
    """Applies a row in expected constant time. A hyperedge is passed on whole, however many of its rows changed.

    The window is kept here, row by row, so that the result does not depend on when hyperedges are passed on.
    """

    def __init__(self, window: Window | None = None, max_delta_bytes: int | None = None) -> None:
        self.store = RowStore.empty()
        self.max_delta_bytes = max_delta_bytes
        self.journal: list[bytes] | None = None
        """If a list, the packed rows that are applied are added to it."""
        self.set_window(window)

    @property
    def window(self) -> Window | None:
        length = self.store.count("window")
        return Window(length, bool(self.store.count("timed"))) if length else None

    @property
    def counters(self) -> dict[str, int]:
        return {name: self.store.count(name) for name in COUNTERS}

    def set_window(self, window: Window | None) -> None:
        before = self.window
        if window == before:
            return
        status = self.store.status
        edges = self.store.edges.rows
        live = np.flatnonzero(edges["vertices"])
        status["window"] = window.length if window else 0
        status["timed"] = bool(window and window.timed)
        if window is None:
            return
        order = [edges["serial"][live]]
        if window.timed:
            if not (before and before.timed):
                status["clock"] = edges["time"][live].max(initial=packed.NO_TIME)
                edges["time"][edges["time"] == packed.NO_TIME] = status["clock"]
            order.append(edges["time"][live])
        live = live[np.lexsort(order)]  # A sorted array is a heap.
        self.store.heap[: len(live)] = live
        edges["heap_place"][live] = np.arange(len(live))
        self.apply_bytes(packed.pack(packed.TICK))

    def apply(self, batch: Batch, stop_at_refusal: bool = False) -> list[Refusal]:
        """As `Sparsifier.apply`. A record is also refused if it would make a hyperedge too large."""
        refusals = batch.refusals
        end = refusals[0].record if stop_at_refusal and refusals else len(batch)
        budget = _UNLIMITED if self.max_delta_bytes is None else self.max_delta_bytes - DELTA_OVERHEAD
        record = 0
        while record < end:
            chunk = batch.part(record, end).split(_CHUNK_EVENTS)[0]
            starts = chunk.byte_starts[chunk.first : chunk.end + 1]
            applied = self._apply_records(batch.data, starts, chunk.events, budget)
            record += applied
            if applied < len(chunk):
                refusals.append(self._too_large(record))
                if stop_at_refusal:
                    break
                record += 1
        return sorted(refusals)[: 1 if stop_at_refusal else None]

    def apply_bytes(self, events: bytes | memoryview) -> None:
        """Packed rows that need no check, as those of a journal."""
        data = np.frombuffer(bytearray().join((events, bytes(PADDING))), np.uint8)
        start = 0
        while start < len(events):
            end, count, _ = measure(data, start, len(events), _CHUNK_EVENTS)
            if not count:  # It stops before a CLEAR.
                end += packed.HEADER.size
            self._apply_records(data, np.array([start, end]), count, _UNCHECKED)
            start = end

    def changes(self) -> Iterator[Batch]:
        """Events that bring a sparsifier up to date with the rows. Read them all before any other call."""
        changed = self.store.changed[: self.store.count("changed")]
        edges = self.store.edges.rows[changed]
        sizes = packed.HEADER.size + edges["length"].astype(np.int64) + edges["label_bytes"] + 2 * edges["vertices"]
        cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // _CHUNK_BYTES)) + 1
        for chunk, chunk_sizes in zip(np.split(changed, cuts), np.split(sizes, cuts), strict=True):
            size = int(chunk_sizes.sum())
            data = np.zeros(size + PADDING, np.uint8)
            write_edges(self.store, chunk, data)
            yield Batch(data, np.array([0, size]), np.array([0, len(chunk)]), [], 0, 1)
        mark_passed_on(self.store)

    def first_shared(self, batch: Batch, others: Mapping[int, "Rows"]) -> Shared | None:
        """Looks for a record of the batch whose hyperedge is live in one of the others, and not here."""
        start, end = batch.span
        events = np.empty((end - start) // packed.HEADER.size, np.int64)
        events = events[: list_memberships(batch.data, start, end, events)]
        events = events[~self._are_live(batch.data, events)]
        for number, other in others.items():
            for event in events[other._are_live(batch.data, events)][:1].tolist():
                label_at = event + packed.AT_LABELS + 2
                length = int.from_bytes(batch.data[label_at - 2 : label_at].tobytes(), "little")
                edge = msgspec.json.decode(batch.data[label_at : label_at + length].tobytes())
                return Shared(batch.record_at(event), edge, number)
        return None

    def _are_live(self, data: Array, events: Array) -> Array:
        is_live = np.zeros(len(events), np.bool_)
        find_live(self.store, data, events, is_live)
        return is_live

    def _apply_records(self, data: Array, starts: Array, events: int, label_budget: int) -> int:
        try:
            self.store = self.store.reserved(events, int(starts[-1] - starts[0]))
        except BaseException:
            del self.store  # Some of its arrays may have been wiped. Later calls must fail, and not publish from them.
            raise
        applied = apply_records(self.store, data, starts, label_budget)
        if self.journal is not None:
            self.journal.append(data[starts[0] : starts[applied]].tobytes())
        return applied

    def _too_large(self, record: int) -> Refusal:
        limit = f"the row would take its hyperedge above the limit of {MAX_VERTICES:,} vertices"
        if self.max_delta_bytes is None:
            return Refusal(record, "limit", limit)
        message = f"{limit}, or its delta above the output's limit of {self.max_delta_bytes:,} bytes a message"
        return Refusal(record, "delta_size", message)
