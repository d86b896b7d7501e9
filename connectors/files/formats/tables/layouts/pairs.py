"""Edge lists: each row is two vertices, and maybe a weight and a time."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from connectors.files.evidence import Strength
from connectors.files.formats.tables.cells import INTEGER, NUMBER, are_numbers, is_whole_float
from connectors.files.formats.tables.layout import Candidate, Layout, given_columns, with_weight_and_time
from connectors.files.formats.tables.layouts.non_vertices import LEAST_ROWS
from connectors.files.formats.tables.names import best_named, ends_of_an_edge, fold, names_role
from connectors.files.formats.tables.table import Body, Row, Table
from connectors.files.options import ReadOptions
from connectors.files.text.source import suffix_of
from stream_sparsifier.errors import InputError

TITLE = "an edge list"
# The years 1995 to 2039.
_EPOCH_SECONDS = re.compile(r"(?:[89]|1[0-9]|2[01])[0-9]{8}(?:\.[0-9]*)?")
_TIME = re.compile(
    rf"{_EPOCH_SECONDS.pattern}|(?:[89]|1[0-9]|2[01])[0-9]{{11}}|[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}(?:[T ][0-9].*)?"
)
_SUFFIXES = ("edges", "edgelist", "el", "wel", "ncol", "abc")
_SAYS_WEIGHT = re.compile(r"(?<![a-z])weight(ed|s)?(?![a-z])", re.IGNORECASE)
_STRENGTH_NAMES = ("w", "wt", "strength", "sign", "distance", "capacity", "count", "value", "score", "n", "freq")


def _candidate(layout: Layout, strength: Strength, table: Table, options: ReadOptions, reason: str = "") -> Candidate:
    layout = _completed(layout, options)
    has = " and ".join(
        name for name, place in (("weights", layout.weight), ("times", layout.time)) if place is not None
    )
    choice = "--format edgelist"
    if not table.separator or layout.body.header or layout.vertices != (0, 1):
        choice = f"{layout.option('edge')} {layout.option('vertex', *layout.vertices)} {layout.header_option}"
        choice += "" if layout.weight is None else f" {layout.option('weight', layout.weight)}"
        choice += "" if layout.time is None else f" {layout.option('time', layout.time)}"
    return Candidate(layout, strength, TITLE + (has and f" with {has}"), choice, reason, is_edge_list=True)


def _completed(layout: Layout, options: ReadOptions) -> Layout:
    layout = with_weight_and_time(layout, options)
    in_seconds = layout.time is not None and layout.body.matches(layout.time, _EPOCH_SECONDS)
    return replace(layout, time_format="s" if in_seconds else None)


def named_pairs(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """A header such as Gephi's `Source,Target,Weight`, or a comment such as SNAP's `# SRC DST UNIXTS`."""
    for header in table.possible_headers if options.header is not False else ():
        is_comment = all(row.line != header.line for row in table.rows[:50])
        if not ends_of_an_edge(header.cells[:1000]) or not (
            header in table.top_rows or is_comment or _is_above_numbers(table, header)
        ):
            continue
        body = table.under(header)
        ends = ends_of_an_edge(body.names)
        assert ends
        edges = [place for place in best_named(body.names, "edge") if fold(body.names[place]) != "id"]
        is_long = edges and best_named(body.names, "vertex")
        fits = sum(len(row) == body.width for row in body.rows) >= 0.9 * len(body.rows)
        # `u v` or `i j` could be an edge between two letters.
        recurs = any(body.names[place] in body.distinct_cells for place in ends) and body.names[:3] != [
            "source",
            "target",
            "weight",
        ]
        is_letters = len(body.names[ends[0]]) == 1 and all(
            len(cell) == 1 and cell.isalpha() for cell in body.distinct_cells
        )
        if (
            is_long
            or recurs
            or is_letters
            or not (fits or (table.is_declared and not is_comment))
            or (is_comment and body.width == 2)
        ):
            continue
        layout, reasons = with_strength(Layout(body, ends), options)
        yield _candidate(layout, Strength.LIKELY if reasons else Strength.CERTAIN, table, options, "".join(reasons))
        return


def with_strength(layout: Layout, options: ReadOptions) -> tuple[Layout, list[str]]:
    """Where no column is named as the weight, one such as `count` or `score` may be. If so, it gives the reason."""
    layout = with_weight_and_time(layout, options)
    body = layout.body
    strengths = [
        place
        for place, name in enumerate(body.names)
        if fold(name) in _STRENGTH_NAMES or fold(name).endswith(("score", "weight")) or names_role(name, "amount")
        if place not in layout.used and body.matches(place, NUMBER)
    ]
    if layout.weight is not None or options.weight_column is not None or len(strengths) != 1:
        return layout, []
    reason = f"{layout.shown(strengths[0])} could be the weight; --weight-column '' says that it is not"
    return replace(layout, weight=strengths[0]), [reason]


def _is_above_numbers(table: Table, header: Row) -> bool:
    """Whether a row below the first is surely a header, since it names a column of numbers."""
    body = table.under(header)
    return len(body.rows) > 1 and any(body.matches(place, NUMBER) for place in best_named(body.names, "weight"))


def declared_pairs(table: Table, options: ReadOptions) -> Layout:
    """For a file that is known to be an edge list: `u v`, then a weight, a time or both."""
    body = (
        table.under(table.top_rows[0])
        if table.rows and (options.header or _has_words_on_top(table))
        else table.headerless
    )
    if body.width < 2:
        body = replace(body, names=["", ""])
    try:
        vertices = given_columns(body, options.vertex_column or "1,2", "vertex")
        if not vertices:
            raise InputError("--vertex-column names a column that the file lacks")
        return _completed(replace(_by_position(body), vertices=vertices), options)
    except InputError as error:
        raise InputError(f"{table.source.name}: {error}") from None


def _has_words_on_top(table: Table) -> bool:
    body = table.under(table.top_rows[0])
    return any(body.matches(p, NUMBER) and not NUMBER.fullmatch(name) and name for p, name in enumerate(body.names[:4]))


def _by_position(body: Body) -> Layout:
    if body.width > 2 and body.matches(2, _TIME):
        return Layout(body, (0, 1), time=2, weight=3 if body.width > 3 and body.matches(3, NUMBER) else None)
    has_weights = body.width > 2 and any(map(NUMBER.fullmatch, body.values(2)))
    has_times = body.width > 3 and (body.matches(3, _TIME) or body.matches(3, NUMBER))
    return Layout(body, (0, 1), weight=2 if has_weights else None, time=3 if has_times else None)


def headerless_pairs(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    if options.header or table.is_typed or not table.rows:
        return
    body = table.headerless
    yield from _under_counts(table, body, options)
    width = max(len(row) - _trailing_blanks(row) for row in body.rows)
    if width not in (3, 4) or not all(len(row) >= width and all(row[:width]) for row in body.rows):
        return
    body = replace(body, names=[""] * width, rows=[row[:width] for row in body.rows])
    if options.weight_column in ("3", "4") or options.time_column in ("3", "4"):
        yield _candidate(Layout(body, (0, 1)), Strength.CERTAIN, table, options)
        return
    # Contacts are often listed as `time u v`.
    if width == 3 and body.matches(0, _TIME) and not body.is_unique(0) and _are_ends(body, 1, 2):
        yield _candidate(Layout(body, (1, 2), time=0), Strength.LIKELY, table, options, "the first column holds times")
    if not _are_ends(body, 0, 1):
        return
    layout = _by_position(body)
    if layout.time is not None and body.matches(layout.time, _TIME) and (width == 3 or layout.weight is not None):
        # In a row or two of large ids, one may look like a time by chance.
        has_large_ends = any(len(cell) > 3 and cell.isdigit() for cell in body.column(1))
        sureness = Strength.UNLIKELY if len(body.rows) < LEAST_ROWS and has_large_ends else Strength.LIKELY
        clue: tuple[Strength, str] | None = sureness, f"column {layout.time + 1} holds times"
    elif width == 4:
        has_fractions = body.matches(2, NUMBER) and not are_numbers(set(body.column(2)))
        is_graph = has_fractions and body.matches(3, INTEGER) and not body.are_disjoint(0, 1)
        clue = (Strength.LIKELY, "only the third column has fractions") if is_graph else None
    elif _is_far_above_the_ends(body):
        yield from _weights_or_times(table, body, options)
        return
    else:
        clue = _weigh_third_column(table, body) if body.matches(2, NUMBER) else None
    if clue:
        strength = min(clue[0], Strength.PLAUSIBLE) if _is_two_sided(body) and table.separator != " " else clue[0]
        yield _candidate(layout, strength, table, options, clue[1])


def _is_far_above_the_ends(body: Body) -> bool:
    """Whether the first two columns share their numbers, and most of the third's are of another order of size."""
    if len(body.rows) < 8 or body.are_disjoint(0, 1):
        return False
    if not all(re.fullmatch("[0-9]{1,18}", cell) for cell in body.distinct_cells):
        return False
    largest_end = max(map(int, body.column(0) + body.column(1)))
    far = [third for third in body.column(2) if int(third) > 10 * largest_end]
    # One large id that most hyperedges share is a hub.
    return len(far) >= 0.8 * len(body.rows) and (len(set(far)) > 1 or len(far) == len(body.rows))


