"""Sends events to a topic so that all the events of an id reach one partition."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import msgspec

from connectors.kafka.client.admin import Topic
from connectors.kafka.client.batches import FRAMING_BYTES, build_batches
from connectors.kafka.client.producer import Producer, partition_of
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import MAX_LINE_BYTES
from stream_sparsifier.hypergraph import label_order

_FLUSH_SECONDS = 60.0


class _PlainEvent(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """Any other field could be one of these in another letter case."""

    op: str = ""
    id: str | int | None = None
    vertices: tuple[str | int, ...] = ()
    weight: float = 1.0
    timestamp: str | int | None = None


_encode = msgspec.json.Encoder().encode
_decode_plain = msgspec.json.Decoder(_PlainEvent).decode


def key_of(event: dict[str, Any]) -> bytes:
    """The id as text or, without one, the vertex set as JSON: numbers in order, then strings in order."""
    if "id" in event:
        return str(event["id"]).encode()
    return _encode(sorted(set(event["vertices"]), key=label_order))


class _Outbox:
    """One partition's finished records, and the one that is being packed."""

    def __init__(self) -> None:
        self.keys: list[bytes] = []
        self.values: list[bytes] = []
        self.key = b""
        self.size = 0
        self.events: list[bytes] = []

    def close_record(self) -> None:
        if self.events:
            self.keys.append(self.key)
            self.values.append(self.events[0] if len(self.events) == 1 else b"[%b]" % b",".join(self.events))
            self.events = []


class EventSender:
    """Packs up to `pack` events of one partition into a record, under the key of the first."""

    def __init__(self, producer: Producer, topic: Topic, pack: int = 1) -> None:
        self.events = self.records = 0
        self._producer = producer
        self._topic = topic
        self._pack = pack
        self._room = min(topic.max_message_bytes - FRAMING_BYTES, MAX_LINE_BYTES)
        self._outboxes: defaultdict[int, _Outbox] = defaultdict(_Outbox)

    def add(self, events: Iterable[dict[str, Any]]) -> None:
        """The events of one line. Those for one partition stay in one record, since they apply all or nothing."""
        groups: dict[int, tuple[bytes, list[bytes]]] = {}
        for event in events:
            key = key_of(event)
            groups.setdefault(partition_of(key, self._topic.partitions), (key, []))[1].append(_encode(event))
        sizes = [self._checked_size(key, sum(map(len, encoded)) + len(encoded)) for key, encoded in groups.values()]
        for size, (partition, (key, encoded)) in zip(sizes, groups.items(), strict=True):
            self._put(partition, key, encoded, size)

    def add_plain(self, line: bytes) -> bool:
        """The quick way for a valid line, which then goes as it is. False unless it is one plainly written event."""
        try:
            event = _decode_plain(line)
        except msgspec.DecodeError:
            return False
        key = key_of({"vertices": event.vertices}) if event.id is None else str(event.id).encode()
        self._put(partition_of(key, self._topic.partitions), key, [line], self._checked_size(key, len(line) + 1))
        return True

    def _checked_size(self, key: bytes, size: int) -> int:
        if len(key) + size + 1 > self._room:
            raise EventError(
                f"a record of {len(key) + size} bytes does not fit the topic {self._topic.name}, "
                f"whose max.message.bytes is {self._topic.max_message_bytes}",
                "limit",
            )
        return size

    def _put(self, partition: int, key: bytes, events: list[bytes], size: int) -> None:
        outbox = self._outboxes[partition]
        if len(outbox.events) + len(events) > self._pack or outbox.size + size > self._room:
            outbox.close_record()
        if not outbox.events:
            outbox.key = key
            outbox.size = len(key) + 1
        outbox.events += events
        outbox.size += size
        self.events += len(events)

    def send(self) -> None:
        """Sends all that was added, once the last sending is confirmed. So at most two are in memory."""
        batches = []
        for partition, outbox in self._outboxes.items():
            outbox.close_record()
            batches += build_batches(self._topic, partition, outbox.keys, outbox.values)
            self.records += len(outbox.values)
        self._outboxes.clear()
        self._producer.flush(_FLUSH_SECONDS)
        self._producer.send(batches)

    def finish(self) -> None:
        self.send()
        self._producer.flush(_FLUSH_SECONDS)
