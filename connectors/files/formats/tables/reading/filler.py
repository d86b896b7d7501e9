"""Takes out of a table the rows that are not data, and finds those of the wrong width."""

import re

import numpy as np

from connectors.files.blocks import Unreadable
from connectors.files.formats.tables.layout import Layout
from connectors.files.formats.tables.table import Cells, Table
from connectors.files.options import ReadOptions
from connectors.files.text.source import COMMENT_STARTS, Source
from stream_sparsifier.errors import EventError

_MAY_BE_FILLER = re.compile(r"\n[#%\ufeff\s]")


class RowFilter:
    def __init__(self, source: Source, table: Table, layout: Layout, options: ReadOptions) -> None:
        self._source = source
        self._table = table
        self._layout = layout
        self._options = options
        self._width = layout.body.width
        self._header = layout.body.header.cells if layout.body.header else None

    def regular(self, batch: Cells) -> tuple[Cells, dict[int, Unreadable]]:
        """The batch without filler and with no row narrower than the table, and the faults of rows by their place."""
        is_even = np.all(batch.widths == self._width)
        if is_even and not self._layout.totals_label and not self._may_have_filler(batch.cells[:: self._width]):
            return batch, {}
        lines = []
        rows: list[list[str]] = []
        faults = {}
        needed = 0 if self._layout.is_open_ended else 1 + max((*self._layout.edge, *self._layout.vertices[:2]))
        for line, cells in batch.rows():
            if cells and cells[0].startswith("\ufeff"):
                cells[0] = cells[0][1:].strip('"')
            if self._is_filler(cells):
                continue
            has_surplus = not self._layout.is_open_ended and "".join(cells[self._width :]).strip()
            if len(cells) < needed or has_surplus or (self._layout.matrix and len(cells) < self._width):
                error = EventError(
                    f"the row has {len(cells)} cells, where the table has {self._width} columns", "syntax"
                )
                faults[len(rows)] = Unreadable(error, self._table.text_of(cells))
            cells += [""] * (self._width - len(cells))
            lines.append(line)
            rows.append(cells if self._layout.is_open_ended else cells[: self._width])
        return Cells.of(lines, rows), faults

    def _may_have_filler(self, first_cells: list[str]) -> bool:
        text = "\n" + "\n".join(first_cells) + "\n"
        header_start = self._header and f"\n{self._header[0]}\n"
        return bool(_MAY_BE_FILLER.search(text)) or bool(header_start and header_start in text)

    def _is_filler(self, cells: list[str]) -> bool:
        """An empty row, a comment, totals, or the header again. An order may well be called #1001."""
        if not "".join(cells).strip("\x1a \t\r"):
            return True
        if any(cells[place].strip() == self._layout.totals_label for place in self._layout.edge if place < len(cells)):
            self._source.description.skip("totals row")
            return True
        first = cells[0].lstrip()
        if first.startswith(COMMENT_STARTS) and self._table.separator and not self._options.hash_labels:
            is_sentence = first in COMMENT_STARTS or (first[1:2] == " " and not first[2:3].isdigit())
            fits = len(cells) == self._width
            could_be_data = self._layout.edge[:1] != (0,) and fits and first not in COMMENT_STARTS
            is_like_lines = not self._layout.edge and not self._header
            is_misfit = self._table.separator == " " and not fits
            if is_like_lines or is_misfit or not any(cells[1:]) or (is_sentence and not could_be_data):
                self._source.description.skip("comment line")
                return True
        if self._header and first.strip() == self._header[0] and [cell.strip() for cell in cells] == self._header:
            self._source.description.skip("repeated header")
            return True
        return False
