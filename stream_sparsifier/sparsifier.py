"""Events in, an engine, net deltas out, and the cost counted."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from time import perf_counter
from typing import Any

import numpy as np
from msgspec.structs import asdict, replace
from numpy.typing import ArrayLike

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.decoding import packed, python_values
from stream_sparsifier.decoding.batch import Batch, Refusal
from stream_sparsifier.decoding.decoder import Decoder
from stream_sparsifier.decoding.records import RecordRules
from stream_sparsifier.deltas import Commit
from stream_sparsifier.engines.protocol import Engine
from stream_sparsifier.errors import InputError
from stream_sparsifier.events import parse_timestamp
from stream_sparsifier.hypergraph import Hypergraph, Label, PublishedView
from stream_sparsifier.live.hypergraph import LiveHypergraph
from stream_sparsifier.publishing.encode import encode, publish
from stream_sparsifier.settings import DEFAULT_EPSILON, BundleSize, Settings, Window, checked_count
from stream_sparsifier.state.container import Position
from stream_sparsifier.state.journal import Choices, write_journal
from stream_sparsifier.state.restore import restore
from stream_sparsifier.state.snapshot import write_snapshot
from stream_sparsifier.stats import Stats

Timestamp = int | float | str | datetime
_QUEUE_BYTES = 2**18
_NO_SETS = np.zeros(0, np.int32)


class Sparsifier(PublishedView):
    """Keeps a reweighted subset S of a changing hypergraph H with (1 − ε)·Q_S ≤ Q_H ≤ (1 + ε)·Q_S after each commit.

    That is proved, with high probability, for `engine="spanner", bundle_size="theorem"` (Goranci and Momeni,
    arXiv:2502.01421), and calibrated for every other setting. An event costs expected constant time a pin; the
    engine's work is amortized over commits. One thread at a time may use a sparsifier.

    >>> sparsifier = Sparsifier(epsilon=0.3, seed=0)
    >>> sparsifier.insert("order-17", ["tea", "milk", 42], weight=2.5)
    >>> [(delta.op, delta.vertices, delta.weight) for delta in sparsifier.commit()]
    [('add', (42, 'milk', 'tea'), 2.5)]
    """

    def __init__(
        self,
        epsilon: float = DEFAULT_EPSILON,
        seed: int = 0,
        *,
        engine: str = "resistance",
        bundle_size: BundleSize = None,
        window: Window | int | str | timedelta | None = None,
        partition: int = 0,
        journal: bool = False,
    ) -> None:
        settings = Settings.checked(epsilon, seed, engine, bundle_size)
        self._position = Position(settings, checked_count(partition, "the partition"))
        self._engine = _make_engine(self._position)
        self._queue = bytearray()  # Single events wait here, since a kernel call costs more than one of them.
        self._size = self._deltas = self.pending_events = 0
        self._seconds = 0.0
        self._unpublished, self._starts_over = _NO_SETS, False
        self._published: Hypergraph | None = None
        self._take(LiveHypergraph(), None if window is None else Window.parse(window), journal)

    def insert(
        self, id: Label | None, vertices: Iterable[Label], weight: float = 1.0, *, timestamp: Timestamp | None = None
    ) -> None:
        """Insert a hyperedge, replacing a live one of this id. Without an id, add one copy."""
        self._enqueue(self._rules.pack_event(python_values.event_fields("insert", id, vertices, weight, timestamp)))

    def delete(self, id: Label | None, vertices: Iterable[Label] | None = None, weight: float = 1.0) -> None:
        """Delete a hyperedge, if it is live. Without an id, take away one copy of these vertices and this weight."""
        self._enqueue(self._rules.pack_event(python_values.event_fields("delete", id, vertices, weight, None)))

    def insert_arrays(
        self,
        ids: ArrayLike | None,
        starts: ArrayLike,
        pins: ArrayLike,
        weights: ArrayLike | None = None,
        timestamps: ArrayLike | None = None,
    ) -> None:
        """Insert many, all or nothing. Hyperedge i has the vertices `pins[starts[i] : starts[i + 1]]`."""
        self.apply(python_values.insertions(Decoder(self._rules.timed), ids, starts, pins, weights, timestamps))

    def delete_arrays(self, ids: ArrayLike) -> None:
        self.apply(python_values.deletions(Decoder(), ids))

    def advance_time(self, timestamp: Timestamp) -> None:
        """Move a time window's clock on without an event."""
        self._queue += packed.pack(packed.TICK, time=parse_timestamp(python_values.plain(timestamp)))

    def clear(self) -> None:
        """Delete every hyperedge. The next commit publishes only the net change, as ever."""
        self._queue += packed.pack(packed.CLEAR)

    def apply(self, batch: Batch, stop_at_refusal: bool = False) -> list[Refusal]:
        """Apply the records that are not refused or, if told to stop, those before the first that is."""
        self._flush()
        started = perf_counter()
        refusals = self._live.apply(batch, stop_at_refusal)
        self.pending_events += (batch.part(0, refusals[0].record) if stop_at_refusal and refusals else batch).events
        self._seconds += perf_counter() - started
        return refusals

    def commit(self, offset: int | None = None) -> Commit:
        """Restore the promise and return the net changes. `offset` defaults to the number of events so far."""
        offset = self.offset + self.pending_events if offset is None else checked_count(offset, "the offset")
        self._flush()
        started, live, engine, position = perf_counter(), self._live, self._engine, self._position
        chosen = self._run_engine()
        kept = engine.kept[chosen]
        changes = publish(live.store, chosen, kept)
        counts, number = changes.counts(), position.commit + bool(len(changes.sets))
        self._position = replace(position, sequence=position.sequence + 1, commit=number, offset=offset)
        json_lines, journal = encode(live.store, changes, position.partition, number, offset), None
        if live.journal is not None:
            choices = Choices(live.sets.rows["arrival"][chosen], kept, engine.memo[chosen])
            journal, live.journal = write_journal(self._position, live.journal, choices), []
        live.close_commit()
        self._published = None
        self._size += counts["add"] - counts["remove"]
        self._deltas, self.pending_events = self._deltas + len(changes.sets), 0
        self._seconds += perf_counter() - started
        return Commit(json_lines, counts, journal)

    def hypergraph(self) -> Hypergraph:
        if self._published is None:
            self._published = self._live.value("published")
        return self._published

    def input_hypergraph(self) -> Hypergraph:
        """The merged input as of the last commit: a copy, in time and space linear in it."""
        return self._live.value("previous")

    def __len__(self) -> int:
        return self._size

    def __bool__(self) -> bool:
        return True

    @property
    def settings(self) -> Settings:
        return self._position.settings

    @property
    def epsilon(self) -> float:
        return self.settings.epsilon

    @property
    def window(self) -> Window | None:
        return self._live.window

    @property
    def offset(self) -> int:
        return self._position.offset

    @property
    def commit_number(self) -> int:
        return self._position.commit

    @property
    def suggested_commit_every(self) -> int:
        """Enough events to pay for a commit's work on the whole sparsifier."""
        return max(5000, self._size // 10)

    @property
    def stats(self) -> Stats:
        self._flush()
        store, counters = self._live.store, dict(self._engine.counters())
        counters["work"] += store.count("work")
        counters |= {name: store.count(name) for name in ("inserts", "deletes", "unknown_deletes", "expired")}
        return Stats(
            deltas=self._deltas,
            seconds=self._seconds,
            input_hyperedges=store.edges.live,
            distinct_sets=store.sets.live,
            output_hyperedges=self._size,
            vertices=store.vertices.live,
            **counters,
        )

    @property
    def state_bytes(self) -> int:
        """A rough estimate of `len(self.save())`, in constant time."""
        store = self._live.store
        return 400 + 4 * (store.edges.live + store.sets.live) + store.pool.words_in_use + store.ids.words_in_use

    def save(self) -> bytes:
        """The whole state, for `load`. It must follow a commit."""
        if self._queue or self.pending_events or self._starts_over or self._live.store.count("touched"):
            raise InputError("there are changes since the last commit: commit, then save")
        return write_snapshot(self._position, self._live, self._engine.memo)

    @classmethod
    def load(cls, snapshot: bytes | None, journals: Iterable[bytes] = (), **arguments: Any) -> "Sparsifier":
        """Go on from `save`'s bytes (or from nothing) and the `journal` of every commit since.

        Takes the constructor's arguments; those left out keep their saved values. If they differ, the next commit
        publishes the difference.
        """
        saved, live, alive, choices = restore(snapshot, journals)
        if saved:
            defaults = asdict(saved.settings) | {"window": live.window, "partition": saved.partition}
            if arguments.get("engine", saved.settings.engine) != saved.settings.engine:
                del defaults["bundle_size"]
            arguments = defaults | arguments
        self = cls(**arguments)
        if saved is None:
            return self
        if saved.partition != self._position.partition:
            raise InputError(f"the state is of partition {saved.partition}, and the deltas' ids depend on that")
        self._position = replace(saved, settings=self.settings)
        self._size, self._starts_over = int(np.count_nonzero(choices.published)), saved.settings != self.settings
        if not self._starts_over:
            self._unpublished = self._engine.resume(live.sets, alive, choices.published, choices.memo).copy()
        self._take(live, self.window, bool(arguments.get("journal")))
        return self

    def _take(self, live: LiveHypergraph, window: Window | None, journal: bool) -> None:
        self._live, self._rules = live, RecordRules(timed=bool(window and window.timed))
        live.journal = [] if journal else None
        live.set_window(window)

    def _enqueue(self, event: bytes) -> None:
        self._queue += event
        self.pending_events += 1
        if len(self._queue) > _QUEUE_BYTES:
            self._flush()

    def _flush(self) -> None:
        if self._queue:
            started = perf_counter()
            self._live.apply_bytes(self._queue)
            self._queue.clear()
            self._seconds += perf_counter() - started

    def _run_engine(self) -> Array:
        """The sets on which the engine may have changed its mind."""
        live = self._live
        if self._starts_over:  # New settings: to this engine every set is new.
            self._unpublished = live.forget_previous()
        chosen = self._engine.update(live.sets, live.changed_sets())
        if len(self._unpublished):
            chosen = np.union1d(self._unpublished, chosen)
        self._unpublished, self._starts_over = _NO_SETS, False
        return chosen


def _make_engine(position: Position) -> Engine:
    settings = position.settings
    # Partitions number their sets alike, and must not toss the same coins.
    seed = (settings.seed + position.partition * 0x9E3779B97F4A7C15) % 2**63
    if settings.engine == "spanner":
        from stream_sparsifier.engines.spanner.engine import SpannerEngine

        return SpannerEngine(settings.epsilon, seed, settings.bundle_size)
    from stream_sparsifier.engines.resistance.engine import ResistanceEngine

    return ResistanceEngine(settings.epsilon, seed)
