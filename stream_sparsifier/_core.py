"""The inside of a `Sparsifier`: events into the live hypergraph, an engine, and net deltas out.

Nothing here checks an argument. `sparsifier.py` does that, and calls the steps that change arrays through the guard.
"""

import functools
from time import perf_counter
from typing import Any
from weakref import WeakSet

import numpy as np
from msgspec.structs import replace

from stream_sparsifier._guard import Guard
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.decoding.batch import Batch, Refusal
from stream_sparsifier.decoding.records import RecordRules
from stream_sparsifier.decoding.times import TimeChecks
from stream_sparsifier.deltas import Commit
from stream_sparsifier.engines.protocol import Engine
from stream_sparsifier.engines.self_checking import SelfCheckingEngine
from stream_sparsifier.hypergraph import Hypergraph
from stream_sparsifier.live.hypergraph_copier import HypergraphCopier
from stream_sparsifier.live.live_hypergraph import LiveHypergraph
from stream_sparsifier.publishing.encode import encode, publish
from stream_sparsifier.settings import Window, allowed_size
from stream_sparsifier.state.container import Position
from stream_sparsifier.state.gradual import GradualCopy, GradualSave
from stream_sparsifier.state.joined import join_journals
from stream_sparsifier.state.journal import Choices, write_journal
from stream_sparsifier.state.restore import Restored, restore
from stream_sparsifier.state.snapshot_writer import SnapshotWriter
from stream_sparsifier.state.uncommitted import Uncommitted, rewound
from stream_sparsifier.stats import Stats

_NO_SETS = np.zeros(0, np.int32)
_EVENT_COUNTERS = ("inserts", "deletes", "unknown_deletes", "expired")
_NOT_PICKLED = (
    *("_live", "_engine", "_guard", "_queue", "_published", "_unpublished"),
    *("_rules", "_time_checks", "_copiers", "_writer"),
)

Copier = SnapshotWriter | HypergraphCopier


class SparsifierCore:
    """The state of a sparsifier, how it is copied, and the steps that change it."""

    _writer: SnapshotWriter | None  # Of the snapshot that is under way.

    def __init__(self, position: Position, window: Window | None, journal: bool) -> None:
        self._position = position
        self._engine = _make_engine(position)
        self._guard = Guard()
        self._queue = bytearray()  # Single events wait here, since a kernel call costs more than one of them.
        self.pending_events = 0
        self._size = 0
        self._deltas = 0
        self._seconds = 0.0
        self._unpublished = _NO_SETS  # Sets that the engine changed while it resumed.
        self._starts_over = False  # The state was saved under other settings.
        self._published: Hypergraph | None = None
        self._undelivered: Commit | None = None  # A commit that Ctrl-C kept from its caller.
        self._take(LiveHypergraph(), window, journal)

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
        for name in _NOT_PICKLED:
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
        saving = self._begin_save()
        saving.finish()
        return b"".join(saving.pieces())

    def _begin_save(self) -> GradualSave:
        if self._writer:
            self._steps_of(self._writer).finish()
        # A writer holds slots, so it must be finished even if its caller drops it.
        writer = self._writer = SnapshotWriter(self._position, self._live)
        self._copiers.add(writer)
        return self._steps_of(writer)

    def _steps_of(self, writer: SnapshotWriter) -> GradualSave:
        return GradualSave(functools.partial(self._advance, writer), writer.pieces)

    def _begin_copy(self) -> GradualCopy:
        copier = HypergraphCopier(self._live)
        self._copiers.add(copier)
        return GradualCopy(functools.partial(self._advance, copier), copier)

    def _advance(self, copier: Copier, slots: int) -> bool:
        self._guard.change(self._advance_copier, copier, slots)
        return copier.is_complete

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
        self._copiers: WeakSet[Copier] = WeakSet()  # Those under way. A copy that its caller drops costs no more.
        self._writer = None
        live.journal = [] if journal else None
        live.set_window(window)

    # The methods below change the arrays, and run inside `Guard.change`.

    def _apply(self, batch: Batch, stop_at_refusal: bool) -> list[Refusal]:
        self._flush()
        started = perf_counter()
        refusals = self._live.apply(batch, stop_at_refusal)
        self.pending_events += (batch.part(0, refusals[0].record) if stop_at_refusal and refusals else batch).events
        self._seconds += perf_counter() - started
        return refusals

    def _commit_and_hold(self, offset: int | None) -> None:
        commit = self._commit(self._position.offset + self.pending_events if offset is None else offset)
        self._undelivered = commit if self._undelivered is None else _joined(self._undelivered, commit)

    def _commit(self, offset: int) -> Commit:
        self._flush()
        started = perf_counter()
        live = self._live
        engine = self._engine
        position = self._position
        self._copy_before_change(live.touched_sets)
        chosen = self._run_engine()
        self._copy_before_change(chosen)
        kept = engine.kept[chosen]
        changes = publish(live.store, chosen, kept)
        ridge = engine.ridge if isinstance(engine, SelfCheckingEngine) else 0.0
        if ridge != position.ridge and not len(changes.sets) and isinstance(engine, SelfCheckingEngine):
            # Consumers learn of a new ridge only from a delta.
            chosen = np.union1d(chosen, engine.republish_one())
            self._copy_before_change(chosen)
            kept = engine.kept[chosen]
            changes = publish(live.store, chosen, kept)
        counts = changes.counts()
        number = position.commit + bool(len(changes.sets))
        self._position = replace(position, sequence=position.sequence + 1, commit=number, offset=offset, ridge=ridge)
        json_lines = encode(live.store, changes, position.partition, number, offset, ridge)
        journal = None
        if live.journal is not None:
            choices = Choices(live.sets.rows["arrival"][chosen], kept, engine.memo[chosen])
            journal = write_journal(self._position, live.journal, choices)
            live.journal = []
        live.close_commit()
        self._published = None
        self._size += counts["add"] - counts["remove"]
        self._deltas += len(changes.sets)
        self.pending_events = 0
        self._seconds += perf_counter() - started
        return Commit(json_lines, counts, journal)

    def _advance_copier(self, copier: Copier, slots: int) -> None:
        if copier.is_complete:
            return
        copier.advance(slots, self._engine.memo)
        if copier.is_complete:
            self._copiers.discard(copier)
            if copier is self._writer:
                self._writer = None

    def _copy_before_change(self, sets: Array) -> None:
        """Show the copies that are under way these sets, while they are still as the last commit left them."""
        for copier in self._copiers:
            copier.before_change(np.unique(sets), self._engine.memo)

    def _stats(self) -> Stats:
        self._flush()
        store = self._live.store
        counters = dict(self._engine.counters())
        counters["work"] += store.count("work")
        counters |= {name: store.count(name) for name in _EVENT_COUNTERS}
        return Stats(
            deltas=self._deltas,
            seconds=self._seconds,
            input_hyperedges=store.edges.live,
            distinct_sets=store.sets.live,
            output_hyperedges=self._size,
            vertices=store.vertices.live,
            ridge=self._position.ridge,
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
            self._copy_before_change(np.arange(len(live.store.sets.used), dtype=np.int32))
            self._unpublished = live.forget_previous()
        chosen = self._engine.update(live.sets, live.changed_sets())
        if len(self._unpublished):
            chosen = np.union1d(self._unpublished, chosen)
        self._unpublished = _NO_SETS
        self._starts_over = False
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
