"""Events in, an engine, net deltas out, and the cost counted."""

import functools
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from time import perf_counter
from typing import Any
from uuid import UUID

import numpy as np
from msgspec.structs import asdict, replace
from numpy.typing import ArrayLike

from stream_sparsifier._guard import Guard
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.decoding import packed, python_values
from stream_sparsifier.decoding.batch import Batch, Refusal
from stream_sparsifier.decoding.decoder import Decoder
from stream_sparsifier.decoding.records import RecordRules
from stream_sparsifier.decoding.times import TimeChecks
from stream_sparsifier.deltas import Commit
from stream_sparsifier.engines.protocol import Engine
from stream_sparsifier.engines.self_checking import SelfCheckingEngine
from stream_sparsifier.errors import InputError
from stream_sparsifier.hypergraph import Hypergraph, PublishedView, vertex_values
from stream_sparsifier.labels import Label
from stream_sparsifier.live.hypergraph import LiveHypergraph
from stream_sparsifier.publishing.encode import encode, publish
from stream_sparsifier.settings import DEFAULT_EPSILON, BundleSize, Settings, Window, checked_count
from stream_sparsifier.size_budget import allowed_size
from stream_sparsifier.state.container import Position
from stream_sparsifier.state.joined import join_journals
from stream_sparsifier.state.journal import Choices, write_journal
from stream_sparsifier.state.restore import Restored, restore
from stream_sparsifier.state.snapshot import write_snapshot
from stream_sparsifier.state.uncommitted import Uncommitted, rewound
from stream_sparsifier.stats import Stats

Name = Label | UUID
Timestamp = int | float | str | datetime | date | np.datetime64
_QUEUE_BYTES = 2**18
_NO_SETS = np.zeros(0, np.int32)
_EVENT_COUNTERS = ("inserts", "deletes", "unknown_deletes", "expired")


