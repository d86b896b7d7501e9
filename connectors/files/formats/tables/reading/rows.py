"""Turns a table's cells into parts of hyperedges. It works a column at a time, since work for each row is slow."""

import re
from collections.abc import Callable
from itertools import compress, pairwise
from typing import Any, NamedTuple

import msgspec
import numpy as np

from connectors.files.blocks import Unreadable, quote
from connectors.files.formats.tables.cells import (
    BRACKETS,
    NULL_WORDS,
    CellRules,
    doubtful_words,
    find_lists,
    infer_rules,
)
from connectors.files.formats.tables.layout import LAST, Layout, last_filled
from connectors.files.formats.tables.reading.filler import RowFilter
from connectors.files.formats.tables.reading.matrix import column_labels, value_of
from connectors.files.formats.tables.table import Cells, Table
from connectors.files.options import ReadOptions
from connectors.files.text.labels import MISSING
from connectors.files.text.numbers import DecimalMark, parse_time
from connectors.files.text.source import Source
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.errors import EventError

NO_TIME = np.iinfo(np.int64).min
_CACHE_SIZE = 2**17
_PLAIN_IDS = re.compile(r"(?:[0-9A-Za-z](?:[\w:/-]| (?!\n))*+\n)*+", re.ASCII)
_ROUNDED_ID = re.compile(r"[1-9]\.[0-9]*E\+[0-9][0-9]")
_NO_VALUE = MISSING | NULL_WORDS


class Parts(NamedTuple):
    """Parts of hyperedges: each comes from one row, or from adjacent rows of one hyperedge. Each field is an array."""

    lines: Array
    times: Array
    ids: Array
    """The text between the quotes of a JSON string; empty for a part that is a whole hyperedge."""
    vertices: Array
    """As JSON, with commas between them."""
    weights: Array
    """As written, since the decimal mark may show only later; empty for none."""
    faults: Array
    """The line, cause, message and text of a faulty row, as JSON; empty for none."""


class _Cache(dict[str, Any]):
    """Cells repeat from row to row, so each is converted once."""

    def __init__(self, convert: Callable[[str], Any]) -> None:
        self._convert = convert

    def __missing__(self, cell: str) -> Any:
        if len(self) >= _CACHE_SIZE:
            self.clear()
        value = self[cell] = self._convert(cell)
        return value

    def convert(self, cells: list[str]) -> list[Any]:
        return list(map(self.__getitem__, cells))

    def convert_to_array(self, cells: list[str]) -> Array:
        if cells and cells[0] == cells[-1] and cells.count(cells[0]) == len(cells):
            return _repeated(self[cells[0]], len(cells))
        return _objects(self.convert(cells))


