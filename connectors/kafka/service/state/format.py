"""The records of the state topic: the library's journals and snapshots, cut into chunks. A stored format."""

import struct
import zlib
from typing import NamedTuple

from stream_sparsifier.errors import StateError

VERSION = 1
JOURNAL, SNAPSHOT = 1, 2

_MAGIC = b"SPST"
_PREFIX = struct.Struct(">4sBI")  # The magic, the version, and the CRC-32 of all that follows.
_HEADER = struct.Struct(">BQII16s16sIIq")
ENVELOPE_BYTES = _PREFIX.size + _HEADER.size


class Context(NamedTuple):
    """What the state is valid for."""

    input_id: bytes
    output_id: bytes
    input_partitions: int
    output_partitions: int
    current_at_ms: int  # See `TombstoneGuard`.


class Chunk(NamedTuple):
    kind: int
    sequence: int  # Journals count from 1. A snapshot has the number of the last journal that it includes.
    number: int
    total: int
    context: Context
    payload: bytes


def encode_chunk(chunk: Chunk) -> bytes:
    body = _HEADER.pack(*chunk[:4], *chunk.context) + chunk.payload
    return _PREFIX.pack(_MAGIC, VERSION, zlib.crc32(body)) + body


def decode_chunk(value: bytes | None) -> Chunk:
    if not value or len(value) < _PREFIX.size or not value.startswith(_MAGIC):
        raise StateError("a record is not this program's")
    _, version, checksum = _PREFIX.unpack_from(value)
    if version != VERSION:
        raise StateError(f"a record has format version {version}, from a later release than this one")
    if len(value) < ENVELOPE_BYTES or zlib.crc32(memoryview(value)[_PREFIX.size :]) != checksum:
        raise StateError("a record fails its checksum")
    kind, sequence, number, total, *context = _HEADER.unpack_from(value, _PREFIX.size)
    return Chunk(kind, sequence, number, total, Context(*context), value[ENVELOPE_BYTES:])


class SavedState:
    """Gathers one partition's records, in order, into its last whole snapshot and the journals since."""

    def __init__(self) -> None:
        self.snapshot: bytes | None = None
        self.context: Context | None = None  # Of the newest journal. None if there was no record.
        self.sequence = 0
        self._snapshot_sequence = 0
        self._journals: list[tuple[int, bytes]] = []
        self._partial: dict[int, list[Chunk]] = {JOURNAL: [], SNAPSHOT: []}

    def add(self, chunk: Chunk) -> None:
        if chunk.kind == JOURNAL or not self.context:
            self.context = chunk.context
        self.sequence = max(self.sequence, chunk.sequence)
        partial = self._partial[chunk.kind]
        if not chunk.number:
            partial.clear()  # An owner may have died halfway through a snapshot.
        if chunk.number != len(partial) or (partial and chunk.sequence != partial[0].sequence):
            return  # Its beginning was deleted. If it is needed, `journals` finds the gap.
        partial.append(chunk)
        if len(partial) == chunk.total:
            whole = b"".join(part.payload for part in partial)
            partial.clear()
            if chunk.kind == JOURNAL:
                self._journals.append((chunk.sequence, whole))
            else:
                self.snapshot, self._snapshot_sequence = whole, chunk.sequence
                self._journals = [entry for entry in self._journals if entry[0] > chunk.sequence]

    def journals(self) -> list[bytes]:
        if [number for number, _ in self._journals] != list(range(self._snapshot_sequence + 1, self.sequence + 1)):
            raise StateError("records are missing, as after a truncation")
        return [journal for _, journal in self._journals]
