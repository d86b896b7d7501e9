"""A file or standard input, as UTF-8 text in blocks of whole lines."""

import codecs
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from io import BufferedReader
from itertools import chain
from typing import NamedTuple, cast

from connectors.files.description import Description
from connectors.files.text.compression import CHUNK_BYTES, GZIP_MAGIC, gunzip, refuse_containers
from connectors.files.text.encoding import ENCODING_ADVICE, to_utf8
from connectors.files.text.progress import Bar, progress_bar
from stream_sparsifier.errors import InputError
from stream_sparsifier.events import MAX_LINE_BYTES

LINE_TOO_LONG = f"the line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB"
NOT_UTF8 = f"the text is not UTF-8: {ENCODING_ADVICE}"
SAMPLE_BYTES = 2**18


class Lines(NamedTuple):
    """Whole lines from line number `first` on. `data` is None for one line that is past the limit."""

    first: int
    data: bytes | None


class Source:
    """Its start can be looked at any number of times; then it is read once."""

    def __init__(self, path: str, chunks: Iterator[bytes], encoding: str | None, bar: Bar) -> None:
        self.path, self.bar = path, bar
        self.name = name_of(path)
        self.description = Description(self.name)
        start = _take(chunks, 4)
        if start.startswith(GZIP_MAGIC):
            chunks = gunzip(chain([start], chunks), self.name)
            start = _take(chunks, 4)
        refuse_containers(start, self.name)
        self._chunks = _with_line_feeds(to_utf8(start, chunks, encoding, self.name))
        self._start = b""

    def peek(self, size: int) -> bytes:
        """The first `size` bytes, or all if there are fewer."""
        self._start += _take(self._chunks, size - len(self._start))
        return self._start[:size]

    def first_line(self) -> bytes:
        """The first line that is not blank, cut just past the limit. Waits for no more input than that."""
        while b"\n" not in (text := self._start.lstrip()) and (size := len(self._start)) <= MAX_LINE_BYTES:
            if len(self.peek(size + 1 + size // 2 * (size > CHUNK_BYTES))) == size:
                break
        return text.partition(b"\n")[0]

    def sample(self) -> tuple[list[str], bool]:
        """The first lines, and whether they are all of them."""
        start = self.peek(SAMPLE_BYTES)
        lines, is_all = start.decode(errors="replace").split("\n"), len(start) < SAMPLE_BYTES
        if not lines[-1] or (not is_all and len(lines) > 1):
            lines.pop()
        return [line.removesuffix("\r") for line in lines], is_all

    def document(self) -> bytes:
        return b"".join(chain([self._start], self._chunks))

    def blocks(self) -> Iterator[Lines]:
        """Each block ends with a newline."""
        number, unfinished, skipping = 1, bytearray(), False
        start, self._start = self._start, b""
        for chunk in _in_pieces(chain([start], self._chunks)):
            first_end, last_end = chunk.find(b"\n"), chunk.rfind(b"\n") + 1
            if not skipping and len(unfinished) + (first_end if last_end else len(chunk)) > MAX_LINE_BYTES + 1:
                yield Lines(number, None)
                number, unfinished, skipping = number + 1, bytearray(), True
            if last_end:
                data = b"".join((unfinished, memoryview(chunk)[first_end + 1 if skipping else 0 : last_end]))
                unfinished, skipping = bytearray(), False
                if data:
                    yield Lines(number, data)
                    number += data.count(b"\n")
            if not skipping:
                unfinished += chunk[last_end:]
        # A DOS end-of-file mark is no line.
        if unfinished := unfinished.removesuffix(b"\x1a"):
            yield Lines(number, bytes(unfinished) + b"\n")

    def text_lines(self) -> Iterator[tuple[int, str]]:
        """Numbered lines without their line feed, for a format in which no line can be left out."""
        for first, data in self.blocks():
            if data is None:
                raise self.error(first, LINE_TOO_LONG)
            try:
                yield from enumerate(data[:-1].decode().split("\n"), first)
            except UnicodeDecodeError as error:
                raise self.error(first + data.count(b"\n", 0, error.start), NOT_UTF8) from None

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}:{line}: {message}")


def name_of(path: str) -> str:
    return "standard input" if path == "-" else path


def suffix_of(path: str) -> str:
    """The last extension before any `.gz`, in lower case and without its dot."""
    return os.path.splitext(path.lower().removesuffix(".gz"))[1][1:]


@contextmanager
def open_source(path: str, encoding: str | None = None, *, progress: bool = False) -> Iterator[Source]:
    try:
        opened = nullcontext(cast(BufferedReader, sys.stdin.buffer)) if path == "-" else open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with opened as file, progress_bar(name_of(path), _size_of(path), progress) as bar:
        yield Source(path, _read(file, bar), encoding, bar)


def _size_of(path: str) -> int | None:
    return status.st_size if path != "-" and stat.S_ISREG((status := os.stat(path)).st_mode) else None


def _read(file: BufferedReader, bar: Bar) -> Iterator[bytes]:
    # read1 returns what a pipe holds now, so a live stream is not kept waiting for a full chunk.
    while chunk := file.read1(CHUNK_BYTES):
        yield chunk
        bar.advance(len(chunk))


def _take(chunks: Iterator[bytes], size: int) -> bytes:
    """Whole chunks, until they hold `size` bytes."""
    taken = []
    while size > 0 and (chunk := next(chunks, None)) is not None:
        taken.append(chunk)
        size -= len(chunk)
    return b"".join(taken)


def _in_pieces(chunks: Iterator[bytes]) -> Iterator[bytes]:
    for chunk in chunks:
        for start in range(0, len(chunk), CHUNK_BYTES):
            yield chunk[start : start + CHUNK_BYTES]


def _with_line_feeds(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Mends files whose lines end in a bare carriage return. In others it may be part of a quoted label."""
    start = bytearray()
    for chunk in chunks:
        start += chunk
        if b"\n" in chunk or len(start) > SAMPLE_BYTES:
            break
    is_bare = b"\n" not in start and b"\r" in start[:-1]
    for chunk in chain([bytes(start)], chunks):
        yield chunk.replace(b"\r", b"\n") if is_bare else chunk


def without_inner_marks(data: bytes) -> bytes:
    """Files that were joined with `cat` keep their byte-order marks."""
    if codecs.BOM_UTF8[0] not in data:
        return data
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
