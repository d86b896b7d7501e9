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

VERSION = 2
"""Version 1 has a fixed list of columns. Version 2 names its columns, so that some can be optional."""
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
    ridge: float = 0.0  # The γ for which the published weights hold.


Header = TypeVar("Header", bound=msgspec.Struct)


def seal(kind: str, header: msgspec.Struct, layout: Mapping[str, str], columns: Mapping[str, Array]) -> bytes:
    """`layout` names the columns, in order, with their types."""
    compressor = zstandard.ZstdCompressor(level=1)
    sections = [msgspec.json.encode(header), msgspec.json.encode(dict(layout))]
    for name, dtype in layout.items():
        column = np.ascontiguousarray(columns[name], dtype)
        # Like bytes of the numbers go together: the high ones are mostly equal, and compress to nothing.
        sections.append(compressor.compress(column.view(np.uint8).reshape(-1, column.itemsize).T.tobytes()))
    body = b"".join(part for section in sections for part in (_LENGTH.pack(len(section)), section))
    return _PREFIX.pack(_MAGIC[kind], VERSION, zlib.crc32(body)) + body


def unseal(
    kind: str, data: bytes, header_type: type[Header], layout: Mapping[str, str]
) -> tuple[Header, dict[str, Array]]:
    """The header and every stored column. `layout` names those that must be there, in version 1's order."""
    if len(data) < _PREFIX.size or data[:8] != _MAGIC[kind]:
        raise StateError(f"these bytes are not a sparsifier's {kind}")
    _, version, checksum = _PREFIX.unpack_from(data)
    if not 1 <= version <= VERSION:
        raise StateError(f"the {kind} has format version {version}, and this release reads 1 to {VERSION}: upgrade")
    body = memoryview(data)[_PREFIX.size :]
    if zlib.crc32(body) != checksum:
        raise StateError(f"the {kind} is damaged or cut short: its checksum does not match")
    try:
        header, *sections = _split_sections(body)
        stored = layout
        if version > 1:
            names, *sections = sections
            stored = msgspec.json.decode(names, type=dict[str, str])
        if missing := [name for name, dtype in layout.items() if stored.get(name) != dtype]:
            raise ValueError(f"it has no column {missing[0]!r}")
        columns = {
            name: _read_column(section, dtype) for (name, dtype), section in zip(stored.items(), sections, strict=True)
        }
        return msgspec.json.decode(header, type=header_type), columns
    except (TypeError, ValueError, struct.error, zstandard.ZstdError, msgspec.DecodeError) as error:
        raise StateError(f"the {kind} is malformed: {error}") from None


def _split_sections(body: memoryview) -> list[memoryview]:
    sections = []
    while body:
        end = _LENGTH.size + _LENGTH.unpack_from(body)[0]
        sections.append(body[_LENGTH.size : end])
        body = body[end:]
    return sections


def _read_column(section: memoryview, dtype: str) -> Array:
    planes = np.frombuffer(zstandard.ZstdDecompressor().decompress(section), np.uint8)
    return planes.reshape(np.dtype(dtype).itemsize, -1).T.copy().ravel().view(dtype)