def _weights_or_times(table: Table, body: Body, options: ReadOptions) -> Iterator[Candidate]:
    """Some of SNAP's files count seconds from the first edge, so their times do not look like dates."""
    reason = "the third column is far above the first two"
    are_rising = all(a <= b for a, b in pairwise(map(int, body.column(2)))) and len(set(body.column(2))) > 2
    weight_strength = (
        Strength.LIKELY if _speaks_of_weights(table, body) else Strength.UNLIKELY if are_rising else Strength.PLAUSIBLE
    )
    yield _candidate(Layout(body, (0, 1), weight=2), weight_strength, table, options, reason)
    if weight_strength < Strength.LIKELY and options.time_column is None:
        time_strength = Strength.LIKELY if are_rising else Strength.PLAUSIBLE
        timed = _candidate(Layout(body, (0, 1), time=2), time_strength, table, options, reason)
        yield timed._replace(choice="--format edgelist --time-column 3")


def _file_name(table: Table) -> str:
    return table.source.path.replace("\\", "/").rpartition("/")[2]


def _speaks_of_weights(table: Table, body: Body) -> bool:
    comments = (" ".join(row.cells) for row in table.head if row.line <= body.after_line)
    text = " ".join([*comments, _file_name(table)])
    return bool(_SAYS_WEIGHT.search(text)) and "hyper" not in text.lower()


