"""Decides what each commit writes to the state topic, and what may be deleted after it."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from connectors.kafka.client.admin import Topic
from connectors.kafka.client.batches import FRAMING_BYTES
from connectors.kafka.service.commit.pace import UNLIMITED
from connectors.kafka.service.state.format import JOURNAL, SNAPSHOT, Chunk, Context, encode_chunk, envelope_bytes
from connectors.kafka.service.state.receipt import Receipt

if TYPE_CHECKING:
    from stream_sparsifier import Sparsifier

CHUNK_BYTES = 512 << 10
SNAPSHOT_BYTES_A_COMMIT = 8 << 20  # A larger snapshot goes on in the next commits, so that no transaction times out.
_LEAST_CHUNK_BYTES = 4 << 10
_LEAST_JOURNAL_BYTES = 64 << 10
_JOURNAL_OVERHEAD_BYTES = 512  # Its envelope, batch and marker, and the fixed cost of replaying it.


class StateRecords(NamedTuple):
    sequence: int
    values: list[bytes]
    snapshot_begins: int | None  # The index of a snapshot's first chunk.
    snapshot_ends: bool


class StateWriter:
    """For one partition. Each commit calls `records` and then, perhaps from another thread, `committed`.

    After a transaction has failed, the writer is of no further use.
    """

    def __init__(self, topic: Topic, end: int, sequence: int = 0, journals: Sequence[bytes] = ()) -> None:
        self.end = end
        """Where the partition ends as long as nobody else writes to it."""
        self.receipt = Receipt()
        """Of the last commit. A restore sets it, and then the publisher."""
        self._sequence = sequence
        self._record_bytes = topic.max_message_bytes - FRAMING_BYTES
        self._journal_bytes = sum(len(journal) + _JOURNAL_OVERHEAD_BYTES for journal in journals)
        self._unsent: deque[Chunk] = deque()
        self._snapshot_offset = 0

    @property
    def amid_snapshot(self) -> bool:
        return bool(self._unsent)

    def records(
        self, journal: bytes, sparsifier: "Sparsifier", context: Context, max_snapshot_bytes: int = UNLIMITED
    ) -> StateRecords:
        """Call it straight after the `commit` that gave this journal."""
        self._sequence += 1
        chunk_bytes = min(self._record_bytes - envelope_bytes(context), CHUNK_BYTES)
        room = min(SNAPSHOT_BYTES_A_COMMIT, max_snapshot_bytes)
        chunks = list(self._chunks(JOURNAL, journal, context, chunk_bytes))
        begins = None
        self._journal_bytes += len(journal) + _JOURNAL_OVERHEAD_BYTES
        if not self._unsent and self._journal_bytes > max(sparsifier.state_bytes, _LEAST_JOURNAL_BYTES):
            self._unsent.extend(
                self._chunks(SNAPSHOT, sparsifier.save(), context, min(chunk_bytes, max(room, _LEAST_CHUNK_BYTES)))
            )
            self._journal_bytes = 0
            begins = len(chunks)
        share = min(len(self._unsent), max(room // len(self._unsent[0].payload), 1)) if self._unsent else 0
        chunks.extend(self._unsent.popleft() for _ in range(share))
        values = [encode_chunk(chunk) for chunk in chunks]
        return StateRecords(self._sequence, values, begins, snapshot_ends=bool(share) and not self._unsent)

    def committed(self, records: StateRecords, offsets: Sequence[int]) -> int | None:
        """Takes the offset of each record. Returns the offset before which nothing is needed any more, if it moved."""
        self.end = offsets[-1] + 2  # Past the transaction's marker.
        if records.snapshot_begins is not None:
            self._snapshot_offset = offsets[records.snapshot_begins]
        return self._snapshot_offset if records.snapshot_ends else None

    def _chunks(self, kind: int, data: bytes, context: Context, chunk_bytes: int) -> Iterator[Chunk]:
        starts = range(0, max(len(data), 1), chunk_bytes)
        for number, start in enumerate(starts):
            yield Chunk(kind, self._sequence, number, len(starts), context, data[start : start + chunk_bytes])
