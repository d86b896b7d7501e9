"""Brings a partition back from the state topic, or says why it must not run."""

import logging
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import closing

from connectors.errors import OperationError
from connectors.kafka.background import in_background
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.reader import Reader
from connectors.kafka.client.records import Records
from connectors.kafka.service.partition import Outgoing, Partition
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.service.state.format import Context, SavedState, decode_chunk
from connectors.kafka.service.state.writer import StateWriter
from connectors.kafka.service.topics import Topics
from connectors.kafka.tombstones import TombstoneGuard
from connectors.observability.monitor import Monitor
from stream_sparsifier import Sparsifier, StateError

_log = logging.getLogger(__name__)

_START_OVER = "start a new --group with a new --output, which reads the input from its beginning"


class Restoration:
    """Runs on a thread of its own, so that the instance stays in the group and goes on with its other partitions.

    `result` is the partition and its first commit, which holds the difference that changed settings make. The result
    or refusal is valid only if the state partition still ends at `state_end`: otherwise another instance wrote to it.
    """

    def __init__(
        self,
        number: int,
        settings: RunSettings,
        topics: Topics,
        admin: Admin,
        monitor: Monitor,
        slots: threading.Semaphore,
    ) -> None:
        self._number, self._settings, self._topics = number, settings, topics
        self._admin, self._monitor, self._slots = admin, monitor, slots
        self._cancelled = threading.Event()
        self.state_end = 0
        self.result = in_background(f"restore-{number}", self._restore)

    def cancel(self) -> None:
        self._cancelled.set()

    def _restore(self) -> tuple[Partition, Outgoing]:
        with self._slots:
            self._stop_if_cancelled()
            try:
                partition = self._load(self._read_state())
            except StateError as error:
                raise OperationError(
                    f"partition {self._number} of the state topic {self._topics.state.name} cannot be restored: "
                    f"{error}. Unless a later release can read it, {_START_OVER}"
                ) from error
            return partition, partition.commit()

    def _read_state(self) -> SavedState:
        name, number, saved = self._topics.state.name, self._number, SavedState()
        start = self._admin.start_offsets(name, [number])[number]
        # Not the last stable offset: the last owner's open transaction may yet commit, so it has to be waited for.
        self.state_end = end = self._admin.high_watermarks(name, [number])[number]
        for records in self._read(name, number, start, end):
            for value in records.values():
                saved.add(decode_chunk(value))
            self.state_end = max(end, records.next_offset)
            self._monitor.restoring(number, records.next_offset - start, end - start)
        return saved

    def _load(self, saved: SavedState) -> Partition:
        if saved.context:
            self._check_context(saved.context)
        else:
            self._check_is_new()
        journals, arguments = saved.journals(), self._settings.sparsifier_arguments
        sparsifier = Sparsifier.load(saved.snapshot, journals, partition=self._number, journal=True, **arguments)
        self._stop_if_cancelled()
        offset = self._input_offset(sparsifier.offset if saved.context else None)
        writer = StateWriter(self._topics.state, self.state_end, saved.sequence, journals)
        current_at_ms = saved.context.current_at_ms if saved.context else None
        guard = TombstoneGuard(self._topics.input.delete_retention_ms, current_at_ms)
        return Partition(self._number, offset, sparsifier, writer, guard, self._settings, self._topics)

    def _check_context(self, context: Context) -> None:
        source, output = self._topics.input, self._topics.output
        for role, topic, saved_id in (("input", source, context.input_id), ("output", output, context.output_id)):
            if saved_id != topic.id and any(saved_id) and any(topic.id):
                raise OperationError(
                    f"the state of the group {self._settings.group} belongs to another {role} topic than {topic.name}, "
                    f"or that topic was deleted and created again: name the right --{role}, or {_START_OVER}"
                )
        if context.output_partitions != output.partitions:
            raise OperationError(
                f"the output topic {output.name} has {output.partitions} partitions where it had "
                f"{context.output_partitions}, so a hyperedge's new deltas could overtake its old ones: {_START_OVER}"
            )
        if context.input_partitions != source.partitions:
            _log.warning(
                "The input went from %d to %d partitions; deletes of older ids may now miss those in partition %d",
                *(context.input_partitions, source.partitions, self._number),
                extra={"event": "partitions_added", "partition": self._number},
            )

    def _check_is_new(self) -> None:
        group, number, (source, output, state, _) = self._settings.group, self._number, self._topics
        if offset := self._admin.group_offsets(group, source.name, [number]).get(number):
            raise OperationError(
                f"the group {group} has read partition {number} of {source.name} to offset {offset}, but its state is "
                f"missing from {state.name}, which may have been deleted or truncated: {_START_OVER}"
            )
        target, prefix = number % output.partitions, f"{number}-".encode()
        start = self._admin.start_offsets(output.name, [target])[target]
        end = self._admin.high_watermarks(output.name, [target])[target]
        for records in self._read(output.name, target, start, end):
            if any(key and key.startswith(prefix) for key in records.keys()):  # noqa: SIM118
                raise OperationError(
                    f"the output topic {output.name} already holds deltas of partition {number}, but the group {group} "
                    f"has no state for them in {state.name}: use the --group that wrote them, or {_START_OVER}"
                )

    def _input_offset(self, saved: int | None) -> int:
        name, number = self._topics.input.name, self._number
        start = self._admin.start_offsets(name, [number])[number]
        if saved is None:
            if start:
                message = "Partition %d of %s begins at offset %d; what came before is no longer there"
                _log.warning(message, number, name, start, extra={"event": "late_start", "partition": number})
            return start
        if saved > (end := self._admin.high_watermarks(name, [number])[number]):
            raise OperationError(
                f"topic {name} partition {number} ends at offset {end}, but it was read to {saved}, "
                f"so the broker has lost events that are in the sparsifier: {_START_OVER}"
            )
        if saved < start:
            lost = f"topic {name} partition {number}: offsets {saved} to {start - 1} were deleted before they were read"
            if not self._settings.skip_lost_events:
                raise OperationError(f"{lost}. To go on without those events, run once with --skip-lost-events")
            _log.warning("Skipping lost events: %s", lost, extra={"event": "events_lost", "partition": number})
        return max(saved, start)

    def _read(self, topic: str, partition: int, position: int, end: int) -> Iterator[Records]:
        """Judged by the position, since markers and aborted records use up offsets too."""
        if position >= end:
            return
        with closing(Reader(self._settings.client, topic)) as reader:
            reader.read_from(partition, position)
            while position < end:
                self._stop_if_cancelled()
                if (records := reader.poll(0.2)) is not None:
                    position = records.next_offset
                    yield records

    def _stop_if_cancelled(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError
