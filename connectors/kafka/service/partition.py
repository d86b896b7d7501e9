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
from connectors.kafka.topic_decoder import TopicDecoder, with_key_advice
from connectors.observability.monitor import PartitionCommit
from stream_sparsifier import Batch, Commit, Refusal, Sparsifier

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


class StopAtRecord(Exception):
    """The service must stop at a record. Those before it are applied, and the offset is this one's."""


def max_delta_bytes(settings: RunSettings, topics: Topics) -> int:
    return topics.output.max_message_bytes - FRAMING_BYTES - _DELTA_KEY_BYTES - len(claim_headers(settings.group))


def is_blank(sparsifier: Sparsifier) -> bool:
    """It holds nothing, and has never published anything."""
    return not sparsifier.commit_number and not sparsifier.stats.input_hyperedges


class Partition:
    """Records come into `undecoded`. `decode` and `apply_some` take them to the sparsifier, and `commit` closes them.

    `only_refused` counts the records that were refused so far, as long as none has been accepted.
    """

    def __init__(
        self,
        number: int,
        position: Position,
        sparsifier: Sparsifier,
        state_writer: StateWriter,
        guard: TombstoneGuard,
        settings: RunSettings,
        topics: Topics,
        only_refused: int = 0,
    ) -> None:
        self.number = number
        self.sparsifier = sparsifier
        self.state_writer = state_writer
        self.guard = guard
        self.offset = position.offset
        """Of the first record that is not applied yet."""
        self.epoch = position.epoch
        """The leader epoch of the input at that offset."""
        self.commit_by = math.inf
        """When, by the monotonic clock, what has changed is due to be committed."""
        self.pending_bytes = 0
        self.pending_events = 0
        self._settings = settings
        self._topics = topics
        self._decoder = TopicDecoder(
            settings.mapping,
            settings.registry,
            timed=bool(settings.window and settings.window.timed),
            id_from_key=settings.id_from_key,
            max_delta_bytes=max_delta_bytes(settings, topics),
            partitions=topics.input.partitions,
        )
        self._mapping = settings.mapping.description
        self._only_refused = only_refused
        self.undecoded: Records | None = None
        """Records that wait for `decode`, which may have to wait for a schema registry."""
        self._unapplied: tuple[Records, Batch] | None = None
        self._refusals: list[tuple[str, str]] = []
        self._dead_letters: list[DeadLetter] = []
        self._oldest_record_ms: int | None = None
        self._saved_current_at_ms = guard.current_at_ms

    @property
    def has_unapplied(self) -> bool:
        return self._unapplied is not None or self.undecoded is not None

    @property
    def follows_tombstones(self) -> bool:
        """It deletes by key, and compaction may remove a tombstone before it has been read."""
        settings = self._settings
        deletes_by_key = settings.id_from_key or settings.mapping.id_field or settings.mapping.envelope
        return bool(deletes_by_key) and self._topics.input.compacted

    def decode(self) -> tuple[Records, Batch]:
        """Decodes `undecoded` in one call. The records are then applied by `apply_some`, a commit's worth at a time."""
        assert self.undecoded is not None
        self._unapplied = self.undecoded, self._decoder.batch(self.undecoded)
        self.undecoded = None
        return self._unapplied

    def apply_some(self, max_events: int) -> None:
        """Applies the fewest decoded records that hold so many events, or all of them."""
        assert self._unapplied
        records, batch = self._unapplied
        first = len(records) - len(batch)
        head, rest = batch.split(max_events)
        failing = self._settings.on_error == "fail"
        # A dead letter would not do for a truncate that cannot be applied: the whole output would be wrong.
        truncate = next((refusal.record for refusal in head.refusals if refusal.cause == "truncate"), None)
        if truncate is not None and self._settings.on_error == "dead-letter":
            failing = truncate == 0
            head = batch.part(0, max(truncate, 1))
            rest = batch.part(len(head), len(batch))
        self._unapplied = (records, rest) if len(rest) else None
        self._changed()
        for refusal in self.sparsifier.apply(head, stop_at_refusal=failing):
            index = first + refusal.record
            refusal = with_key_advice(refusal, records, index)
            offset = int(records.offsets[index])
            message = f"topic {self._topics.input.name} partition {self.number} offset {offset}: {refusal.message}"
            if failing:
                self.offset = offset
                self.epoch = records.epoch_at(offset)
                self._unapplied = None
                choices = "skip" if refusal.cause == "truncate" else "skip or dead-letter"
                raise StopAtRecord(f"{message}. To go on past it, run with --on-error {choices}")
            self._note_refusal(records, index, refusal, message)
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

    def _note_refusal(self, records: Records, index: int, refusal: Refusal, message: str) -> None:
        """Keeps its message for the log and, if there is a topic for them, a dead letter."""
        self._refusals.append((refusal.cause, message))
        self.pending_bytes += len(message)
        if rejected := self._topics.rejected:
            source = self._topics.input.name
            letter = dead_letter(source, records, index, refusal.cause, refusal.message, rejected.max_message_bytes)
            self._dead_letters.append(letter)
            self.pending_bytes += len(letter.headers)

    def note_end(self, end: int, time_ms: int) -> None:
        """The input ended there at that time. An idle second stage saves now and then that it is current."""
        if self.follows_tombstones and self.offset >= end:
            self.guard.current_at(time_ms)
            if self.guard.current_at_ms - self._saved_current_at_ms > self.guard.retention_ms / 4:
                self._changed()

    def commit_at_once(self) -> None:
        """Makes a commit due, even if no event has come."""
        self.commit_by = time.monotonic()

    def reread_input(self, offset: int) -> None:
        """Forgets the input but not what was published, so that consumers get the difference."""
        self.sparsifier.clear()
        self.offset = offset
        self.epoch = UNKNOWN_EPOCH
        self.guard = TombstoneGuard(self.guard.retention_ms)
        self._changed()

    def commit(self, max_snapshot_bytes: int = UNLIMITED) -> Outgoing:
        """Commits the sparsifier, and gathers all that the transaction must hold for this partition."""
        commit = self.sparsifier.commit(self.offset)
        assert commit.journal is not None
        source = self._topics.input
        output = self._topics.output
        stats = self.sparsifier.stats
        has_accepted = bool(stats.inserts or stats.deletes or not is_blank(self.sparsifier))
        self._only_refused = 0 if has_accepted else self._only_refused + len(self._refusals)
        context = Context(
            input_id=source.id,
            output_id=output.id,
            input_partitions=source.partitions,
            output_partitions=output.partitions,
            current_at_ms=self.guard.current_at_ms,
            input_epoch=self.epoch,
            mapping=self._mapping,
            has_registry=self._settings.registry is not None,
            only_refused=self._only_refused,
        )
        state = self.state_writer.records(
            commit.journal, self.sparsifier, context, max_snapshot_bytes, self.pending_events
        )
        only_refused = None if has_accepted else self._only_refused
        report = PartitionCommit(
            self.number, stats, commit.counts, self._refusals, self._oldest_record_ms, only_refused
        )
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
        self._refusals = []
        self._dead_letters = []
        self._oldest_record_ms = None
        self.pending_events = self.pending_bytes = 0
        self._saved_current_at_ms = context.current_at_ms
        self.commit_by = math.inf
        if self.state_writer.amid_snapshot:
            self._changed()  # It must go on even if no event comes.
        return outgoing

    def _changed(self) -> None:
        """Makes a commit due within the interval."""
        self.commit_by = min(self.commit_by, time.monotonic() + self._settings.commit_interval)
