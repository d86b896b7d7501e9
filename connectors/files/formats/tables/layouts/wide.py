"""Wide tables: each row is a hyperedge, with its vertices in many columns, and maybe an id, padding or a weight."""

import re
from collections.abc import Iterator
from dataclasses import replace

from connectors.files.blocks import quote
from connectors.files.evidence import Strength
from connectors.files.formats.tables.cells import (
    INTEGER,
    NULL_WORDS,
    NUMBER,
    are_numbers,
    find_lists,
    find_padding,
    is_whole_float,
)
from connectors.files.formats.tables.layout import LAST, Candidate, Layout, given_columns, with_weight_and_time
from connectors.files.formats.tables.names import best_named, names_role, numbered_columns, stem_of
from connectors.files.formats.tables.table import Body, Table
from connectors.files.options import ReadOptions
from stream_sparsifier.errors import InputError

TITLE = "a wide table"
_AUTOMATIC_STEMS = ("", "v", "x", "col", "column", "var", "field", "unnamed")
_LEAST_ROWS = 3
"""Fewer rows than this show no pattern."""


def wide_candidate(layout: Layout, strength: Strength, options: ReadOptions, reason: str = "") -> Candidate:
    choice = f"--layout wide {layout.header_option}"
    return Candidate(with_weight_and_time(layout, options), strength, TITLE, choice, reason)


