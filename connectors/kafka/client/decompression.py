"""Decompresses a record batch in bounded memory, however far it swells."""

import gzip
import io
from collections.abc import Iterator
from typing import Any, BinaryIO

import lz4.frame
import zstandard
from kafka.codec import snappy_decode
from kafka.errors import CorruptRecordError

from connectors.kafka.client.batches import varint
from stream_sparsifier.events import MAX_LINE_BYTES

PIECE_BYTES = 4 << 20
"""Records are handed on in pieces of about this size."""
_LONGEST_RECORD_BYTES = MAX_LINE_BYTES + (1 << 20)
_KEPT_KEY_BYTES = 1 << 16

# By the number of the codec in a batch's attributes.
_OPENERS: dict[int, Any] = {
    1: gzip.open,
    2: lambda file: io.BytesIO(snappy_decode(file.read())),  # The format swells at most about 22 times.
    3: lz4.frame.open,
    4: lambda file: io.BufferedReader(zstandard.ZstdDecompressor().stream_reader(file, read_across_frames=True)),
}


def decompress(codec: int, payload: memoryview, count: int) -> Iterator[tuple[bytes, int]]:
    """The batch's `count` records, in pieces of whole records, each with their number. Nearly always there is one.

    A record that is too long to be an event is cut short. It stays long enough to be refused for its length.
    """
    whole = _OPENERS[codec](io.BytesIO(payload)).read(PIECE_BYTES + 1)
    if len(whole) <= PIECE_BYTES:
        yield whole, count
        return
    stream = _OPENERS[codec](io.BytesIO(payload))
    piece = bytearray()
    records = 0
    for left in reversed(range(count)):
        size = _read_varint(stream)
        record = stream.read(size) if size <= _LONGEST_RECORD_BYTES else _shortened(stream, size)
        piece += varint(len(record)) + record
        records += 1
        if len(piece) >= PIECE_BYTES or not left:
            yield bytes(piece), records
            piece = bytearray()
            records = 0


def _shortened(stream: BinaryIO, size: int) -> bytes:
    """Reads a record of this size, and returns it with the start of its key and value, and no headers."""
    end = stream.tell() + size
    attributes = stream.read(1)
    timestamp_delta = _read_varint(stream)
    offset_delta = _read_varint(stream)
    key = _shortened_field(stream, _KEPT_KEY_BYTES)
    value = _shortened_field(stream, MAX_LINE_BYTES + 1)
    _skip(stream, end - stream.tell())
    return b"".join([attributes, varint(timestamp_delta), varint(offset_delta), key, value, varint(0)])


def _shortened_field(stream: BinaryIO, most_bytes: int) -> bytes:
    length = _read_varint(stream)  # It is -1 for null.
    kept = min(length, most_bytes)
    field = varint(kept) + stream.read(max(kept, 0))
    _skip(stream, length - kept)
    return field


def _skip(stream: BinaryIO, size: int) -> None:
    while size > 0 and (skipped := len(stream.read(min(size, PIECE_BYTES)))):
        size -= skipped


def _read_varint(stream: BinaryIO) -> int:
    bits = 0
    shift = 0
    while byte := stream.read(1):
        bits |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            return (bits >> 1) ^ -(bits & 1)
        shift += 7
    raise CorruptRecordError("a compressed batch ends inside a record")
