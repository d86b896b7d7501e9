"""Finds, by their values alone, the columns of a wide table that hold ids, dates or weights."""

import re
from dataclasses import replace

from connectors.files.evidence import Strength
from connectors.files.formats.tables.cells import INTEGER, NUMBER, are_numbers, find_lists, is_whole_float
from connectors.files.formats.tables.layout import LAST, Layout, last_filled
from connectors.files.formats.tables.table import Body
from connectors.files.options import ReadOptions

LEAST_ROWS = 3
"""Fewer rows than this show no pattern."""

_DATE = re.compile(r"(?:[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{4})(?:[T ][0-9].*)?")


def without_ids_and_dates(layout: Layout, options: ReadOptions) -> tuple[Layout, list[str]]:
    """Takes such columns out of the vertices, wherever they stand, and gives a reason for each."""
    body = layout.body
    reasons: list[str] = []
    if len(body.rows) < LEAST_ROWS or options.verbatim:
        return layout, reasons
    for place in layout.vertices[: min(map(len, body.rows))]:
        cells = body.column(place)
        rest = replace(layout, vertices=tuple(other for other in layout.vertices if other != place))
        are_dates = all(map(_DATE.fullmatch, cells))
        if (are_dates or _could_be_ids(cells)) and _stand_apart(cells, rest):
            layout = replace(rest, time=place) if are_dates and rest.time is None else rest
            reasons.append(f"{layout.shown(place)} holds {'dates' if are_dates else 'ids'}")
    last_cells = [row[last_filled(row)] for row in body.rows]
    rest = replace(layout, ends_in_id=True)
    is_ragged = len(set(map(last_filled, body.rows))) > 1
    if is_ragged and layout.weight != LAST and _could_be_ids(last_cells) and _stand_apart(last_cells, rest):
        return rest, [*reasons, "each row ends with an id"]
    return layout, reasons


def _could_be_ids(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and len(set(map(_shape, cells))) == 1 and "9" in _shape(cells[0])


def _stand_apart(cells: list[str], rest: Layout) -> bool:
    """Whether the cells are unlike the remaining vertices, which move from column to column as items of baskets do.

    Where each column has labels of its own, as with users, items and tags, all may be vertices.
    """
    rows = map(rest.vertex_cells, rest.body.rows)
    placed = {(place, cell) for row in rows for place, cell in enumerate(row) if cell}
    labels = {cell for _, cell in placed}
    shapes = set(map(_shape, cells))
    alike = sum(_shape(label) in shapes for label in labels)
    return len(labels) < len(placed) and alike <= len(labels) / 10 and labels.isdisjoint(cells)


def ends_in_counts(body: Body, first: int) -> bool:
    """Whether rows of words each end with a whole number, which is no id."""
    rows = [list(filter(None, row[first:])) for row in body.rows]
    if len(rows) < LEAST_ROWS or any(len(row) < 2 for row in rows) or all(len(row) == 2 for row in rows):
        return False
    counts = [row[-1] for row in rows]
    are_ids = len(set(counts)) == len(counts) and (len(counts) > 9 or min(map(len, counts)) > 2)
    has_other_numbers = any(NUMBER.fullmatch(cell) for row in rows for cell in row[:-1])
    return all(re.fullmatch("[1-9][0-9]{0,5}", count) for count in counts) and not are_ids and not has_other_numbers


def weigh_first_column(body: Body, options: ReadOptions) -> Strength | None:
    """How sure it is that the first column holds ids, which takes less evidence there than elsewhere."""
    ids = body.column(0)
    if len(ids) < LEAST_ROWS or not body.is_unique(0) or not all(ids):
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
    # A frame that was sorted or shuffled keeps its index, in another order.
    numbers = [int(cell) for cell in ids if re.fullmatch("[0-9]{1,18}", cell)]
    is_consecutive = len(numbers) == len(ids) and max(numbers) - min(numbers) == len(ids) - 1
    if is_consecutive and len(ids) >= 2 * LEAST_ROWS:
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


def weight_column(body: Body, first: int) -> int | None:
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
