"""The public face of a sparsifier: it checks arguments, and takes the lock."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from typing import Any
from uuid import UUID

import numpy as np
from msgspec.structs import asdict, replace
from numpy.typing import ArrayLike

from stream_sparsifier._core import SparsifierCore
from stream_sparsifier.decoding import packed
from stream_sparsifier.decoding.batch import Batch, Refusal
from stream_sparsifier.decoding.decoder import Decoder
from stream_sparsifier.decoding.values import python_values
from stream_sparsifier.deltas import Commit
from stream_sparsifier.engines.self_checking import SelfCheckingEngine
from stream_sparsifier.errors import InputError
from stream_sparsifier.events import Label
from stream_sparsifier.hypergraph import Hypergraph, PublishedView, vertex_values
from stream_sparsifier.settings import DEFAULT_EPSILON, BundleSize, Settings, Window, checked_count
from stream_sparsifier.state.container import Position
from stream_sparsifier.state.gradual import GradualCopy, GradualSave
from stream_sparsifier.state.restore import restore
from stream_sparsifier.stats import Stats

Name = Label | UUID
Timestamp = int | float | str | datetime | date | np.datetime64
_QUEUE_BYTES = 2**18


class Sparsifier(SparsifierCore, PublishedView):
    """Keeps a reweighted subset S of a changing hypergraph H with (1 − ε)·Q_S ≤ Q_H ≤ (1 + ε)·Q_S after each commit.

    That is proved, with high probability, for `engine="spanner", bundle_size="theorem"` (Goranci and Momeni,
    arXiv:2502.01421), and calibrated for every other setting. An event costs expected constant time a pin; the
    engine's work is amortized over commits. Threads may share a sparsifier: each call takes its lock.

    Args:
        epsilon: The error allowed, above 0 and at most 1.
        seed: The same events, commit points and seed give the same deltas. None draws a seed.
        engine: `resistance` or `spanner`.
        bundle_size: The spanner engine's number of spanners a level, or `theorem`.
        max_size: The most hyperedges to keep: a number, or a share of the distinct vertex sets such as `"10%"`.
            Where the plain promise needs more, `ridge` rises above 0.
        ridge: A fixed γ, in place of `max_size`. The promise then holds with γ‖x‖² added to both energies.
        window: Keep only so many of the newest hyperedges, or those of a duration such as `"24h"`.
        partition: Begins the ids of the deltas, so that those of several sparsifiers can share a topic.
        journal: Whether each commit has a `journal`, for `load`.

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
        position = Position(settings, checked_count(partition, "the partition"), ridge=settings.ridge or 0.0)
        super().__init__(position, None if window is None else Window.parse(window), journal)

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
        """Delete many by id, all or nothing."""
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

    def begin_copy(self) -> GradualCopy:
        """Copy the last commit's input and sparsifier in short steps, between which events and commits may go on.

        >>> sparsifier = Sparsifier()
        >>> sparsifier.insert("a", [1, 2])
        >>> _ = sparsifier.commit()
        >>> copying = sparsifier.begin_copy()
        >>> sparsifier.delete("a")
        >>> _ = sparsifier.commit()
        >>> copying.step()  # True once it is complete.
        True
        >>> [len(hypergraph) for hypergraph in copying.hypergraphs()]
        [1, 1]
        """
        return self._guard.read(self._begin_copy)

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
        """All that decides which hyperedges are kept, with the seed that was drawn if none was given."""
        return self._position.settings

    @property
    def epsilon(self) -> float:
        """The error allowed."""
        return self.settings.epsilon

    @property
    def ridge(self) -> float:
        """The γ of the last commit's (ε, γ) promise. 0 means the plain promise."""
        return self._position.ridge

    @property
    def window(self) -> Window | None:
        """What makes hyperedges expire, if anything does."""
        return self._window

    @property
    def offset(self) -> int:
        """How much of the input the last commit reflects."""
        return self._position.offset

    @property
    def commit_number(self) -> int:
        """The number of commits that had deltas."""
        return self._position.commit

    @property
    def suggested_commit_every(self) -> int:
        """Enough events to pay for a commit's work on the whole sparsifier."""
        return max(5000, self._size // 10)

    @property
    def stats(self) -> Stats:
        """Totals so far, and present sizes."""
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
            saving = self.begin_save()
            saving.finish()
            return b"".join(saving.pieces())

    def begin_save(self) -> GradualSave:
        """`save` in short steps, between which events and commits may go on. It must follow a commit.

        The snapshot is of that commit, so keep the journals of all later ones. A save that is under way is finished
        first.

        >>> sparsifier = Sparsifier(journal=True)
        >>> saving = sparsifier.begin_save()
        >>> sparsifier.insert("a", [1, 2])
        >>> journals = [sparsifier.commit().journal]
        >>> saving.step()  # True once it is complete.
        True
        >>> len(Sparsifier.load(b"".join(saving.pieces()), journals))
        1
        """
        with self._guard.lock:
            self._guard.check()
            has_events = self._queue or self.pending_events or self._live.store.count("touched")
            if has_events or self._starts_over or self._undelivered is not None:
                raise InputError("there are changes since the last commit: commit, then save")
            return self._begin_save()

    @classmethod
    def load(cls, snapshot: bytes | None, journals: Iterable[bytes] = (), **arguments: Any) -> "Sparsifier":
        """Go on from `save`'s bytes (or from nothing) and the `journal` of every commit since.

        Takes the constructor's arguments; those left out keep their saved values. If they differ, the next commit
        publishes the difference.
        """
        if isinstance(journals, bytes | bytearray) and journals:
            raise TypeError("`journals` must be a list of journals: pass [journal]")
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

    def _enqueue(self, packed_events: bytes, count: int) -> None:
        with self._guard.lock:
            self._guard.check()
            # Python handles signals at calls and loops only, so Ctrl-C cannot fall between these two lines.
            self._queue += packed_events
            self.pending_events += count
            if len(self._queue) > _QUEUE_BYTES:
                self._guard.change(self._flush)
