"""Many fetched records of one partition, held as Kafka's own bytes and a table of where their parts are."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from kafka.errors import CorruptRecordError
from kafka.record.util import decode_varint

from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import copy_bytes

UNKNOWN_EPOCH = -1
_LINE_FEED = ord("\n")

# The table has a row for each record, and these columns. The last five are indexes into the bytes. A key or value
# that is null ends before it starts.
OFFSET, TIMESTAMP, KEY_START, KEY_END, VALUE_START, VALUE_END, HEADERS = range(7)
_COLUMNS = 7

Headers = list[tuple[bytes, bytes | None]]
BatchSummary = tuple[int, int, int, bool]
"""A batch's number of records, its base offset and timestamp, and whether that is the broker's log append time."""
_RECORDS, _BASE_OFFSET, _BASE_TIMESTAMP, _HAS_APPEND_TIME = range(4)


@dataclass(frozen=True)
class Records:
    """Consecutive committed records of one partition. There may be none, if only markers were fetched."""

    partition: int
    next_offset: int  # Past any markers and aborted records that follow.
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
        """The leader epoch in which this record or marker was written, or `UNKNOWN_EPOCH`."""
        index = bisect_right(self.epochs, offset, key=lambda entry: entry[0])
        return self.epochs[index - 1][1] if index else UNKNOWN_EPOCH

    def with_headers(self) -> list[int]:
        """The indexes of the records that have any header."""
        # The headers begin with their count, whose first byte is 0 only if there are none.
        first_bytes = np.frombuffer(self.data, np.uint8)[self.table[:, HEADERS]]
        return np.flatnonzero(first_bytes).tolist()

    def keys(self) -> list[bytes | None]:
        return self._slices(self.table, KEY_START)

    def values(self) -> list[bytes | None]:
        return self._slices(self.table, VALUE_START)

    def value_lines(self) -> bytes:
        """The values, each followed by a line feed. There must be no tombstone."""
        lines = np.empty(len(self.data), np.uint8)  # A record's framing is longer than a line feed.
        return lines[: _join_values(np.frombuffer(self.data, np.uint8), self.table, lines)].tobytes()

    def record(self, index: int) -> tuple[bytes | None, bytes | None, Headers]:
        """The key, value and headers of one record."""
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

    def _slices(self, rows: np.ndarray, start_column: int) -> list[bytes | None]:
        data = self.data
        starts = rows[:, start_column].tolist()
        ends = rows[:, start_column + 1].tolist()
        return [data[start:end] if start <= end else None for start, end in zip(starts, ends, strict=True)]


def locate(data: bytes, batches: Sequence[BatchSummary]) -> np.ndarray:
    """The table of `data`, which holds the uncompressed records of these batches, back to back."""
    summaries = np.array(batches, np.int64).reshape(-1, 4)
    table = np.empty((summaries[:, _RECORDS].sum(), _COLUMNS), np.int64)
    if not _fill_table(np.frombuffer(data, np.uint8), summaries, table):
        raise CorruptRecordError("a record's lengths do not fit its batch")
    return table


@kernel
def _join_values(data: np.ndarray, table: np.ndarray, lines: np.ndarray) -> int:
    """Returns how many bytes of `lines` it has filled."""
    at = 0
    for row in range(len(table)):
        length = table[row, VALUE_END] - table[row, VALUE_START]
        copy_bytes(lines, at, data, table[row, VALUE_START], length)
        lines[at + length] = _LINE_FEED
        at += length + 1
    return at


@subkernel
def _read_varint(data: np.ndarray, at: int) -> tuple[int, int]:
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
def _fill_table(data: np.ndarray, batches: np.ndarray, table: np.ndarray) -> bool:
    """Parses the records. False if their lengths do not add up.

    data: uint8, the records.
    batches: int64 (batches, 4), a `BatchSummary` in each row.
    table: int64 (records, 7), which is filled.
    """
    at = 0
    row = 0
    for batch in range(len(batches)):
        for _ in range(batches[batch, _RECORDS]):
            length, at = _read_varint(data, at)
            end = at + length
            at += 1  # A record's attributes are unused.
            timestamp_delta, at = _read_varint(data, at)
            offset_delta, at = _read_varint(data, at)
            if batches[batch, _HAS_APPEND_TIME]:
                timestamp_delta = 0
            table[row, OFFSET] = batches[batch, _BASE_OFFSET] + offset_delta
            table[row, TIMESTAMP] = batches[batch, _BASE_TIMESTAMP] + timestamp_delta
            for start_column in (KEY_START, VALUE_START):
                length, at = _read_varint(data, at)  # It is -1 for null.
                table[row, start_column] = at
                table[row, start_column + 1] = at + length
                at += max(length, 0)
            table[row, HEADERS] = at
            if not at < end <= len(data):
                return False
            at = end
            row += 1
    return at == len(data)
