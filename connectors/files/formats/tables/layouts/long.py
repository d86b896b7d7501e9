"""Long tables: columns name the hyperedge, and one holds a vertex or a list of them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from connectors.files.evidence import Strength
from connectors.files.formats.tables.cells import find_lists
from connectors.files.formats.tables.layout import Candidate, Layout, given_columns, with_weight_and_time
from connectors.files.formats.tables.names import best_named, by_tier, fold, names_role
from connectors.files.formats.tables.table import Body, Row, Table
from connectors.files.options import ReadOptions
from stream_sparsifier.errors import InputError

TITLE = "a long table"
_HAS_DIGIT = re.compile(r".*[0-9].*")
_SCOPES = ("store", "shop", "branch", "till", "register", "year")
_DAY = re.compile(r"[0-9]{1,4}[-/.][0-9A-Za-z]{1,3}[-/.][0-9]{1,4}|[0-9]{1,8}")


def long_candidate(layout: Layout, strength: Strength, options: ReadOptions, reason: str = "") -> Candidate:
    if set(layout.edge) & set(layout.vertices):
        raise InputError("the hyperedge and the vertex need a column each")
    choice = f"{layout.option('edge', *layout.edge)} {layout.option('vertex', *layout.vertices)}"
    title = TITLE if layout.edge else "a table with a hyperedge a row"
    if strength < Strength.CERTAIN and layout.edge:
        title += f" whose hyperedges are named by {' and '.join(map(layout.shown, layout.edge))}"
    if not layout.body.header or re.search(r"--vertex-column [0-9]+$", choice):
        choice += f" {layout.header_option}"
    return Candidate(with_weight_and_time(layout, options), strength, title, choice, reason)


def first_two_columns(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """Where options say that the table is long or has no header, the hyperedge comes first and then the vertex."""
    if options.header is False:
        body = table.headerless
        # An order may well be called #1001, so rows that look like comments but fit the table are data.
        fitting = [row for row in table.head if len(row.cells) == table.usual_width(body) or not table.rows]
        if first := next((row for row in fitting if re.match(r"#[0-9]", row.cells[0])), None):
            after_line = min(body.after_line, first.line - 1) if table.rows else first.line - 1
            body = Body(after_line, [""] * len(first.cells), [row.cells for row in fitting])
    elif options.layout == "long" and not (options.edge_column or options.vertex_column) and table.rows:
        body = table.under(table.top_rows[0])
        _check_is_header(body, (0, 1), options)
    else:
        return
    body = replace(body, names=body.names if body.header else [""] * table.usual_width(body))
    edge = given_columns(body, "1" if options.edge_column is None else options.edge_column, "edge")
    vertices = given_columns(body, options.vertex_column or "2", "vertex")
    if edge is not None and vertices:
        yield long_candidate(Layout(body, vertices, edge), Strength.CERTAIN, options)


def named_long(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """The header is the first row that names both columns, or else the first that leaves one choice for the other."""
    if options.header is False:
        return
    for may_infer in (False, True):
        for header in table.possible_headers:
            if _may_be_header(table, header, options) and (found := list(_readings(table, header, options, may_infer))):
                yield from found
                return


def _may_be_header(table: Table, header: Row, options: ReadOptions) -> bool:
    if options.edge_column or options.vertex_column:
        names_series = not header.cells[0] and header in table.top_rows[:1]
        return (
            len(header.filled) > 1
            or names_series
            or (options.edge_column == "" or (not options.edge_column and header in table.top_rows[:1]))
        )
    return any(names_role(name, role) for name in header.cells[:1000] for role in ("edge", "vertex"))


def _readings(table: Table, header: Row, options: ReadOptions, may_infer: bool) -> Iterator[Candidate]:
    body = table.under(header)
    roles = _Roles(table, body, options)
    if not roles.has_given_columns:
        return
    is_explicit = bool(options.edge_column or options.vertex_column)
    if is_explicit and header not in table.top_rows[:1] and _is_by_number(options):
        return
    choices = list(roles.inferred() if may_infer else roles.named())
    if not choices or not _reads_as_header(table, body, choices[0][0], is_explicit, may_infer):
        return
    if is_explicit and _is_by_number(options):
        _check_is_header(body, (*choices[0][0].edge, *choices[0][0].vertices), options)
    for layout, strength, reason in choices:
        if may_infer and not table.is_declared and strength == Strength.CERTAIN:
            strength, reason = Strength.LIKELY, "the first row names a column"
        yield long_candidate(_with_long_rows(layout), strength, options, reason)


def _is_by_number(options: ReadOptions) -> bool:
    given = f"{options.edge_column or ''},{options.vertex_column or ''}"
    return bool(re.fullmatch("[0-9,]+", given))


_Choice = tuple[Layout, Strength, str]


class _Roles:
    """Casts the columns under one header, by their names and then by their values."""

    def __init__(self, table: Table, body: Body, options: ReadOptions) -> None:
        self._table = table
        self._body = body
        self._options = options
        given = {role: getattr(options, f"{role}_column") for role in ("edge", "vertex", "weight", "time")}
        found = {role: given_columns(body, text, role) for role, text in given.items() if text is not None}
        self.has_given_columns = found.get("edge", ()) is not None and found.get("vertex", ()) is not None
        self._edge = found.get("edge")
        self._vertices = found.get("vertex")
        taken = {place for places in found.values() for place in places or ()}
        self._names = ["" if place in taken else name for place, name in enumerate(body.names)]

    def named(self) -> Iterator[_Choice]:
        edges = self._edge_choices()
        vertices = self._vertex_choices(edges)
        if self._vertices and len(self._vertices) > 1 and self._edge is None:
            edges = [()]
        if (
            len(edges) == len(vertices) == 1
            and edges[0]
            and self._edge is None
            and (scope := self._scope_of(edges[0][0]))
        ):
            reason = f"its values recur under different values of column {scope[0] + 1}"
            yield Layout(self._body, vertices[0], edges[0]), Strength.LIKELY, "that column is named as one"
            yield Layout(self._body, vertices[0], (*scope, *edges[0])), Strength.UNLIKELY, reason
        elif edges and vertices:
            for edge in edges:
                yield from ((Layout(self._body, places, edge), Strength.CERTAIN, "") for places in vertices)
        elif self._edge is None:
            yield from self._by_actor()

    def inferred(self) -> Iterator[_Choice]:
        """One of the two columns has a usual name, and the values or the lack of other columns give the other."""
        body = self._body
        edges = self._edge_choices()
        vertices = self._vertex_choices(edges)
        if len(vertices) == 1 and self._edge is None:
            free = self._free_columns(vertices[0])
            repeating = [place for place in free if not body.is_unique(place)]
            if self._lists(vertices[0][0], not repeating or self._varies(vertices[0][0])):
                yield Layout(body, vertices[0]), Strength.CERTAIN, ""
            elif len(free) == 1 or len(repeating) == 1:
                yield Layout(body, vertices[0], ((repeating or free)[0],)), self._sureness(free), "its values repeat"
            elif repeating and self._table.is_declared:
                yield from ((Layout(body, vertices[0], (place,)), Strength.LIKELY, "") for place in repeating)
            elif row_numbers := best_named(self._names, "edge"):
                yield Layout(body, vertices[0], (row_numbers[0],)), Strength.CERTAIN, ""
            elif times := [place for place in best_named(self._names, "time") if not body.is_unique(place)]:
                yield Layout(body, vertices[0], (times[0],)), Strength.LIKELY, "no other column could"
        elif len(edges) == 1 and edges[0] and not vertices:
            free = self._free_columns(edges[0])
            lists = [place for place in free if self._lists(place, body.is_unique(*edges[0]))]
            if len(lists or free) == 1:
                yield Layout(body, ((lists or free)[0],), edges[0]), Strength.CERTAIN, ""
            elif self._table.is_declared and not body.is_unique(*edges[0]):
                yield from ((Layout(body, (place,), edges[0]), Strength.LIKELY, "") for place in lists or free)

    def _scope_of(self, edge: int) -> tuple[int, ...]:
        """A column within which the ids may begin again, as receipts do in each shop or on each day."""
        body = self._body
        ids = body.column(edge)
        for place, name in enumerate(self._names):
            if fold(name).startswith(_SCOPES) or (names_role(name, "time") and body.matches(place, _DAY)):
                pairs = list(zip(body.column(place), ids, strict=True))
                is_grouped = len(list(groupby(pairs))) == len(set(pairs)) <= len(pairs) / 1.5
                if is_grouped and len(set(pairs)) >= 1.5 * len(set(ids)) > 0:
                    return (place,)
        return ()

    def _sureness(self, free: list[int]) -> Strength:
        has_row_numbers = bool(best_named(self._names, "edge"))
        return Strength.CERTAIN if len(free) == 1 and not has_row_numbers else Strength.LIKELY

    def _edge_choices(self) -> list[tuple[int, ...]]:
        if self._edge is not None:
            return [self._edge]
        for places in by_tier(self._names, "edge"):
            # A column called just `id`, in which no value repeats, numbers the rows.
            places = [p for p in places if not (fold(self._names[p]) == "id" and self._numbers_rows(p))]
            if places:
                return [(place,) for place in self._distinct(places)]
        return []

    def _numbers_rows(self, place: int) -> bool:
        body = self._body
        others = any(name for other, name in enumerate(self._names) if other != place and self._may_group(other))
        return (
            others and len(body.rows) > 1 and body.is_unique(place) and (self._table.is_all or body.counts_rows(place))
        )

    def _may_group(self, place: int) -> bool:
        is_the_vertex = best_named(self._names, "vertex") == [place]
        return not is_the_vertex and not self._body.is_unique(place)

    def _vertex_choices(self, edges: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
        if self._vertices:
            return [self._vertices]
        names = ["" if any(place in edge for edge in edges) else name for place, name in enumerate(self._names)]
        tiers = by_tier(names, "vertex")
        if not edges or all(self._body.is_unique(*edge) for edge in edges if edge):
            # With one row for each hyperedge, only a list can give it several vertices.
            named = [place for places in tiers for place in places]
            if lists := [place for place in named if self._lists(place, bool(edges) or self._varies(place))]:
                return [(place,) for place in lists]
        return [(place,) for place in self._distinct(tiers[0])] if tiers else []

    def _by_actor(self) -> Iterator[_Choice]:
        """A customer's items are one hyperedge, or those of one customer on one day."""
        body = self._body
        actors = best_named(self._names, "actor")
        others = ["" if place in actors else name for place, name in enumerate(self._names)]
        vertices = self._vertices or tuple(self._distinct(best_named(others, "vertex")))
        if len(actors) != 1 or len(vertices) != 1 or self._lists(vertices[0], self._varies(vertices[0])):
            return
        alone = Layout(body, vertices, (actors[0],))
        times = best_named(self._names, "time")
        if len(times) == 1 and len(set(body.column(actors[0]))) < len(
            set(zip(*map(body.column, (actors[0], times[0])), strict=True))
        ):
            by_visit = Layout(body, vertices, (actors[0], times[0]))
            # In a long file the rows of one visit may lie far apart.
            repeats = len(set(zip(*map(body.column, by_visit.edge), strict=True))) < 0.8 * len(body.rows)
            if repeats or (not self._table.is_all and body.matches(times[0], _DAY)):
                yield by_visit, Strength.LIKELY, "no column names an order"
                yield alone, Strength.UNLIKELY, ""
                return
        is_only_choice = self._free_columns(vertices) == actors
        yield alone, Strength.CERTAIN if is_only_choice else Strength.LIKELY, "no column names an order"

    def _free_columns(self, taken: tuple[int, ...]) -> list[int]:
        """Named columns that have no other role. Amounts count only if there is nothing else."""
        free = [
            place
            for place, name in enumerate(self._names)
            if name and place not in taken and not (fold(name) == "id" and self._numbers_rows(place))
            if not any(names_role(name, role) for role in ("weight", "time"))
            if not (names_role(name, "index") and self._body.is_unique(place))
        ]
        return [place for place in free if not names_role(self._names[place], "amount")] or free

    def _distinct(self, places: list[int]) -> list[int]:
        """An id and the name that goes with it give the same hypergraph, so the first stands for both."""
        if len(places) > 1:
            counts = [len(set(self._body.column(place))) for place in places]
            together = len(set(zip(*map(self._body.column, places), strict=True)))
            if min(counts) == together < len(self._body.rows) and together > 2:
                return places[:1]
        return places

    def _lists(self, place: int, is_one_row_each: bool) -> bool:
        return bool(find_lists(self._body, place, self._options, is_one_row_each))

    def _varies(self, place: int) -> bool:
        """Whether the cells have different numbers of parts, as lists do and names do not."""
        cells = self._body.values(place)
        return any(len({cell.count(mark) for cell in cells} - {0}) > 1 for mark in "|;,")


