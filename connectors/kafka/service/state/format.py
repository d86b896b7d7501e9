"""The records of the state topic: the library's journals and snapshots, cut into chunks. A stored format."""

import struct
import zlib
from typing import Any, NamedTuple

import msgspec

from stream_sparsifier.errors import StateError

VERSION = 2
# The kinds of chunk.
JOURNAL = 1
SNAPSHOT = 2

_MAGIC = b"SPST"
_PREFIX = struct.Struct(">4sBI")  # The magic, the version, and the CRC-32 of all that follows.
_HEADER = struct.Struct(">BQII16s16sIIq")
_OPTIONAL_SIZE = struct.Struct(">I")  # From version 2: the length of the optional fields, which follow as JSON.
_FIXED_FIELDS = 5  # Of `Context`. They are in the header.


class Context(NamedTuple):
    """What the state is valid for.

    The fields with a default are optional: each is stored by its name, as JSON, unless it has that default. So a
    new one needs no new version. A release refuses state with a field that it does not know.
    """

    input_id: bytes
    output_id: bytes
    input_partitions: int
    output_partitions: int
    current_at_ms: int  # See `TombstoneGuard`.
    input_epoch: int = -1  # The leader epoch of the last record that was read; -1 if that is not known.
    mapping: str = ""  # See `Mapping.description`.
    has_registry: bool = False
    only_refused: int = 0  # How many records were refused, as long as none has been accepted.


class Chunk(NamedTuple):
    """One record: piece `number` of the `total` that make a journal or a snapshot."""

    kind: int
    sequence: int  # Journals count from 1. A snapshot has the number of the last journal that it includes.
    number: int
    total: int
    context: Context
    payload: bytes


def envelope_bytes(context: Context) -> int:
    """What a record holds besides its payload."""
    return len(encode_chunk(Chunk(JOURNAL, 0, 0, 0, context, b"")))


def encode_chunk(chunk: Chunk) -> bytes:
    context = chunk.context
    defaults = Context._field_defaults
    given = {name: getattr(context, name) for name in defaults if getattr(context, name) != defaults[name]}
    optional = msgspec.json.encode(given)
    header = _HEADER.pack(*chunk[:4], *context[:_FIXED_FIELDS])
    body = b"".join((header, _OPTIONAL_SIZE.pack(len(optional)), optional, chunk.payload))
    return _PREFIX.pack(_MAGIC, VERSION, zlib.crc32(body, VERSION)) + body


def decode_chunk(value: bytes | None) -> Chunk:
    if not value or len(value) < _PREFIX.size or not value.startswith(_MAGIC):
        raise StateError("a record is not this program's")
    _, version, checksum = _PREFIX.unpack_from(value)
    if not 1 <= version <= VERSION:
        raise StateError(f"a record has format version {version}, from a later release than this one")
    at = _PREFIX.size + _HEADER.size
    # From version 2 the checksum starts from the version, so that it covers that byte too.
    if len(value) < at or zlib.crc32(memoryview(value)[_PREFIX.size :], 0 if version == 1 else version) != checksum:
        raise StateError("a record fails its checksum")
    kind, sequence, number, total, *fixed = _HEADER.unpack_from(value, _PREFIX.size)
    optional: dict[str, Any] = {}
    if version > 1:
        (size,) = _OPTIONAL_SIZE.unpack_from(value, at)
        at += _OPTIONAL_SIZE.size + size
        optional = _decode_optional(value[at - size : at])
    return Chunk(kind, sequence, number, total, Context(*fixed, **optional), value[at:])


def _decode_optional(text: bytes) -> dict[str, Any]:
    fields = msgspec.json.decode(text)
    if unknown := fields.keys() - Context._field_defaults.keys():
        raise StateError(f"a record has the field {min(unknown)}, from a later release than this one")
    return {name: msgspec.convert(value, Context.__annotations__[name]) for name, value in fields.items()}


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
                self.snapshot = whole
                self._snapshot_sequence = chunk.sequence
                self._journals = [entry for entry in self._journals if entry[0] > chunk.sequence]

    def journals(self) -> list[bytes]:
        if [number for number, _ in self._journals] != list(range(self._snapshot_sequence + 1, self.sequence + 1)):
            raise StateError("records are missing, as after a truncation")
        return [journal for _, journal in self._journals]
