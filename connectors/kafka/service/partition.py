"""One input partition on its way from records to a commit."""

import math
import time
from typing import NamedTuple

from connectors.kafka.client.batches import FRAMING_BYTES
from connectors.kafka.client.positions import UNKNOWN_EPOCH, Position
from connectors.kafka.client.records import Records
from connectors.kafka.service.commit.claim import claim_headers
from connectors.kafka.service.commit.pace import UNLIMITED
from connectors.kafka.service.dead_letters import DeadLetter, dead_letter
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.service.state.format import Context
from connectors.kafka.service.state.writer import StateRecords, StateWriter
from connectors.kafka.service.topics import Topics
from connectors.kafka.tombstones import TombstoneGuard
from connectors.observability.monitor import PartitionCommit
from stream_sparsifier import Batch, Commit, Decoder, Sparsifier

_DELTA_KEY_BYTES = 64


class Outgoing(NamedTuple):
    """A partition's share of a transaction."""

    partition: int
    offset: int
    events: int
    commit: Commit
    commit_number: int  # Counts the commits with deltas, this one included.
    dead_letters: list[DeadLetter]
    state: StateRecords
    state_writer: StateWriter
    report: PartitionCommit


class Refused(Exception):
    """With `--on-error fail`: the records before this one are applied, and the offset is this one's."""


class Partition:
    def __init__(
        self,
        number: int,
        position: Position,
        sparsifier: Sparsifier,
        state_writer: StateWriter,
        guard: TombstoneGuard,
        settings: RunSettings,
        topics: Topics,
    ) -> None:
        self.number, self.sparsifier, self.state_writer, self.guard = number, sparsifier, state_writer, guard
        self.offset = position.offset
        """Of the first record that is not applied yet."""
        self.epoch = position.epoch
        """The leader epoch of the input at that offset."""
        self.commit_by = math.inf
        """When, by the monotonic clock, what has changed is due to be committed."""
        self.pending_bytes = 0
        self.pending_events = 0
        self._settings, self._topics = settings, topics
        beside_delta = FRAMING_BYTES + _DELTA_KEY_BYTES + len(claim_headers(settings.group))
        self._decoder = Decoder(
            timed=bool(settings.window and settings.window.timed),
            id_from_key=settings.id_from_key,
            max_delta_bytes=topics.output.max_message_bytes - beside_delta,
        )
        self._unapplied: tuple[Records, Batch] | None = None
        self._refusals: list[tuple[str, str]] = []
        self._dead_letters: list[DeadLetter] = []
        self._oldest_record_ms: int | None = None
        self._saved_current_at_ms = guard.current_at_ms

    @property
    def has_unapplied(self) -> bool:
        return self._unapplied is not None

    @property
    def is_full(self) -> bool:
        return self.pending_events >= self._commit_every

    @property
    def follows_tombstones(self) -> bool:
        return self._settings.id_from_key and self._topics.input.compacted

    @property
    def _commit_every(self) -> int:
        return self._settings.commit_every or self.sparsifier.suggested_commit_every

    def receive(self, records: Records) -> None:
        """Decodes them in one call. They are then applied by `apply_some`, a commit's worth at a time."""
        window = self._settings.window
        keys = records.keys() if self._settings.id_from_key or records.has_tombstones else None
        timestamps = records.timestamps.tolist() if window and window.timed else None
        self._unapplied = records, self._decoder.records(records.values(), keys, timestamps)

    def apply_some(self, max_events: int = UNLIMITED) -> None:
        assert self._unapplied
        records, batch = self._unapplied
        first = len(records) - len(batch)
        head, rest = batch.split(min(self._commit_every - self.pending_events, max_events))
        self._unapplied = (records, rest) if len(rest) else None
        self._changed()
        failing = self._settings.on_error == "fail"
        for refusal in self.sparsifier.apply(head, stop_at_refusal=failing):
            index = first + refusal.record
            offset = int(records.offsets[index])
            message = f"topic {self._topics.input.name} partition {self.number} offset {offset}: {refusal.message}"
            if failing:
                self.offset = offset
                self.epoch = records.epoch_at(offset)
                self._unapplied = None
                raise Refused(message)
            self._refusals.append((refusal.cause, message))
            self.pending_bytes += len(message)
            if rejected := self._topics.rejected:
                topic, room = self._topics.input.name, rejected.max_message_bytes
                self._dead_letters.append(dead_letter(topic, records, index, refusal.cause, refusal.message, room))
                self.pending_bytes += len(self._dead_letters[-1].headers)
        self.pending_events += head.events
        self.pending_bytes += len(records.data) * len(head) // max(len(records), 1)
        if len(head) and self._oldest_record_ms is None:
            self._oldest_record_ms = int(records.timestamps[first])
        if len(rest):
            self.offset = int(records.offsets[first + len(head) - 1]) + 1
        else:
            self.offset = records.next_offset
            self.guard.used(records)
        self.epoch = records.epoch_at(self.offset - 1)

    def note_end(self, end: int, time_ms: int) -> None:
        """The input ended there at that time. An idle second stage saves now and then that it is current."""
        if self.follows_tombstones and self.offset >= end:
            self.guard.current_at(time_ms)
            if self.guard.current_at_ms - self._saved_current_at_ms > self.guard.retention_ms / 4:
                self._changed()

    def start_again(self, offset: int) -> None:
        """Forgets the input but not what was published, so that consumers get the difference."""
        self.sparsifier.clear()
        self.offset = offset
        self.epoch = UNKNOWN_EPOCH
        self.guard = TombstoneGuard(self.guard.retention_ms)
        self._changed()

    def commit(self, max_snapshot_bytes: int = UNLIMITED) -> Outgoing:
        commit = self.sparsifier.commit(self.offset)
        assert commit.journal is not None
        source, output = self._topics.input, self._topics.output
        context = Context(
            source.id, output.id, source.partitions, output.partitions, self.guard.current_at_ms, input_epoch=self.epoch
        )
        state = self.state_writer.records(commit.journal, self.sparsifier, context, max_snapshot_bytes)
        stats = self.sparsifier.stats
        report = PartitionCommit(self.number, stats, commit.counts, self._refusals, self._oldest_record_ms)
        outgoing = Outgoing(
            partition=self.number,
            offset=self.offset,
            events=self.pending_events,
            commit=commit,
            commit_number=self.sparsifier.commit_number,
            dead_letters=self._dead_letters,
            state=state,
            state_writer=self.state_writer,
            report=report,
        )
        self._refusals, self._dead_letters, self._oldest_record_ms = [], [], None
        self.pending_events = self.pending_bytes = 0
        self._saved_current_at_ms, self.commit_by = context.current_at_ms, math.inf
        if self.state_writer.amid_snapshot:
            self.commit_by = time.monotonic()
        return outgoing

    def _changed(self) -> None:
        self.commit_by = min(self.commit_by, time.monotonic() + self._settings.commit_interval)
