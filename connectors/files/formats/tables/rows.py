"""The rows of an incidence table, cleaned and ready to be grouped."""

import csv
import logging
from collections.abc import Iterator
from functools import lru_cache

import msgspec

from connectors.files.formats.tables.columns import Layout
from connectors.files.options import ReadOptions
from connectors.files.text.labels import MISSING, from_cell
from connectors.files.text.line_syntax import COMMENT_STARTS
from connectors.files.text.numbers import DecimalMark, parse_time
from connectors.files.text.source import Source
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import MAX_LINE_BYTES

Row = tuple[int, str, str, str, int | str, str]
"""The line, the hyperedge, the vertex, the weight's text, the time and the fault.

Each string is JSON, or empty for none: SQLite's module binds None several times more slowly.
"""

_log = logging.getLogger(__name__)
_MAY_BEGIN_FILLER = {"", "\t", "\ufeff", *COMMENT_STARTS}


class Rows:
    def __init__(self, source: Source, layout: Layout, options: ReadOptions) -> None:
        self._source, self._layout, self._options = source, layout, options
        self._line = 0
        self._needed = 1 + max(layout.edge, layout.vertex)
        self.decimal = DecimalMark(options.decimal, layout.separator)
        self.has_times = layout.time is not None

    def __iter__(self) -> Iterator[Row]:
        layout, width = self._layout, len(self._layout.header)
        # Cells repeat from row to row, so each is cleaned once.
        remember = lru_cache(2**14)
        edge_of, vertex_of = remember(_edge), remember(_vertex)
        weight_of, time_of = remember(self._weight), remember(self._time)
        for line, cells in self._records():
            self._line = line
            if not cells or cells[0][:1] in _MAY_BEGIN_FILLER or cells == layout.header:
                cells[:1] = [cell[1:].strip('"') if cell.startswith("\ufeff") else cell for cell in cells[:1]]
                if self._is_filler(cells):
                    continue
            edge = edge_of(cells[layout.edge]) if layout.edge < len(cells) else ""
            try:
                if len(cells) != width or not edge:
                    self._check_shape(cells, edge)
                    cells += [""] * (width - len(cells))
                weight = "" if layout.weight is None else weight_of(cells[layout.weight])
                time = time_of(cells[layout.time]) if layout.time is not None and self.has_times else ""
                yield line, edge, vertex_of(cells[layout.vertex]), weight, time, ""
            except EventError as error:
                fault = _json([error.cause, str(error), layout.separator.join(cells)])
                yield line, edge, "", "", "", f"[{line:20},{fault[1:]}"

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
        skipped, separator = self._layout.header_line, self._layout.separator
        lines = (text + "\n" for number, text in self._source.text_lines() if number > skipped)
        reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), skipped + 1
        try:
            for cells in reader:
                yield line, cells
                line = skipped + reader.line_num + 1
        except csv.Error as error:
            raise self._source.error(line, f"a quote is not closed, or the row is not CSV ({error})") from None

    def _is_filler(self, cells: list[str]) -> bool:
        """An empty row, a comment, or the header again. An order may well be called #1001."""
        if cells and cells[0].startswith(COMMENT_STARTS):
            is_sentence = cells[0][1:2] == " " and not cells[0][2:3].isdigit()
            could_be_data = self._layout.edge != 0 and len(cells) == len(self._layout.header)
            if not any(cells[1:]) or (is_sentence and not could_be_data):
                return True
        return not "".join(cells).strip() or (self._options.header and cells == self._layout.header)

    def _check_shape(self, cells: list[str], edge: str) -> None:
        width = len(self._layout.header)
        if len(cells) != width and (len(cells) < self._needed or "".join(cells[width:]).strip()):
            raise EventError(f"the row has {len(cells)} cells, where the table has {width} columns", "syntax")
        if not edge:
            raise EventError("the row names no hyperedge")

    def _weight(self, cell: str) -> str:
        if (text := cell.strip()) in MISSING:
            return ""
        self.decimal.observe(text)
        return _json(text)

    def _time(self, cell: str) -> int | str:
        if (text := cell.strip()) in MISSING:
            return ""
        try:
            return parse_time(text, self._options.time_format)
        except EventError as error:
            if self._options.needs_order or self._options.time_column or self._options.time_format:
                raise
            _log.warning("%s:%d: reading on without times, since %s", self._source.name, self._line, error)
            self.has_times = False
            return ""


def _edge(cell: str) -> str:
    return "" if (label := from_cell(cell)) is None else _json(str(label))


def _vertex(cell: str) -> str:
    return "" if (label := from_cell(cell)) is None else _json(label)


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()
