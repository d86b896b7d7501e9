"""Excel workbooks. One sheet is read as a table."""

import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from datetime import date, datetime, time
from itertools import islice
from typing import IO, Any

from connectors.files.blocks import Block, quote
from connectors.files.evidence import Evidence
from connectors.files.formats.extras import import_extra
from connectors.files.formats.tables.layouts import recognise_table
from connectors.files.formats.tables.table import HEAD_ROWS, Cells, Row, Table
from connectors.files.options import ReadOptions
from connectors.files.text.compression import CHUNK_BYTES, check_expansion
from connectors.files.text.source import Source
from stream_sparsifier.errors import InputError

MAX_EMPTY_CELLS = 10_000_000
_CELLS_AT_ONCE = 2**18
_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br\s*=\s*["']([A-Za-z]{1,7})([0-9]{1,10})["'][^>]*+(?<!/)>""")
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si\b")
_SHARED_USE = re.compile(rb"""t\s*=\s*["']s["'][^>]*+>\s*<(?:\w+:)?v>\s*([0-9]{1,10})""")


def recognise(source: Source, options: ReadOptions) -> list[Evidence]:
    return recognise_table(_Sheet(source, options), options, is_only_format=True)


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    """Only an empty sheet has no layout."""
    return iter(())


class _Sheet(Table):
    def __init__(self, source: Source, options: ReadOptions) -> None:
        with source.seekable_copy() as file:
            _check_limits(file, source.name)
            calamine = import_extra("python_calamine", "excel", f"{source.name}: reading a workbook")
            try:
                self._sheet = _choose_sheet(calamine.CalamineWorkbook.from_filelike(file), source, options)
            except calamine.CalamineError as error:
                raise InputError(f"{source.name}: the workbook is damaged ({quote(str(error))})") from None
        self._skip_lines = options.skip_lines
        head = list(islice(self._rows(), HEAD_ROWS + 1))
        super().__init__(source, head[:HEAD_ROWS], len(head) <= HEAD_ROWS)

    def _rows(self) -> Iterator[Row]:
        """A line is a row's number in the sheet. Columns count from the first that is used."""
        if not self._sheet.start:
            return
        first_column = self._sheet.start[1]
        # pandas merges the cells of an index whose value repeats. Each of those rows has that value.
        merged_down: dict[int, list[tuple[int, int]]] = {}
        for (top, left), (bottom, right) in self._sheet.merged_cell_ranges or ():
            if left == right and 0 <= left - first_column < self._sheet.width:
                merged_down.setdefault(top, []).append((left - first_column, bottom))
        carried: dict[int, tuple[str, int]] = {}
        for number, values in enumerate(self._sheet.iter_rows()):
            cells = list(map(_to_text, values[-self._sheet.width :]))
            carried |= {place: (cells[place], bottom) for place, bottom in merged_down.get(number, ())}
            for place, (cell, bottom) in carried.items():
                if number <= bottom:
                    cells[place] = cell
            if number >= self._skip_lines:
                yield Row(number + 1, cells)

    def batches(self, after_line: int, used: Collection[int] | None) -> Iterator[Cells]:
        rows = (row for row in self._rows() if row.line > after_line)
        while batch := list(islice(rows, 1 + _CELLS_AT_ONCE // self._sheet.width)):
            yield Cells.of([row.line for row in batch], [row.cells for row in batch])


def _choose_sheet(workbook: Any, source: Source, options: ReadOptions) -> Any:
    names = workbook.sheet_names
    if options.sheet is not None:
        by_number = {str(number): name for number, name in enumerate(names, 1)}
        if (name := options.sheet if options.sheet in names else by_number.get(options.sheet)) is None:
            raise InputError(
                f"{source.name}: --sheet {quote(options.sheet)} is not among {', '.join(map(quote, names))}"
            )
        sheet = workbook.get_sheet_by_name(name)
    else:
        visible = [about.name for about in workbook.sheets_metadata if str(about.visible).endswith(".Visible")] or names
        if not visible:
            raise InputError(f"{source.name}: the workbook has no sheet")
        filled = [sheet for sheet in map(workbook.get_sheet_by_name, visible) if sheet.start]
        # A cover or a sheet of notes has one column.
        sheet = (
            next((sheet for sheet in filled if sheet.width > 1), None)
            or (filled or [workbook.get_sheet_by_name(visible[0])])[0]
        )
        if len(filled) > 1:
            others = ", ".join(quote(other.name) for other in filled if other is not sheet)
            source.description.warn(
                f"only the sheet {quote(sheet.name)} is read; --sheet chooses among it and {others}"
            )
    source.description.part = f"sheet {quote(sheet.name)}"
    return sheet


def _to_text(value: object) -> str:
    """As the cell would be in CSV. A workbook holds every number as a float."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, float) and abs(value) >= 1e15:
        return f"{value:.15E}"
    return value.isoformat() if isinstance(value, datetime | date | time) else str(value)


def _check_limits(file: IO[bytes], name: str) -> None:
    """The reader holds a whole sheet as a dense grid, so what would not fit must be found first."""
    size = file.seek(0, 2)
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            if not any(member.filename.lower().endswith("workbook.xml") for member in members):
                raise InputError(
                    f"{name}: not text, but a zip archive that is no xlsx workbook: unpack it, or save it as xlsx"
                )
            check_expansion(size, sum(member.file_size for member in members), name)
            lengths: list[int] = []
            for member in members:
                if member.filename.lower().endswith("sharedstrings.xml"):
                    lengths = list(map(len, _SHARED_STRING.split(archive.read(member))[1:]))
            shared_bytes = 0
            for member in members:
                if not member.filename.lower().endswith((".png", ".jpg", ".jpeg", "sharedstrings.xml")):
                    shared_bytes += _check_sheet(archive.open(member), lengths, name)
            check_expansion(size, shared_bytes, name)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name}: not text, but a damaged zip archive or workbook ({quote(str(error))})") from None
    file.seek(0)


def _check_sheet(xml: IO[bytes], shared_lengths: list[int], name: str) -> int:
    """Refuses cells that lie far apart. Returns how many bytes the shared strings take once each cell has its own."""
    cells = 0
    last_row = 0
    last_column = 0
    shared_bytes = 0
    rest = b""
    while chunk := xml.read(CHUNK_BYTES):
        text = rest + chunk
        # The last cell may go on in the next chunk.
        end = text.rfind(b"c>") + 2 if b"c>" in text else max(0, len(text) - CHUNK_BYTES)
        rest = text[end:]
        text = text[:end]
        if found := _CELL.findall(text):
            letters, rows = zip(*found, strict=True)
            cells += len(found)
            last_row = max(last_row, *map(int, set(rows)))
            last_column = max(last_column, *map(_column_number, set(letters)))
        shared_bytes += sum(
            shared_lengths[use] for use in map(int, _SHARED_USE.findall(text)) if use < len(shared_lengths)
        )
    if last_row * last_column > 20 * cells + MAX_EMPTY_CELLS:
        raise InputError(
            f"{name}: a sheet spans {last_row:,} rows and {last_column:,} columns, and more than the limit of "
            f"{MAX_EMPTY_CELLS:,} of its cells are empty: delete the stray cells, or save it as CSV"
        )
    return shared_bytes


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number
