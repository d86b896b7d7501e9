"""Turns one partition's part of a fetch response into its committed records."""

import struct
from collections.abc import Iterable, Iterator
from typing import Any

from crc32c import crc32c
from kafka.errors import CorruptRecordError

from connectors.errors import OperationError
from connectors.kafka.client.decompression import PIECE_BYTES, decompress
from connectors.kafka.client.records import OFFSET, BatchFacts, Records, locate

# Base offset, length, leader epoch, magic, CRC, attributes, last offset delta, first and last time, producer id, count.
_HEADER = struct.Struct(">qiibIhiqqq6xi")
_UNCOUNTED_BYTES, _CRC_FROM = 12, 21
_CODEC, _APPEND_TIME, _TRANSACTIONAL, _CONTROL = 0x07, 0x08, 0x10, 0x20


def batch_headers(data: bytes) -> Iterator[tuple[int, int, int]]:
    """The base offset, leader epoch and producer id of each batch."""
    at = 0
    while at + _HEADER.size <= len(data):
        base, length, epoch, *_, producer, _ = _HEADER.unpack_from(data, at)
        yield base, epoch, producer
        at += _UNCOUNTED_BYTES + length


class Fetched:
    """Stands in for `Fetcher.PartitionRecords`. Where that gives single records, this gives `Records` in bulk."""

    def __init__(self, fetch_offset: int, place: Any, response: Any, leader_epoch: int = -1, **options: Any) -> None:
        self.topic_partition = place
        self.next_fetch_offset = fetch_offset
        self.leader_epoch = leader_epoch
        self._epochs: list[tuple[int, int]] = []
        self.bytes_read = response.size_in_bytes()
        self._on_drain = options["on_drain"]
        aborted = ((each.first_offset, each.producer_id) for each in options["aborted_transactions"] or ())
        self._runs: Iterator[Records] | None = self._read(memoryview(response._buffer), aborted)

    def __bool__(self) -> bool:
        return self._runs is not None

    def take(self, _count: int) -> list[Records]:
        records = next(self._runs or iter(()), None)
        if records is None or records.next_offset <= self.next_fetch_offset:
            if records is None:
                self.drain()
            return []
        self.next_fetch_offset = records.next_offset
        self.leader_epoch = records.epoch_at(records.next_offset - 1)
        return [records]

    def drain(self) -> None:
        if self._runs is not None:
            self._runs = None
            self._on_drain(self)

    def _read(self, data: memoryview, aborted: Iterable[tuple[int, int]]) -> Iterator[Records]:
        will_abort, aborting = sorted(aborted, reverse=True), set()
        bodies: list[bytes | memoryview] = []
        facts: list[BatchFacts] = []
        at, size, has_gaps, next_offset = 0, 0, False, self.next_fetch_offset
        while at + _HEADER.size <= len(data):
            base, length, epoch, magic, crc, flags, last, first_time, last_time, producer, count = _HEADER.unpack_from(
                data, at
            )
            start, at = at, at + _UNCOUNTED_BYTES + length
            if at > len(data):
                break  # The broker cuts the last batch wherever the size limit falls.
            if magic != 2:
                raise OperationError(f"{self._place(base)} has the message format of Kafka before 0.11")
            if crc32c(data[start + _CRC_FROM : at]) != crc:
                raise CorruptRecordError(f"{self._place(base)} fails its checksum")
            if not self._epochs or self._epochs[-1][1] != epoch:
                self._epochs.append((base, epoch))
            has_gaps |= base > next_offset or count != last + 1
            next_offset = base + last + 1
            while will_abort and will_abort[-1][0] < next_offset:
                aborting.add(will_abort.pop()[1])
            if flags & _CONTROL:
                # A marker ends the transaction, whichever way. It is not read, as compaction may have emptied it.
                aborting.discard(producer)
            elif count and not (flags & _TRANSACTIONAL and producer in aborting):
                payload, one_time = data[start + _HEADER.size : at], bool(flags & _APPEND_TIME)
                for body, number in (
                    decompress(flags & _CODEC, payload, count) if flags & _CODEC else [(payload, count)]
                ):
                    if size >= PIECE_BYTES:
                        yield self._records(bodies, facts, None, has_gaps)
                        bodies, facts, size = [], [], 0
                    bodies.append(body)
                    facts.append((number, base, last_time if one_time else first_time, one_time))
                    size += len(body)
        self.drain()  # At once, so that the next fetch can go out while these records are used.
        yield self._records(bodies, facts, next_offset, has_gaps)

    def _records(self, bodies: list[Any], facts: list[BatchFacts], next_offset: int | None, has_gaps: bool) -> Records:
        data = b"".join(bodies)
        table = locate(data, facts)
        if next_offset is None:
            next_offset = int(table[-1, OFFSET]) + 1
        # A fetch begins with the whole batch that holds its offset.
        table = table[table[:, OFFSET].searchsorted(self.next_fetch_offset) :]
        return Records(self.topic_partition.partition, next_offset, has_gaps, data, table, tuple(self._epochs))

    def _place(self, offset: int) -> str:
        return f"topic {self.topic_partition.topic} partition {self.topic_partition.partition} offset {offset}"
