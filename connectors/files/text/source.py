"""A file or standard input, as UTF-8 text in blocks of whole lines."""

import codecs
import os
import re
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from io import BufferedReader
from itertools import chain, takewhile
from typing import IO, NamedTuple, cast

from connectors.files.description import Description
from connectors.files.text.compression import CHUNK_BYTES, GZIP_MAGIC, PARQUET_MAGIC, container_of, gunzip
from connectors.files.text.encoding import ENCODING_ADVICE, to_utf8
from connectors.files.text.progress import Bar, progress_bar
from stream_sparsifier.errors import InputError
from stream_sparsifier.events import MAX_LINE_BYTES

LINE_TOO_LONG = f"the line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB"
NOT_UTF8 = f"the text is not UTF-8: {ENCODING_ADVICE}"
SAMPLE_BYTES = 2**18
COMMENT_STARTS = ("#", "%")

_DATA_LINE = re.compile(rb"^[^\S\n]*+([^#%\s].*)", re.MULTILINE)


class Lines(NamedTuple):
    """Whole lines from line number `first` on. `data` is None for one line that is past the limit."""

    first: int
    data: bytes | None


@dataclass(frozen=True)
class Sample:
    """The first lines of a file, from which its format is told."""

    lines: list[str]
    is_all: bool

    @cached_property
    def data(self) -> list[str]:
        """The lines that are neither blank nor comments, trimmed."""
        trimmed = map(str.strip, self.lines)
        return [line for line in trimmed if line.strip(" \t,;\x1a") and not line.startswith(COMMENT_STARTS)]

    @cached_property
    def top_comments(self) -> list[str]:
        """The comments above the first line of data."""
        trimmed = filter(None, map(str.strip, self.lines))
        return list(takewhile(lambda line: line.startswith(COMMENT_STARTS), trimmed))


