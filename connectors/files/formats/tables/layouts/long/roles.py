"""Which column of a long table names the hyperedge, and which holds the vertex."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from connectors.files.evidence import Strength
from connectors.files.formats.tables.cells import find_lists
from connectors.files.formats.tables.layout import Layout, given_columns
from connectors.files.formats.tables.names import best_named, by_tier, fold, names_role
from connectors.files.formats.tables.table import Body, Table
from connectors.files.options import ReadOptions

_SCOPES = ("store", "shop", "branch", "till", "register", "year")
_DAY = re.compile(r"[0-9]{1,4}[-/.][0-9A-Za-z]{1,3}[-/.][0-9]{1,4}|[0-9]{1,8}")
_Choice = tuple[Layout, Strength, str]


class Roles:
    """Gives the columns under one header their roles, by their names and then by their values."""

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


def with_long_rows(layout: Layout) -> Layout:
    """Under the header `id,items`, a row may go on with as many items as it has."""
    body = layout.body
    longer = sum(any(row[body.width :]) for row in body.rows)
    is_last = layout.vertices == (body.width - 1,)
    is_open_ended = (
        is_last and longer >= max(2, 0.3 * len(body.rows)) and (not layout.edge or body.is_unique(*layout.edge))
    )
    return replace(layout, is_open_ended=is_open_ended)