class Sparsifier(PublishedView):
    """Keeps a reweighted subset S of a changing hypergraph H with (1 − ε)·Q_S ≤ Q_H ≤ (1 + ε)·Q_S after each commit.

    That is proved, with high probability, for `engine="spanner", bundle_size="theorem"` (Goranci and Momeni,
    arXiv:2502.01421), and calibrated for every other setting. An event costs expected constant time a pin; the
    engine's work is amortized over commits. Threads may share a sparsifier: each call takes its lock.

    >>> sparsifier = Sparsifier(epsilon=0.3, seed=0)
    >>> sparsifier.insert("order-17", ["tea", "milk", 42], weight=2.5)
    >>> [(delta.op, delta.vertices, delta.weight) for delta in sparsifier.commit()]
    [('add', (42, 'milk', 'tea'), 2.5)]
    """

    def __init__(
        self,
        epsilon: float = DEFAULT_EPSILON,
        seed: int | None = 0,
        *,
        engine: str = "resistance",
        bundle_size: BundleSize = None,
        max_size: int | float | str | None = None,
        ridge: float | None = None,
        window: Window | int | str | timedelta | np.timedelta64 | None = None,
        partition: int = 0,
        journal: bool = False,
    ) -> None:
        settings = Settings.checked(epsilon, seed, engine, bundle_size, max_size, ridge)
        self._position = Position(settings, checked_count(partition, "the partition"), ridge=settings.ridge or 0.0)
        self._engine = _make_engine(self._position)
        self._queue = bytearray()  # Single events wait here, since a kernel call costs more than one of them.
        self._size = self._deltas = self.pending_events = 0
        self._seconds = 0.0
        self._unpublished, self._starts_over = _NO_SETS, False
        self._published: Hypergraph | None = None
        self._undelivered: Commit | None = None  # A commit that Ctrl-C kept from its caller.
        self._guard = Guard()
        self._take(LiveHypergraph(), None if window is None else Window.parse(window), journal)

    def insert(
        self, id: Name | None, vertices: Iterable[Name], weight: float = 1.0, *, timestamp: Timestamp | None = None
    ) -> None:
        """Insert a hyperedge, replacing a live one of this id. Without an id, add one copy."""
        time = None if timestamp is None else python_values.milliseconds(timestamp)
        event = python_values.pack_event(self._rules, "insert", id, vertices, weight, time)
        if self._rules.timed:
            self._time_checks.check_time(time)
        self._enqueue(event, 1)

    def delete(self, id: Name | None, vertices: Iterable[Name] | None = None, weight: float = 1.0) -> None:
        """Delete a hyperedge, if it is live. Without an id, take away one copy of these vertices and this weight."""
        self._enqueue(python_values.pack_event(self._rules, "delete", id, vertices, weight, None), 1)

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
        time = python_values.milliseconds(timestamp)
        if self._rules.timed:
            self._time_checks.check_time(time)
        self._enqueue(packed.pack(packed.TICK, time=time), 0)

    def clear(self) -> None:
        """Delete every hyperedge. The next commit publishes only the net change, as ever."""
        self._enqueue(packed.pack(packed.CLEAR), 0)

    def apply(self, batch: Batch, stop_at_refusal: bool = False) -> list[Refusal]:
        """Apply the records that are not refused or, if told to stop, those before the first that is."""
        if not isinstance(batch, Batch):
            raise TypeError(f"`batch` must be a Batch from a Decoder, not {type(batch).__name__}")
        if self._rules.timed:
            batch = self._time_checks.checked(batch)
        return self._guard.change(self._apply, batch, bool(stop_at_refusal))

    def commit(self, offset: int | None = None) -> Commit:
        """Restore the promise and return the net changes. `offset` defaults to the number of events so far.

        Ctrl-C is raised once the commit is whole. The next call then returns its deltas, followed by any new ones.
        """
        offset = None if offset is None else checked_count(offset, "the offset")
        with self._guard.lock:
            self._guard.change(self._commit_and_hold, offset)
            commit = self._undelivered
            self._undelivered = None
            assert commit is not None
            return commit

    def repair(self, vector: Mapping[Label, float]) -> bool:
        """Have the next commit measure the error on a vector, and sample more finely along it if that nears ε.

        Pass it an audit's `witness.vector()`. False if the engine cannot do this, as the spanner engine cannot.
        """
        if not hasattr(vector, "items"):
            raise TypeError(f"`vector` must map labels to values, and {type(vector).__name__} does not")
        with self._guard.lock:
            self._guard.check()
            if not isinstance(self._engine, SelfCheckingEngine):
                return False
            slots, labels = self._live.vertex_labels()
            values = np.zeros(slots.max(initial=0) + 1)
            values[slots] = vertex_values(vector, labels)
            self._engine.suspect(values / (np.abs(values).max() or 1.0))
            return True

    def hypergraph(self) -> Hypergraph:
        with self._guard.lock:
            self._guard.check()
            if self._published is None:
                self._published = self._live.value("published").read_only()
            return self._published

    def input_hypergraph(self) -> Hypergraph:
        """The merged input as of the last commit: a copy, in time and space linear in it."""
        return self._guard.read(self._live.value, "previous")

    def __len__(self) -> int:
        return self._size

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in asdict(self.settings).items() if value is not None)
        window = f", window={self.window}" if self.window else ""
        sizes = f"{len(self):,} hyperedges kept, {self.pending_events:,} events pending"
        return f"<Sparsifier({settings}{window}): {sizes}>"

    @property
    def settings(self) -> Settings:
        return self._position.settings

    @property
    def epsilon(self) -> float:
        return self.settings.epsilon

    @property
    def ridge(self) -> float:
        """The γ of the last commit's (ε, γ) promise. 0 means the plain promise."""
        return self._position.ridge

    @property
    def window(self) -> Window | None:
        return self._window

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
        return self._guard.change(self._stats)

    @property
    def state_bytes(self) -> int:
        """A rough estimate of `len(self.save())`, in constant time."""
        with self._guard.lock:
            self._guard.check()
            store = self._live.store
            return 400 + 4 * (store.edges.live + store.sets.live) + store.pool.words_in_use + store.ids.words_in_use

    def save(self) -> bytes:
        """The whole state, for `load`. It must follow a commit."""
        with self._guard.lock:
            self._guard.check()
            has_events = self._queue or self.pending_events or self._live.store.count("touched")
            if has_events or self._starts_over or self._undelivered is not None:
                raise InputError("there are changes since the last commit: commit, then save")
            return self._snapshot()

    @classmethod
    def load(cls, snapshot: bytes | None, journals: Iterable[bytes] = (), **arguments: Any) -> "Sparsifier":
        """Go on from `save`'s bytes (or from nothing) and the `journal` of every commit since.

        Takes the constructor's arguments; those left out keep their saved values. If they differ, the next commit
        publishes the difference.
        """
        restored = restore(snapshot, journals)
        saved, live, _, choices = restored
        if saved:
            defaults = asdict(saved.settings) | {"window": live.window, "partition": saved.partition}
            if arguments.get("engine", saved.settings.engine) != saved.settings.engine:
                del defaults["bundle_size"]
            if arguments.keys() & {"max_size", "ridge"}:  # Either takes the place of the other.
                del defaults["max_size"], defaults["ridge"]
            arguments = defaults | arguments
        self = cls(**arguments)
        if saved is None:
            return self
        if saved.partition != self._position.partition:
            raise InputError(f"the state is of partition {saved.partition}, and the deltas' ids depend on that")
        self._position = replace(saved, settings=self.settings)
        self._size = int(np.count_nonzero(choices.published))
        self._starts_over = not self.settings.samples_like(saved.settings)
        self._resume(restored)
        self._take(live, self.window, bool(arguments.get("journal")))
        return self

    def __getstate__(self) -> dict[str, Any]:
        """For `pickle` and `copy`: a snapshot in place of the arrays, and the events since the last commit."""
        with self._guard.lock:
            self._guard.change(self._flush)
            state = vars(self) | {
                "snapshot": self._snapshot(),
                "uncommitted": Uncommitted.of(self._live),
                "journal": None if self._live.journal is None else list(self._live.journal),
                "counters": {name: self._live.store.count(name) for name in _EVENT_COUNTERS},
            }
        for name in ("_live", "_engine", "_guard", "_queue", "_published", "_unpublished", "_rules", "_time_checks"):
            del state[name]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        restored = restore(state.pop("snapshot"), ())
        uncommitted = state.pop("uncommitted")
        journal = state.pop("journal")
        for name, count in state.pop("counters").items():
            restored.live.store.status[name] = count
        vars(self).update(state, _guard=Guard(), _queue=bytearray(), _published=None, _unpublished=_NO_SETS)
        with rewound(restored, uncommitted) as at_last_commit:
            self._resume(at_last_commit)
        self._take(restored.live, self._window, journal=False)
        self._live.journal = journal

    def _snapshot(self) -> bytes:
        memo = self._engine.memo
        if (unseen := len(self._live.store.sets.used) - len(memo)) > 0:  # These arrived after the last commit.
            memo = np.pad(memo, (0, unseen))
        return write_snapshot(self._position, self._live, memo)

    def _resume(self, restored: Restored) -> None:
        self._engine = _make_engine(self._position)
        if not self._starts_over:
            sets = restored.live.sets
            choices = restored.choices
            self._unpublished = self._engine.resume(sets, restored.alive, choices.published, choices.memo).copy()

    def _take(self, live: LiveHypergraph, window: Window | None, journal: bool) -> None:
        self._live = live
        self._window = window
        self._rules = RecordRules(timed=bool(window and window.timed))
        self._time_checks = TimeChecks()
        live.journal = [] if journal else None
        live.set_window(window)

    def _enqueue(self, packed_events: bytes, count: int) -> None:
        with self._guard.lock:
            self._guard.check()
            # Python handles signals at calls and loops only, so Ctrl-C cannot fall between these two lines.
            self._queue += packed_events
            self.pending_events += count
            if len(self._queue) > _QUEUE_BYTES:
                self._guard.change(self._flush)

    # The methods below change the arrays, and run inside `Guard.change`.

    def _apply(self, batch: Batch, stop_at_refusal: bool) -> list[Refusal]:
        self._flush()
        started = perf_counter()
        refusals = self._live.apply(batch, stop_at_refusal)
        self.pending_events += (batch.part(0, refusals[0].record) if stop_at_refusal and refusals else batch).events
        self._seconds += perf_counter() - started
        return refusals

    def _commit_and_hold(self, offset: int | None) -> None:
        commit = self._commit(self.offset + self.pending_events if offset is None else offset)
        self._undelivered = commit if self._undelivered is None else _joined(self._undelivered, commit)

    def _commit(self, offset: int) -> Commit:
        self._flush()
        started, live, engine, position = perf_counter(), self._live, self._engine, self._position
        chosen = self._run_engine()
        kept = engine.kept[chosen]
        changes = publish(live.store, chosen, kept)
        ridge = engine.ridge if isinstance(engine, SelfCheckingEngine) else 0.0
        if ridge != position.ridge and not len(changes.sets) and isinstance(engine, SelfCheckingEngine):
            # Consumers learn of a new ridge only from a delta.
            chosen = np.union1d(chosen, engine.republish_one())
            kept = engine.kept[chosen]
            changes = publish(live.store, chosen, kept)
        counts = changes.counts()
        number = position.commit + bool(len(changes.sets))
        self._position = replace(position, sequence=position.sequence + 1, commit=number, offset=offset, ridge=ridge)
        json_lines = encode(live.store, changes, position.partition, number, offset, ridge)
        journal = None
        if live.journal is not None:
            choices = Choices(live.sets.rows["arrival"][chosen], kept, engine.memo[chosen])
            journal, live.journal = write_journal(self._position, live.journal, choices), []
        live.close_commit()
        self._published = None
        self._size += counts["add"] - counts["remove"]
        self._deltas, self.pending_events = self._deltas + len(changes.sets), 0
        self._seconds += perf_counter() - started
        return Commit(json_lines, counts, journal)

    def _stats(self) -> Stats:
        self._flush()
        store, counters = self._live.store, dict(self._engine.counters())
        counters["work"] += store.count("work")
        counters |= {name: store.count(name) for name in _EVENT_COUNTERS}
        return Stats(
            deltas=self._deltas,
            seconds=self._seconds,
            input_hyperedges=store.edges.live,
            distinct_sets=store.sets.live,
            output_hyperedges=self._size,
            vertices=store.vertices.live,
            ridge=self.ridge,
            **counters,
        )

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


def _joined(earlier: Commit, later: Commit) -> Commit:
    counts = {op: count + later.counts[op] for op, count in earlier.counts.items()}
    journal = join_journals(earlier.journal, later.journal) if earlier.journal and later.journal else None
    return Commit(earlier.json_lines + later.json_lines, counts, journal)


def _make_engine(position: Position) -> Engine:
    settings = position.settings
    # Partitions number their sets alike, and must not toss the same coins.
    seed = (settings.seed + position.partition * 0x9E3779B97F4A7C15) % 2**63
    if settings.engine == "spanner":
        from stream_sparsifier.engines.spanner.engine import SpannerEngine

        return SpannerEngine(settings.epsilon, seed, settings.bundle_size)
    from stream_sparsifier.engines.resistance.engine import ResistanceEngine

    budget = functools.partial(allowed_size, settings.max_size) if settings.max_size else None
    ridge = position.ridge if budget else settings.ridge or 0.0
    return ResistanceEngine(settings.epsilon, seed, sequence=position.sequence, ridge=ridge, budget=budget)
