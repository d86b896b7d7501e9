"""Dense matrices: one-hot or counted baskets, incidence matrices and adjacency matrices."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from connectors.files.evidence import Strength
from connectors.files.formats.graphs.entries import TITLES
from connectors.files.formats.tables.cells import NUMBER
from connectors.files.formats.tables.layout import Candidate, Layout, given_columns, with_weight_and_time
from connectors.files.formats.tables.names import best_named, ends_of_an_edge, fold, names_role, stem_of
from connectors.files.formats.tables.reading.matrix import TRUTH_VALUES, value_of
from connectors.files.formats.tables.table import Body, Table
from connectors.files.options import ReadOptions

_ZERO_OR_ONE = re.compile(r"[01](\.0*(e\+00)?)?")
_MOST_LEADING_COLUMNS = 4
_TOTALS = ("all", "total", "totals", "grandtotal", "sum")


def _is_flag(cell: str) -> bool:
    return cell.lower() in TRUTH_VALUES or bool(_ZERO_OR_ONE.fullmatch(cell))


def _is_zero(cell: str) -> bool:
    return _is_flag(cell) and not value_of(cell)


def _is_entry(cell: str) -> bool:
    return cell.lower() in TRUTH_VALUES or bool(NUMBER.fullmatch(cell))


def _candidates(
    layout: Layout, strengths: dict[str, Strength], options: ReadOptions, reason: str
) -> Iterator[Candidate]:
    layout = _without_totals(layout)
    for name, strength in strengths.items():
        chosen = with_weight_and_time(replace(layout, matrix=name), options)
        is_best = strength == max(strengths.values())
        yield Candidate(chosen, strength, TITLES[name], f"--layout {name}", reason if is_best else "")


def _without_totals(layout: Layout) -> Layout:
    """Pivot tables end in a column and a row of sums. Each needs both such a name and the right values."""
    body = layout.body
    name = body.names[layout.vertices[-1]]
    label = body.column(layout.edge[0])[-1] if layout.edge and body.rows else ""
    if fold(name) not in _TOTALS and fold(label) not in _TOTALS:
        return layout
    rows = list(map(layout.vertex_cells, body.rows))
    if not rows or not all(len(row) == len(layout.vertices) > 2 and all(map(_is_entry, row)) for row in rows):
        return layout
    values = [list(map(value_of, row)) for row in rows]
    if fold(name) in _TOTALS and all(math.isclose(sum(row[:-1]), row[-1]) for row in values):
        # In a long file the row of sums lies beyond these first rows, but it is labelled as the column is.
        return replace(layout, vertices=layout.vertices[:-1], totals_label=name)
    if fold(label) in _TOTALS and all(
        math.isclose(sum(column[:-1]), column[-1]) for column in zip(*values, strict=True)
    ):
        return replace(layout, totals_label=label)
    return layout


def given_matrix(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    if not table.rows:
        return
    top = table.top_rows[0]
    is_named = not all(map(_is_entry, top.cells)) or not top.cells[0]
    found = next(labelled_matrix(table, options), None)
    has_header = options.header if options.header is not None else bool(found or is_named or table.is_typed)
    body = table.under(top) if has_header else table.headerless
    layout = found.layout if found and has_header else _split(body, _is_entry)
    if options.edge_column is not None:
        if (labels := given_columns(body, options.edge_column, "edge")) is None:
            return
        layout = Layout(body, tuple(place for place in range(body.width) if place not in labels), labels)
    if layout.vertices:
        yield from _candidates(layout, {str(options.layout): Strength.CERTAIN}, options, "")


def _split(body: Body, is_entry: Callable[[str], bool]) -> Layout:
    """The columns of entries, and the first other one, which labels the rows."""
    entries: list[int] = []
    labels = []
    for place, name in enumerate(body.names):
        is_leading = place < _MOST_LEADING_COLUMNS and not entries
        cells = set(body.column(place))
        is_id = bool(body.header) and (
            not name or any(names_role(name, role) for role in ("edge", "vertex", "actor", "index"))
        )
        if is_leading and is_id and body.is_unique(place) and (len(body.rows) > 2 or not name):
            labels.append(place)
        elif name and any(names_role(name, role) for role in ("weight", "time")) and not any(map(_is_zero, cells)):
            continue
        elif all(map(is_entry, cells)) and (name or not body.header):
            entries.append(place)
        elif is_leading:
            labels.append(place)
    return Layout(body, tuple(entries), tuple(labels[-1:]))


def labelled_matrix(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """A header of labels above flags, or above counts of which many are zero."""
    for header in table.top_rows:
        if len(header.filled) < 2 or (all(map(_is_flag, header.cells)) and not table.is_typed and header.cells[0]):
            continue
        body = table.under(header)
        if not body.rows or not body.is_rectangular or len(body.rows[0]) != body.width:
            continue
        if not any(map(_is_flag, body.rows[0][-2:])) and not any(map(_is_flag, body.rows[0])):
            continue
        counts = _split(body, _is_entry)
        flags = _split(body, _is_flag)
        if _is_adjacency(counts):
            yield from _candidates(counts, {"adjacency": Strength.CERTAIN}, options, "")
        elif _is_mostly(flags) and len(flags.vertices) >= len(counts.vertices) - 1 and _are_flags(flags):
            if (
                len(flags.vertices) < len(counts.vertices)
                and _is_sparse(counts)
                and counts.vertices[0] in flags.vertices
            ):
                flags = counts
            yield from _candidates(
                flags, _orientation(flags, Strength.CERTAIN), options, "its header names the vertices"
            )
        elif _is_mostly(counts) and _is_sparse(counts):
            yield from _candidates(counts, _orientation(counts, Strength.LIKELY), options, "many of its numbers are 0")
        else:
            continue
        return


def _is_mostly(layout: Layout) -> bool:
    """A long table or an edge list may have a few columns of flags too."""
    names = layout.body.names
    is_long = ends_of_an_edge(names) or (best_named(names, "edge") and best_named(names, "vertex"))
    others = [place for place, name in enumerate(names) if place not in layout.vertices and name]
    if is_long:
        has_only_flags = all(_is_flag(cell) for place in layout.vertices for cell in layout.body.column(place))
        ids = [place for place in best_named(names, "edge") if place not in layout.vertices]
        has_one_row_each = all(map(layout.body.is_unique, ids)) and bool(ids or has_only_flags)
        if len(layout.vertices) < 4 or not has_one_row_each:
            return False
    return len(layout.vertices) >= 2 and len(layout.vertices) > len(others)


def _are_flags(layout: Layout) -> bool:
    cells = {cell for place in layout.vertices for cell in layout.body.column(place)}
    has_words = any(cell.lower() in ("true", "false") for cell in cells)
    has_both = len({bool(value_of(cell)) for cell in cells}) == 2
    # Single letters are labels as often as they are flags, but then the header would be letters too.
    is_letters = all(len(layout.body.names[place]) == 1 for place in layout.vertices) and any(
        c.isalpha() and len(c) == 1 for c in cells
    )
    is_numeric_header = all(layout.body.names[place].isdigit() for place in layout.vertices)
    has_enough = len(layout.vertices) > 2 and len(layout.body.rows) > is_numeric_header
    return has_words or (has_both and has_enough and not is_letters)


def _is_sparse(layout: Layout) -> bool:
    """A set names no member twice, so rows with several zeros are not lists of vertices."""
    body = layout.body
    if len(layout.vertices) < 3 or len(body.rows) < 2:
        return False
    rows = [[row[place] for place in layout.vertices] for row in body.rows]
    zeros = [[not value_of(cell) for cell in row] for row in rows]
    # Padding only trails.
    has_inner_zeros = sum(any(zero and not all(row[place:]) for place, zero in enumerate(row)) for row in zeros)
    has_names = any(not NUMBER.fullmatch(body.names[place]) for place in layout.vertices) or bool(layout.edge)
    return (
        has_names
        and has_inner_zeros >= len(rows) / 2
        and sum(map(sum, zeros)) >= 0.3 * len(rows) * len(layout.vertices)
    )


def _is_adjacency(layout: Layout) -> bool:
    """The rows are labelled as the columns are."""
    body = layout.body
    if not layout.edge or len(layout.vertices) < 2:
        return False
    names = [body.names[place] for place in layout.vertices]
    labels = body.column(layout.edge[0])
    if len(labels) < 2 or labels != names[: len(labels)] or (len(labels) < len(names) and len(labels) < 20):
        return False
    # Numbers may be just the default index and header of any frame.
    square = [[value_of(row[place]) for place in layout.vertices[: len(labels)]] for row in body.rows]
    is_symmetric = square == [list(column) for column in zip(*square, strict=True)]
    return is_symmetric or not all(map(str.isdigit, labels))


def _orientation(layout: Layout, strength: Strength) -> dict[str, Strength]:
    """Rows are hyperedges, unless the labels say otherwise."""
    body = layout.body
    corner = body.names[layout.edge[0]] if layout.edge else ""
    stems = {stem_of(body.names[place]) or "" for place in layout.vertices}
    has_edges_on_top = all(stem in ("e", "he", "h") or names_role(stem, "edge") for stem in stems)
    if layout.edge and (has_edges_on_top or (names_role(corner, "vertex") and not names_role(corner, "actor"))):
        return {"columns": Strength.LIKELY, "rows": Strength.UNLIKELY}
    has_named_rows = (
        bool(layout.edge) and not corner and not any(re.search("[0-9]", cell) for cell in body.column(layout.edge[0]))
    )
    if has_named_rows and all(body.names[place].isdigit() for place in layout.vertices):
        return {"columns": Strength.LIKELY, "rows": Strength.UNLIKELY}
    if has_named_rows or strength < Strength.CERTAIN:
        return {"rows": Strength.LIKELY, "columns": Strength.UNLIKELY}
    return {"rows": strength}


def bare_matrix(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """Numbers with no labels at all, as NumPy's savetxt writes them. Vertices are numbered from 1."""
    body = table.headerless
    if options.header or len(body.rows) < 2 or body.width < 3 or not body.is_rectangular:
        return
    if not all(cell and _is_entry(cell) and len(cell) > cell.isalpha() for row in body.rows for cell in row):
        return
    layout = Layout(body, tuple(range(body.width)))
    values = [[value_of(cell) for cell in row] for row in body.rows]
    is_flags = all(map(_is_flag, body.distinct_cells))
    has_zeros = sum(row.count(0) > 1 or (row[place : place + 1] == [0]) for place, row in enumerate(values)) == len(
        values
    )
    if values == [list(column) for column in zip(*values, strict=False)] and (is_flags or has_zeros):
        strengths = {"adjacency": Strength.LIKELY, "rows": Strength.UNLIKELY}
        yield from _candidates(layout, strengths, options, "it is square and symmetric")
    elif is_flags:
        strengths = dict.fromkeys(("rows", "columns"), Strength.LIKELY)
        yield from _candidates(layout, strengths, options, "it has only zeros and ones")
