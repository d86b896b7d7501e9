"""Lists of JSON or Python that are the rows of a long table, such as `[order, item]`, and not hyperedges."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import count, islice

from connectors.files.blocks import Record, Unreadable
from connectors.files.evidence import CERTAIN, Evidence, Strength
from connectors.files.formats.tables.layouts import as_evidence, long, recognise_table, unnamed
from connectors.files.formats.tables.table import HEAD_ROWS, Cells, Row, Table
from connectors.files.options import ReadOptions
from connectors.files.text.brackets import FLAT_LIST, parse_row
from connectors.files.text.labels import to_cell
from connectors.files.text.source import SAMPLE_BYTES, Source
from stream_sparsifier.errors import EventError

_BETWEEN_ROWS = re.compile(r"[\s,\[(]*")
_ROWS_AT_ONCE = 2**15

Records = Callable[[], Iterator[tuple[int, Record]]]


def hyperedges_or_rows(source: Source, options: ReadOptions, format: str, records: Records) -> list[Evidence]:
    """The readings of a file that is known to hold lists. `records` gives each list as the vertices of an event."""
    if options.format and not options.is_about_a_table:
        return [CERTAIN]
    table = _ListedTable(source, records)
    if options.is_about_a_table:
        return recognise_table(table, options, is_only_format=True)
    widths = {len(row.cells) for row in table.head}
    candidates = list(long.named_long(table, options)) if len(widths) == 1 else []
    if widths == {2} and not candidates:
        candidates = list(unnamed.headerless_long(table, options))
    as_rows = [
        evidence._replace(choice=f"--format {format} {evidence.choice}")
        for evidence in as_evidence(table, candidates, options)
    ]
    return [Evidence(Strength.PLAUSIBLE), *as_rows] if as_rows else [CERTAIN]


class _ListedTable(Table):
    """Its lines count the lists."""

    is_declared = False

    def __init__(self, source: Source, records: Records) -> None:
        self._records = records
        sample = source.sample()
        text = "\n".join(line[:SAMPLE_BYTES] for line in sample.data)
        head = list(map(Row, count(1), islice(_first_rows(text), HEAD_ROWS)))
        super().__init__(source, head, sample.is_all and len(head) < HEAD_ROWS)

    def batches(self, after_line: int, used: Collection[int] | None) -> Iterator[Cells]:
        rows = (_cells_of(record) for _, record in islice(self._records(), after_line, None))
        line = after_line + 1
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            yield Cells.of(list(range(line, line + len(batch))), batch)
            line += len(batch)


def _first_rows(text: str) -> Iterator[list[str]]:
    """The lists at the start, as far as they are sound and have no key or weight beside them."""
    position = 0
    for found in FLAT_LIST.finditer(text):
        if not _BETWEEN_ROWS.fullmatch(text, position, found.start()):
            return
        try:
            yield list(map(_cell, parse_row(found[0])))
        except EventError:
            return
        position = found.end()


def _cells_of(record: Record) -> list[str]:
    """A faulty list becomes a row of one cell, which is refused as too short."""
    items = record["vertices"] if isinstance(record, Mapping) else None
    if isinstance(items, list):
        return list(map(_cell, items))
    return [record.text if isinstance(record, Unreadable) else str(record)]


def _cell(item: object) -> str:
    return to_cell(item) if isinstance(item, str) else "" if item is None else str(item)
