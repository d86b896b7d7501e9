"""Many fetched records of one partition, held as Kafka's own bytes and a table of where their parts are."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from kafka.errors import CorruptRecordError
from kafka.record.util import decode_varint

from stream_sparsifier._kernels.compiled import kernel, subkernel

# The table's columns. A missing key or value ends before it starts.
OFFSET, TIMESTAMP, KEY_START, KEY_END, VALUE_START, VALUE_END, HEADERS = range(7)

Headers = list[tuple[bytes, bytes | None]]
BatchFacts = tuple[int, int, int, bool]
"""A batch's number of records, base offset and base timestamp, and whether its records all have that timestamp."""


@dataclass(frozen=True)
class Records:
    partition: int
    next_offset: int  # Past any markers and aborted records that follow. There may be nothing else.
    has_gaps: bool  # Compaction has removed something from these offsets.
    data: bytes
    table: np.ndarray
    epochs: Sequence[tuple[int, int]] = ()  # The first offset and the number of each leader epoch, in order.

    def __len__(self) -> int:
        return len(self.table)

    @property
    def offsets(self) -> np.ndarray:
        return self.table[:, OFFSET]

    @property
    def timestamps(self) -> np.ndarray:
        return self.table[:, TIMESTAMP]

    @property
    def has_tombstones(self) -> bool:
        return bool((self.table[:, VALUE_END] < self.table[:, VALUE_START]).any())

    def epoch_at(self, offset: int) -> int:
        """The leader epoch in which this record or marker was written; -1 if that is not known."""
        index = bisect_right(self.epochs, offset, key=lambda entry: entry[0])
        return self.epochs[index - 1][1] if index else -1

    def with_headers(self) -> list[int]:
        """The indexes of the records that have any header."""
        return np.flatnonzero(np.frombuffer(self.data, np.uint8)[self.table[:, HEADERS]]).tolist()

    def keys(self) -> list[bytes | None]:
        return self._slices(self.table, KEY_START)

    def values(self) -> list[bytes | None]:
        return self._slices(self.table, VALUE_START)

    def record(self, index: int) -> tuple[bytes | None, bytes | None, Headers]:
        row = self.table[index : index + 1]
        return self._slices(row, KEY_START)[0], self._slices(row, VALUE_START)[0], self.headers(index)

    def headers(self, index: int) -> Headers:
        count, at = decode_varint(self.data, self.table.item(index, HEADERS))
        headers: Headers = []
        for _ in range(count):
            size, at = decode_varint(self.data, at)
            name = self.data[at : at + size]
            size, at = decode_varint(self.data, at + size)
            headers.append((name, None if size < 0 else self.data[at : at + size]))
            at += max(size, 0)
        return headers

    def _slices(self, rows: np.ndarray, column: int) -> list[bytes | None]:
        data, starts, ends = self.data, rows[:, column].tolist(), rows[:, column + 1].tolist()
        return [data[start:end] if start <= end else None for start, end in zip(starts, ends, strict=True)]


def locate(data: bytes, batches: Sequence[BatchFacts]) -> np.ndarray:
    """The table of `data`, which holds the uncompressed records of these batches, back to back."""
    facts = np.array(batches, np.int64).reshape(-1, 4)
    table = np.empty((facts[:, 0].sum(), 7), np.int64)
    if not _fill_table(np.frombuffer(data, np.uint8), facts, table):
        raise CorruptRecordError("a record's lengths do not fit its batch")
    return table


@subkernel
def _varint(data: np.ndarray, at: int) -> tuple[int, int]:
    """A zigzag varint and its end, which is past the data if it is cut off."""
    bits = np.uint64(0)
    for shift in range(0, 70, 7):
        if not 0 <= at < len(data):
            break
        bits |= np.uint64(data[at] & 0x7F) << np.uint64(shift)
        at += 1
        if data[at - 1] < 0x80:
            return np.int64(bits >> np.uint64(1)) ^ -np.int64(bits & np.uint64(1)), at  # type: ignore[return-value]
    return 0, len(data) + 1


@kernel
def _fill_table(data: np.ndarray, facts: np.ndarray, table: np.ndarray) -> bool:
    at = row = 0
    for batch in range(len(facts)):
        for _ in range(facts[batch, 0]):
            size, at = _varint(data, at)
            end = at + size
            delay, at = _varint(data, at + 1)
            step, at = _varint(data, at)
            table[row, OFFSET] = facts[batch, 1] + step
            table[row, TIMESTAMP] = facts[batch, 2] + (0 if facts[batch, 3] else delay)
            for column in range(KEY_START, HEADERS, 2):
                size, at = _varint(data, at)
                table[row, column], table[row, column + 1] = at, at + size
                at += max(size, 0)
            table[row, HEADERS] = at
            if not at < end <= len(data):
                return False
            at, row = end, row + 1
    return at == len(data)
