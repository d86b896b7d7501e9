"""Sends whole record batches, plainly or in transactions."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from kafka import KafkaProducer, OffsetAndMetadata, TopicPartition, errors
from kafka.partitioner import murmur2
from kafka.producer.producer_batch import ProducerBatch
from kafka.record.memory_records import MemoryRecordsBuilder

from connectors.kafka.client.batches import RecordBatch
from connectors.kafka.client.errors import TransactionUnfinished
from connectors.kafka.client.network.connection import connect
from connectors.kafka.client.network.throttle import Throttle
from connectors.kafka.config.client_settings import ClientSettings

_MAX_BLOCK_MS = 15_000  # How long the client waits for metadata, or to start transactions.
_GRACE_SECONDS = 2.0  # How long a call may wait past the transaction's timeout, and how long an abort may take.


def partition_of(key: bytes, partitions: int) -> int:
    """Where the Java client would send this key."""
    return (murmur2(key) & 0x7FFFFFFF) % partitions if partitions > 1 else 0


class Producer:
    """An idempotent producer. It holds what `send` gave it until `flush`, so the caller bounds its memory.

    Close it after any error: the client would carry a failed transaction's offsets into the next one.
    """

    def __init__(self, settings: ClientSettings, **required: Any) -> None:
        required |= {"enable_idempotence": True, "max_block_ms": _MAX_BLOCK_MS, "metrics_enabled": False}
        required["delivery_timeout_ms"] = 2**31 - 1  # `flush` has the deadline.
        self._producer = connect(KafkaProducer, settings, **required)
        self._sent: list[Any] = []
        self.throttle: Throttle = self._producer._sender._client.throttle

    def close(self) -> None:
        """Returns at once. What was not flushed may be lost."""
        self._producer._unregister_cleanup()
        self._producer._closed = True  # Its own `close` flushes first, and raises if it cannot.
        self._producer._sender.force_close()

    def send(self, batches: Sequence[RecordBatch]) -> None:
        """Puts the batches straight into the client's queue, past its `send`, which takes one record at a time."""
        producer = self._producer
        transactions = producer._transaction_manager
        accumulator = producer._accumulator
        now_ms = int(time.time() * 1000)
        places = [TopicPartition(batch.topic, batch.partition) for batch in batches]
        for place in dict.fromkeys(places):
            producer.partitions_for(place.topic)  # This waits for the topic's metadata.
            if transactions.is_transactional():
                transactions.maybe_add_partition_to_transaction(place)
        for place, batch in zip(places, batches, strict=True):
            queued = ProducerBatch(place, self._filled_builder(batch, now_ms))
            with accumulator._tp_lock(place):
                accumulator._incomplete.add(queued)
                accumulator._batches[place].append(queued)
            self._sent.append(queued.produce_future)
        producer._sender.wakeup()

    def _filled_builder(self, batch: RecordBatch, timestamp_ms: int) -> MemoryRecordsBuilder:
        """The client's builder, as it would be had these records been appended one by one."""
        codec = self._producer.config["compression_attrs"]
        records = MemoryRecordsBuilder(magic=2, compression_type=codec, batch_size=0)
        records._next_offset = batch.records
        builder = records._builder
        builder._buffer += batch.body
        builder._num_records = batch.records
        builder._last_offset = batch.records - 1
        builder._first_timestamp = timestamp_ms
        builder._max_timestamp = timestamp_ms
        return records

    def flush(self, seconds: float) -> list[int]:
        """Waits for every batch sent since the last flush, checks each, and returns their first offsets."""
        deadline = time.monotonic() + seconds
        sent = self._sent
        self._sent = []
        offsets = []
        for result in sent:
            if not result.wait(max(deadline - time.monotonic(), 0)):
                raise errors.KafkaTimeoutError(f"no answer to a write to {result.topic_partition.topic}")
            offset, _, error_of_record = result.value
            if error_of_record:
                raise error_of_record(0)
            offsets.append(offset)
        return offsets


class TransactionalProducer(Producer):
    """Creating one aborts any transaction that an earlier producer with this id left open.

    A transaction is `begin`, `send`, `confirm_sends`, `send_offsets` and `commit`. None waits much past its timeout.
    """

    def __init__(self, settings: ClientSettings, transactional_id: str, timeout: float) -> None:
        super().__init__(settings, transactional_id=transactional_id, transaction_timeout_ms=round(timeout * 1000))
        self.timeout = timeout
        self._deadline = 0.0
        try:
            self._producer.init_transactions()
        except BaseException as error:
            is_busy = self._producer._sender._client.coordinator_is_busy
            self.close()
            if is_busy and isinstance(error, errors.KafkaTimeoutError):
                raise TransactionUnfinished from error
            raise

    def close(self) -> None:
        """Tries to abort what is open, which would otherwise hold up every reader until it times out."""
        with suppress(errors.KafkaError):  # It also raises if nothing is open.
            self._deadline = time.monotonic() + _GRACE_SECONDS
            self._await(self._producer._transaction_manager.begin_abort(), "abort")
        super().close()

    @property
    def id(self) -> int:
        """The number that the broker has given this producer, and that its batches carry."""
        return self._producer._transaction_manager.producer_id_and_epoch.producer_id

    def begin(self) -> None:
        self._deadline = time.monotonic() + self.timeout + _GRACE_SECONDS
        self._producer.begin_transaction()

    def confirm_sends(self) -> list[int]:
        """Must come before `commit`, which can return normally after a write has failed."""
        return self.flush(self._deadline - time.monotonic())

    def send_offsets(
        self, topic: str, offsets: dict[int, int], generation: Any, metadata: Mapping[int, str] | None = None
    ) -> None:
        """The broker refuses this unless `generation` is the group's present one. It stores `metadata` too."""
        places = {
            TopicPartition(topic, partition): OffsetAndMetadata(offset, (metadata or {}).get(partition, ""), -1)
            for partition, offset in offsets.items()
        }
        result = self._producer._transaction_manager.send_offsets_to_transaction(places, generation)
        self._await(result, "offsets")

    def commit(self) -> None:
        self._await(self._producer._transaction_manager.begin_commit(), "commit")

    def _await(self, result: Any, what: str) -> None:
        # The client's own methods are these two calls without a deadline.
        self._producer._sender.wakeup()
        if not result.wait(max(self._deadline - time.monotonic(), 0) * 1000):
            raise errors.KafkaTimeoutError(f"no answer to a transaction's {what}")