class Source:
    """Its start can be looked at any number of times; then it is read once."""

    def __init__(self, path: str, chunks: Iterator[bytes], encoding: str | None, bar: Bar, skip_lines: int = 0) -> None:
        self.path = path
        self.bar = bar
        self.name = name_of(path)
        self.description = Description(self.name)
        self.is_trial = False
        """This is a copy of a file's start, on which a reading is being tried."""
        self.is_cut = False
        """This is such a copy, and the file goes on."""
        self._start = b""
        self._sample: Sample | None = None
        start = _take(chunks, 4)
        if start.startswith(GZIP_MAGIC):
            chunks = gunzip(chain([start], chunks), self.name)
            start = _take(chunks, 4)
        if start == PARQUET_MAGIC[:4]:
            start += _take(chunks, 1)
        self.container = container_of(start, self.name)
        """The name of a binary format, or None for text."""
        if self.container:
            self.description.encoding = None
            self._chunks: Iterator[bytes] = chain([start], chunks)
        else:
            self._chunks = _with_line_feeds(to_utf8(start, chunks, encoding, self.description))
        if skip_lines and not self.container:
            self._chunks = _with_first_lines_blank(self._chunks, skip_lines)
            self.description.skip("first line", skip_lines)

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

    def first_data_line(self) -> bytes:
        """The first line that is neither blank nor a comment."""
        first = self.first_line()
        if not first.startswith((b"#", b"%")):
            return first
        found = _DATA_LINE.search(self.peek(len(first) + SAMPLE_BYTES))
        return found[1] if found else b""

    def sample(self) -> Sample:
        if not self._sample:
            start = self.peek(SAMPLE_BYTES)
            is_all = len(start) < SAMPLE_BYTES
            lines = start.removesuffix(b"\x1a").decode(errors="replace").split("\n")
            if not lines[-1] or (not is_all and len(lines) > 1):
                lines.pop()
            self._sample = Sample([line.removesuffix("\r").removeprefix("\ufeff") for line in lines], is_all)
        return self._sample

    def copy_of_start(self) -> "Source":
        """The whole lines of the sample, as a source of their own that logs no warnings."""
        start = b"" if self.container else self.peek(SAMPLE_BYTES)
        is_cut = len(start) == SAMPLE_BYTES
        copy = Source(self.path, iter([]), "utf-8", Bar())
        copy._start = start[: start.rfind(b"\n") + 1] if is_cut else start
        if not copy._start and start.startswith(b"["):
            copy._start = start  # JSON often has all on one line.
        copy.description.logs_warnings = False
        copy.is_trial = True
        copy.is_cut = is_cut
        return copy

    def chunks(self) -> Iterator[bytes]:
        """All of the file, cut anywhere."""
        start, self._start = self._start, b""
        return _in_pieces(chain([start], self._chunks))

    def seekable_copy(self) -> IO[bytes]:
        """All of a binary file, unpacked into a temporary one, since it may have come gzipped or through a pipe."""
        file = tempfile.TemporaryFile()  # noqa: SIM115
        file.writelines(self.chunks())
        file.seek(0)
        return file

    def blocks(self) -> Iterator[Lines]:
        """Each block ends with a newline."""
        if self.container:
            raise InputError(f"{self.name}: not text, but {self.container}")
        number = 1
        unfinished = bytearray()
        skipping = False
        for chunk in self.chunks():
            first_end = chunk.find(b"\n")
            last_end = chunk.rfind(b"\n") + 1
            if not skipping and len(unfinished) + (first_end if last_end else len(chunk)) > MAX_LINE_BYTES + 1:
                yield Lines(number, None)
                number = number + 1
                unfinished = bytearray()
                skipping = True
            if last_end:
                data = b"".join((unfinished, memoryview(chunk)[first_end + 1 if skipping else 0 : last_end]))
                unfinished = bytearray()
                skipping = False
                if data:
                    yield Lines(number, data)
                    number += data.count(b"\n")
            if not skipping:
                unfinished += chunk[last_end:]
        # A DOS end-of-file mark is no line.
        if unfinished := unfinished.removesuffix(b"\x1a"):
            yield Lines(number, bytes(unfinished) + b"\n")

    def text_lines(self, errors: str = "strict") -> Iterator[tuple[int, str]]:
        """Numbered lines without their line feed. `errors` is as in `bytes.decode`."""
        for first, data in self.blocks():
            if data is None:
                raise self.error(first, LINE_TOO_LONG)
            try:
                yield from enumerate(data[:-1].decode(errors=errors).split("\n"), first)
            except UnicodeDecodeError as error:
                raise self.error(first + data.count(b"\n", 0, error.start), NOT_UTF8) from None

    def data_lines(self, errors: str = "strict") -> Iterator[tuple[int, str]]:
        """Numbered lines that are neither blank nor comments, trimmed."""
        for number, line in self.text_lines(errors):
            line = line.removeprefix("\ufeff").strip()
            if line.startswith(COMMENT_STARTS):
                self.description.skip("comment line")
            elif line:
                yield number, line

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}:{line}: {message}")


def name_of(path: str) -> str:
    return "standard input" if path == "-" else path


def suffix_of(path: str) -> str:
    """The last extension before any `.gz`, in lower case and without its dot."""
    return os.path.splitext(path.lower().removesuffix(".gz"))[1][1:]


@contextmanager
def open_source(
    path: str, encoding: str | None = None, *, progress: bool = False, skip_lines: int = 0
) -> Iterator[Source]:
    try:
        opened = nullcontext(cast(BufferedReader, sys.stdin.buffer)) if path == "-" else open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with opened as file, progress_bar(name_of(path), _size_of(path), progress) as bar:
        yield Source(path, _read(file, bar), encoding, bar, skip_lines)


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


def _with_first_lines_blank(chunks: Iterator[bytes], count: int) -> Iterator[bytes]:
    """The line feeds stay, so that the later lines keep their numbers."""
    for chunk in chunks:
        if count:
            *skipped, rest = chunk.split(b"\n", count)
            count -= len(skipped)
            chunk = b"\n" * len(skipped) + (b"" if count else rest)
        yield chunk


def without_inner_marks(data: bytes) -> bytes:
    """Files that were joined with `cat` keep their byte-order marks."""
    if codecs.BOM_UTF8[0] not in data:
        return data
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
