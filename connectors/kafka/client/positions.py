"""Places in a partition's log, and whether the log still holds all that came before them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from kafka import TopicPartition, errors
from kafka.protocol.consumer import FetchRequest, OffsetForLeaderEpochRequest

from connectors.kafka.client.admin import Admin
from connectors.kafka.client.fetched import batch_headers

UNKNOWN_EPOCH = -1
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


class Leaders:
    """Asks the leaders of partitions about their logs. It remembers who leads, so most questions take one request."""

    def __init__(self, admin: Admin) -> None:
        self._admin = admin
        self._known: dict[Place, tuple[int, int]] = {}  # The leader's id and epoch.

    def current_epoch(self, place: Place) -> int:
        return self._admin.patiently(lambda: self._look_up(place))[1]

    def cuts(self, positions: Mapping[Place, Position]) -> dict[Place, int]:
        """The logs that no longer reach their position, each with the offset from which it differs."""
        asked = {place: position for place, position in positions.items() if position.epoch != UNKNOWN_EPOCH}
        try:
            ends = self._admin.patiently(lambda: self._epoch_ends(asked))
        except errors.IncompatibleBrokerVersion:
            return {}  # Some services speak Kafka's protocol without this request.
        return {place: max(end, 0) for place, end in ends.items() if end < asked[place].offset}

    def epoch_of_batches(self, place: Place, offsets: Sequence[int], producer_id: int) -> int | None:
        """Reads a producer's batches back by their first offsets. The epoch of the last, or None if any is gone."""
        if list(offsets) != sorted(set(offsets)):
            return None
        epochs: dict[int, int] = {}
        for offset in offsets:
            if offset not in epochs:
                data = self._admin.patiently(lambda offset=offset: self._fetch(place, offset))  # type: ignore[misc]
                epochs |= {base: epoch for base, epoch, producer in batch_headers(data) if producer == producer_id}
            if offset not in epochs:
                return None
        return epochs[offsets[-1]]

    def _look_up(self, place: Place) -> tuple[int, int]:
        topic = place[0]
        for partition in self._admin.partitions(topic):
            self._known[topic, partition["partition_index"]] = partition["leader_id"], partition["leader_epoch"]
        if place not in self._known:
            raise errors.UnknownTopicOrPartitionError(topic)
        return self._known[place]

    def _epoch_ends(self, positions: Mapping[Place, Position]) -> dict[Place, int]:
        try:
            by_leader: dict[int, dict[str, list[Any]]] = {}
            for place, position in positions.items():
                leader, epoch = self._known.get(place) or self._look_up(place)
                # A broker that has not heard of this epoch yet then says so, instead of denying the records.
                question = OffsetForLeaderEpochRequest.OffsetForLeaderTopic.OffsetForLeaderPartition(
                    partition=place[1], current_leader_epoch=max(epoch, position.epoch), leader_epoch=position.epoch
                )
                by_leader.setdefault(leader, {}).setdefault(place[0], []).append(question)
            ends: dict[Place, int] = {}
            for leader, topics in by_leader.items():
                request = OffsetForLeaderEpochRequest(replica_id=-1, topics=list(topics.items()))
                for topic in self._admin.send(request, leader).topics:
                    for answer in topic.partitions:
                        _raise_for(answer.error_code, (topic.topic, answer.partition))
                        ends[topic.topic, answer.partition] = answer.end_offset
            return ends
        except errors.KafkaError:
            self._known = {}
            raise

    def _fetch(self, place: Place, offset: int) -> bytes:
        leader, epoch = self._look_up(place)
        wanted = FetchRequest.FetchTopic.FetchPartition(
            partition=place[1], current_leader_epoch=epoch, fetch_offset=offset, partition_max_bytes=_FETCH_BYTES
        )
        request = FetchRequest(
            max_wait_ms=0, min_bytes=0, max_bytes=_FETCH_BYTES, topics=[(place[0], [wanted])], max_version=12
        )
        for topic in self._admin.send(request, leader).responses:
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
        raise errors.for_code(code)(f"topic {place[0]} partition {place[1]}")
