"""Decides what each commit writes to the state topic, and what may be deleted after it."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from connectors.kafka.client.admin import Topic
from connectors.kafka.client.batches import FRAMING_BYTES
from connectors.kafka.service.commit.pace import UNLIMITED
from connectors.kafka.service.state.format import JOURNAL, SNAPSHOT, Chunk, Context, encode_chunk, envelope_bytes
from connectors.kafka.service.state.receipt import Receipt

if TYPE_CHECKING:
    from stream_sparsifier import Sparsifier
    from stream_sparsifier.state.gradual import GradualSave

CHUNK_BYTES = 512 << 10
SNAPSHOT_BYTES_A_COMMIT = 8 << 20  # At most, so that no transaction times out.
_LEAST_CHUNK_BYTES = 4 << 10
_LEAST_JOURNAL_BYTES = 64 << 10
_JOURNAL_OVERHEAD_BYTES = 512  # Its envelope, batch and marker, and the fixed cost of replaying it.
# A commit's share of a snapshot follows the commit's own size. So no commit takes much longer than the others, and
# the snapshot is in the topic long before the next one is due.
_COPIED_AN_EVENT = 8
_LEAST_COPIED = 1 << 14
_SENT_A_JOURNAL_BYTE = 8


class StateRecords(NamedTuple):
    sequence: int
    values: list[bytes]
    snapshot_after: int | None  # If a snapshot of this commit was begun: the index of the journal's last chunk.
    snapshot_ends: bool


class StateWriter:
    """For one partition. Each commit calls `records` and then, perhaps from another thread, `note_written`.

    A snapshot is spread over commits twice: it is copied from the sparsifier in steps, and then sent in chunks.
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
        self._saving: GradualSave | None = None
        self._snapshot_sequence = 0
        self._unsent: Iterator[Chunk] | None = None
        self._snapshot_offset = 0

    @property
    def amid_snapshot(self) -> bool:
        return self._saving is not None or self._unsent is not None

    def records(
        self,
        journal: bytes,
        sparsifier: "Sparsifier",
        context: Context,
        max_snapshot_bytes: int = UNLIMITED,
        events: int = 0,
    ) -> StateRecords:
        """Call it straight after the `commit` that gave this journal, and that had so many events."""
        self._sequence += 1
        chunk_bytes = min(self._record_bytes - envelope_bytes(context), CHUNK_BYTES)
        chunks = list(_chunks(JOURNAL, self._sequence, context, [journal], chunk_bytes))
        self._journal_bytes += len(journal) + _JOURNAL_OVERHEAD_BYTES
        snapshot_after = None
        if not self.amid_snapshot and self._journal_bytes > max(sparsifier.state_bytes, _LEAST_JOURNAL_BYTES):
            self._saving = sparsifier.begin_save()
            self._snapshot_sequence = self._sequence
            self._journal_bytes = 0
            snapshot_after = len(chunks) - 1
        room = min(max(_SENT_A_JOURNAL_BYTE * len(journal), CHUNK_BYTES), SNAPSHOT_BYTES_A_COMMIT, max_snapshot_bytes)
        if self._saving and self._saving.step(max(_COPIED_AN_EVENT * events, _LEAST_COPIED)):
            chunk_bytes = min(chunk_bytes, max(room, _LEAST_CHUNK_BYTES))
            self._unsent = _chunks(SNAPSHOT, self._snapshot_sequence, context, self._saving.pieces(), chunk_bytes)
            self._saving = None
        share = self._take_unsent(room)
        values = [encode_chunk(chunk) for chunk in chunks + share]
        return StateRecords(self._sequence, values, snapshot_after, snapshot_ends=bool(share) and not self._unsent)

    def note_written(self, records: StateRecords, offsets: Sequence[int]) -> int | None:
        """Takes the offset of each record. Returns the offset before which nothing is needed any more, if it moved."""
        self.end = offsets[-1] + 2  # Past the transaction's marker.
        if records.snapshot_after is not None:
            self._snapshot_offset = offsets[records.snapshot_after] + 1
        return self._snapshot_offset if records.snapshot_ends else None

    def _take_unsent(self, room: int) -> list[Chunk]:
        """The snapshot's next chunks: as many as fit, but at least one."""
        share = []
        for chunk in self._unsent or ():
            share.append(chunk)
            if chunk.number + 1 == chunk.total:
                self._unsent = None
            if (len(share) + 1) * len(chunk.payload) > room:
                break
        return share


def _chunks(kind: int, sequence: int, context: Context, pieces: list[bytes], chunk_bytes: int) -> Iterator[Chunk]:
    """Cuts the pieces, end to end, into chunks. It empties the list as it goes, so that their memory is freed."""
    total = max(math.ceil(sum(map(len, pieces)) / chunk_bytes), 1)
    pieces.reverse()
    uncut = bytearray()
    for number in range(total):
        while pieces and len(uncut) < chunk_bytes:
            uncut += pieces.pop()
        payload = bytes(uncut[:chunk_bytes])
        del uncut[:chunk_bytes]
        yield Chunk(kind, sequence, number, total, context, payload)
