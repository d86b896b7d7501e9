"""Finds an incidence table's header, separator and columns."""

import csv
import logging
import re
from typing import NamedTuple

from connectors.files.blocks import quote
from connectors.files.options import ReadOptions
from connectors.files.text.line_syntax import COMMENT_STARTS, declared_separator
from stream_sparsifier.errors import InputError

_log = logging.getLogger(__name__)

_SEPARATORS = ",;\t| "
_HEADER_WITHIN_LINES = 50
_ID_ENDINGS = ("", "id", "ids", "no", "nr", "number", "key", "code", "name")


def _names(*tiers: str, endings: tuple[str, ...] = ("",)) -> list[set[str]]:
    return [{stem + ending for stem in tier.split() for ending in endings} for tier in tiers]


# A later tier counts only if no column has a name of an earlier one.
_KNOWN_NAMES = {
    "edge": _names(
        "edge hyperedge net",
        "order basket cart transaction invoice receipt group set session paper document thread",
        "id",
        endings=_ID_ENDINGS,
    ),
    "vertex": _names(
        "vertex node pin", "item product sku stock article member author tag", "user person", endings=_ID_ENDINGS
    ),
    "weight": _names("edgeweight hyperedgeweight", "weight"),
    "time": _names("timestamp", "time datetime date ts createdat orderedat orderdate ordertime invoicedate"),
}


class Layout(NamedTuple):
    separator: str
    header_line: int
    """0 if there is no header."""
    header: list[str]
    edge: int
    vertex: int
    weight: int | None
    time: int | None


def find_layout(lines: list[str], options: ReadOptions, name: str) -> Layout:
    """The header is the first row with the columns that are needed. Titles may stand above it."""
    rows = _candidate_rows(lines, options)
    # A row that names both columns goes before one in which the second can only be inferred.
    for infer in (False, True):
        for number, separator, cells in rows:
            try:
                layout = _layout(number, separator, cells, options, infer)
            except InputError as error:
                raise InputError(f"{name}:{number}: {error}") from None
            if layout and (separator != " " or _fits(layout, lines)):
                _check_is_header(layout, lines, options, name)
                _warn_of_unread(layout, lines, name)
                return layout
    widest = max((cells for _, separator, cells in rows if separator != " "), key=len, default=[])
    found = f" among {', '.join(map(quote, widest[:12]))}" if len(widest) > 1 else ""
    raise InputError(
        f"{name}: cannot find the columns of the hyperedge and the vertex{found}. Name them with --edge-column and "
        "--vertex-column, add --no-header if there is none, or use --format lines if each row is a whole hyperedge"
    )


def has_header(lines: list[str], options: ReadOptions, named_as_table: bool) -> bool:
    """Whether a row names both columns. Where a hyperedge of words could too, the rows below must have its width."""
    for number, separator, cells in _candidate_rows(lines, options):
        is_plain = separator != " " and (named_as_table or number == 1)
        edges, vertices = _matches("edge", cells, None), _matches("vertex", cells, None)
        if edges and vertices and (is_plain or _fits(Layout(separator, number, cells, 0, 0, None, None), lines)):
            return True
    return False


def split_row(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _candidate_rows(lines: list[str], options: ReadOptions) -> list[tuple[int, str, list[str]]]:
    separators = options.separator or declared_separator(lines) or _SEPARATORS
    rows = [
        (number, separator, cells)
        for number, line in enumerate(lines[:_HEADER_WITHIN_LINES], 1)
        for separator in separators
        if sum(map(bool, cells := split_row(line, separator))) > 1
    ]
    # Titles and comments are full of spaces, so those are tried last.
    return sorted(rows, key=lambda row: (row[1] == " ", lines[row[0] - 1].startswith(COMMENT_STARTS)))


def _layout(number: int, separator: str, cells: list[str], options: ReadOptions, infer: bool) -> Layout | None:
    given = {role: getattr(options, f"{role}_column") for role in _KNOWN_NAMES}
    if not options.header:
        given["edge"], given["vertex"] = given["edge"] or "1", given["vertex"] or "2"
    names = cells if options.header else [""] * len(cells)
    found = {role: _matches(role, names, given[role]) for role in given}
    chosen = {place for role in given if given[role] for place in found[role]}
    found = {role: [p for p in places if given[role] or p not in chosen] for role, places in found.items()}
    for role, other in ("edge", "vertex"), ("vertex", "edge"):
        if infer and found[other] and not found[role] and given[role] is None:
            taken = {place for places in found.values() for place in places}
            free = [place for place, cell in enumerate(names) if cell.strip() and place not in taken]
            found[role] = free if len(free) == 1 else []
    if not found["edge"] or not found["vertex"]:
        return None
    if len(found["time"]) > 1 and not options.needs_order:
        found["time"] = []
    for role, places in found.items():
        if len(places) > 1:
            choices = " or ".join(quote(cells[place]) for place in places[:6])
            raise InputError(f"the {role} column could be {choices}: choose one with --{role}-column")
        if given[role] and not places:
            raise InputError(f"--{role}-column {quote(given[role])} is not among {', '.join(map(quote, cells[:12]))}")
    if found["edge"] == found["vertex"]:
        raise InputError("the hyperedge and the vertex need a column each")
    [edge], [vertex] = found["edge"], found["vertex"]
    weight, time = (found[role][0] if found[role] else None for role in ("weight", "time"))
    return Layout(separator, number if options.header else 0, cells, edge, vertex, weight, time)


def _matches(role: str, cells: list[str], given: str | None) -> list[int]:
    """The columns that could play the role."""
    if given == "":
        return []
    if given and re.fullmatch("[0-9]{1,6}", given) and 1 <= int(given) <= len(cells):
        return [int(given) - 1]
    if given and (exact := [place for place, cell in enumerate(cells) if cell.strip() == given]):
        return exact
    folded = list(map(_fold, cells))
    tiers = [{_fold(given)} - {""}] if given else _KNOWN_NAMES[role]
    return next(filter(None, ([place for place, name in enumerate(folded) if name in tier] for tier in tiers)), [])


def _fold(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _rows_below(layout: Layout, lines: list[str]) -> list[list[str]]:
    below = lines[layout.header_line : layout.header_line + 100]
    return [split_row(line, layout.separator) for line in below if line.strip() and not line.startswith(COMMENT_STARTS)]


def _fits(layout: Layout, lines: list[str]) -> bool:
    rows = _rows_below(layout, lines)
    return sum(len(row) == len(layout.header) for row in rows) >= 0.7 * len(rows)


def _check_is_header(layout: Layout, lines: list[str], options: ReadOptions, name: str) -> None:
    """Columns that were chosen by number say nothing about the first row, which must not be lost if it is data."""
    if not options.header or not all(
        (column or "").isdigit() for column in (options.edge_column, options.vertex_column)
    ):
        return
    for place in layout.edge, layout.vertex:
        cell = layout.header[place]
        if cell.strip().isdigit() or any(row[place : place + 1] == [cell] for row in _rows_below(layout, lines)):
            raise InputError(f"{name}:{layout.header_line}: this row looks like data, not a header: add --no-header")


def _warn_of_unread(layout: Layout, lines: list[str], name: str) -> None:
    above = [line for line in lines[: max(0, layout.header_line - 1)] if not line.startswith(COMMENT_STARTS)]
    if any(all(row := split_row(line, layout.separator)) and len(row) >= len(layout.header) for line in above):
        _log.warning("%s:%d: this is taken as the header, and the rows above it are left out", name, layout.header_line)
    if layout.header_line and "op" in map(_fold, layout.header):
        _log.warning("%s: the column op is ignored, since every row of a table inserts", name)
