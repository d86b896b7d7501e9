"""The live hypergraph: ids, labels, merged vertex sets and the window."""

from fractions import Fraction

import numpy as np

from stream_sparsifier._kernels.arrays import Array, grown, starts_of
from stream_sparsifier._kernels.memory import PADDING
from stream_sparsifier.decoding import packed
from stream_sparsifier.decoding.batch import Batch, Refusal
from stream_sparsifier.engines.protocol import Sets
from stream_sparsifier.errors import InputError
from stream_sparsifier.events import Label, label_order
from stream_sparsifier.hypergraph import Hypergraph
from stream_sparsifier.live.apply import BLOCK, RESOLVED, Scratch, apply_events, measure
from stream_sparsifier.live.edges import remove_all
from stream_sparsifier.live.sets import SPILL, close_commit, list_changed
from stream_sparsifier.live.store import COPY_KEY_BYTES, TOUCHED, WIDE, Store
from stream_sparsifier.live.text import decoded_labels, gathered
from stream_sparsifier.settings import Window

MAX_ROWS = 2_000_000_000
"""The most live hyperedges, vertex sets or vertices. Their slot numbers have 31 bits."""

_CHUNK = 8192  # Events between checks for room. Each check must assume that all their labels are new.
_LIVE_TOMBSTONE = "a tombstone whose key is a live id: with --id-from-key it would delete that hyperedge"


