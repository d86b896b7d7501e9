"""Incidence tables: a row for each hyperedge and vertex, in any order."""

import csv
import io
import logging
from collections.abc import Iterator
from typing import BinaryIO

import msgspec

from connectors.files.blocks import Block, Record, Unreadable, line_of, pack, quote
from connectors.files.formats.spill import scratch_database
from connectors.files.formats.tables.columns import find_layout
from connectors.files.formats.tables.rows import Rows
from connectors.files.options import ReadOptions
from connectors.files.text.labels import to_cell
from connectors.files.text.source import LINE_TOO_LONG, Source
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import MAX_LINE_BYTES
from stream_sparsifier.hypergraph import Hypergraph

_log = logging.getLogger(__name__)

_INSERT = "INSERT INTO rows VALUES (?" + ", nullif(?, '')" * 5 + ")"
# A row without a hyperedge is a group of its own. A fault begins with its line, padded so that min finds the first.
_HYPEREDGES = """
    SELECT min(line), edge, group_concat(DISTINCT vertex), group_concat(DISTINCT weight), max(time), min(fault)
    FROM rows GROUP BY coalesce(edge, line) ORDER BY CASE WHEN ? THEN max(time) END, min(line)
"""
_SURVEY = """
    SELECT count(*), count(DISTINCT edge), max(time),
        min(CASE WHEN edge GLOB '"[1-9].*E+[0-9][0-9]"' OR vertex GLOB '"[1-9].*E+[0-9][0-9]"' THEN line END)
    FROM rows
"""
_OTHER_UNITS = {
    range(900_000_000, 4_200_000_000): "if they are seconds, add --time-format s",
    range(36_000, 60_000): "if they are a spreadsheet's day numbers, save them as dates",
}


def read_table(source: Source, options: ReadOptions) -> Iterator[Block]:
    """Hyperedges come in the order of their latest time, or of their first row. One faulty row refuses its own."""
    return pack(_hyperedges(source, options), line_of(source.name))


def _hyperedges(source: Source, options: ReadOptions) -> Iterator[tuple[int, Record]]:
    if len(source.first_line()) > MAX_LINE_BYTES:
        raise source.error(1, LINE_TOO_LONG)
    lines, is_all = source.sample()
    if is_all and not any(map(str.strip, lines)):
        return
    rows = Rows(source, find_layout(lines, options, source.name), options)
    with scratch_database(source.name) as database:
        database.execute("CREATE TABLE rows (line, edge, vertex, weight, time, fault)")
        database.executemany(_INSERT, rows)
        count, edges, latest, rounded = database.execute(_SURVEY).fetchone()
        if rounded:
            _log.warning("%s:%d: a spreadsheet may have rounded long ids to the form 1.2E+11", source.name, rounded)
        if count == edges > 1:
            _log.warning("%s: no hyperedge has two rows; check --edge-column, or use --format lines", source.name)
        for usual, advice in _OTHER_UNITS.items():
            if options.needs_order and not options.time_format and (latest or 0) in usual:
                _log.warning("%s: times were read as milliseconds; %s", source.name, advice)
        for line, edge, vertices, weights, time, fault in source.bar.track(
            database.execute(_HYPEREDGES, [rows.has_times]), edges
        ):
            if fault:
                line, cause, message, text = msgspec.json.decode(fault)
                yield line, Unreadable(EventError(message, cause), text)
            else:
                yield line, _event(edge, vertices, weights, time if rows.has_times else None, rows)


def _event(edge: str, vertices: str | None, weights: str | None, time: int | None, rows: Rows) -> Record:
    """The first three are JSON."""
    fields = f'{{"id":{edge},"vertices":[{vertices or ""}]'
    if weights:
        try:
            values = sorted({rows.decimal.parse(text) for text in msgspec.json.decode(f"[{weights}]")})
            if len(values) > 1:
                raise EventError(
                    f"the rows of hyperedge {quote(msgspec.json.decode(edge))} differ in weight ({values[0]} and "
                    f"{values[1]}): name a column of hyperedge weights with --weight-column, or '' for none",
                    "weight",
                )
        except EventError as error:
            return Unreadable(error, f'{fields},"weights":[{weights}]}}')
        fields += f',"weight":{values[0]!r}'
    return (fields + ("}" if time is None else f',"timestamp":{time}}}')).encode()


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
