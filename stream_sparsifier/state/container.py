"""The envelope of a snapshot or a journal: a version, a checksum, a JSON header and compressed columns."""

import struct
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import msgspec
import numpy as np
import zstandard

from stream_sparsifier._kernels.arrays import Array, mapped_zeros
from stream_sparsifier.errors import StateError
from stream_sparsifier.settings import Settings

VERSION = 3
"""Version 1 has a fixed list of columns. Version 2 names its columns, so that some can be optional.
Version 3 is a list of *parts* of version 2, whose columns are read end to end."""
_NAMED_COLUMNS = 2
_IN_PARTS = 3
_PREFIX = struct.Struct("<8sII")  # Magic, version, and the CRC-32 of all that follows or else the number of parts.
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
        planes = np.ascontiguousarray(column.view(np.uint8).reshape(-1, column.itemsize).T)
        sections.append(compressor.compress(planes.ravel().data))
    body = b"".join(part for section in sections for part in (_LENGTH.pack(len(section)), section))
    return _PREFIX.pack(_MAGIC[kind], _NAMED_COLUMNS, zlib.crc32(body)) + body


def in_parts(kind: str, parts: Sequence[bytes]) -> list[bytes]:
    """The pieces that, end to end, make one container of these sealed ones. They must share a header and a layout."""
    pieces = [_PREFIX.pack(_MAGIC[kind], _IN_PARTS, len(parts))]
    for part in parts:
        pieces += _LENGTH.pack(len(part)), part
    return pieces


class _Part(NamedTuple):
    header: memoryview
    layout: Mapping[str, str]
    columns: list[memoryview]  # Compressed.


def unseal(
    kind: str, data: bytes | memoryview, header_type: type[Header], layout: Mapping[str, str]
) -> tuple[Header, dict[str, Array]]:
    """The header and every stored column. `layout` names those that must be there, in version 1's order."""
    try:
        parts = [_open_part(kind, part, layout) for part in _parts_of(kind, memoryview(data))]
        header, stored, _ = parts[0]
        if any(part.header != header or part.layout != stored for part in parts):
            raise ValueError("its parts do not belong together")
        if missing := [name for name, dtype in layout.items() if stored.get(name) != dtype]:
            raise ValueError(f"it has no column {missing[0]!r}")
        slices = zip(*(part.columns for part in parts), strict=True)
        columns = {name: _read_column(each, dtype) for (name, dtype), each in zip(stored.items(), slices, strict=True)}
        return msgspec.json.decode(header, type=header_type), columns
    except StateError:
        raise
    except (TypeError, ValueError, struct.error, zstandard.ZstdError, msgspec.DecodeError) as error:
        raise StateError(f"the {kind} is malformed: {error}") from None


def _read_prefix(kind: str, data: memoryview) -> tuple[int, int, memoryview]:
    """The version, the checksum or number of parts, and the rest."""
    if len(data) < _PREFIX.size or data[:8] != _MAGIC[kind]:
        raise StateError(f"these bytes are not a sparsifier's {kind}")
    _, version, check = _PREFIX.unpack_from(data)
    if not 1 <= version <= VERSION:
        raise StateError(f"the {kind} has format version {version}, and this release reads 1 to {VERSION}: upgrade")
    return version, check, data[_PREFIX.size :]


def _parts_of(kind: str, data: memoryview) -> list[memoryview]:
    version, count, body = _read_prefix(kind, data)
    if version != _IN_PARTS:
        return [data]
    with suppress(struct.error):
        parts = _split_sections(body)
        if 0 < count == len(parts):
            return parts
    raise StateError(f"the {kind} is damaged or cut short: it does not have its {count} parts")


def _open_part(kind: str, data: memoryview, first_layout: Mapping[str, str]) -> _Part:
    version, checksum, body = _read_prefix(kind, data)
    if zlib.crc32(body) != checksum:
        raise StateError(f"the {kind} is damaged or cut short: its checksum does not match")
    header, *sections = _split_sections(body)
    if version < _NAMED_COLUMNS:
        return _Part(header, first_layout, sections)
    names, *sections = sections
    return _Part(header, msgspec.json.decode(names, type=dict[str, str]), sections)


def _split_sections(body: memoryview) -> list[memoryview]:
    sections = []
    while body:
        end = _LENGTH.size + _LENGTH.unpack_from(body)[0]
        if end > len(body):
            raise struct.error("a section is cut short")
        sections.append(body[_LENGTH.size : end])
        body = body[end:]
    return sections


def _read_column(slices: Sequence[memoryview], dtype: str) -> Array:
    width = np.dtype(dtype).itemsize
    column = mapped_zeros(sum(map(zstandard.frame_content_size, slices)), np.uint8)
    decompressor = zstandard.ZstdDecompressor()
    end = 0
    for compressed in slices:
        planes = np.frombuffer(decompressor.decompress(compressed), np.uint8).reshape(width, -1)
        numbers = column[end : end + planes.size].reshape(-1, width)
        for byte, plane in enumerate(planes):
            numbers[:, byte] = plane
        end += planes.size
    return column.view(dtype)
