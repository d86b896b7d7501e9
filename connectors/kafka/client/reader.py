"""Reads committed records from given offsets."""

from kafka import KafkaConsumer, TopicPartition

from connectors.kafka.client.connection import connect
from connectors.kafka.client.fetched import Fetched
from connectors.kafka.client.records import Records
from connectors.kafka.config.client_settings import ClientSettings


class Reader:
    """A consumer of one topic, in no group. An offset that no longer exists is an error, never skipped.

    It holds at most two fetches, of `fetch.max.bytes` each, and decompresses a few MiB of them at a time.
    """

    def __init__(self, settings: ClientSettings, topic: str) -> None:
        # While a fetch waits, a partition that was not a part of it cannot be read from that broker.
        tuning = {"fetch_max_wait_ms": 100, "fetch_max_bytes": 16 << 20}
        self._consumer = connect(
            KafkaConsumer,
            settings.with_defaults(tuning),
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            enable_incremental_fetch_sessions=False,
            metrics_enabled=False,
        )
        self._consumer._fetcher.PartitionRecords = Fetched
        self._topic = topic

    def close(self) -> None:
        self._consumer.close(autocommit=False)

    def read_from(self, partition: int, offset: int) -> None:
        place = TopicPartition(self._topic, partition)
        self._consumer.assign(list(self._consumer.assignment() | {place}))
        self._consumer.seek(place, offset)

    def forget(self, partition: int) -> None:
        self._consumer.assign([place for place in self._consumer.assignment() if place.partition != partition])

    def poll(self, seconds: float) -> Records | None:
        """The next records of one partition."""
        for (records,) in self._consumer.poll(max(seconds, 0) * 1000, max_records=1).values():
            fetcher = self._consumer._fetcher
            if not fetcher._completed_fetches:
                fetcher.send_fetches()  # The client fetches ahead only when it did not have to wait.
            return records
        return None
