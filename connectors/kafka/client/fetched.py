"""Turns one partition's part of a fetch response into its committed records."""

import struct
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from crc32c import crc32c
from kafka.errors import CorruptRecordError

from connectors.errors import OperationError
from connectors.kafka.client.decompression import PIECE_BYTES, decompress
from connectors.kafka.client.records import OFFSET, UNKNOWN_EPOCH, BatchSummary, Records, locate

_HEADER = struct.Struct(">qiibIhiqqq6xi")  # The six skipped bytes are the producer's epoch and sequence number.
_LENGTH_COUNTS_FROM = 12  # A batch's length leaves out the base offset and the length itself.
_CRC_COVERS_FROM = 21
_FORMAT_VERSION = 2

# The bits of a batch's attributes.
_CODEC = 0x07
_LOG_APPEND_TIME = 0x08
_TRANSACTIONAL = 0x10
_CONTROL = 0x20


class BatchHeader(NamedTuple):
    """The start of a record batch, with the names that Kafka's documentation uses."""

    base_offset: int
    length: int
    leader_epoch: int
    magic: int
    crc: int
    attributes: int
    last_offset_delta: int
    base_timestamp: int
    max_timestamp: int
    producer_id: int
    records: int


def batch_headers(data: bytes | memoryview) -> Iterator[tuple[BatchHeader, int, int]]:
    """Each batch's header, start and end. The broker cuts a response at its size limit, so the last may end past it."""
    start = 0
    while start + _HEADER.size <= len(data):
        header = BatchHeader._make(_HEADER.unpack_from(data, start))
        end = start + _LENGTH_COUNTS_FROM + header.length
        yield header, start, end
        start = end


class _AbortedTransactions:
    """Tells which batches a `read_committed` consumer must skip.

    The broker sends aborted batches too, along with the first offset and the producer of each aborted transaction.
    From that offset on, the producer's batches are aborted until its next transaction marker.
    """

    def __init__(self, transactions: Iterable[Any]) -> None:
        self._ahead = sorted(((each.first_offset, each.producer_id) for each in transactions), reverse=True)
        self._open_producers: set[int] = set()

    def hides(self, header: BatchHeader) -> bool:
        """Takes every batch, in order. Markers are hidden too."""
        while self._ahead and self._ahead[-1][0] <= header.base_offset + header.last_offset_delta:
            _, producer_id = self._ahead.pop()
            self._open_producers.add(producer_id)
        if header.attributes & _CONTROL:
            # A marker ends the transaction, whichever way. It is not read, as compaction may have emptied it.
            self._open_producers.discard(header.producer_id)
            return True
        return bool(header.attributes & _TRANSACTIONAL) and header.producer_id in self._open_producers


class Fetched:
    """Stands in for kafka-python's `Fetcher.PartitionRecords`, whose names it keeps.

    Where that gives single records, this gives `Records`, each with up to a few MiB of them.
    """

    def __init__(
        self, fetch_offset: int, place: Any, response: Any, leader_epoch: int = UNKNOWN_EPOCH, **options: Any
    ) -> None:
        self.topic_partition = place
        self.next_fetch_offset = fetch_offset
        self.leader_epoch = leader_epoch
        self.bytes_read = response.size_in_bytes()
        self._epoch_starts: list[tuple[int, int]] = []
        self._on_drain = options["on_drain"]
        aborted = _AbortedTransactions(options["aborted_transactions"] or ())
        self._pieces: Iterator[Records] | None = self._read(memoryview(response._buffer), aborted)

    def __bool__(self) -> bool:
        return self._pieces is not None

    def take(self, _count: int) -> list[Records]:
        """The next piece, or none if it lies wholly before the offset that was asked for."""
        records = next(self._pieces, None) if self._pieces else None
        if records is None:
            self.drain()
            return []
        if records.next_offset <= self.next_fetch_offset:
            return []
        self.next_fetch_offset = records.next_offset
        self.leader_epoch = records.epoch_at(records.next_offset - 1)
        return [records]

    def drain(self) -> None:
        """Tells the client that nothing is left of this response."""
        if self._pieces is not None:
            self._pieces = None
            self._on_drain(self)

    def _read(self, data: memoryview, aborted: _AbortedTransactions) -> Iterator[Records]:
        bodies: list[bytes | memoryview] = []
        summaries: list[BatchSummary] = []
        size = 0
        has_gaps = False
        next_offset = self.next_fetch_offset
        for header, start, end in batch_headers(data):
            if end > len(data):
                break
            self._check(header, data[start + _CRC_COVERS_FROM : end])
            if not self._epoch_starts or self._epoch_starts[-1][1] != header.leader_epoch:
                self._epoch_starts.append((header.base_offset, header.leader_epoch))
            has_gaps |= header.base_offset > next_offset or header.records != header.last_offset_delta + 1
            next_offset = header.base_offset + header.last_offset_delta + 1
            if aborted.hides(header) or not header.records:
                continue
            payload = data[start + _HEADER.size : end]
            codec = header.attributes & _CODEC
            has_append_time = bool(header.attributes & _LOG_APPEND_TIME)
            timestamp = header.max_timestamp if has_append_time else header.base_timestamp
            for body, count in decompress(codec, payload, header.records) if codec else [(payload, header.records)]:
                if size >= PIECE_BYTES:
                    yield self._piece(bodies, summaries, next_offset=None, has_gaps=has_gaps)
                    bodies = []
                    summaries = []
                    size = 0
                bodies.append(body)
                summaries.append((count, header.base_offset, timestamp, has_append_time))
                size += len(body)
        self.drain()  # At once, so that the next fetch can go out while these records are used.
        yield self._piece(bodies, summaries, next_offset=next_offset, has_gaps=has_gaps)

    def _check(self, header: BatchHeader, checksummed: memoryview) -> None:
        if header.magic != _FORMAT_VERSION:
            raise OperationError(f"{self._place(header)} has the message format of Kafka before 0.11")
        if crc32c(checksummed) != header.crc:
            raise CorruptRecordError(f"{self._place(header)} fails its checksum")

    def _piece(
        self, bodies: list[Any], summaries: list[BatchSummary], *, next_offset: int | None, has_gaps: bool
    ) -> Records:
        """Without `next_offset`, the piece ends with its last record."""
        data = b"".join(bodies)
        table = locate(data, summaries)
        if next_offset is None:
            next_offset = int(table[-1, OFFSET]) + 1
        # A response begins with the whole batch that holds the offset that was asked for.
        table = table[table[:, OFFSET].searchsorted(self.next_fetch_offset) :]
        return Records(self.topic_partition.partition, next_offset, has_gaps, data, table, tuple(self._epoch_starts))

    def _place(self, header: BatchHeader) -> str:
        topic, partition = self.topic_partition
        return f"topic {topic} partition {partition} offset {header.base_offset}"
