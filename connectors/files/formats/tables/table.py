"""Rows of text cells, whatever file they came from. Their first rows show the table's layout."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from connectors.files.text.source import COMMENT_STARTS, Source
from stream_sparsifier._kernels.arrays import Array

HEAD_ROWS = 2000
_HEADER_WITHIN_ROWS = 50
_MOST_TITLES = 10
_LETTER = re.compile(r"[^\W\d]")


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_quoted: bool = False
    """The row begins with a quote, as all of R's do."""

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(COMMENT_STARTS) and not self.is_quoted

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))


class Cells(NamedTuple):
    """Many rows in one flat list, which is far quicker to make and to cut into columns than a list of rows."""

    lines: Array
    cells: list[str]
    widths: Array

    @classmethod
    def of(cls, lines: Array | list[int], rows: list[list[str]]) -> "Cells":
        widths = np.fromiter(map(len, rows), np.int64, len(rows))
        return cls(np.asarray(lines, np.int64), list(chain.from_iterable(rows)), widths)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        ends = np.cumsum(self.widths)
        for line, start, end in zip(self.lines.tolist(), (ends - self.widths).tolist(), ends.tolist(), strict=True):
            yield line, self.cells[start:end]


@dataclass(frozen=True)
class Body:
    """The first rows of data, on the supposition that they begin after a certain line."""

    after_line: int
    names: list[str]
    """One for each column, and empty where there is no header."""
    rows: list[list[str]]
    header: Row | None = None

    @property
    def width(self) -> int:
        return len(self.names)

    def column(self, place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for row in self.rows]

    def values(self, place: int) -> list[str]:
        return list(filter(None, self.column(place)))

    def is_unique(self, *places: int) -> bool:
        return len(set(zip(*map(self.column, places), strict=True))) == len(self.rows)

    def are_disjoint(self, first: int, second: int) -> bool:
        return set(self.values(first)).isdisjoint(self.values(second))

    def matches(self, place: int, pattern: re.Pattern[str]) -> bool:
        """Whether the column has values, and all are of that form."""
        values = self.values(place)
        return bool(values) and all(map(pattern.fullmatch, values))

    def counts_rows(self, place: int) -> bool:
        """Whether the column holds whole numbers that only rise."""
        cells = self.column(place)
        if len(cells) < 2 or not all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells):
            return False
        return bool(np.all(np.diff(list(map(int, cells))) > 0))

    @cached_property
    def is_rectangular(self) -> bool:
        return len(set(map(len, self.rows))) == 1

    @cached_property
    def distinct_cells(self) -> set[str]:
        return set(chain.from_iterable(self.rows)) - {""}


def _ends_in_a_footer(rows: list[Row]) -> bool:
    """Whether the last row has one cell, which is no number, under several rows that have more."""
    if len(rows) < 4 or len(rows[-1].filled) > 1 or rows[-1].cells[0].isdigit():
        return False
    return all(len(row.filled) > 1 for row in rows[-4:-1])


