"""Reads one JSON document of any size, a piece at a time."""

import re
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from connectors.files.text.compression import CHUNK_BYTES
from connectors.files.text.source import NOT_UTF8, Source
from stream_sparsifier.errors import InputError
from stream_sparsifier.events import MAX_DEPTH

_COMMENT_LINE = re.compile(rb"\n[#%].*")
_SPACE = re.compile(rb"[\s\x1a]*")
_SCALAR = re.compile(rb'"(?:[^"\\]++|\\.)*+"|[^\s,:"\[\]{}]++(?=[\s,:"\[\]{}])')
# Python's json module writes these, though JSON has no such values.
_STRING_OR_NAN = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|(NaN|-?Infinity)')
_CLOSING = {b"[": b"]", b"{": b"}"}
_IS_MARK = bytes(byte in b'"[]{},' for byte in range(256))
_DEPTH_CHANGE = np.array([(byte in b"[{") - (byte in b"]}") for byte in range(256)], np.int8)


class JsonStream:
    """A cursor in the document. `description` completes "not ..." in a message."""

    def __init__(self, source: Source, description: str) -> None:
        self._source = source
        self._description = description
        self._chunks = _without_comment_lines(source.chunks())
        self._buffer = b""
        self._position = 0
        self._line = 1
        self._piece_line = 1

    def peek(self) -> bytes:
        """The next byte that is not white space; empty at the end."""
        while True:
            space = _SPACE.match(self._buffer, self._position)
            assert space
            self._take(space.end() - self._position)
            if self._position < len(self._buffer) or not self._fill(1):
                return self._buffer[self._position : self._position + 1]

    def pieces(self) -> Iterator[bytes]:
        """The array or object at the cursor, as several smaller ones that hold its items in order."""
        opening = self._expect(b"[{")
        size = 4096
        while True:
            has_more = self._fill(size)
            window = self._buffer[self._position : self._position + size]
            end, is_closed = _end_of_items(window)
            self._piece_line = self._line
            if end is None and not has_more:
                self.decode(opening + window, Any)
                raise self.error("the text ends too soon")
            if end is None:
                size *= 4
                continue
            items = self._take(end + 1)
            yield opening + (items if is_closed else items[:-1] + _CLOSING[opening])
            if is_closed:
                return
            size = min(4 * size, CHUNK_BYTES)

    def keys(self) -> Iterator[str]:
        """The keys of the object at the cursor. The caller must read or skip the value after each."""
        self._expect(b"{")
        if self.peek() == b"}":
            self._take(1)
            return
        while True:
            key = self.decode(self._scalar(), str)
            self._expect(b":")
            yield key
            if self._expect(b",}") == b"}":
                return

    def value(self) -> Any:
        """The whole value at the cursor."""
        if self.peek() == b"[":
            return [item for piece in self.pieces() for item in self.decode(quote_nan(piece), list)]
        if self.peek() == b"{":
            return dict(item for piece in self.pieces() for item in self.decode(quote_nan(piece), dict).items())
        return self.decode(quote_nan(self._scalar()), Any)

    def skip(self) -> None:
        if self.peek() in _CLOSING:
            for piece in self.pieces():
                self.decode(quote_nan(piece), msgspec.Raw)
        else:
            self.value()

    def finish(self) -> None:
        if self.peek():
            raise self.error("more text follows the end of the document")

    def decode(self, piece: bytes, shape: Any) -> Any:
        """Decodes the latest piece, and places any fault in the file."""
        try:
            if not piece.isascii():
                piece.decode()
            return msgspec.json.decode(piece, type=shape)
        except UnicodeDecodeError as error:
            raise self._source.error(self._piece_line + piece.count(b"\n", 0, error.start), NOT_UTF8) from None
        except RecursionError:
            raise InputError(f"{self._source.name}: nested deeper than the limit of {MAX_DEPTH} levels") from None
        except msgspec.DecodeError as error:
            cause, _, byte = str(error).partition(" (byte ")
            is_truncated = not byte and not isinstance(error, msgspec.ValidationError)
            line = self._piece_line + piece.count(b"\n", 0, len(piece) - 1 if is_truncated else int(byte[:-1] or 0))
            raise self._source.error(line, f"not {self._description}: {cause}") from None

    def error(self, cause: str) -> InputError:
        return self._source.error(self._line, f"not {self._description}: {cause}")

    def _scalar(self) -> bytes:
        self.peek()
        self._piece_line = self._line
        size = 256
        while not (scalar := _SCALAR.match(self._buffer, self._position)):
            if self.peek() in b",:[]{}" or not self._fill(size):
                if scalar := _SCALAR.match(self._buffer, self._position):
                    break
                raise self.error("a value is due")
            size *= 4
        return self._take(len(scalar[0]))

    def _expect(self, marks: bytes) -> bytes:
        if not (mark := self.peek()) or mark not in marks:
            raise self.error(f"{' or '.join(f'`{chr(due)}`' for due in marks)} is due")
        return self._take(1)

    def _take(self, size: int) -> bytes:
        taken = self._buffer[self._position : self._position + size]
        self._position += size
        self._line += taken.count(b"\n")
        return taken

    def _fill(self, size: int) -> bool:
        """Reads on until `size` bytes lie ahead of the cursor. False if the file ends first."""
        lacking = size - (len(self._buffer) - self._position)
        if lacking > 0:
            parts = [self._buffer[self._position :]]
            while lacking > 0 and (chunk := next(self._chunks, None)) is not None:
                parts.append(chunk)
                lacking -= len(chunk)
            self._buffer = b"".join(parts)
            self._position = 0
        return lacking <= 0


def quote_nan(text: bytes) -> bytes:
    """Turns NaN and Infinity into strings, so that the text is JSON."""
    if b"NaN" not in text and b"Infinity" not in text:
        return text
    return _STRING_OR_NAN.sub(lambda match: b'"%s"' % match[1] if match[1] else match[0], text)


def without_comments(text: bytes) -> bytes:
    """No line of JSON can begin with a comment's mark, since a string cannot span lines."""
    return _COMMENT_LINE.sub(b"\n", b"\n" + text)[1:] if b"#" in text or b"%" in text else text


def _without_comment_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    # The first byte of an unfinished line is enough to say whether the rest of it is a comment.
    line_start = b""
    for chunk in chunks:
        text = line_start + chunk
        kept = without_comments(text)
        yield kept if line_start in (b"#", b"%") else kept[len(line_start) :]
        line_start = text[text.rfind(b"\n") + 1 :][:1]


def _end_of_items(text: bytes) -> tuple[int | None, bool]:
    """The text begins at an item of a container. Finds its closing bracket (True) or else its last comma (False)."""
    if b"\\" in text:
        text = text.replace(b"\\\\", b"__").replace(b'\\"', b"__")
    places = np.flatnonzero(np.frombuffer(text.translate(_IS_MARK), np.bool_))
    marks = np.frombuffer(text, np.uint8)[places]
    outside_strings = ~np.logical_xor.accumulate(marks == ord('"'))
    depths = np.cumsum(_DEPTH_CHANGE[marks] * outside_strings, dtype=np.int32)
    if len(closings := np.flatnonzero(depths < 0)):
        return int(places[closings[0]]), True
    commas = np.flatnonzero((marks == ord(",")) & outside_strings & (depths == 0))
    return (int(places[commas[-1]]) if len(commas) else None), False
