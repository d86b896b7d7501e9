"""Places in a partition's log, and whether the log still holds all that came before them."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from kafka import TopicPartition, errors
from kafka.protocol.consumer import FetchRequest, OffsetForLeaderEpochRequest

from connectors.kafka.client.admin import Admin
from connectors.kafka.client.fetched import batch_headers
from connectors.kafka.client.records import UNKNOWN_EPOCH

_FETCH_BYTES = 8 << 20

Place = tuple[str, int]
"""A topic and one of its partitions."""


class Position(NamedTuple):
    """The end of some records, and the leader epoch in which the last of them was written.

    After an unclean election a log can be cut and grow again, so an offset alone proves nothing. With the epoch it
    does (KIP-320): the leader knows where each epoch ends in its own log.
    """

    offset: int
    epoch: int = UNKNOWN_EPOCH


class _Leader(NamedTuple):
    broker: int
    epoch: int


class Leaders:
    """Asks the leaders of partitions about their logs. It remembers who leads, so most questions take one request."""

    def __init__(self, admin: Admin) -> None:
        self._admin = admin
        self._known: dict[Place, _Leader] = {}

    def current_epoch(self, place: Place) -> int:
        return self._admin.patiently(lambda: self._look_up(place)).epoch

    def cuts(self, positions: Mapping[Place, Position]) -> dict[Place, int]:
        """The logs that were truncated before their position, each with the offset at which it was cut."""
        asked = {place: position for place, position in positions.items() if position.epoch != UNKNOWN_EPOCH}
        try:
            ends = self._admin.patiently(lambda: self._epoch_ends(asked))
        except errors.IncompatibleBrokerVersion:
            return {}  # Some services speak Kafka's protocol without this request.
        return {place: max(end, 0) for place, end in ends.items() if end < asked[place].offset}

    def epoch_of_batches(self, place: Place, offsets: Sequence[int], producer_id: int) -> int | None:
        """Reads a producer's batches back by their first offsets. The epoch of the last, or None if any is gone."""
        if list(offsets) != sorted(set(offsets)):
            return None  # A later batch took the place of an earlier one, so the log was cut between them.
        epochs: dict[int, int] = {}
        for offset in offsets:
            if offset not in epochs:
                data = self._admin.patiently(partial(self._fetch, place, offset))
                for header, _, _ in batch_headers(data):
                    if header.producer_id == producer_id:
                        epochs[header.base_offset] = header.leader_epoch
            if offset not in epochs:
                return None
        return epochs[offsets[-1]]

    def _look_up(self, place: Place) -> _Leader:
        topic, _ = place
        for each in self._admin.partitions(topic):
            self._known[topic, each["partition_index"]] = _Leader(each["leader_id"], each["leader_epoch"])
        if place not in self._known:
            raise errors.UnknownTopicOrPartitionError(topic)
        return self._known[place]

    def _epoch_ends(self, positions: Mapping[Place, Position]) -> dict[Place, int]:
        """For each position, the offset at which its epoch ends in the leader's log."""
        ends: dict[Place, int] = {}
        try:
            for broker, questions in self._questions_by_broker(positions).items():
                request = OffsetForLeaderEpochRequest(replica_id=-1, topics=list(questions.items()))
                for topic in self._admin.send(request, broker).topics:
                    for answer in topic.partitions:
                        place = topic.topic, answer.partition
                        _raise_for(answer.error_code, place)
                        ends[place] = answer.end_offset
        except errors.KafkaError:
            self._known = {}  # A leader may have changed.
            raise
        return ends

    def _questions_by_broker(self, positions: Mapping[Place, Position]) -> dict[int, dict[str, list[Any]]]:
        questions: dict[int, dict[str, list[Any]]] = {}
        for place, position in positions.items():
            topic, partition = place
            leader = self._known.get(place) or self._look_up(place)
            question = OffsetForLeaderEpochRequest.OffsetForLeaderTopic.OffsetForLeaderPartition(
                partition=partition,
                # A broker that has not heard of the position's epoch yet then says so, instead of denying the records.
                current_leader_epoch=max(leader.epoch, position.epoch),
                leader_epoch=position.epoch,
            )
            questions.setdefault(leader.broker, {}).setdefault(topic, []).append(question)
        return questions

    def _fetch(self, place: Place, offset: int) -> bytes:
        """The batches from this offset on, committed or not. Empty if the log does not reach it."""
        name, partition = place
        leader = self._look_up(place)
        wanted = FetchRequest.FetchTopic.FetchPartition(
            partition=partition,
            current_leader_epoch=leader.epoch,
            fetch_offset=offset,
            partition_max_bytes=_FETCH_BYTES,
        )
        # Later versions name a topic by its id.
        request = FetchRequest(
            max_wait_ms=0, min_bytes=0, max_bytes=_FETCH_BYTES, topics=[(name, [wanted])], max_version=12
        )
        for topic in self._admin.send(request, leader.broker).responses:
            (answer,) = topic.partitions
            if answer.error_code == errors.OffsetOutOfRangeError.errno:
                return b""
            _raise_for(answer.error_code, place)
            if answer.records:
                return bytes(answer.records)
        # A new leader shows its newest records only once its followers have them too.
        raise errors.OffsetNotAvailableError(TopicPartition(*place))


def _raise_for(code: int, place: Place) -> None:
    if code:
        topic, partition = place
        raise errors.for_code(code)(f"topic {topic} partition {partition}")