def _trailing_blanks(row: list[str]) -> int:
    return next((count for count, cell in enumerate(reversed(row)) if cell), len(row))


def _are_ends(body: Body, first: int, second: int) -> bool:
    """Neither column is like a weight or a time."""
    cells = {*body.column(first), *body.column(second)}
    has_fractions = any(
        NUMBER.fullmatch(cell) and not (INTEGER.fullmatch(cell) or is_whole_float(cell)) for cell in cells
    )
    # Large ids can look like times, but then they do in every column.
    return not has_fractions and not any(_TIME.fullmatch(cell) or re.fullmatch("[0-9]{9,10}", cell) for cell in cells)


def _is_two_sided(body: Body) -> bool:
    """Whether the first two columns hold different kinds of thing, such as orders and products."""
    firsts = set(body.column(0))
    repeat = 1 < len(firsts) < len(body.rows) and not body.is_unique(1)
    return len(body.rows) >= 6 and repeat and body.are_disjoint(0, 1)


def _weigh_third_column(table: Table, body: Body) -> tuple[Strength, str] | None:
    ends = {*body.column(0), *body.column(1)}
    thirds = body.column(2)
    if not are_numbers(set(thirds)):
        return Strength.LIKELY, "only the third column has fractions"
    if not all(map(INTEGER.fullmatch, thirds)):
        return None if any(map(is_whole_float, ends)) else (Strength.LIKELY, "only the third column has floats")
    if sum(map(bool, map(INTEGER.fullmatch, ends))) <= len(ends) / 10:
        if len(body.rows) < 2:
            return None
        is_graph = not body.are_disjoint(0, 1) or len(set(body.column(0))) == 1
        return Strength.LIKELY if is_graph else Strength.PLAUSIBLE, "only the third column has numbers"
    return _weigh_three_integers(table, body, ends) if all(map(INTEGER.fullmatch, ends)) else None


