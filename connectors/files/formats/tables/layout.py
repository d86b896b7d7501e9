"""Which cells of a table are what."""

import shlex
from dataclasses import dataclass, replace
from typing import NamedTuple

from connectors.files.blocks import quote
from connectors.files.evidence import Strength
from connectors.files.formats.tables.names import best_named, named_by_option
from connectors.files.formats.tables.table import Body
from connectors.files.options import ReadOptions
from stream_sparsifier.errors import InputError

LAST = -1
"""The place of a weight that ends rows of any length."""


@dataclass(frozen=True)
class Layout:
    body: Body
    vertices: tuple[int, ...]
    edge: tuple[int, ...] = ()
    """Rows that agree in these columns are one hyperedge. With none, each row is a hyperedge."""
    weight: int | None = None
    time: int | None = None
    is_open_ended: bool = False
    """Rows have any length, and all cells after the last column of vertices are vertices too."""
    matrix: str | None = None
    """One of `MATRIX_LAYOUTS` if the cells under `vertices` are numbers. Then `edge` has the rows' labels."""
    time_format: str | None = None
    """Of the times, if no option gives one."""
    ends_in_id: bool = False
    """The last cell of each row, whatever its length, is no vertex."""
    totals_label: str | None = None
    """Labels the row of a matrix that sums the others."""

    def vertex_cells(self, row: list[str]) -> list[str]:
        """Of one row, of any length."""
        if self.weight == LAST or self.ends_in_id:
            row = row[: last_filled(row)]
        cells = [row[place] for place in self.vertices if place < len(row)]
        return cells + row[self.body.width :] if self.is_open_ended else cells

    @property
    def used(self) -> set[int]:
        return {*self.vertices, *self.edge, self.weight, self.time} - {None}  # type: ignore[return-value]

    def shown(self, place: int) -> str:
        """A column, for a message."""
        if place == LAST:
            return "the last"
        return quote(self.body.names[place]) if self.body.names[place] else f"column {place + 1}"

    def option(self, role: str, *places: int) -> str:
        """The option that gives these columns the role."""
        names = self.body.names
        values = [
            names[p] if _is_handy(names[p]) and named_by_option(names, names[p]) == [p] else str(p + 1) for p in places
        ]
        return f"--{role}-column {shlex.quote(','.join(values))}"

    @property
    def header_option(self) -> str:
        return "--header" if self.body.header else "--no-header"


class Candidate(NamedTuple):
    layout: Layout
    strength: Strength
    title: str
    choice: str = ""
    reason: str = ""
    is_edge_list: bool = False


def last_filled(row: list[str]) -> int:
    return next((place for place in range(len(row) - 1, 0, -1) if row[place].strip()), 0)


def _is_handy(name: str) -> bool:
    return name.isprintable() and "," not in name and len(name) < 40


def given_columns(body: Body, given: str, role: str) -> tuple[int, ...] | None:
    """The columns that an option names, with commas between several. None if the table lacks one."""
    if not given:
        return ()
    choices = [named_by_option(body.names, given)] if "," not in given or given in body.names else []
    choices = choices or [named_by_option(body.names, part) for part in given.split(",")]
    if not all(choices):
        return None
    for places in choices:
        _check_only_one(body, places, role)
    return tuple(places[0] for places in choices)


def with_weight_and_time(layout: Layout, options: ReadOptions) -> Layout:
    """Adds the columns that an option gives or that have a usual name. A guess gives way to an option."""
    body = layout.body
    found: dict[str, int | None] = {"weight": layout.weight, "time": layout.time}
    for role, given in ("weight", options.weight_column), ("time", options.time_column):
        if given == "last" and given not in body.names and role == "weight":
            found[role] = LAST if layout.is_open_ended else body.width - 1
        elif given is not None:
            if (places := given_columns(body, given, role)) is None or len(places) > 1:
                known = ", ".join(map(quote, body.names[:12])) if body.header else f"the {body.width} columns"
                raise InputError(f"--{role}-column {quote(given)} is not among {known}")
            found[role] = places[0] if places else None
        elif found[role] is None:
            taken = {*layout.vertices, found["weight"], *(layout.edge if role == "weight" else ())}
            named = best_named(["" if place in taken else name for place, name in enumerate(body.names)], role)
            if role == "weight" or options.needs_order:
                _check_only_one(body, named, role)
            found[role] = named[0] if len(named) == 1 else None
    # One column cannot be both, so the guess gives way.
    if found["weight"] == found["time"]:
        found["time" if options.weight_column else "weight"] = None
    vertices = tuple(place for place in layout.vertices if place not in found.values())
    if not vertices:
        raise InputError("the vertices need a column of their own")
    return replace(layout, vertices=vertices, weight=found["weight"], time=found["time"])


def _check_only_one(body: Body, places: list[int], role: str) -> None:
    if len(places) > 1:
        choices = " or ".join(f"{quote(body.names[place])} ({place + 1})" for place in places[:6])
        raise InputError(f"the {role} column could be {choices}: choose one with --{role}-column")
