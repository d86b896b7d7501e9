"""Builds the bodies of record batches in bulk."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from kafka.record.util import encode_varint

from connectors.errors import OperationError
from connectors.kafka.client.admin import Topic
from connectors.kafka.client.records import Headers
from stream_sparsifier._kernels.compiled import kernel, subkernel

_BATCH_BYTES = 512 << 10
_BATCH_HEADER_BYTES = 61
_RECORD_FRAMING_BYTES = 22  # At most: four varints, the attributes and the time.
FRAMING_BYTES = _BATCH_HEADER_BYTES + _RECORD_FRAMING_BYTES + 1
"""What a record needs of a topic's `max.message.bytes` besides its key, value and headers."""

_FIRST_RECORD, _FIRST_BYTE = range(2)


class RecordBatch(NamedTuple):
    """Encoded records for one partition. The producer adds the batch's header, and compresses it."""

    topic: str
    partition: int
    records: int  # Their number.
    body: memoryview


class Fields(NamedTuple):
    """The keys, values or encoded headers of many records: `text[starts[i] : starts[i] + lengths[i]]` for record i."""

    text: np.ndarray  # uint8, read-only
    starts: np.ndarray  # int64
    lengths: np.ndarray  # int64; -1 for null

    @classmethod
    def joined(cls, fields: Sequence[bytes | None]) -> "Fields":
        lengths = np.array([-1 if field is None else len(field) for field in fields], np.int64)
        sizes = np.maximum(lengths, 0)
        return cls(np.frombuffer(b"".join(filter(None, fields)), np.uint8), np.cumsum(sizes) - sizes, lengths)


def varint(number: int) -> bytes:
    """In the zigzag encoding that records use for their lengths."""
    encoded = bytearray()
    encode_varint(number, encoded.append)
    return bytes(encoded)


def encode_headers(headers: Headers) -> bytes:
    encoded = [varint(len(headers))]
    for name, value in headers:
        encoded.append(varint(len(name)) + name)
        encoded.append(varint(-1) if value is None else varint(len(value)) + value)
    return b"".join(encoded)


def build_batches(
    topic: Topic,
    partition: int,
    keys: Sequence[bytes | None],
    values: Sequence[bytes | None],
    headers: Sequence[bytes] | None = None,
) -> list[RecordBatch]:
    """These records, in order, in batches that the topic accepts. Each of `headers` is from `encode_headers`."""
    if not values:
        return []
    headers = headers or [varint(0)] * len(values)
    return batches_of(topic, partition, Fields.joined(keys), Fields.joined(values), Fields.joined(headers))


def batches_of(topic: Topic, partition: int, keys: Fields, values: Fields, headers: Fields) -> list[RecordBatch]:
    """As `build_batches`, for one record or more."""
    needed = np.maximum(keys.lengths, 0) + np.maximum(values.lengths, 0) + headers.lengths + _RECORD_FRAMING_BYTES
    room = topic.max_message_bytes - _BATCH_HEADER_BYTES
    if needed.max() > room:
        raise OperationError(
            f"a record of {needed.max() + _BATCH_HEADER_BYTES} bytes does not fit the topic {topic.name}: "
            f"raise its max.message.bytes, which is {topic.max_message_bytes}"
        )
    out = np.empty(needed.sum(), np.uint8)
    starts = np.zeros((len(needed) + 1, 2), np.int64)
    count = _write_records(keys, values, headers, needed, min(room, _BATCH_BYTES), out, starts)
    return [
        RecordBatch(topic.name, partition, end_record - first_record, out.data[first_byte:end_byte])
        for (first_record, first_byte), (end_record, end_byte) in pairwise(starts[: count + 1].tolist())
    ]


@subkernel
def _zigzag(number: int) -> int:
    return (number << 1) ^ (number >> 63)


@subkernel
def _varint_size(number: int) -> int:
    bits = _zigzag(number)
    size = 1
    while bits >= 0x80:
        size += 1
        bits >>= 7
    return size


@subkernel
def _put_varint(out: np.ndarray, at: int, number: int) -> int:
    """Returns the end of what it wrote, as `_put_bytes` does."""
    bits = _zigzag(number)
    while bits >= 0x80:
        out[at] = (bits & 0x7F) | 0x80
        at += 1
        bits >>= 7
    out[at] = bits
    return at + 1


@subkernel
def _put_bytes(out: np.ndarray, at: int, source: np.ndarray, start: int, size: int) -> int:
    target = out[at:]
    source = source[start:]
    for i in range(size):
        target[i] = source[i]
    return at + size


@kernel
def _write_records(
    keys: Fields,
    values: Fields,
    headers: Fields,
    needed: np.ndarray,
    room: int,
    out: np.ndarray,
    starts: np.ndarray,
) -> int:
    """Encodes the records into batches of at most `room` bytes, and returns the number of batches.

    needed: int64 (records), an upper bound on each record's encoded size.
    out: uint8, which gets the records.
    starts: int64 (records + 1, 2). Row b gets the first record and byte of batch b, and one more row the ends.
    """
    batch = 0
    at = 0
    for record in range(len(needed)):
        batch_bytes = at - starts[batch, _FIRST_BYTE]
        if batch_bytes and batch_bytes + needed[record] > room:
            batch += 1
            starts[batch, _FIRST_RECORD] = record
            starts[batch, _FIRST_BYTE] = at
        offset_delta = record - starts[batch, _FIRST_RECORD]
        key_length = keys.lengths[record]
        value_length = values.lengths[record]
        key_bytes = max(key_length, 0)
        value_bytes = max(value_length, 0)
        header_bytes = headers.lengths[record]
        framing_bytes = 2 + _varint_size(offset_delta) + _varint_size(key_length) + _varint_size(value_length)

        at = _put_varint(out, at, framing_bytes + key_bytes + value_bytes + header_bytes)
        out[at] = 0  # A record's attributes are unused.
        out[at + 1] = 0  # Its timestamp is the batch's.
        at = _put_varint(out, at + 2, offset_delta)
        at = _put_varint(out, at, key_length)
        at = _put_bytes(out, at, keys.text, keys.starts[record], key_bytes)
        at = _put_varint(out, at, value_length)
        at = _put_bytes(out, at, values.text, values.starts[record], value_bytes)
        at = _put_bytes(out, at, headers.text, headers.starts[record], header_bytes)
    starts[batch + 1, _FIRST_RECORD] = len(needed)
    starts[batch + 1, _FIRST_BYTE] = at
    return batch + 1
