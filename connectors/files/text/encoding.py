"""Turns text in any encoding into UTF-8 without a byte-order mark."""

import codecs
from collections.abc import Iterator
from itertools import chain

from stream_sparsifier.errors import InputError

ENCODING_ADVICE = "name its encoding with --encoding, such as cp1252"

# The UTF-32 mark begins with the UTF-16 one, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Without a mark: where the zero bytes of ASCII characters fall among the first four.
_ZEROS = {(1, 2, 3): "utf-32-le", (0, 1, 2): "utf-32-be", (1, 3): "utf-16-le", (0, 2): "utf-16-be"}


def check_encoding(encoding: str) -> str:
    try:
        "".encode(encoding)
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not a text encoding such as utf-8, utf-16 or cp1252") from None


def to_utf8(start: bytes, rest: Iterator[bytes], encoding: str | None, name: str) -> Iterator[bytes]:
    """A byte-order mark overrules `encoding`. UTF-8 passes unchecked: its readers know the line of a bad byte."""
    if mark := next((mark for mark in _MARKS if start.startswith(mark)), None):
        encoding, start = _MARKS[mark], start[len(mark) :]
    elif encoding in (None, "utf-16", "utf-32"):
        encoding = _ZEROS.get(tuple(place for place, byte in enumerate(start[:4]) if not byte), encoding)
    chunks = chain([start], rest)
    return chunks if encoding in (None, "utf-8") else _transcode(chunks, str(encoding), name)


def _transcode(chunks: Iterator[bytes], encoding: str, name: str) -> Iterator[bytes]:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for chunk in chunks:
            text = decoder.decode(chunk)
            line += text.count("\n")
            yield text.encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].decode(encoding, "replace").count("\n")
        raise InputError(f"{name}:{line}: the text is not {encoding}: {ENCODING_ADVICE}") from None