class Table(ABC):
    separator = ""
    """Empty unless the table is delimited text."""
    is_declared = True
    """The file's name or kind, or an option, says that it is a table."""
    is_typed = False
    """The file has a header for certain, and keeps numbers apart from text."""

    def __init__(self, source: Source, head: list[Row], is_all: bool) -> None:
        self.source = source
        trimmed = (row._replace(cells=[cell.strip() for cell in row.cells]) for row in head)
        self.head = [row for row in trimmed if any(row.cells)]
        self.is_all = is_all
        if is_all and _ends_in_a_footer(self.head):
            # It is still read, but must not hide what all the other rows show.
            self.head.pop()
        self.rows = [row for row in self.head if not (self.separator and row.is_comment)]
        self._bodies: dict[int, Body] = {}

    @abstractmethod
    def batches(self, after_line: int, used: Collection[int] | None) -> Iterator[Cells]:
        """The rows after that line. If `used` is given, the other columns may be left empty."""

    def text_of(self, cells: list[str]) -> str:
        """A row, for a dead letter."""
        return (self.separator or ",").join(cells)

    def quotes(self, word: str) -> bool | None:
        """In a file that quotes its text, whether it quotes this word. None for other files."""
        return None

    @cached_property
    def titles(self) -> int:
        """How many of the first rows are unlike the rest: they have one cell, another width, or the only words."""
        if self.is_typed:
            return 0
        count = 0
        for row in self.rows[: min(_MOST_TITLES, len(self.rows) - 2)]:
            rest = self.rows[count + 1 :]
            far = rest[min(_MOST_TITLES, len(rest) // 2) :]
            widths = {len(other.cells) for other in far}
            is_alone = len(row.filled) == 1 and sum(len(other.filled) > 1 for other in far) > 0.6 * len(far)
            is_misfit = len(widths) == 1 and len(row.cells) not in widths and len(far) > 1
            # pandas gives a series a header that names its last column alone.
            names_series = len(row.cells) in (2, 3) and not any(row.cells[:-1]) and widths == {len(row.cells)}
            if names_series or not (is_alone or is_misfit) or not re.search(r"[^-+.,0-9]", "".join(row.cells)):
                break
            elsewhere = set(chain.from_iterable(other.cells for other in rest))
            if 2 * sum(cell in elsewhere for cell in row.filled) >= len(row.filled):
                break
            count += 1
        return count

    @cached_property
    def top_rows(self) -> list[Row]:
        """Where a header may stand on weak evidence: the first row after any titles, or a title."""
        return self.rows[: self.titles + 1][::-1]

    @cached_property
    def possible_headers(self) -> list[Row]:
        """Where a header may stand if it has known names. Comments come last, without their mark."""
        if self.is_typed:
            return self.rows[:1]
        head = self.head[:_HEADER_WITHIN_ROWS]
        comments = [self._uncommented(row) for row in head if self.separator and row.is_comment]
        return self.rows[: len(head) - len(comments)] + [row for row in comments if row.cells]

    def _uncommented(self, row: Row) -> Row:
        cells = [row.cells[0].lstrip("#% "), *row.cells[1:]]
        cells = cells if cells[0] else cells[1:]
        # Its words may be split by spaces though the data is not.
        return Row(row.line, re.split(r"[\s,]+", cells[0]) if len(cells) == 1 else cells)

    def under(self, header: Row) -> Body:
        if header.line not in self._bodies:
            rows = [row.cells for row in self.head if row.line > header.line and self._is_data(row, header)]
            names = header.cells
            if self._has_unnamed_row_names(header, rows):
                names = ["", *names]
            self._bodies[header.line] = Body(header.line, names, rows, header)
        return self._bodies[header.line]

    def repeats(self, header: Row) -> list[bool]:
        """For each of the later rows, whether it is the header again, as in files that were joined."""
        return [row.cells == header.cells for row in self.head if row.line > header.line]

    def _has_unnamed_row_names(self, header: Row, rows: list[list[str]]) -> bool:
        """R's `write.table` gives the column of row names no cell in the header."""
        if len(rows) < 2 or not all(len(row) == len(header.cells) + 1 and row[-1] for row in rows):
            return False
        body = Body(header.line, header.cells, rows)
        if header.is_quoted:
            return body.is_unique(0)
        return self.separator in " \t" and body.counts_rows(0) and all(map(_LETTER.search, header.cells))

    def _is_data(self, row: Row, header: Row) -> bool:
        is_comment = row.is_comment and (len(row.cells) != len(header.cells) or row.cells[0] in COMMENT_STARTS)
        return not is_comment and row.cells != header.cells

    @cached_property
    def headerless(self) -> Body:
        rows = self.rows[self.titles :]
        width = max((len(row.cells) for row in rows), default=0)
        return Body(rows[0].line - 1 if rows else 0, [""] * width, [row.cells for row in rows])

    def usual_width(self, body: Body) -> int:
        return Counter(map(len, body.rows)).most_common(1)[0][0] if body.rows else 0
