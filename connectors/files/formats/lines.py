"""One hyperedge a line. A comment `# weight=2.5` gives the line a weight that other tools pass over."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

from connectors.files.blocks import TOO_LONG, Block, Record, Unreadable, line_of, pack, quote
from connectors.files.options import ReadOptions
from connectors.files.text.compression import CHUNK_BYTES
from connectors.files.text.labels import parse_label
from connectors.files.text.line_syntax import (
    NUMBERS_ONLY,
    check_separator,
    declared_separator,
    guess_separator,
    has_spaced_labels,
    split_line,
    to_labels,
)
from connectors.files.text.numbers import DecimalMark
from connectors.files.text.source import NOT_UTF8, Source, without_inner_marks
from stream_sparsifier.errors import EventError, InputError
from stream_sparsifier.hypergraph import Hypergraph, Label

BANNER = "# One hyperedge a line"
"""Begins the files that are written here, and settles their format."""

_WEIGHT = re.compile(r"[#%] *weight *[=:] *(\S+)", re.IGNORECASE)
_DIGITS = re.compile(r"[0-9]+")
_LEADING_ZERO = re.compile(rb" 0[0-9]")
_WRITTEN_BARE = re.compile(r"""[^\s,;|"'#%\[{\ufeff][^\s,;|"]*""")


def read_lines(source: Source, options: ReadOptions) -> Iterator[Block]:
    sample, _ = source.sample()
    declared = declared_separator(sample)
    options = replace(options, separator=options.separator or declared)
    parser = _LineParser(sample, options)
    for first, data in source.blocks():
        if data is None:
            yield from pack([(first, TOO_LONG)], line_of(source.name))
        elif events := _plain_numbers_as_events(data, options.separator):
            yield Block(events, line_of(source.name, first))
        else:
            lines = enumerate(without_inner_marks(data).split(b"\n"), first)
            records = ((number, parser.parse(line)) for number, line in lines if number > bool(declared))
            yield from pack(((number, record) for number, record in records if record), line_of(source.name))


def _plain_numbers_as_events(data: bytes, separator: str | None) -> bytes | None:
    """The usual form of large data sets becomes JSON with no work a line."""
    data = data.replace(b"\r\n", b"\n").replace(b" \n", b"\n")
    marks = set(data.translate(None, b"0123456789\n").decode("latin-1"))
    if len(data) > 2 * CHUNK_BYTES or not marks <= set(separator or " \t,;"):
        return None
    for mark in marks - {" "}:
        data = data.replace(mark.encode(), b" ")
    fields = b" " + data.replace(b"\n", b" ")
    if b"  " in fields or _LEADING_ZERO.search(fields):
        return None
    return b'{"vertices":[' + data[:-1].replace(b" ", b",").replace(b"\n", b']}\n{"vertices":[') + b"]}\n"


class _LineParser:
    def __init__(self, sample: list[str], options: ReadOptions) -> None:
        self._guessed = options.separator is None
        self._separator = options.separator or guess_separator(sample)
        self._spaced_labels = has_spaced_labels(sample, self._separator)
        self._decimal = DecimalMark(options.decimal, " ")

    def parse(self, data: bytes) -> Record | None:
        try:
            return self._event(data.decode().removesuffix("\r"))
        except UnicodeDecodeError:
            return Unreadable(EventError(NOT_UTF8, "syntax"), data.decode(errors="backslashreplace"))
        except EventError as error:
            return Unreadable(error, data.decode())

    def _event(self, line: str) -> Record | None:
        if self._guessed and NUMBERS_ONLY.fullmatch(line):
            vertices, comment = to_labels(_DIGITS.findall(line)), ""
        else:
            vertices, comment = split_line(line, self._separator)
            if self._guessed:
                check_separator(line, self._separator, self._spaced_labels)
        if not vertices:
            return None
        if weight := _WEIGHT.match(comment):
            return {"vertices": vertices, "weight": self._decimal.parse(weight[1])}
        return {"vertices": vertices}


def write_lines(hypergraph: Hypergraph, file: BinaryIO) -> None:
    written = {label: _write_label(label) for label in hypergraph.labels}
    file.write(f"{BANNER}\n".encode())
    for vertices, weight in hypergraph:
        comment = "" if weight == 1 else f" # weight={weight!r}"
        file.write(f"{' '.join(map(written.__getitem__, vertices))}{comment}\n".encode())


def _write_label(label: Label) -> str:
    if isinstance(label, int) or (_WRITTEN_BARE.fullmatch(label) and parse_label(label) == label):
        return str(label)
    if "\n" in label:
        raise InputError(f"the vertex {quote(label)} has a line break, which this format cannot hold: choose another")
    return '"' + label.replace('"', '""') + '"'