def given_wide(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """`--layout wide`. There `--edge-column` names the columns that are not vertices."""
    by_name = re.search("[^0-9,]", f"{options.edge_column or ''}{options.vertex_column or ''}")
    headed = list(numbered_header(table, options)) if options.header is not False else []
    if headed and (options.header or headed[0].strength >= Strength.LIKELY):
        layout = headed[0].layout
    elif table.rows and (options.header or table.is_typed or by_name or (options.header is None and _has_index(table))):
        body = table.under(table.top_rows[0])
        layout = Layout(body, tuple(vertex_columns(body)))
    else:
        layout = _headerless(table, options, is_known_wide=True)[0]
    body = layout.body
    ids = given_columns(body, options.edge_column or "", "edge")
    vertices = given_columns(body, options.vertex_column or "", "vertex")
    if ids is None or vertices is None:
        return
    if vertices:
        layout = replace(layout, vertices=vertices, is_open_ended=False)
    elif options.edge_column is not None:
        others = [p for p in range(body.width) if p not in ids and p not in (layout.weight, layout.time)]
        layout = replace(layout, vertices=tuple(others))
    if layout.vertices:
        yield wide_candidate(layout, Strength.CERTAIN, options)


def _has_index(table: Table) -> bool:
    return not table.top_rows[0].cells[0] and is_index(table.under(table.top_rows[0]), 0)


def is_index(body: Body, place: int) -> bool:
    """A column without a name of its own, in which no value repeats."""
    name = body.names[place]
    is_automatic = not name or names_role(name, "index") or name in ("X", "...1")
    return is_automatic and len(body.values(place)) == len(body.rows) and body.is_unique(place)


def vertex_columns(body: Body) -> list[int]:
    """Under a header, all columns but ids, weights and times."""
    return [
        place
        for place, name in enumerate(body.names)
        if not any(names_role(name, role) for role in ("weight", "time"))
        if not (place < 2 and (is_index(body, place) or (names_role(name, "edge") and body.is_unique(place))))
    ]


def numbered_header(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """A header such as `Item1, Item2`, R's `V1, V2` or pandas' `0, 1, 2`."""
    for header in table.top_rows:
        if not numbered_columns(header.cells)[1]:
            continue
        body = table.under(header)
        stem, places = numbered_columns(body.names)
        strength = _weigh_header(table, body, stem, places)
        if strength and not _is_long(body, stem):
            layout = Layout(body, tuple(places), is_open_ended=places[-1] == body.width - 1 and not body.is_rectangular)
            yield wide_candidate(layout, strength, options, "the first row numbers the columns")
            return


def _weigh_header(table: Table, body: Body, stem: str, places: list[int]) -> Strength | None:
    others = [name for place, name in enumerate(body.names) if place not in places]
    if stem not in _AUTOMATIC_STEMS and not names_role(stem, "vertex") and len(places) <= len(others):
        return None
    if table.is_typed or (not body.names[0] and is_index(body, 0)):
        return Strength.CERTAIN
    labels = {cell for place in places for cell in body.values(place)} - NULL_WORDS
    if not labels or any(len(row) > body.width for row in body.rows):
        return None
    if stem:
        # The labels themselves may be called v1, v2 and so on.
        return None if any(stem_of(label) == stem for label in labels) else Strength.CERTAIN
    if not any(map(NUMBER.fullmatch, labels)):
        return Strength.CERTAIN
    if (
        body.names[places[0]] != "0"
        or table.separator == " "
        or not body.is_rectangular
        or len(body.rows[0]) != body.width
    ):
        return None
    is_padded = any("" in row for row in body.rows) or any(map(is_whole_float, labels))
    if is_padded or any(not name.isdigit() for name in others):
        return Strength.LIKELY
    is_apart = are_numbers(labels) and min(map(float, labels)) > 2 * body.width and len(body.rows) >= _LEAST_ROWS
    return Strength.LIKELY if is_apart else Strength.UNLIKELY if table.is_declared else None


def _is_long(body: Body, stem: str) -> bool:
    """A long table may have numbered columns of its own, such as `address1` and `address2`."""
    edges = best_named(body.names, "edge")
    if not edges or not best_named(body.names, "vertex"):
        return False
    return not names_role(stem, "vertex") or not body.is_unique(edges[0])


def headerless_wide(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """Rows that would be plain hyperedges, but for an id, padding, floats, a weight or a list."""
    if options.header or table.is_typed or not table.rows:
        return
    body = table.headerless
    is_long = body.width > 1 and not body.is_unique(0) and _is_one_width(table, body)
    # `--no-header` alone is about a long table.
    if options.header is False and is_long and (not options.missing or body.width == 2):
        return
    layout, clues = _headerless(table, options, is_known_wide=False)
    if options.header is False and (clues or not _is_one_width(table, body)):
        yield wide_candidate(layout, Strength.CERTAIN, options)
    elif clues:
        strength = max(strength for strength, _ in clues)
        if options.missing or options.list_separator or options.weight_column:
            strength = Strength.CERTAIN
        yield wide_candidate(layout, strength, options, " and ".join(reason for _, reason in clues))


def _is_one_width(table: Table, body: Body) -> bool:
    width = table.usual_width(body)
    return sum(len(row) == width for row in body.rows) >= 0.7 * len(body.rows)


def _headerless(table: Table, options: ReadOptions, is_known_wide: bool) -> tuple[Layout, list[tuple[Strength, str]]]:
    body = table.headerless
    if not body.width:
        raise InputError("it has no rows")
    clues: list[tuple[Strength, str]] = []
    first = 0
    if body.width > 1 and (strength := _weigh_ids(body, options)):
        clues.append((strength, "the first column is unlike the others and never repeats"))
        first = int(strength >= Strength.LIKELY or not is_known_wide)
    weight = _weight_column(body, first) if options.weight_column is None else None
    if weight is not None:
        clues.append((Strength.LIKELY, f"each row {'ends' if weight == LAST else 'begins'} with a fraction"))
    elif options.weight_column:
        clues.append((Strength.CERTAIN, "an option names the weight"))
    if weight == first:
        first += 1
    rows = [_without_last(row[first:]) if weight == LAST else row[first:] for row in body.rows]
    if not options.verbatim:
        clues += _clues_in_cells(table, body, rows, first, options)
    return Layout(body, tuple(range(first, body.width)), weight=weight, is_open_ended=True), clues


def _clues_in_cells(
    table: Table, body: Body, rows: list[list[str]], first: int, options: ReadOptions
) -> Iterator[tuple[Strength, str]]:
    padding = frozenset(options.missing) or find_padding(table, rows)
    labels = {cell for row in rows for cell in row} - padding - {""}
    if padding:
        yield Strength.LIKELY, f"{quote(min(padding))} fills rows up to one width"
    elif len(set(map(len, rows))) == 1 and (trailing := _only_last(rows, labels & NULL_WORDS)):
        yield Strength.UNLIKELY, f"{quote(trailing)} may be padding, which --missing says"
    if are_numbers(labels) and any(map(is_whole_float, labels)):
        yield Strength.LIKELY, "all its floats are whole"
    lists = find_lists(body, first, options, is_one_row_each=True) if body.width == first + 1 else None
    # Quotes around words with spaces between them make one label.
    if lists and (first or lists != " "):
        yield Strength.LIKELY, "its cells are lists"


def _only_last(rows: list[list[str]], words: set[str]) -> str | None:
    return next(
        (word for word in sorted(words) if all(word not in row[:-1] for row in rows) and len(rows[0]) > 2), None
    )


def _weigh_ids(body: Body, options: ReadOptions) -> Strength | None:
    ids = body.column(0)
    if len(ids) < _LEAST_ROWS or not body.is_unique(0) or not all(ids):
        return None
    others = {cell for row in body.rows for cell in row[1:]} - {""}
    has_lists = body.width == 2 and find_lists(body, 1, options, is_one_row_each=True) not in (None, " ")
    if has_lists:
        return Strength.LIKELY
    if body.width == 2:
        return None
    shapes = set(map(_shape, ids))
    if len(shapes) == 1 and "9" in min(shapes):
        alike = sum(_shape(cell) in shapes for cell in others)
        if alike <= len(others) / 10 and others.isdisjoint(ids):
            return Strength.LIKELY
    is_consecutive = body.counts_rows(0) and int(ids[-1]) - int(ids[0]) == len(ids) - 1
    if is_consecutive and len(ids) >= 2 * _LEAST_ROWS:
        # In a path or a ring the next row begins with a vertex of this one.
        return (
            Strength.LIKELY
            if others.isdisjoint(ids) and len(others) < len(ids) * (body.width - 1) / 2
            else Strength.UNLIKELY
        )
    return None


def _shape(cell: str) -> str:
    """`T9` for `T100`, and `9` for any whole number."""
    if re.fullmatch(r"(?=.*[0-9])(?=.*[a-fA-F])[0-9a-fA-F-]{8,}", cell):
        return "hexadecimal 9"
    return "9" if is_whole_float(cell) else re.sub("[0-9]+", "9", cell)


def _weight_column(body: Body, first: int) -> int | None:
    """The last or the first cell of each row, if those alone have fractions."""
    rows = [list(filter(None, row[first:])) for row in body.rows]
    if any(len(row) < 2 for row in rows) or all(len(row) == 2 for row in rows):
        return None
    for place, rest in (LAST, slice(-1)), (0, slice(1, None)):
        cells = {row[place] for row in rows}
        if not all(map(NUMBER.fullmatch, cells)) or all(map(INTEGER.fullmatch, cells)):
            continue
        others = {cell for row in rows for cell in row[rest]}
        has_fractions = not are_numbers(cells)
        may_have_float_ids = has_fractions and body.is_rectangular
        if any(
            NUMBER.fullmatch(cell) and not (INTEGER.fullmatch(cell) or (may_have_float_ids and is_whole_float(cell)))
            for cell in others
        ):
            continue
        # Whole floats in a column with gaps are ids, which pandas made floats to hold the gaps.
        if has_fractions or not any(map(INTEGER.fullmatch, cells)):
            return LAST if place == LAST else first
    return None


def _without_last(row: list[str]) -> list[str]:
    last = max((place for place, cell in enumerate(row) if cell), default=0)
    return row[:last]