class LiveHypergraph:
    """Applies events in expected constant time a pin, and keeps each merged weight as the rounded exact sum."""

    def __init__(self, window: Window | None = None) -> None:
        self.store = Store.empty()
        self.journal: list[bytes] | None = None
        """If a list, the packed events that are applied are added to it."""
        self._spilled: dict[int, Fraction] = {}
        self._scratch = Scratch(
            block=np.zeros(BLOCK, RESOLVED),
            pins=np.zeros(0, np.int32),
            key=np.zeros(COPY_KEY_BYTES + PADDING, np.uint8),
            spills=np.zeros(0, SPILL),
            live_probes=np.zeros(_CHUNK, np.int64),
        )
        self.set_window(window)

    @property
    def window(self) -> Window | None:
        length = self.store.count("window")
        return Window(length, bool(self.store.count("timed"))) if length else None

    @property
    def sets(self) -> Sets:
        return Sets(self.store.sets.rows, self.store.pool.words, self.store.vertex_key)

    @property
    def touched_sets(self) -> Array:
        """The sets that have had an event since the last commit."""
        return self.store.touched[: self.store.count("touched")]

    def set_window(self, window: Window | None) -> None:
        if window != self.window:
            op = packed.TIME_WINDOW if window and window.timed else packed.COUNT_WINDOW
            self.apply_bytes(packed.pack(op, time=window.length if window else 0))

    def clear(self) -> None:
        self.apply_bytes(packed.pack(packed.CLEAR))

    def apply(self, batch: Batch, stop_at_refusal: bool = False) -> list[Refusal]:
        refusals = batch.refusals
        if stop_at_refusal and refusals:
            batch = batch.part(0, refusals[0].record)
        probes = self._apply_span(batch.data, *batch.span, stop_at_refusal)
        refusals = sorted(refusals + [Refusal(batch.record_at(at), "tombstone", _LIVE_TOMBSTONE) for at in probes])
        return refusals[:1] if stop_at_refusal else refusals

    def apply_bytes(self, events: bytes | bytearray | memoryview) -> None:
        self._apply_span(np.frombuffer(bytearray().join((events, bytes(PADDING))), np.uint8), 0, len(events), False)

    def changed_sets(self) -> Array:
        """The sets whose weight is not what it was at the last `close_commit`."""
        touched = self.touched_sets
        rows = self.store.sets.rows
        # Fold what was spilled back into the two floats, so that `weight` is the exact sum, rounded once.
        for slot in touched[rows["flags"][touched] & WIDE != 0].tolist() if self._spilled else ():
            exact = Fraction(rows[slot]["weight"]) + Fraction(rows[slot]["weight_low"]) + self._spilled[slot]
            rows[slot]["weight"] = high = float(exact)
            rows[slot]["weight_low"] = low = float(exact - Fraction(high))
            self._spilled[slot] = exact - Fraction(high) - Fraction(low)
        changed = np.empty_like(touched)
        return changed[: list_changed(rows, touched, changed)]

    def forget_previous(self) -> Array:
        """Make every set look new in this commit, and list them."""
        rows = self.store.sets.used
        sets = np.flatnonzero(rows["size"]).astype(np.int32)
        rows["previous"] = 0
        rows["flags"][sets] |= TOUCHED
        self.store.touched[: len(sets)] = sets
        self.store.status["touched"] = len(sets)
        return sets

    def close_commit(self) -> None:
        """Make the present weights the previous ones, and free what is left unused."""
        close_commit(self.store)

    def value(self, field: str = "weight") -> Hypergraph:
        """The sets at which a field of `SET` is positive, with that as their weight."""
        if field == "weight":
            self.changed_sets()
        rows = self.store.sets.used
        chosen = np.flatnonzero(rows[field])
        sizes = rows["size"][chosen]
        pins = gathered(self.store.pool, rows["start"][chosen], 4 * sizes).view(np.int32)
        numbers = np.zeros(len(self.store.vertices.used), np.int32)
        numbers[pins] = 1
        vertices = np.flatnonzero(numbers)
        vertices = vertices[np.argsort(self.store.vertices.rows["order"][vertices])]
        labels = self._labels(vertices)
        order = sorted(range(len(labels)), key=list(map(label_order, labels)).__getitem__)
        numbers[vertices[order]] = np.arange(len(order))
        return Hypergraph([labels[place] for place in order], starts_of(sizes), numbers[pins], rows[field][chosen])

    def vertex_labels(self) -> tuple[Array, list[Label]]:
        """The slots of the vertices, and their labels."""
        slots = np.flatnonzero(self.store.vertices.used["length"])
        return slots, self._labels(slots)

    def spill_room(self, copies: int) -> Array:
        """Where kernels note what they round away, with room for so many changes of a weight."""
        if len(self._scratch.spills) < copies:
            self._scratch = self._scratch._replace(spills=np.empty(2 * copies, SPILL))
        return self._scratch.spills

    def collect_spills(self) -> None:
        for slot, amount in self._scratch.spills[: self.store.count("spilled")].tolist():
            if amount:
                self._spilled[slot] = self._spilled.get(slot, 0) + Fraction(amount)
            else:
                del self._spilled[slot]
        self.store.status["spilled"] = 0

    def order_for_expiry(self) -> None:
        """Build the heap from scratch: a sorted array is one."""
        self._reserve(0, 0, 0)
        if window := self.window:
            rows = self.store.edges.rows
            live = np.flatnonzero(rows["serial"] > 0)
            live = live[np.lexsort([rows[key][live] for key in (("serial", "time") if window.timed else ("serial",))])]
            self.store.heap[: len(live)] = live
            rows["heap_place"][live] = np.arange(len(live))

    def _reserve(self, events: int, labels: int, words: int) -> Store:
        store = self.store
        if max(store.edges.taken + events, store.sets.live + events, store.vertices.live + labels) > MAX_ROWS:
            raise InputError(f"one sparsifier holds at most {MAX_ROWS:,} hyperedges or vertices: use more partitions")
        try:
            self.store = store.reserved(events, events, labels, words)
        except BaseException:
            del self.store  # Some of its arrays may have been wiped. Later calls must fail, and not publish from them.
            raise
        return self.store

    def _labels(self, vertices: Array) -> list[Label]:
        rows = self.store.vertices.rows[vertices]
        return decoded_labels(gathered(self.store.pool, rows["start"], rows["length"] + 1), rows["length"])

    def _apply_span(self, data: Array, start: int, end: int, stop_at_probe: bool) -> list[int]:
        first = start
        probes: list[int] = []
        while start < end:
            stop, events, labels = map(int, measure(data, start, end, _CHUNK))
            if events:
                probes += self._apply_chunk(data, start, stop, events, labels, stop_at_probe)
            else:
                stop += packed.HEADER.size
                op, *_, length = packed.unpack(data[start:stop].tobytes())[0]
                self._apply_rare(op, length or 0)
            start = stop
            if stop_at_probe and probes:
                start = end = probes[0]
        if self.journal is not None:
            self.journal.append(data[first:end].tobytes())
        return probes

    def _apply_chunk(self, data: Array, start: int, end: int, events: int, labels: int, stop: bool) -> list[int]:
        store = self._reserve(events, labels, (end - start) // 4 + 2 * labels)
        if len(self._scratch.pins) < labels:
            self._scratch = self._scratch._replace(pins=grown(self._scratch.pins, labels))
        may_expire = store.edges.live if store.count("window") else 0
        self.spill_room(2 * events + may_expire)
        apply_events(store, self._scratch, data, start, end, stop)
        self.collect_spills()
        probes = self._scratch.live_probes[: store.count("probed")].tolist()
        store.status["probed"] = 0
        return probes

    def _apply_rare(self, op: int, length: int) -> None:
        """Clear everything, or change the window."""
        status = self.store.status
        if op == packed.CLEAR:
            status["clock"] = packed.NO_TIME
            remove_all(self.store, self.spill_room(self.store.edges.live))
            self.collect_spills()
            return
        was_timed = bool(self.window and self.window.timed)
        status["window"] = length
        status["timed"] = op == packed.TIME_WINDOW
        if op == packed.TIME_WINDOW and not was_timed:
            rows = self.store.edges.used
            status["clock"] = clock = rows["time"][rows["serial"] > 0].max(initial=packed.NO_TIME)
            rows["time"][rows["time"] == packed.NO_TIME] = clock
        self.order_for_expiry()
        tick = np.frombuffer(bytearray(packed.pack(packed.TICK) + bytes(PADDING)), np.uint8)
        self._apply_chunk(tick, 0, packed.HEADER.size, 1, 0, False)
