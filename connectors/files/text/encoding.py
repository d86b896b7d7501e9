"""Turns text in any encoding into UTF-8 without a byte-order mark."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from connectors.files.description import Description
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

_ENOUGH_TO_JUDGE = 2**22
_UTF8_OR_UNDEFINED = re.compile(
    rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x81\x8d\x8f\x90\x9d]"
)
_IMPLAUSIBLE = re.compile(
    "(?=[^\0-\x7f])(?:"
    "[ÿ¤¦¨¬¯¸¶ˆ˜ƒ†‡‰]"  # Characters that hardly anyone types.
    "|[À-ÖØ-öø-þ]{4}|(?<![A-Za-z])[^\0-\x7f]{3}(?![A-Za-z])"  # Greek, Cyrillic and Asian text has no ASCII letters.
    "|(?<=[A-Za-z])[‚„‹›¡¢£¥§©«±³¹»¼½¾¿][a-z]"  # A sign inside a word is another code page's letter.
    "|(?<=[a-z])[À-ÖØ-ÞŠŒŽŸ]"  # So is a capital.
    ")"
)


def check_encoding(encoding: str) -> str:
    try:
        "".encode(encoding)
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not a text encoding such as utf-8, utf-16 or cp1252") from None


def to_utf8(start: bytes, rest: Iterator[bytes], encoding: str | None, description: Description) -> Iterator[bytes]:
    """A byte-order mark overrules `encoding`. UTF-8 passes unchecked: its readers know the line of a bad byte."""
    if mark := next((mark for mark in _MARKS if start.startswith(mark)), None):
        encoding = _MARKS[mark]
        start = start[len(mark) :]
    elif encoding in (None, "utf-16", "utf-32"):
        encoding = _ZEROS.get(tuple(place for place, byte in enumerate(start[:4]) if not byte), encoding)
    chunks = chain([start], rest)
    if encoding is None:
        return _utf8_or_cp1252(chunks, description)
    description.encoding = encoding.upper() if encoding.startswith("utf") else encoding
    return chunks if encoding == "utf-8" else _transcode(chunks, encoding, description.name)


def _utf8_or_cp1252(chunks: Iterator[bytes], description: Description) -> Iterator[bytes]:
    """The first chunk that is not ASCII decides."""
    line = 1
    for chunk in chunks:
        if not chunk.isascii():
            break
        line += chunk.count(b"\n")
        yield chunk
    else:
        return
    # The chunk may end inside a character.
    while chunk[-1] > 127 and len(chunk) < _ENOUGH_TO_JUDGE and (more := next(chunks, None)):
        chunk += more
    rest = chain([chunk], chunks)
    if not _is_plausible_cp1252(chunk):
        yield from rest
        return
    description.encoding = "cp1252"
    word = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", chunk.decode("cp1252"))
    assert word
    description.warn(f"not UTF-8, so read as cp1252, which gives {word[0]!r}; --encoding names another, or confirms it")
    for chunk in rest:
        if fault := _UTF8_OR_UNDEFINED.search(chunk):
            line += chunk.count(b"\n", 0, fault.start())
            raise InputError(f"{description.name}:{line}: the text is neither UTF-8 nor cp1252: {ENCODING_ADVICE}")
        line += chunk.count(b"\n")
        yield chunk.decode("cp1252").encode()


def _is_plausible_cp1252(data: bytes) -> bool:
    """Whether the bytes read as Western European text. UTF-8 with a damaged byte, and other code pages, seldom do."""
    return not _UTF8_OR_UNDEFINED.search(data) and not _IMPLAUSIBLE.search(data.decode("cp1252"))


def _transcode(chunks: Iterator[bytes], encoding: str, name: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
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
