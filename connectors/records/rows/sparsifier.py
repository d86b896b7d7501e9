"""A sparsifier whose batches hold rows."""

from collections.abc import Iterable
from time import perf_counter
from typing import Any

from msgspec.structs import replace

from connectors.records.rows import saving
from connectors.records.rows.grouping import Rows
from stream_sparsifier import Batch, Commit, Decoder, InputError, Refusal, Sparsifier, Window
from stream_sparsifier.decoding import packed
from stream_sparsifier.decoding.times import TimeChecks
from stream_sparsifier.state.gradual import STEP, GradualSave
from stream_sparsifier.stats import Stats


class RowSparsifier(Sparsifier):
    """Takes its input through `apply`, from a `RecordDecoder` whose mapping has rows.

    The arguments are those of `Sparsifier`, and `max_delta_bytes` is as for `Decoder`. Changed hyperedges reach the
    engine once a commit. In `stats`, inserts and deletes count rows.

    >>> from connectors.records import Mapping, RecordDecoder, parse_paths
    >>> decoder = RecordDecoder(Mapping(edge_field=parse_paths("basket"), vertex_field=parse_paths("item")))
    >>> sparsifier = RowSparsifier()
    >>> sparsifier.apply(decoder.records([b'{"basket": 1, "item": "tea"}', b'{"basket": 1, "item": "milk"}']))
    []
    >>> [delta.vertices for delta in sparsifier.commit()]
    [('milk', 'tea')]
    """

    def __init__(self, *, window: Window | None = None, max_delta_bytes: int | None = None, **settings: Any) -> None:
        super().__init__(**settings)
        self.rows = Rows(window, max_delta_bytes)
        self.rows.journal = [] if settings.get("journal") else None
        self._row_seconds = 0.0
        self._row_times = TimeChecks()
        self._row_writer: saving.RowSnapshotWriter | None = None

    @property
    def window(self) -> Window | None:
        return self.rows.window

    def apply(self, batch: Batch, stop_at_refusal: bool = False) -> list[Refusal]:
        started = perf_counter()
        if self.window and self.window.timed:
            batch = self._row_times.checked(batch)
        refusals = self.rows.apply(batch, stop_at_refusal)
        self.pending_events += (batch.part(0, refusals[0].record) if stop_at_refusal and refusals else batch).events
        self._row_seconds += perf_counter() - started
        return refusals

    def clear(self) -> None:
        self.rows.apply_bytes(packed.pack(packed.CLEAR))
        super().clear()

    def commit(self, offset: int | None = None) -> Commit:
        offset = self.offset + self.pending_events if offset is None else offset
        for batch in self.rows.changes():
            super().apply(batch)
        commit = super().commit(offset)
        if commit.journal is None:
            return commit
        return Commit(commit.json_lines, commit.counts, saving.with_journal(self.rows, commit.journal))

    @property
    def stats(self) -> Stats:
        stats = super().stats
        return replace(stats, seconds=stats.seconds + self._row_seconds, **self.rows.counters)

    @property
    def state_bytes(self) -> int:
        store = self.rows.store
        return super().state_bytes + 4 * store.rows.live + store.pool.words_in_use

    def begin_save(self) -> GradualSave:
        if self.rows.store.count("changed"):
            raise InputError("there are changes since the last commit: commit, then save")
        self._finish_saving_rows()
        hyperedges = super().begin_save()
        rows = self._row_writer = saving.RowSnapshotWriter(self.rows)

        def advance(count: int) -> bool:
            has_all_rows = self._guard.change(rows.advance, count)
            if has_all_rows and rows is self._row_writer:
                self._row_writer = None
            return hyperedges.step(count) and has_all_rows

        return GradualSave(advance, lambda: rows.pieces() + hyperedges.pieces())

    def __getstate__(self) -> dict[str, Any]:
        self._finish_saving_rows()
        return super().__getstate__()

    def _finish_saving_rows(self) -> None:
        while self._row_writer and not self._guard.change(self._row_writer.advance, STEP):
            pass
        self._row_writer = None

    @classmethod
    def load(cls, snapshot: bytes | None, journals: Iterable[bytes] = (), **arguments: Any) -> "RowSparsifier":
        """As `Sparsifier.load`. State that was saved without rows is of use only if `clear` is called next."""
        row_snapshot, snapshot = (None, None) if snapshot is None else saving.split(snapshot)
        parts = [saving.split(journal) for journal in journals]
        rows = saving.restore_rows(row_snapshot, [share for share, _ in parts if share is not None])
        rows.set_window(arguments.pop("window", rows.window))
        rows.max_delta_bytes = arguments.pop("max_delta_bytes", None)
        rows.journal = [] if arguments.get("journal") else None
        sparsifier = super().load(snapshot, [rest for _, rest in parts], window=None, **arguments)
        assert isinstance(sparsifier, RowSparsifier)
        sparsifier.rows = rows
        return sparsifier


def warm_up_rows() -> None:
    """Compiles or loads every kernel that rows use."""
    rows = Rows(Window(1))
    batch = Decoder().lines(b'{"vertices": ["basket", "tea"]}')
    rows.first_shared(batch, {})
    rows.apply(batch)
    list(rows.changes())
    saving.RowSnapshotWriter(rows).advance(1)
