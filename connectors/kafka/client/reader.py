"""Reads records from given offsets."""

import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from typing import Any

from kafka import KafkaConsumer, OffsetAndMetadata, TopicPartition, errors

from connectors.kafka.client.fetched import Fetched
from connectors.kafka.client.network.connection import connect
from connectors.kafka.client.network.throttle import Throttle
from connectors.kafka.client.records import UNKNOWN_EPOCH, Records
from connectors.kafka.config.client_settings import ClientSettings

POLL_SECONDS = 0.2
"""How long `read_range` waits for records before it calls `waiting`."""
_FETCH_BY_ID_VERSION = 13  # Of the Fetch request. Kafka has it since 3.1.


class Reader:
    """A consumer of one topic, in no group.

    An offset that no longer exists is an error, and is never skipped. So is a log that was cut before the position,
    even if it has grown past it again.

    With `topic_id`, it reads nothing from a topic that was created again under the same name.

    It holds at most two fetches, of `fetch.max.bytes` each, and decompresses a few MiB of them at a time.
    """

    def __init__(
        self, settings: ClientSettings, topic: str, *, committed_only: bool = True, topic_id: bytes = b""
    ) -> None:
        # While a fetch waits, a partition that was not a part of it cannot be read from that broker.
        tuning = {"fetch_max_wait_ms": 100, "fetch_max_bytes": 16 << 20}
        # The default of 1 MiB is used up before the next fetch is back.
        tuning["max_partition_fetch_bytes"] = 4 << 20
        self._consumer = connect(
            KafkaConsumer,
            settings.with_defaults(tuning),
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed" if committed_only else "read_uncommitted",
            enable_incremental_fetch_sessions=False,
            metrics_enabled=False,
        )
        self._consumer._fetcher.PartitionRecords = self._fetched
        # The client would wait for 100 ms after its bootstrap before it asked for the topic's leaders.
        self._consumer._client.cluster._last_refresh_ms = 0
        self.throttle: Throttle = self._consumer._client.throttle
        self._topic = topic
        if any(topic_id):
            _fetch_by_id(self._consumer._fetcher, topic, uuid.UUID(bytes=topic_id))

    def close(self) -> None:
        self._consumer.close(autocommit=False)

    def read_from(self, partition: int, offset: int, epoch: int = UNKNOWN_EPOCH) -> None:
        """`epoch` is the leader epoch of the record before that offset, if it is known."""
        place = TopicPartition(self._topic, partition)
        self._consumer.assign(list(self._consumer.assignment() | {place}))
        self._consumer._subscription.seek(place, OffsetAndMetadata(offset, "", epoch))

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

    def has_more(self, partition: int, offset: int) -> bool:
        """Whether the partition went on past this offset, when it was last fetched from."""
        return (self._consumer.highwater(TopicPartition(self._topic, partition)) or 0) > offset

    def _fetched(self, offset: int, place: TopicPartition, response: Any, **options: Any) -> Fetched:
        # After an empty fetch the client would forget the position's epoch, and so never notice a truncation.
        epoch = self._consumer._subscription.position(place).leader_epoch
        return Fetched(offset, place, response, epoch, **options)


def _fetch_by_id(fetcher: Any, name: str, topic_id: uuid.UUID) -> None:
    """Has the client's fetches name the topic by its id (KIP-516), where the broker allows that.

    The client fetches by name, so it would go on at its old offset in a new topic. A broker answers an unknown id
    with a retriable error, so the reader just gets no records. It is for the caller to look at the topic again.
    """
    create_requests = fetcher._create_fetch_requests
    handle_response = fetcher._handle_fetch_response

    def create_requests_with_id() -> dict[int, Any]:
        requests = create_requests()
        for request, _ in requests.values():
            request._max_version = _FETCH_BY_ID_VERSION
            for topic in request.topics:
                topic.topic_id = topic_id
        return requests

    def handle_response_with_name(node_id: int, offsets: Any, sent_at: float, response: Any) -> None:
        for topic in response.responses:
            topic.topic = name
        handle_response(node_id, offsets, sent_at, response)

    fetcher._create_fetch_requests = create_requests_with_id
    fetcher._handle_fetch_response = handle_response_with_name


def read_range(
    settings: ClientSettings,
    topic: str,
    spans: Mapping[int, range],
    waiting: Callable[[], None],
    *,
    committed_only: bool = True,
) -> Iterator[Records]:
    """Reads these offsets of these partitions, and perhaps some more. `waiting` is called after each empty poll."""
    ends = {partition: span.stop for partition, span in spans.items() if span}
    if not ends:
        return
    with closing(Reader(settings, topic, committed_only=committed_only)) as reader:
        for partition in ends:
            reader.read_from(partition, spans[partition].start)
        while ends:
            if (records := reader.poll(POLL_SECONDS)) is None:
                waiting()
                continue
            # Markers and aborted records use up offsets too, so the position decides and not the last record.
            if records.next_offset >= ends[records.partition]:
                del ends[records.partition]
                if ends:
                    reader.forget(records.partition)
            yield records


def is_committed(
    settings: ClientSettings, topic: str, partition: int, offset: int, waiting: Callable[[], None]
) -> bool | None:
    """Whether readers see the record at this offset, once its transaction has ended. None if it may be compacted."""
    for records in read_range(settings, topic, {partition: range(offset, offset + 1)}, waiting):
        if offset in records.offsets:
            return True
        if records.has_gaps:
            return None
    return False


def within(seconds: float, topic: str) -> Callable[[], None]:
    """A `waiting` callback for `read_range` that raises once this much time has passed."""
    deadline = time.monotonic() + seconds

    def waiting() -> None:
        if time.monotonic() > deadline:
            raise errors.KafkaTimeoutError(f"could not read the topic {topic} in {seconds:g} s")

    return waiting
