"""Tables whose columns have no known names, so that only their values suggest a layout."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

from connectors.files.evidence import Strength
from connectors.files.formats.tables.cells import BRACKETS, NULL_WORDS, NUMBER, are_numbers, find_lists
from connectors.files.formats.tables.layout import Candidate, Layout
from connectors.files.formats.tables.layouts.long import long_candidate
from connectors.files.formats.tables.layouts.wide import is_index, vertex_columns, wide_candidate
from connectors.files.formats.tables.names import names_role, numbered_columns
from connectors.files.formats.tables.table import Body, Table
from connectors.files.options import ReadOptions
from connectors.files.text.labels import MISSING

_HAS_DIGIT = re.compile(r".*[0-9].*")


def lone_header(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """A file of one row, with no number in it, may be the header of an empty table."""
    if len(table.rows) != 1 or not table.is_all or table.is_typed or (table.separator == " " and not table.is_declared):
        return
    body = table.under(table.rows[0])
    if body.width < 2 or any(map(NUMBER.fullmatch, body.names)):
        return
    is_numbered = table.is_declared and len(numbered_columns(body.names)[1]) > body.width / 2
    strength = Strength.CERTAIN if options.header else Strength.LIKELY if is_numbered else Strength.UNLIKELY
    candidate = wide_candidate(Layout(body, tuple(range(body.width))), strength, options, "it has only one row")
    yield candidate._replace(title="a header with no rows under it")


def repeated_index(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """pandas' `explode` and `stack` give a series whose unnamed index says which row each value came from."""
    if not table.rows or table.is_typed:
        return
    body = table.under(table.rows[0])
    last = body.width - 1
    if last not in (1, 2) or any(body.names[:last]) or not body.is_rectangular or len(body.rows[0]) != body.width:
        return
    if all(body.column(0)) and not body.is_unique(0):
        yield long_candidate(Layout(body, (last,), (0,)), Strength.LIKELY, options, "its unnamed index repeats")


