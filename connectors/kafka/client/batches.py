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


class RecordBatch(NamedTuple):
    topic: str
    partition: int
    records: int
    body: memoryview


def varint(number: int) -> bytes:
    encoded = bytearray()
    encode_varint(number, encoded.append)
    return bytes(encoded)


def encode_headers(headers: Headers) -> bytes:
    fields = (varint(-1) if field is None else varint(len(field)) + field for header in headers for field in header)
    return varint(len(headers)) + b"".join(fields)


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
    columns = (keys, values, headers or [varint(0)] * len(values))
    sizes = np.array([[-1 if field is None else len(field) for field in column] for column in columns], np.int64)
    needed = np.maximum(sizes, 0).sum(axis=0) + _RECORD_FRAMING_BYTES
    room = topic.max_message_bytes - _BATCH_HEADER_BYTES
    if needed.max() > room:
        raise OperationError(
            f"a record of {needed.max() + _BATCH_HEADER_BYTES} bytes does not fit the topic {topic.name}: "
            f"raise its max.message.bytes, which is {topic.max_message_bytes}"
        )
    data = tuple(np.frombuffer(b"".join(filter(None, column)), np.uint8) for column in columns)
    out, cuts = np.empty(needed.sum(), np.uint8), np.zeros((len(values) + 1, 2), np.int64)
    count = _write_records(data, sizes, needed, min(room, _BATCH_BYTES), out, cuts)
    return [
        RecordBatch(topic.name, partition, last - first, out.data[start:end])
        for (first, start), (last, end) in pairwise(cuts[: count + 1].tolist())
    ]


@subkernel
def _varint_size(number: int) -> int:
    size, bits = 1, (number << 1) ^ (number >> 63)
    while bits >= 0x80:
        size, bits = size + 1, bits >> 7
    return size


@subkernel
def _put_varint(out: np.ndarray, at: int, number: int) -> int:
    bits = (number << 1) ^ (number >> 63)
    while bits >= 0x80:
        out[at] = (bits & 0x7F) | 0x80
        at, bits = at + 1, bits >> 7
    out[at] = bits
    return at + 1


@subkernel
def _put_bytes(out: np.ndarray, at: int, source: np.ndarray, start: int, size: int) -> int:
    target, source = out[at:], source[start:]
    for i in range(size):
        target[i] = source[i]
    return at + size


@kernel
def _write_records(
    data: tuple[np.ndarray, ...], sizes: np.ndarray, needed: np.ndarray, room: int, out: np.ndarray, cuts: np.ndarray
) -> int:
    """Returns the number of batches. Row b of `cuts` gets the first record and the first byte of batch b."""
    batch = at = key_at = value_at = headers_at = 0
    for record in range(len(needed)):
        if record > cuts[batch, 0] and at - cuts[batch, 1] + needed[record] > room:
            batch += 1
            cuts[batch, 0], cuts[batch, 1] = record, at
        step, key, value, headers = record - cuts[batch, 0], sizes[0, record], sizes[1, record], sizes[2, record]
        key_bytes, value_bytes = max(key, 0), max(value, 0)
        framing = 2 + _varint_size(step) + _varint_size(key) + _varint_size(value)
        at = _put_varint(out, at, framing + key_bytes + value_bytes + headers)
        out[at] = out[at + 1] = 0  # No attributes, and the batch's time.
        at = _put_varint(out, at + 2, step)
        at = _put_bytes(out, _put_varint(out, at, key), data[0], key_at, key_bytes)
        at = _put_bytes(out, _put_varint(out, at, value), data[1], value_at, value_bytes)
        at = _put_bytes(out, at, data[2], headers_at, headers)
        key_at, value_at, headers_at = key_at + key_bytes, value_at + value_bytes, headers_at + headers
    cuts[batch + 1, 0], cuts[batch + 1, 1] = len(needed), at
    return batch + 1
