"""Unpacks gzip, and refuses bombs and the containers that are not read."""

import zlib
from collections.abc import Iterator

from stream_sparsifier.errors import InputError

CHUNK_BYTES = 2**20
MAX_RATIO = 200
MAX_BYTES_AT_RATIO = 32 * 2**20

GZIP_MAGIC = b"\x1f\x8b"
# The fifth byte begins a Thrift structure, and tells the file from text that begins with the word PAR1.
PARQUET_MAGIC = b"PAR1\x15"
_CONTAINERS = {PARQUET_MAGIC: "parquet", b"PK\x03\x04": "xlsx"}
_GZIP_FRAMING = zlib.MAX_WBITS | 16
_OTHER_CONTAINERS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook: save it as xlsx or CSV",
    b"\xfd7zXZ\x00": "packed with xz: pipe it through xzcat",
    b"\x28\xb5\x2f\xfd": "packed with zstd: pipe it through zstdcat",
    b"BZh91AY": "packed with bzip2: pipe it through bzcat",
    b"ARROW1\0": "an Arrow file: save it as Parquet",
    b"\x93NUMPY": "a NumPy array: save it with savetxt or scipy.io.mmwrite",
    GZIP_MAGIC: "gzipped twice: pipe it through zcat",
}


def container_of(start: bytes, name: str) -> str | None:
    """The binary format that a file with this start is in, or None for text."""
    for magic, advice in _OTHER_CONTAINERS.items():
        if start.startswith(magic):
            raise InputError(f"{name}: not text, but {advice}")
    return next((format for magic, format in _CONTAINERS.items() if start.startswith(magic)), None)


def check_expansion(packed: int, unpacked: int, name: str) -> None:
    """Holds the compression inside a workbook or a Parquet file to the same limit as gzip."""
    if unpacked > max(MAX_BYTES_AT_RATIO, MAX_RATIO * packed):
        raise InputError(
            f"{name}: looks like a bomb: its {packed:,} bytes expand beyond {MAX_BYTES_AT_RATIO >> 20} MiB and the "
            f"limit of {MAX_RATIO} to 1. If you trust it, save it as CSV"
        )


def gunzip(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Output that expanded suspiciously is held back, so a bomb is refused before anything works on it."""
    held: list[bytes] = []
    packed = unpacked = 0
    for used, data in _inflate(chunks, name):
        held.append(data)
        packed = packed + used
        unpacked = unpacked + len(data)
        if unpacked <= MAX_RATIO * packed:
            yield from filter(None, held)
            held = []
            packed = 0
            unpacked = 0
        elif unpacked > MAX_BYTES_AT_RATIO:
            raise InputError(
                f"{name}: looks like a gzip bomb: {MAX_BYTES_AT_RATIO >> 20} MiB of it expand beyond the limit of "
                f"{MAX_RATIO} to 1. If you trust it, pipe it through zcat"
            )
    yield from filter(None, held)


def _inflate(chunks: Iterator[bytes], name: str) -> Iterator[tuple[int, bytes]]:
    """Pairs of the number of bytes used and what they gave, over all members of the file."""
    member = zlib.decompressobj(_GZIP_FRAMING)
    for rest in chunks:
        while rest:
            if member.eof:
                if not (rest := rest.lstrip(b"\0")):
                    break
                member = zlib.decompressobj(_GZIP_FRAMING)
            try:
                data = member.decompress(rest, CHUNK_BYTES)
            except zlib.error as error:
                raise InputError(f"{name}: the gzip data is damaged ({error})") from None
            before = len(rest)
            rest = member.unused_data if member.eof else member.unconsumed_tail
            yield before - len(rest), data
    if not member.eof:
        raise InputError(f"{name}: the gzip data is cut short")