def unknown_header(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    for header in table.top_rows:
        body = table.under(header)
        if strength := _weigh_header(table, body, options):
            yield from _readings(body, strength, options)
            return


def _weigh_header(table: Table, body: Body, options: ReadOptions) -> Strength | None:
    """How sure it is that the first row is a header."""
    if options.header or table.is_typed:
        return Strength.CERTAIN
    if not body.names[0] and all(body.names[1:]) and body.is_rectangular and body.rows and is_index(body, 0):
        return Strength.CERTAIN
    fits = sum(len(row) == body.width for row in body.rows) >= 0.7 * len(body.rows)
    named = [name for name in body.names if name]
    if (
        len(body.rows) < (1 if table.is_declared else 2)
        or not fits
        or len(set(named)) < len(named)
        or not body.distinct_cells.isdisjoint(named)
    ):
        return None
    if 2 * len(named) <= body.width or any(map(NUMBER.fullmatch, named)) or any(name in NULL_WORDS for name in named):
        return None
    if not table.is_declared and body.header and any(table.repeats(body.header)):
        return None
    for place, name in enumerate(body.names):
        if (
            name
            and find_lists(body, place, options, is_one_row_each=False) == BRACKETS
            and not name.endswith(("]", ")", "}"))
        ):
            return Strength.CERTAIN
        if body.width > 1 and name and not _HAS_DIGIT.fullmatch(name) and body.matches(place, _HAS_DIGIT):
            is_sure = table.separator != " " or body.matches(place, NUMBER)
            return Strength.CERTAIN if is_sure and (table.is_declared or not _mixes_kinds(body)) else Strength.UNLIKELY
    # Every cell is a word. A header's words occur nowhere else, while the words of data rows recur.
    if body.width > 1 and len(named) == body.width and len(body.rows) >= 5 and table.separator != " ":
        cells = [cell for row in body.rows for cell in row if cell]
        if 2 * len(body.distinct_cells) <= len(cells):
            is_known = any(names_role(name, role) for name in named for role in ("edge", "actor"))
            return Strength.PLAUSIBLE if table.is_declared and (is_known or body.is_rectangular) else Strength.UNLIKELY
    # Most CSV files do have a header, so one that cannot be ruled out is worth a word.
    return Strength.UNLIKELY if table.is_declared and body.is_rectangular and body.width == len(named) > 1 else None


def _mixes_kinds(body: Body) -> bool:
    """Whether some column has both numbers and words, as plain hyperedges may and a table does not."""
    columns = (set(body.values(place)) - NULL_WORDS - MISSING for place in range(body.width))
    return any(any(map(str.isdigit, cells)) and any(map(str.isalpha, cells)) for cells in columns)


def _readings(body: Body, header_strength: Strength, options: ReadOptions) -> Iterator[Candidate]:
    reason = "the first row looks like a header"
    columns = [place for place in vertex_columns(body) if body.values(place)]
    if not columns:
        return
    likely = min(header_strength, Strength.LIKELY)
    lists = [
        place for place in columns if find_lists(body, place, options, body.is_unique(columns[0]) or len(columns) == 1)
    ]
    lists = [
        place for place in lists if find_lists(body, place, options, is_one_row_each=True) != " " or len(columns) == 1
    ]
    if lists:
        yield from (long_candidate(Layout(body, (place,)), likely, options, reason) for place in lists)
        return
    first, *others = columns
    if len(others) > 1 and body.is_unique(first) and all(body.are_disjoint(first, place) for place in others):
        first, *others = others
    wide = Layout(body, (first, *others))
    if len(others) == 2 and body.matches(others[1], NUMBER) and not _are_alike(body, first, others[1]):
        wide = replace(wide, weight=others[1], vertices=(first, others[0]))
    is_numeric = are_numbers(set(body.values(first)))
    could_be_long = bool(others) and not body.is_unique(first) and (is_numeric or body.are_disjoint(first, others[0]))
    if not could_be_long:
        yield wide_candidate(wide, likely, options, reason)
        return
    yield long_candidate(Layout(body, (others[0],), (first,)), likely, options, reason)
    candidate = wide_candidate(wide, likely, options, reason)
    yield (
        candidate
        if wide.weight is None
        else candidate._replace(choice=f"{candidate.choice} {wide.option('weight', wide.weight)}")
    )


def _are_alike(body: Body, first: int, second: int) -> bool:
    return are_numbers(set(body.values(first))) and are_numbers(set(body.values(second)))


def headerless_long(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """Rows mostly of one width, whose first column repeats its values and shares none with the second."""
    body = table.headerless
    width = table.usual_width(body)
    rows = [row for row in body.rows if len(row) == width and all(row[:2])]
    if options.header or table.is_typed or width < 2 or len(rows) < max(4, 0.7 * len(body.rows)):
        return
    body = Body(body.after_line, [""] * width, rows)
    # Plain hyperedges are usually split by spaces, and tables seldom are.
    strength = Strength.UNLIKELY if table.separator == " " else Strength.PLAUSIBLE
    are_disjoint = body.are_disjoint(0, 1)
    # XGI's bipartite edge list has the vertex first.
    for edge, vertex in ((0, 1), (1, 0)) if width == 2 else ():
        if _numbers_groups(body, edge):
            sureness = strength if are_disjoint else Strength.UNLIKELY
            yield long_candidate(Layout(body, (vertex,), (edge,)), sureness, options, "that column counts up in runs")
            return
    if body.is_unique(0) or not are_disjoint:
        return
    is_shown = width == 2 or strength == Strength.PLAUSIBLE
    if _may_be_chance(body) or _are_sorted_sets(body):
        strength = Strength.UNLIKELY
    if is_shown:
        yield long_candidate(Layout(body, (1,), (0,)), strength, options, "the first column repeats its values")


def _numbers_groups(body: Body, place: int) -> bool:
    """Whether the column counts up by one, in runs of rows, and the rows are not the sorted edges of a graph."""
    cells = body.column(place)
    runs = [cell for cell, _ in groupby(cells)]
    if not 4 <= len(runs) <= len(cells) / 2 or not re.fullmatch("[0-9]{1,18}", runs[0]):
        return False
    if runs != [str(int(runs[0]) + step) for step in range(len(runs))]:
        return False
    counted = set(runs)
    pairs = {(row[place], row[1 - place]) for row in body.rows if row[1 - place] in counted}
    is_symmetric = all((second, first) in pairs for first, second in pairs)
    is_ordered = len({int(first) < int(second) for first, second in pairs}) == 1
    return not pairs or not (is_symmetric or is_ordered)


def _may_be_chance(body: Body) -> bool:
    """In a few plain hyperedges, one or two first vertices may recur, and none happen to come second."""
    firsts = body.column(0)
    runs = [len(list(run)) for _, run in groupby(firsts)]
    are_alike = body.matches(0, _HAS_DIGIT) == body.matches(1, _HAS_DIGIT)
    return (
        are_alike
        and len(body.rows) < 16
        and len(firsts) - len(set(firsts)) <= max(2, len(firsts) / 3)
        and 2 * runs.count(1) > len(runs)
    )


def _are_sorted_sets(body: Body) -> bool:
    """Sorting each hyperedge keeps the first labels to the first column, though it is like the others."""
    if body.width < 3 or body.are_disjoint(1, 2):
        return False
    if all(re.fullmatch("[0-9]{1,18}", cell) for cell in body.distinct_cells):
        return all(a < b for row in body.rows for a, b in pairwise(map(int, row)))
    return all(map(str.isalpha, body.distinct_cells)) and all(a < b for row in body.rows for a, b in pairwise(row))


def whole_rows(table: Table, options: ReadOptions, has_rivals: bool) -> Iterator[Candidate]:
    """Each row as a hyperedge. This is the default reading of a file that is known to be a table."""
    body = table.headerless
    if not table.is_typed and not options.header and body.width > 1:
        layout = Layout(body, tuple(range(body.width)), is_open_ended=True)
        strength = Strength.PLAUSIBLE if has_rivals else Strength.LIKELY
        yield wide_candidate(layout, strength, options, "no row looks like a header")
