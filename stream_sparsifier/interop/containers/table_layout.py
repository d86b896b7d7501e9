"""Which columns of a table hold the hyperedges, their vertices and their weights."""

from typing import Any, NamedTuple

from stream_sparsifier.errors import InputError
from stream_sparsifier.interop.column_names import KNOWN_NAMES, folded
from stream_sparsifier.interop.containers.frames import Frame
from stream_sparsifier.interop.incidence import Choices

_ENDPOINT_NAMES = (("source", "target"), ("src", "dst"), ("from", "to"), ("u", "v"))


class Layout(NamedTuple):
    edge: Any  # None if the rows are named by their index or position.
    vertices: list[Any]
    weight: Any  # None if every weight is 1.
    has_lists: bool  # The one vertex column holds collections.

    @property
    def is_long(self) -> bool:
        """Whether a row is one vertex of a hyperedge. Otherwise it is a whole hyperedge."""
        return len(self.vertices) == 1 and not self.has_lists

    def __str__(self) -> str:
        hyperedges = f"hyperedges by {self.edge!r}" if self.is_long else "a hyperedge a row"
        weights = "no weights" if self.weight is None else f"weights in {self.weight!r}"
        return f"a table with {hyperedges}, vertices in {', '.join(map(repr, self.vertices))} and {weights}"


def find_layout(frame: Frame, choices: Choices) -> Layout:
    """The columns that the user named, and the rest by their names and types. It refuses where it would guess."""
    if len(set(frame.names)) < len(frame.names):
        raise InputError(f"the table has two columns of one name: {frame.names}")
    vertices = _vertex_columns(frame, choices.vertex)
    taken = [*vertices, *_named(choices.edge), *_named(choices.weight)]
    for name in taken:
        if getattr(name, "__hash__", None) is None:
            raise InputError(f"for a table, `edge`, `vertex` and `weight` name columns: got a {type(name).__name__}")
        if name not in frame.names:
            raise InputError(f"the table has no column {name!r}: its columns are {frame.names}{frame.index_advice()}")
    if len(set(taken)) < len(taken):
        raise InputError(f"`edge`, `vertex` and `weight` must name different columns, but they name {taken}")
    free = [name for name in frame.names if name not in taken]
    weight = _take_column("weight", choices.weight, free)
    vertices = vertices or _find_vertex_columns(frame, free, is_edge_given=choices.edge is not None)
    free = [name for name in free if name not in vertices]
    list_type = frame.list_type(frame.column(vertices[0])) if len(vertices) == 1 else None
    needs_edge = len(vertices) == 1 and list_type is None
    edge = _take_column("edge", choices.edge, free, may_be_ambiguous=not needs_edge)
    if needs_edge and edge is None and choices.vertex is not None and len(free) == 1:
        edge = free[0]
    # A column without a value does not show whether it is one of lists, and has no hyperedge either way.
    if not vertices or (needs_edge and edge is None and _has_values(frame, vertices[0])):
        raise InputError(
            f"cannot tell how to read the columns {frame.names}: pass `edge` and `vertex` if a row is one vertex of "
            "a hyperedge, or `vertex` alone for a column of lists, or for a list of columns such as ['from', 'to']"
            + frame.index_advice()
        )
    if list_type is tuple and edge is not None and _has_repeats(frame, edge):
        list_type = None  # Rows share a hyperedge, so each tuple is one label.
    return Layout(edge, vertices, weight, has_lists=list_type is not None)


def _vertex_columns(frame: Frame, choice: Any) -> list[Any]:
    """The names in a list, a tuple or an array such as `table.columns`. In pandas a tuple may also be one name."""
    if isinstance(choice, tuple) and choice not in frame.names:
        return list(choice)
    if getattr(choice, "ndim", None) == 1:
        return choice.tolist()
    return choice if isinstance(choice, list) else _named(choice)


def _named(choice: Any) -> list[Any]:
    return [] if choice is None or choice is False else [choice]


def _take_column(role: str, choice: Any, free: list[Any], may_be_ambiguous: bool = False) -> Any:
    """The column for this role, or None. One that is found by its name is removed from `free`."""
    if choice is not None:
        return None if choice is False else choice
    for tier in KNOWN_NAMES[role]:
        matches = [name for name in free if folded(str(name)) in tier]
        if len(matches) == 1:
            free.remove(matches[0])
            return matches[0]
        if matches and may_be_ambiguous:
            return None
        if matches:
            raise InputError(f"any of {matches} could be the {role} column: choose one with `{role}`")
    return None


def _find_vertex_columns(frame: Frame, free: list[Any], is_edge_given: bool) -> list[Any]:
    list_columns = [name for name in free if frame.list_type(frame.column(name))]
    by_folded_name = {folded(str(name)): name for name in free}
    for first, second in _ENDPOINT_NAMES:
        if first in by_folded_name and second in by_folded_name:
            return [by_folded_name[first], by_folded_name[second]]
    named = _take_column("vertex", None, list(free), may_be_ambiguous=bool(list_columns))
    candidates = list(dict.fromkeys([*list_columns, *_named(named)]))
    # A column such as `user` beside one of lists is an attribute, unless the rows share hyperedges.
    if len(candidates) > 1 and len(list_columns) == 1:
        edge = _take_column("edge", None, list(free), may_be_ambiguous=True)
        if edge is None or not _has_repeats(frame, edge):
            return list_columns
    if len(candidates) > 1:
        raise InputError(f"any of {candidates} could be the vertex column: choose one with `vertex`")
    return candidates or (list(free) if is_edge_given and len(free) == 1 else [])


def _has_repeats(frame: Frame, name: Any) -> bool:
    codes, values = frame.factorize(frame.column(name))
    return len(values) < len(codes)


def _has_values(frame: Frame, name: Any) -> bool:
    return bool(frame.factorize(frame.column(name))[1])
