"""Tables as delimited text: CSV and its kin."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import BinaryIO

import numpy as np

from connectors.files.blocks import Block
from connectors.files.evidence import Evidence
from connectors.files.formats.tables.layouts import recognise_table
from connectors.files.formats.tables.names import ends_of_an_edge, named_by_option, names_role
from connectors.files.formats.tables.table import HEAD_ROWS, Cells, Row, Table
from connectors.files.options import ReadOptions
from connectors.files.text.labels import to_cell
from connectors.files.text.line_syntax import declared_separator, guess_separator
from connectors.files.text.source import COMMENT_STARTS, LINE_TOO_LONG, NOT_UTF8, Sample, Source, suffix_of
from stream_sparsifier.events import MAX_LINE_BYTES
from stream_sparsifier.hypergraph import Hypergraph

_SEPARATORS = ",;\t|"
_HEADER_WITHIN_LINES = 50
_LINES_JUDGED = 200
_LINES_A_CELL = 50
# Two labels and one or two numbers, which may have a decimal comma.
_SPACED_EDGE = re.compile(r"[^\s,;]+\s+[^\s,;]+(\s+[-+]?[0-9][-+0-9.,eE]*){1,2}")
_QUOTED = re.compile(r'"[^"]*"')


def recognise(source: Source, options: ReadOptions) -> list[Evidence]:
    is_only_format = bool(options.format) or options.is_about_a_table
    if len(source.first_line()) > MAX_LINE_BYTES:
        if is_only_format or suffix_of(source.path) in ("csv", "tsv"):
            raise source.error(1, LINE_TOO_LONG)
        return []
    return recognise_table(DelimitedTable(source, options), options, is_only_format)


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    """Only an empty file has no layout."""
    return iter(())


class DelimitedTable(Table):
    def __init__(self, source: Source, options: ReadOptions) -> None:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
        sample = source.sample()
        declared = declared_separator(sample.lines)
        self.is_declared = bool(options.format) or options.is_about_a_table or suffix_of(source.path) in ("csv", "tsv")
        self.separator = options.separator or declared or _choose_separator(sample, options, self.is_declared)
        self._lines = sample.lines[:HEAD_ROWS]
        head = list(_first_rows(self._lines, self.separator))[bool(declared) :]
        super().__init__(source, head, sample.is_all and len(sample.lines) <= HEAD_ROWS)

    @cached_property
    def _text(self) -> str:
        return "\n".join(line for line in self._lines if not line.startswith(COMMENT_STARTS))

    def quotes(self, word: str) -> bool | None:
        # R quotes all text, and leaves only numbers and NA bare. A writer that quotes every cell says nothing.
        bare = _QUOTED.sub("", self._text)
        words = set(re.findall(r"[^\W\d]{2,}", bare))
        if '"' not in self._text or words - {"NA", "NaN", "TRUE", "FALSE"} or not re.search(r"\w", bare):
            return None
        return f'"{word}"' in self._text

    def batches(self, after_line: int, used: Collection[int] | None) -> Iterator[Cells]:
        # The start of a row whose quoted cell goes on in the next block.
        held = ""
        held_line = 0
        for first, text in self._blocks(after_line):
            if held:
                first = held_line
                text = held + text
            held = ""
            if cells := _split_plainly(first, text, self.separator):
                yield cells
                continue
            lines = text.split("\n")[:-1]
            cells, done = self._split_with_quotes(first, lines)
            yield cells
            if done < len(lines):
                held = "\n".join(lines[done:]) + "\n"
                held_line = first + done
                if len(held) > MAX_LINE_BYTES:
                    break
        if held:
            raise self.source.error(held_line, "a quote is not closed, or the row is not CSV")

    def _blocks(self, after_line: int) -> Iterator[tuple[int, str]]:
        for first, data in self.source.blocks():
            if data is None:
                raise self.source.error(first, LINE_TOO_LONG)
            try:
                text = data.decode()
            except UnicodeDecodeError as error:
                raise self.source.error(first + data.count(b"\n", 0, error.start), NOT_UTF8) from None
            if first <= after_line:
                *skipped, text = text.split("\n", after_line - first + 1)
                first += len(skipped)
            if text:
                yield first, text

    def _split_with_quotes(self, first: int, lines: list[str]) -> tuple[Cells, int]:
        """The whole rows, and how many lines they took."""
        reader = _reader((_spaced(line, self.separator) + "\n" for line in lines), self.separator, strict=True)
        rows = []
        starts = [0]
        try:
            for row in reader:
                rows.append(row)
                starts.append(reader.line_num)
        except csv.Error as error:
            if "unexpected end of data" not in str(error):
                message = f"a quote is not closed, or the row is not CSV ({error})"
                raise self.source.error(first + starts[-1], message) from None
        return Cells.of(first + np.array(starts[:-1], np.int64), rows), starts[-1]


def _split_plainly(first: int, text: str, separator: str) -> Cells | None:
    """Splits a whole block at once. None if its quotes need a real parser."""
    if "\r" in text:
        if '"' in text and text.count("\r") != text.count("\r\n"):
            return None
        text = text.replace("\r\n", "\n")
    if separator == " " and ("\t" in text or "  " in text or " \n" in text or "\n " in text or text[0] == " "):
        if '"' in text:
            return None
        text = re.sub("  +", " ", text.replace("\t", " ")).replace(" \n", "\n").replace("\n ", "\n").lstrip(" ")
    if " '" in text or ('"' in text and not _are_quotes_needless(text, separator)):
        return None
    text = text.replace('"', "")
    data = np.frombuffer(text.encode(), np.uint8)
    marks = data[(data == ord(separator)) | (data == ord("\n"))]
    widths = np.diff(np.flatnonzero(marks == ord("\n")), prepend=-1)
    return Cells(first + np.arange(len(widths)), text[:-1].replace("\n", separator).split(separator), widths)


def _are_quotes_needless(text: str, separator: str) -> bool:
    """Whether each pair of quotes encloses a whole cell, with no separator, line break or quote in it."""
    data = np.frombuffer(b"\n" + text.encode(), np.uint8)
    is_end = (data == ord(separator)) | (data == ord("\n"))
    marks = np.flatnonzero(is_end | (data == ord('"')))
    quotes = np.flatnonzero(~is_end[marks])
    opening, closing = quotes[::2], quotes[1::2]
    if len(opening) != len(closing) or np.any(closing - opening != 1):
        return False
    return bool(is_end[marks[opening] - 1].all() and is_end[marks[closing] + 1].all())


def _reader(lines: Iterator[str] | list[str], separator: str, strict: bool = False) -> "csv._reader":  # type: ignore[name-defined]
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _spaced(line: str, separator: str) -> str:
    """Where spaces separate, so do tabs, and those at the ends of a line mean nothing."""
    if separator != " ":
        return line
    if '"' not in line:
        return line.replace("\t", " ").strip(" \r")
    return line if line.count('"') % 2 else line.strip(" \r")


def _split_line(line: str, separator: str) -> list[str]:
    try:
        return next(_reader([_spaced(line, separator)], separator), [])
    except csv.Error:
        return []


def _first_rows(lines: list[str], separator: str) -> Iterator[Row]:
    """Lenient, since titles and comments are not CSV."""
    place = 0
    while place < len(lines):
        line = lines[place]
        end = place + 1
        if line.count('"') % 2 and not line.startswith(COMMENT_STARTS) and (line[0] == '"' or f'{separator}"' in line):
            later = range(end, min(len(lines), place + _LINES_A_CELL))
            end = next((other + 1 for other in later if lines[other].count('"') % 2), end)
        yield Row(place + 1, _split_line("\n".join(lines[place:end]), separator), line.startswith('"'))
        place = end


def _choose_separator(sample: Sample, options: ReadOptions, is_declared: bool) -> str:
    """The one that splits a row into known names, or else the one that the lines have most regularly."""
    # Every row may begin with an id such as #1001.
    lines = (sample.data or [line[1:] for line in sample.lines if re.match("#[0-9]", line)])[:_LINES_JUDGED]
    bare = [_QUOTED.sub("", line) for line in lines]
    present = [separator for separator in _SEPARATORS if any(separator in line for line in bare)]
    top = [line for line in sample.lines[:_HEADER_WITHIN_LINES] if not line.startswith(COMMENT_STARTS)]
    for line in top:
        for separator in present:
            if separator in line and _names_columns(_split_line(line, separator), options):
                return separator
    later = bare[min(3, len(bare) // 2) :]
    is_tabbed = len({line.count("\t") for line in later}) == 1 and later[0].count("\t") > 1
    if later and not is_tabbed and all(map(_SPACED_EDGE.fullmatch, later)):
        return " "
    # A separator inside cells, as in `1;tea,milk`, comes a different number of times on each line.
    regular = [
        mark
        for mark in "\t;,|"
        if mark in present and len({line.count(mark) for line in later}) == 1 and mark in later[0]
    ]
    if regular:
        return regular[0]
    guessed = guess_separator(lines)
    return "|" if guessed == " " and 2 * sum("|" in line for line in bare) > len(bare) and is_declared else guessed


def _names_columns(cells: list[str], options: ReadOptions) -> bool:
    cells = [cell.strip() for cell in cells[:1000]]
    given = [name for name in (options.edge_column, options.vertex_column) if name and not name[0].isdigit()]
    if given:
        return len(cells) > 1 and all(named_by_option(cells, name.partition(",")[0]) or name in cells for name in given)
    has_both = all(any(names_role(cell, role) for cell in cells) for role in ("edge", "vertex"))
    return has_both or bool(ends_of_an_edge(cells))


def write_table(hypergraph: Hypergraph, file: BinaryIO, separator: str) -> None:
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    try:
        # All text is quoted, so that a spreadsheet which splits at another separator starts no cell inside a label.
        cells = {label: label if isinstance(label, int) else to_cell(label) for label in hypergraph.labels}
        text.write(separator.join(("edge", "node", "weight")) + "\n")
        writer = csv.writer(text, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        for number, (vertices, weight) in enumerate(hypergraph):
            writer.writerows((number, cells[vertex], weight) for vertex in vertices)
    finally:
        text.detach()
