"""A list, a dictionary or a Series of vertex collections."""

import reprlib
import sys
from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from numbers import Real
from typing import Any

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.errors import InputError
from stream_sparsifier.hypergraph import Edge
from stream_sparsifier.interop.incidence import Choices, Incidence, numbered, sorted_labels, weight_array
from stream_sparsifier.interop.scalars import is_table
from stream_sparsifier.interop.vectors import is_series

_KINDS = (
    "a list or dictionary of vertex collections, a pandas, Polars or Arrow table, a SciPy matrix, "
    "a NetworkX graph, or an XGI or HyperNetX hypergraph"
)


def read_collections(data: Any, choices: Choices) -> Incidence:
    """Ids are the keys of a dictionary or the index of a Series, and otherwise positions."""
    if not _holds_values(type(data)) and not isinstance(data, Mapping):
        raise InputError(f"`data` must be {_KINDS}, not {type(data).__name__}")
    choices.allow_only("vertex collections", "weight")
    if isinstance(data, Mapping) and isinstance(data, Set):
        raise InputError(f"`data` is a graph's {type(data).__name__}: pass the graph itself")
    ids, items = _ids_and_items(data)
    weights = _weights_in_order(choices.weight, ids)
    are_edges = set(map(type, items)) == {Edge}
    if are_edges and weights is None:
        weights = [edge.weight for edge in items]
    members = _checked_members([edge.vertices for edge in items] if are_edges else items, ids)
    _refuse_weighted_pairs(members)
    labels, starts, pins = numbered(members)
    _refuse_unlikely_labels(labels, members, ids)
    labels, pins = sorted_labels(labels, pins)

    def rebuild(kept: Array, new_weights: Array) -> Any:
        if is_series(data):
            return data.iloc[kept]
        if hasattr(data, "take"):  # NumPy and Arrow
            return data.take(kept)
        if hasattr(data, "gather"):  # Polars
            return data.gather(kept)
        chosen = [members[number] for number in kept.tolist()]
        if are_edges:
            chosen = list(map(Edge, chosen, new_weights.tolist()))
        if isinstance(data, Mapping):
            return dict(zip(map(ids.__getitem__, kept.tolist()), chosen, strict=True))
        return tuple(chosen) if isinstance(data, tuple) else chosen

    return Incidence(labels, starts, pins, weight_array(weights, len(ids)), ids, rebuild, "vertex collections")


def _holds_values(kind: type) -> bool:
    return issubclass(kind, Iterable) and not issubclass(kind, str | bytes | bytearray | Mapping)


def _ids_and_items(data: Any) -> tuple[Sequence[Any], list[Any]]:
    if isinstance(data, Mapping):
        return list(data), list(data.values())
    if is_series(data):
        return data.index.tolist(), data.tolist()
    if is_table(data):
        raise InputError(f"`data` must be {_KINDS}: convert this {type(data).__name__} to one of those")
    convert = getattr(data, "to_pylist", None) or getattr(data, "to_list", None)
    items = convert() if convert else list(data)
    return range(len(items)), items


def _weights_in_order(weights: Any, ids: Sequence[Any]) -> Any:
    if is_series(weights):
        if weights.index.tolist() == list(ids):
            return weights.to_numpy()
        if not weights.index.is_unique:
            raise InputError("the index of `weight` repeats an id")
        weights = dict(weights.items())
    if not isinstance(weights, Mapping):
        return weights
    try:
        return list(map(weights.__getitem__, ids))
    except KeyError as error:
        raise InputError(f"`weight` has no entry for the hyperedge {error}") from None


def _checked_members(members: list[Any], ids: Sequence[Any]) -> list[Any]:
    kinds = set(map(type, members))
    if wrong := {kind for kind in kinds if not _holds_values(kind) or hasattr(kind, "columns")}:
        number = next(number for number, vertices in enumerate(members) if type(vertices) in wrong)
        found = f"the {type(members[number]).__name__} {reprlib.repr(members[number])}"
        raise InputError(f"hyperedge {ids[number]!r} must be a collection of vertices such as a list, not {found}")
    return members if all(issubclass(kind, Sized) for kind in kinds) else list(map(list, members))


def _refuse_weighted_pairs(members: list[Any]) -> None:
    """Pairs such as ((u, v), 3) would be read as edges between the tuple and the number."""
    if members and all(map(_is_weighted_pair, members)):
        raise InputError(
            "these look like pairs of vertices and weight: weights go in `weight`, or make each pair an `Edge`. "
            "If both halves are vertices, write the pairs as lists"
        )


def _is_weighted_pair(item: Any) -> bool:
    is_pair = isinstance(item, tuple) and len(item) == 2
    return is_pair and _holds_values(type(item[0])) and isinstance(item[1], Real)


def _refuse_unlikely_labels(labels: list[Any], members: list[Any], ids: Sequence[Any]) -> None:
    """A float among the vertices is nearly always a weight, as in (u, v, 0.5). A missing value is no vertex."""
    unlikely: tuple[type, ...] = (float, np.floating, type(None))
    if pandas := sys.modules.get("pandas"):
        unlikely += (type(pandas.NA), type(pandas.NaT))
    if any(issubclass(kind, unlikely) for kind in set(map(type, labels))):
        for name, vertices in zip(ids, members, strict=True):
            for vertex in vertices:
                if isinstance(vertex, unlikely):
                    is_number = isinstance(vertex, float | np.floating) and not np.isnan(vertex)
                    advice = "weights go in `weight`" if is_number else "drop the missing values"
                    raise InputError(f"hyperedge {name!r} has {vertex} as a vertex: {advice}")