class RowReader:
    def __init__(self, source: Source, table: Table, layout: Layout, options: ReadOptions) -> None:
        self._source = source
        self._table = table
        self._options = options
        self.layout = layout
        self.decimal = DecimalMark(options.decimal, table.separator)
        self.has_times = layout.time is not None
        self.rows = 0
        self._width = layout.body.width
        self._filter = RowFilter(source, table, layout, options)
        self._vertex_rules = CellRules() if layout.matrix else self._infer_vertex_rules()
        self._id_rules = [infer_rules(table, [[cell] for cell in layout.body.column(p)], options) for p in layout.edge]
        self._vertices = _Cache(self._vertex_json)
        self._weights = _Cache(self._weight)
        self._times = _Cache(self._time)
        self._column_labels = list(map(_json, column_labels(layout))) if layout.matrix else []
        self._has_warned_of_rounding = False

    def _infer_vertex_rules(self) -> CellRules:
        layout = self.layout
        body = self.layout.body
        options = self._options
        description = self._source.description
        lists = options.list_separator or None
        if len(layout.vertices) == 1:
            is_one_row_each = not layout.edge or body.is_unique(*layout.edge)
            lists = find_lists(body, layout.vertices[0], options, is_one_row_each)
        if lists not in (None, BRACKETS) and not options.list_separator:
            description.warn(f"cells are read as lists split by {quote(lists)}; --verbatim keeps each as one label")
        rows = [self.layout.vertex_cells(row) for row in body.rows]
        rules = infer_rules(self._table, rows, options, lists)
        seen = {cell for row in rows for cell in row}
        description.columns += rules.notes(seen)
        if layout.edge and not options.missing and not options.verbatim:
            for word in doubtful_words(self._table, seen, rules):
                if word in rules.missing:
                    description.warn(f"{quote(word)} is read as a missing value; --verbatim makes it a vertex")
                else:
                    description.warn(f"{quote(word)} is read as a vertex; --missing {word} makes it a missing value")
        return rules

    def parts(self, batch: Cells) -> Parts:
        batch, faults = self._filter.regular(batch)
        self.rows += len(batch.lines)
        try:
            return self._convert(batch, faults)
        except EventError:
            return self._convert(self._without_faulty_cells(batch, faults), faults)

    def _without_faulty_cells(self, batch: Cells, faults: dict[int, Unreadable]) -> Cells:
        """Finds the rows that cannot be converted, and empties them but for their hyperedge's name."""
        rows = []
        for place, (line, cells) in enumerate(batch.rows()):
            try:
                self._check_row(line, cells)
            except EventError as error:
                faults.setdefault(place, Unreadable(error, self._table.text_of(cells)))
                cells = [cell if column in self.layout.edge else "" for column, cell in enumerate(cells)]
            rows.append(cells)
        return Cells.of(batch.lines, rows)

    def _check_row(self, line: int, cells: list[str]) -> None:
        for cell in self.layout.vertex_cells(cells):
            value_of(cell) if self.layout.matrix else self._vertices[cell]
        if self.layout.time is None or not self.has_times:
            return
        try:
            self._times[cells[self.layout.time]]
        except EventError as error:
            if self._options.needs_order or self._options.time_column or self._options.time_format:
                raise
            self._source.description.warn(f"reading on without times, since {error}", line)
            self.has_times = False

    def _convert(self, batch: Cells, faults: dict[int, Unreadable]) -> Parts:
        layout = self.layout
        count = len(batch.lines)
        is_regular = len(batch.cells) == count * self._width
        needs_rows = layout.matrix or layout.weight == LAST or layout.ends_in_id or not is_regular
        rows = [cells for _, cells in batch.rows()] if needs_rows else None

        def column(place: int) -> list[str]:
            if rows is None:
                return batch.cells[place :: self._width]
            return [row[last_filled(row) if place == LAST else place] for row in rows]

        if layout.matrix:
            flags = (map(value_of, self.layout.vertex_cells(row)) for row in rows or ())
            vertices = [",".join(compress(self._column_labels, row)) for row in flags]
        elif rows is not None:
            vertices = [_joined(self._vertices.convert(self.layout.vertex_cells(row))) for row in rows]
        else:
            columns = [self._vertices.convert(column(place)) for place in layout.vertices]
            vertices = columns[0] if len(columns) == 1 else list(map(_joined, zip(*columns, strict=True)))
        weights = _repeated("", count)
        if layout.weight is not None:
            weights = self._weights.convert_to_array(column(layout.weight))
        times = np.full(count, NO_TIME)
        if layout.time is not None and self.has_times:
            times = np.array(self._times.convert(column(layout.time)), np.int64)
        id_columns = [] if layout.matrix else list(map(column, layout.edge))
        self._warn_of_rounding(batch, [vertices, *id_columns])
        if not id_columns:
            return Parts(
                batch.lines, times, _repeated("", count), _objects(vertices), weights, _faults(batch.lines, faults)
            )
        return self._merge_adjacent(batch, list(map(_objects, id_columns)), vertices, weights, times, faults)

    def _merge_adjacent(
        self,
        batch: Cells,
        id_columns: list[Array],
        vertices: list[str],
        weights: Array,
        times: Array,
        faults: dict[int, Unreadable],
    ) -> Parts:
        """Most tables keep a hyperedge's rows together. Merging them now leaves much less to sort."""
        is_start = np.ones(len(vertices), np.bool_)
        is_start[1:] = weights[1:] != weights[:-1]
        for cells in id_columns:
            is_start[1:] |= cells[1:] != cells[:-1]
        for place in faults:
            is_start[place : place + 2] = True
        starts = np.flatnonzero(is_start)
        ids = self._ids([cells[starts].tolist() for cells in id_columns])
        part_faults = {int(starts.searchsorted(place)): fault for place, fault in faults.items()}
        for part in np.flatnonzero(ids == "").tolist():
            text = self._table.text_of(
                batch.cells[starts[part] * self._width :][: self._width] if not self.layout.is_open_ended else []
            )
            part_faults.setdefault(part, Unreadable(EventError("the row names no hyperedge"), text))
        lines = batch.lines[starts]
        latest = np.maximum.reduceat(times, starts) if len(starts) else times
        return Parts(
            lines, latest, ids, _objects(join_runs(vertices, starts)), weights[starts], _faults(lines, part_faults)
        )

    def _ids(self, columns: list[list[str]]) -> Array:
        if len(columns) == 1:
            cells = columns[0]
            rules = self._id_rules[0]
            text = "\n".join(cells) + "\n"
            is_plain = text.count("\n") == len(cells) and _PLAIN_IDS.fullmatch(text) and "e+" not in text
            if is_plain and (rules.missing | MISSING).isdisjoint(cells):
                return _objects(cells)
        labels = zip(
            *(map(rules.label, cells) for rules, cells in zip(self._id_rules, columns, strict=True)), strict=True
        )
        return _objects(
            [
                "" if None in parts else _json(str(parts[0]) if len(parts) == 1 else _json(parts))[1:-1]
                for parts in labels
            ]
        )

    def _warn_of_rounding(self, batch: Cells, columns: list[list[str]]) -> None:
        for cells in columns if not self._has_warned_of_rounding else ():
            if (
                "E+" in "".join(cells)
                and (row := next((r for r, c in enumerate(cells) if _ROUNDED_ID.search(c)), None)) is not None
            ):
                self._source.description.warn(
                    "a spreadsheet may have rounded long ids to the form 1.2E+11", batch.lines.item(row)
                )
                self._has_warned_of_rounding = True
                return

    def _vertex_json(self, cell: str) -> str:
        return _json(self._vertex_rules.labels(cell))[1:-1]

    def _weight(self, cell: str) -> str:
        if (text := _unmarked(cell)) in MISSING or (text in ("NA", "<NA>") and not self._options.verbatim):
            return ""
        self.decimal.observe(text)
        return text

    def _time(self, cell: str) -> int:
        if (text := _unmarked(cell)) in _NO_VALUE:
            return NO_TIME
        return parse_time(text, self._options.time_format or self.layout.time_format)


def join_runs(vertices: list[str], starts: Array) -> list[str]:
    """The vertices from each start to the next, as one text."""
    if len(starts) == len(vertices):
        return vertices
    if "" in vertices:
        return [_joined(vertices[start:end]) for start, end in pairwise([*starts.tolist(), len(vertices)])]
    # JSON has no bare line break, so one join and one split do for all runs.
    pieces = [","] * (2 * len(vertices))
    pieces[1::2] = vertices
    for place in (2 * starts).tolist():
        pieces[place] = "\n"
    return "".join(pieces).split("\n")[1:]


def _unmarked(cell: str) -> str:
    """A weight or a time may be held as text, which an apostrophe marks if it looks like a number."""
    return cell.removeprefix("'").strip()


def _joined(vertices: Any) -> str:
    return ",".join(filter(None, vertices))


def _objects(items: list[str]) -> Array:
    return np.fromiter(items, object, len(items))


def _repeated(text: str, count: int) -> Array:
    return np.array([text], object).repeat(count)


def _faults(lines: Array, faults: dict[int, Unreadable]) -> Array:
    texts = _repeated("", len(lines))
    for place, (error, text) in faults.items():
        texts[place] = _json([lines.item(place), error.cause, str(error), text])
    return texts


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()