def _with_long_rows(layout: Layout) -> Layout:
    """Under the header `id,items`, a row may go on with as many items as it has."""
    body = layout.body
    longer = sum(any(row[body.width :]) for row in body.rows)
    is_last = layout.vertices == (body.width - 1,)
    is_open_ended = (
        is_last and longer >= max(2, 0.3 * len(body.rows)) and (not layout.edge or body.is_unique(*layout.edge))
    )
    return replace(layout, is_open_ended=is_open_ended)


def _reads_as_header(table: Table, body: Body, layout: Layout, is_explicit: bool, is_inferred: bool) -> bool:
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
    # Ids have digits, or are at least unlike the vertices.
    has_digits = any(body.matches(place, _HAS_DIGIT) for place in layout.edge)
    is_apart = not recurs and all(body.are_disjoint(place, layout.vertices[0]) for place in layout.edge)
    is_ragged = _with_long_rows(layout).is_open_ended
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
    """Those that are written here."""
    return [fold(body.names[place]) for place in (*layout.edge, *layout.vertices)] == ["edge", "node"]


def _all_known(names: list[str]) -> bool:
    return all(any(names_role(name, role) for role in ("edge", "vertex", "weight", "time", "amount")) for name in names)


def _check_is_header(body: Body, places: tuple[int, ...], options: ReadOptions) -> None:
    """Columns that were chosen by number say nothing about the first row, which must not be lost if it is data."""
    for place in places if options.header is None else ():
        if place < body.width and (body.names[place].isdigit() or body.names[place] in body.values(place)):
            raise InputError(f"line {body.after_line} looks like data, not a header: add --no-header, or --header")