def _weigh_three_integers(table: Table, body: Body, ends: set[str]) -> tuple[Strength, str] | None:
    """These are three vertices, unless something tells the third from the first two."""
    if any(len(cell) > 18 for cell in body.distinct_cells):
        return None
    rows = [tuple(map(int, row)) for row in body.rows]
    thirds = [third for _, _, third in rows]
    name = _file_name(table)
    is_simple = body.is_unique(0, 1) and not body.are_disjoint(0, 1) and all(u != v for u, v, _ in rows)
    # A set names no member twice.
    repeats = sum(third in (u, v) for u, v, third in rows) if all(u != v for u, v, _ in rows) else 0
    are_few = is_simple and len(rows) >= 8 and 2 * len(set(thirds)) <= len(ends)
    are_foreign = is_simple and len(rows) >= 8 and sum(str(third) in ends for third in thirds) < 0.3 * len(rows)
    are_rising = len(rows) >= 10 and all(a <= b for a, b in pairwise(thirds)) and thirds[0] < thirds[-1]
    are_rising = are_rising and not all(u < v < third for u, v, third in rows)
    is_odd = bool(repeats) or are_few or are_foreign or min(thirds) < 0 <= min(map(int, ends))
    if _speaks_of_weights(table, body):
        return Strength.LIKELY, "its name or a comment speaks of weights"
    if suffix_of(name) in _SUFFIXES or name.startswith("out."):
        return Strength.LIKELY if is_odd else Strength.UNLIKELY, "it is named as one"
    are_small = (
        are_few and len(rows) >= 20 and 4 * len(set(thirds)) <= len(ends) and 2 * max(thirds) <= max(map(int, ends))
    )
    if are_small or (repeats >= 3 and is_simple and all(u < v for u, v, _ in rows)):
        return Strength.PLAUSIBLE, "the third column is unlike the first two"
    return (Strength.UNLIKELY, "the third column is unlike the first two") if is_odd or are_rising else None


def _under_counts(table: Table, body: Body, options: ReadOptions) -> Iterator[Candidate]:
    """A first line `n m`, above m edges between n vertices."""
    counts, *rows = body.rows
    if len(counts) != 2 or len(rows) < 3 or not table.is_all or counts[1] != str(len(rows)):
        return
    if len(set(map(len, rows))) > 1 or len(rows[0]) not in (2, 3) or not re.fullmatch("[0-9]{1,9}", counts[0]):
        return
    ends = {cell for row in rows for cell in row[:2]}
    if all(re.fullmatch("[0-9]{1,9}", cell) and int(cell) <= int(counts[0]) for cell in ends):
        line = table.rows[table.titles].line
        layout = _by_position(Body(line, [""] * len(rows[0]), rows))
        is_exact = len(ends) == int(counts[0]) and len(rows) > len(ends)
        strength = Strength.LIKELY if len(rows[0]) == 3 else Strength.PLAUSIBLE if is_exact else Strength.UNLIKELY
        candidate = _candidate(layout, strength, table, options, "the first line counts the vertices and edges")
        yield candidate._replace(choice=f"--format edgelist --skip-lines {line}")
