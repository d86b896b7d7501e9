"""Whether a row that has the names of a long table's columns really is its header."""

import re

from connectors.files.formats.tables.cells import find_lists
from connectors.files.formats.tables.layout import Layout
from connectors.files.formats.tables.layouts.long.roles import with_long_rows
from connectors.files.formats.tables.names import fold, names_role
from connectors.files.formats.tables.table import Body, Table
from connectors.files.options import ReadOptions
from stream_sparsifier.errors import InputError

_HAS_DIGIT = re.compile(r".*[0-9].*")


def reads_as_header(table: Table, body: Body, layout: Layout, is_explicit: bool, is_inferred: bool) -> bool:
    """A hyperedge of ordinary words could have such names in it too, so the rows below must bear them out."""
    header = body.header
    assert header
    is_comment = all(row.line != header.line for row in table.rows[:50])
    fits = sum(len(row) == body.width for row in body.rows) >= 0.7 * len(body.rows)
    if (table.separator == " " or is_comment) and not fits:
        return False
    # Hyperedges recur. A header does so only where files were joined, with rows between.
    if not is_explicit and table.repeats(header)[:1] == [True] and not table.is_declared:
        return False
    is_on_top = is_comment or header in table.top_rows or (not body.rows and len(table.rows) < 3 and table.is_declared)
    if is_explicit or table.is_typed or (is_on_top and _are_own_names(body, layout)):
        return True
    is_prose = table.separator == " " and body.width > 2 and not _all_known(body.names)
    if is_comment and (is_inferred or is_prose):
        return False
    recurs = any(body.names[place] in body.distinct_cells for place in (*layout.edge, *layout.vertices))
    # Ids usually have digits. If they have none, they must at least be unlike the vertices.
    has_digits = any(body.matches(place, _HAS_DIGIT) for place in layout.edge)
    is_apart = not recurs and all(body.are_disjoint(place, layout.vertices[0]) for place in layout.edge)
    is_ragged = with_long_rows(layout).is_open_ended
    has_lists = bool(find_lists(body, layout.vertices[0], ReadOptions(), is_one_row_each=True))
    repeats = bool(layout.edge) and not body.is_unique(*layout.edge)
    is_only_words = table.separator == " " and not table.is_declared and not has_digits and not has_lists
    if is_only_words and (is_inferred or is_prose):
        return False
    gives_hyperedges = repeats or has_lists or (is_ragged and has_digits)
    if is_inferred or not is_on_top:
        is_placed = is_on_top or table.is_declared or (not is_inferred and has_digits and not recurs)
        is_borne_out = gives_hyperedges or (table.is_declared and has_digits)
        return is_placed and is_borne_out and (is_apart or has_digits) and not recurs and (fits or is_ragged)
    if table.is_declared:
        return has_digits or is_apart or not body.rows or (fits and repeats and not recurs)
    is_first = table.separator != " " and header.line == table.head[0].line
    if has_digits or not body.rows:
        return fits or is_ragged or is_first
    return gives_hyperedges and fits and (is_apart or (is_first and not recurs))


def _are_own_names(body: Body, layout: Layout) -> bool:
    """Whether the columns are named as in the tables that this package writes."""
    return [fold(body.names[place]) for place in (*layout.edge, *layout.vertices)] == ["edge", "node"]


def _all_known(names: list[str]) -> bool:
    return all(any(names_role(name, role) for role in ("edge", "vertex", "weight", "time", "amount")) for name in names)


def check_is_header(body: Body, places: tuple[int, ...], options: ReadOptions) -> None:
    """Columns that were chosen by number say nothing about the first row, which must not be lost if it is data."""
    for place in places if options.header is None else ():
        if place < body.width and (body.names[place].isdigit() or body.names[place] in body.values(place)):
            raise InputError(f"line {body.after_line} looks like data, not a header: add --no-header, or --header")
