"""The envelope of a snapshot or a journal: a version, a checksum, a JSON header and compressed columns."""

import struct
import zlib
from collections.abc import Mapping
from typing import TypeVar

import msgspec
import numpy as np
import zstandard

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.errors import StateError
from stream_sparsifier.settings import Settings

VERSION = 1
_PREFIX = struct.Struct("<8sII")  # Magic, version, and the CRC-32 of all that follows.
_LENGTH = struct.Struct("<Q")
_MAGIC = {"snapshot": b"HSPRSNAP", "journal": b"HSPRJRNL"}


class Position(msgspec.Struct, frozen=True):
    """Where a sparsifier stands after a commit."""

    settings: Settings
    partition: int
    sequence: int = 0  # Counts every commit.
    commit: int = 0  # Counts those that had deltas.
    offset: int = 0


Header = TypeVar("Header", bound=msgspec.Struct)


def seal(kind: str, header: msgspec.Struct, layout: Mapping[str, str], columns: Mapping[str, Array]) -> bytes:
    """`layout` names the columns, in order, with their types."""
    compressor = zstandard.ZstdCompressor(level=1)
    sections = [msgspec.json.encode(header)]
    for name, dtype in layout.items():
        column = np.ascontiguousarray(columns[name], dtype)
        # Like bytes of the numbers go together: the high ones are mostly equal, and compress to nothing.
        sections.append(compressor.compress(column.view(np.uint8).reshape(-1, column.itemsize).T.tobytes()))
    body = b"".join(part for section in sections for part in (_LENGTH.pack(len(section)), section))
    return _PREFIX.pack(_MAGIC[kind], VERSION, zlib.crc32(body)) + body


def unseal(
    kind: str, data: bytes, header_type: type[Header], layout: Mapping[str, str]
) -> tuple[Header, dict[str, Array]]:
    if len(data) < _PREFIX.size or data[:8] != _MAGIC[kind]:
        raise StateError(f"these bytes are not a sparsifier's {kind}")
    _, version, checksum = _PREFIX.unpack_from(data)
    if version != VERSION:
        raise StateError(f"the {kind} has format version {version}, and this release reads {VERSION}: upgrade")
    body, sections = memoryview(data)[_PREFIX.size :], []
    if zlib.crc32(body) != checksum:
        raise StateError(f"the {kind} is damaged or cut short: its checksum does not match")
    try:
        while body:
            end = _LENGTH.size + _LENGTH.unpack_from(body)[0]
            sections.append(body[_LENGTH.size : end])
            body = body[end:]
        columns, decompressor = {}, zstandard.ZstdDecompressor()
        for (name, dtype), section in zip(layout.items(), sections[1:], strict=True):
            planes = np.frombuffer(decompressor.decompress(section), np.uint8).reshape(np.dtype(dtype).itemsize, -1)
            columns[name] = planes.T.copy().ravel().view(dtype)
        return msgspec.json.decode(sections[0], type=header_type), columns
    except (ValueError, struct.error, zstandard.ZstdError, msgspec.DecodeError) as error:
        raise StateError(f"the {kind} is malformed: {error}") from None
