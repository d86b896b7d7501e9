"""Wide tables: each row is a hyperedge, with its vertices in many columns, and maybe an id, padding or a weight."""

import re
from collections.abc import Iterator
from dataclasses import replace

from connectors.files.blocks import quote
from connectors.files.evidence import Strength
from connectors.files.formats.tables.cells import (
    NULL_WORDS,
    NUMBER,
    are_numbers,
    find_lists,
    find_padding,
    is_whole_float,
)
from connectors.files.formats.tables.layout import (
    LAST,
    Candidate,
    Layout,
    given_columns,
    last_filled,
    with_weight_and_time,
)
from connectors.files.formats.tables.layouts.long import long_candidate
from connectors.files.formats.tables.layouts.non_vertices import (
    LEAST_ROWS,
    ends_in_counts,
    weigh_first_column,
    weight_column,
    without_ids_and_dates,
)
from connectors.files.formats.tables.layouts.pairs import with_strength
from connectors.files.formats.tables.names import best_named, names_role, numbered_columns, stem_of
from connectors.files.formats.tables.table import Body, Table
from connectors.files.options import ReadOptions
from stream_sparsifier.errors import InputError

TITLE = "a wide table"
_AUTOMATIC_STEMS = ("", "v", "x", "col", "column", "var", "field", "unnamed")


def wide_candidate(layout: Layout, strength: Strength, options: ReadOptions, reason: str = "") -> Candidate:
    choice = f"--layout wide {layout.header_option}"
    return Candidate(with_weight_and_time(layout, options), strength, TITLE, choice, reason)


def given_wide(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """`--layout wide`. There `--edge-column` names the columns that are not vertices."""
    given = (options.edge_column, options.vertex_column)
    by_name = any(re.search("[^0-9,]", text) for text in given if text and text != "last")
    headed = list(numbered_header(table, options)) if options.header is not False else []
    if headed and (options.header or headed[0].strength >= Strength.LIKELY):
        layout = headed[0].layout
    elif table.rows and (options.header or table.is_typed or by_name or (options.header is None and _has_index(table))):
        body = table.under(table.top_rows[0])
        layout = Layout(body, tuple(vertex_columns(body)))
    else:
        layout = _headerless(table, options, is_known_wide=True)[0]
    body = layout.body
    if options.edge_column is not None or options.vertex_column:
        layout = replace(layout, ends_in_id=options.edge_column == "last" and "last" not in body.names)
    ids = () if layout.ends_in_id else given_columns(body, options.edge_column or "", "edge")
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
        if not (place < 2 and is_index(body, place))
        if not (names_role(name, "edge") and body.is_unique(place))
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
            yield from _numbered_readings(layout, stem, strength, options)
            return


def _numbered_readings(layout: Layout, stem: str, strength: Strength, options: ReadOptions) -> Iterator[Candidate]:
    """A name such as `V3` does not say what its column holds, so the values must."""
    body = layout.body
    first = layout.vertices[0]
    last = layout.vertices[-1]
    reasons: list[str] = []
    if stem in _AUTOMATIC_STEMS:
        is_full = last == body.width - 1 and all(body.column(last))
        if (
            options.weight_column is None
            and is_full
            and (weight_column(body, first) == LAST or ends_in_counts(body, first))
        ):
            layout = replace(layout, vertices=layout.vertices[:-1], weight=last)
            reasons.append(f"{layout.shown(last)} looks like a weight")
        layout, more_reasons = without_ids_and_dates(layout, options)
        reasons += more_reasons
    elif len(layout.vertices) == 2:
        layout, reasons = with_strength(layout, options)
    if reasons:
        strength = min(strength, Strength.LIKELY)
    yield wide_candidate(layout, strength, options, " and ".join(["the first row numbers the columns", *reasons]))
    is_pairs = stem in _AUTOMATIC_STEMS and layout.vertices == (first, last) and len(body.rows) > LEAST_ROWS
    if is_pairs and 1.5 * len(set(body.column(first))) <= len(body.rows) and body.are_disjoint(first, last):
        yield long_candidate(Layout(body, (last,), (first,)), strength, options, "the first column repeats its values")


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
    if any(name in body.distinct_cells for name in others if not name.isdigit()):
        return None
    if not any(map(NUMBER.fullmatch, labels)):
        return Strength.CERTAIN
    if body.names == ["0", "1"] and len(body.rows) > LEAST_ROWS and not any(map(NUMBER.fullmatch, body.column(1))):
        return Strength.LIKELY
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
    is_apart = are_numbers(labels) and min(map(float, labels)) > 2 * body.width and len(body.rows) >= LEAST_ROWS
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
        candidate = wide_candidate(layout, strength, options, " and ".join(reason for _, reason in clues))
        # `--layout wide` alone keeps a first column that is only possibly an id.
        if body.width > 1 and weigh_first_column(body, options) == Strength.UNLIKELY:
            candidate = candidate._replace(choice=f"{candidate.choice} --edge-column 1")
        yield candidate


def _is_one_width(table: Table, body: Body) -> bool:
    width = table.usual_width(body)
    return sum(len(row) == width for row in body.rows) >= 0.7 * len(body.rows)


def _headerless(table: Table, options: ReadOptions, is_known_wide: bool) -> tuple[Layout, list[tuple[Strength, str]]]:
    body = table.headerless
    if not body.width:
        raise InputError("it has no rows")
    clues: list[tuple[Strength, str]] = []
    first = 0
    if body.width > 1 and (strength := weigh_first_column(body, options)):
        clues.append((strength, "the first column is unlike the others and never repeats"))
        first = int(strength >= Strength.LIKELY or not is_known_wide)
    weight = weight_column(body, first) if options.weight_column is None else None
    if weight is not None:
        clues.append((Strength.LIKELY, f"each row {'ends' if weight == LAST else 'begins'} with a fraction"))
    elif options.weight_column:
        clues.append((Strength.CERTAIN, "an option names the weight"))
    elif options.weight_column is None and len(set(map(last_filled, body.rows))) > 1 and ends_in_counts(body, first):
        weight = LAST
        clues.append((Strength.LIKELY, "each row ends with its only number, as with a weight"))
    if weight == first:
        first += 1
    layout = Layout(body, tuple(range(first, body.width)), weight=weight, is_open_ended=True)
    layout, reasons = without_ids_and_dates(layout, options)
    clues += [(Strength.LIKELY, reason) for reason in reasons]
    if not options.verbatim:
        clues += _clues_in_cells(table, body, list(map(layout.vertex_cells, body.rows)), first, options)
    return layout, clues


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
