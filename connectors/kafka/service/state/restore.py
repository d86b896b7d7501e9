"""Brings a partition back from the state topic, or says why it must not run."""

import logging
import threading
import time
from concurrent.futures import CancelledError

from connectors.errors import OperationError
from connectors.kafka.background import in_background
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.positions import Leaders, Position
from connectors.kafka.client.reader import POLL_SECONDS, read_range
from connectors.kafka.service.partition import Outgoing, Partition, is_blank, max_delta_bytes
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.service.state.format import Context, SavedState, decode_chunk
from connectors.kafka.service.state.output_check import OutputCheck
from connectors.kafka.service.state.receipt import Receipt
from connectors.kafka.service.state.writer import StateWriter
from connectors.kafka.service.topics import Topics
from connectors.kafka.tombstones import TombstoneGuard
from connectors.observability.monitor import Monitor
from connectors.records.sparsifiers import load_sparsifier
from stream_sparsifier import Sparsifier, StateError

_log = logging.getLogger(__name__)

_START_OVER = "start a new --group with a new --output, which reads the input from its beginning"
_UNCLEAN = "as after an unclean leader election"
_RECEIPT_SECONDS = 2.0  # A transaction's offsets can become visible a moment after its state.
_LONG_WAIT_SECONDS = 60.0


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
        self._number = number
        self._settings = settings
        self._topics = topics
        self._admin = admin
        self._monitor = monitor
        self._slots = slots
        self._cancelled = threading.Event()
        self._output = OutputCheck(number, settings, topics, admin, self._waiting)
        self._waits = 0
        self._last_state_record = Position(0)
        self.state_end = 0
        self.result = in_background(f"restore-{number}", self._restore)

    def cancel(self) -> None:
        self._cancelled.set()

    def _restore(self) -> tuple[Partition, Outgoing]:
        with self._slots:
            self._stop_if_cancelled()
            try:
                receipt = self._receipt()
                partition = self._load(self._read_state(receipt), receipt)
            except StateError as error:
                raise OperationError(
                    f"partition {self._number} of the state topic {self._topics.state.name} cannot be restored: "
                    f"{error}. Unless a later release can read it, {_START_OVER}"
                ) from error
            return partition, partition.commit()

    def _receipt(self) -> Receipt | None:
        commits = self._admin.group_commits(self._settings.group, self._topics.input.name, [self._number])
        return Receipt.decode(commits[self._number][1]) if commits else None

    def _read_state(self, receipt: Receipt | None) -> SavedState:
        name = self._topics.state.name
        number = self._number
        saved = SavedState()
        start = self._admin.start_offsets(name, [number])[number]
        # Not the last stable offset: the last owner's open transaction may yet commit, so it has to be waited for.
        self.state_end = end = self._admin.high_watermarks(name, [number])[number]
        if receipt and start < end:
            # Before reading, since a cut can leave a transaction open for ever.
            if receipt.state.offset > end or Leaders(self._admin).cuts({(name, number): receipt.state}):
                raise self._state_lost()
            start = max(start, receipt.snapshot_offset)  # Older state is still there if deleting it is not allowed.
        for records in read_range(self._settings.client, name, {number: range(start, end)}, self._waiting):
            self._stop_if_cancelled()
            for value in records.values():
                saved.add(decode_chunk(value))
            if len(records):
                last = int(records.offsets[-1])
                self._last_state_record = Position(last + 1, records.epoch_at(last))
            self.state_end = max(end, records.next_offset)
            self._monitor.restoring(number, records.next_offset - start, end - start)
        if receipt and 0 < saved.sequence < receipt.sequence:
            raise self._state_lost()
        return saved

    def _state_lost(self) -> OperationError:
        return OperationError(
            f"the state topic {self._topics.state.name} has lost the newest commits of partition {self._number}, "
            f"{_UNCLEAN}, so the output is ahead of it: {_START_OVER}"
        )

    def _load(self, saved: SavedState, receipt: Receipt | None) -> Partition:
        if saved.context:
            self._check_context(saved.context)
        else:
            self._check_is_new()
        settings = self._settings
        journals = saved.journals()
        arguments = settings.sparsifier_arguments | {"partition": self._number, "journal": True}
        limit = max_delta_bytes(settings, self._topics)
        sparsifier = load_sparsifier(settings.mapping, saved.snapshot, journals, limit, **arguments)
        self._stop_if_cancelled()
        resumed = saved.context if saved.context and not self._must_read_again(saved.context, sparsifier) else None
        position = self._input_position(Position(sparsifier.offset, resumed.input_epoch) if resumed else None)
        writer = StateWriter(self._topics.state, self.state_end, saved.sequence, journals)
        if saved.context:
            writer.receipt = self._check_output(sparsifier, saved.sequence, receipt)
        if saved.context and not resumed:
            sparsifier.clear()
        guard = TombstoneGuard(self._topics.input.delete_retention_ms, resumed.current_at_ms if resumed else None)
        only_refused = resumed.only_refused if resumed else 0
        return Partition(self._number, position, sparsifier, writer, guard, settings, self._topics, only_refused)

    def _must_read_again(self, context: Context, sparsifier: Sparsifier) -> bool:
        """Whether the records so far were read in another way. Raises if that is so and the user has not agreed."""
        settings = self._settings
        mapping = settings.mapping.description
        if is_blank(sparsifier):
            # Nothing can be lost, and this is how a first attempt with the wrong options is put right.
            if mapping == context.mapping and (context.has_registry or not settings.registry):
                return False
        elif mapping == context.mapping:
            return False
        elif not settings.accept_new_mapping:
            raise OperationError(
                f"the state of the group {settings.group} was built with {context.mapping or 'no field options'}, and "
                f"this run has {mapping or 'none'}, so new records would not fit the old. Go back to those options; or "
                "stop all instances and add --accept-new-mapping, which reads the input again from its beginning and "
                f"publishes the difference; or {_START_OVER}"
            )
        message = "Partition %d was read with other options before; reading it from the beginning again"
        _log.warning(message, self._number, extra={"event": "mapping_changed", "partition": self._number})
        return True

    def _check_output(self, sparsifier: Sparsifier, sequence: int, receipt: Receipt | None) -> Receipt:
        """Returns the receipt of the restored commit. If the group has none, one is made from the topics."""
        deadline = time.monotonic() + _RECEIPT_SECONDS
        while receipt and receipt.sequence < sequence and time.monotonic() < deadline:
            time.sleep(0.05)
            receipt = self._receipt()
        name = self._topics.output.name
        if receipt and receipt.sequence == sequence and sparsifier.commit_number:
            if self._output.reaches(receipt.output):
                return receipt
            raise OperationError(
                f"the output topic {name} has lost committed deltas of partition {self._number}, {_UNCLEAN}, "
                f"so its consumers cannot be right: {_START_OVER}"
            )
        if not sparsifier.commit_number and self._output.has_deltas():
            raise OperationError(
                f"the output topic {name} already holds deltas of partition {self._number}, which the state of the "
                f"group {self._settings.group} does not know of: use the --group that wrote them, or {_START_OVER}"
            )
        end = self._output.end_if_it_matches(sparsifier) if sparsifier.commit_number else Position(0)
        if end is None:
            raise OperationError(
                f"the deltas of partition {self._number} in the output topic {name} do not add up to the state in "
                f"{self._topics.state.name}. One of the two has lost records, {_UNCLEAN}, "
                f"or another group has written to the output: {_START_OVER}"
            )
        return Receipt(sequence, self._last_state_record, end, receipt.snapshot_offset if receipt else 0)

    def _check_context(self, context: Context) -> None:
        source = self._topics.input
        output = self._topics.output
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
        group = self._settings.group
        number = self._number
        source, output, state, _ = self._topics
        if offset := self._admin.group_offsets(group, source.name, [number]).get(number):
            raise OperationError(
                f"the group {group} has read partition {number} of {source.name} to offset {offset}, but its state is "
                f"missing from {state.name}, which may have been deleted or truncated: {_START_OVER}"
            )
        if self._output.has_deltas():
            raise OperationError(
                f"the output topic {output.name} already holds deltas of partition {number}, but the group {group} "
                f"has no state for them in {state.name}: use the --group that wrote them, or {_START_OVER}"
            )

    def _input_position(self, saved: Position | None) -> Position:
        name = self._topics.input.name
        number = self._number
        start = self._admin.start_offsets(name, [number])[number]
        if saved is None:
            if start:
                message = "Partition %d of %s begins at offset %d; what came before is no longer there"
                _log.warning(message, number, name, start, extra={"event": "late_start", "partition": number})
            return Position(start)
        self._check_input_is_whole(saved)
        if saved.offset >= start:
            return saved
        lost = (
            f"topic {name} partition {number}: offsets {saved.offset} to {start - 1} were deleted before they were read"
        )
        if not self._settings.skip_lost_events:
            raise OperationError(f"{lost}. To go on without those events, run once with --skip-lost-events")
        _log.warning("Skipping lost events: %s", lost, extra={"event": "events_lost", "partition": number})
        return Position(start)

    def _check_input_is_whole(self, saved: Position) -> None:
        name = self._topics.input.name
        number = self._number
        if saved.offset > (end := self._admin.high_watermarks(name, [number])[number]):
            finding = f"ends at offset {end}"
        elif cuts := Leaders(self._admin).cuts({(name, number): saved}):
            finding = f"was cut back to offset {cuts[name, number]}"
        else:
            return
        raise OperationError(
            f"topic {name} partition {number} {finding}, but it was read to {saved.offset}, so the broker has lost "
            f"events that are in the sparsifier, {_UNCLEAN}: {_START_OVER}"
        )

    def _waiting(self) -> None:
        self._stop_if_cancelled()
        self._waits += 1
        if self._waits == round(_LONG_WAIT_SECONDS / POLL_SECONDS):
            message = (
                "The restore of partition %d is waiting for a broker, or for an open transaction in %s or %s. One that "
                "outlasts its timeout has lost its marker: kafka-transactions.sh find-hanging and abort end it"
            )
            names = self._topics.state.name, self._topics.output.name
            _log.warning(message, self._number, *names, extra={"event": "restore_waiting", "partition": self._number})

    def _stop_if_cancelled(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError
