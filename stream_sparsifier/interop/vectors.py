"""The ways to give a value to each vertex, or to name one side of a cut."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any
from uuid import UUID

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.errors import InputError
from stream_sparsifier.interop.scalars import is_table, plain


def vertex_values(x: Any, labels: Sequence[Any]) -> Array:
    """One float for each of `labels`, from a mapping, a pandas Series, or a sequence in their order."""
    if hasattr(type(x), "columns"):
        raise InputError("x is a table: pass one column of it, with the vertices as its index")
    if is_series(x):
        x = _series_values(x, labels)
    if isinstance(x, Mapping):
        x = _with_uuids_as_text(x)
        x = [x.get(label, 0.0) for label in labels]
    try:
        values = np.asarray(x, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"x must map vertices to numbers, or be a sequence of numbers: {error}") from None
    if values.shape != (len(labels),):
        raise InputError(f"x has shape {values.shape}, but there are {len(labels)} vertices")
    return values


def side_values(side: Any, labels: Sequence[Any]) -> Array:
    """1 for each of `labels` that is on this side, which is a collection of vertices or a boolean mask."""
    if isinstance(side, str | bytes):
        raise InputError("cut takes a collection of vertices, not one string")
    if not isinstance(side, Iterable) or is_table(side):
        raise InputError(f"cut takes a collection of vertices or a boolean mask, not {type(side).__name__}")
    if isinstance(side, Mapping):
        is_mask = all(isinstance(value, bool | np.bool_) for value in side.values())
        is_mask = is_mask or _are_zeros_and_ones(list(side.values()))
        return vertex_values(side if is_mask else dict.fromkeys(side, 1.0), labels)
    members = [member.as_py() if hasattr(member, "as_py") else member for member in side]
    booleans = sum(isinstance(member, bool | np.bool_) for member in members)
    if not booleans and not _is_numeric_mask(side, members, labels):
        return vertex_values(_marked(side, members, labels), labels)
    if 0 < booleans < len(members):
        raise InputError("cut takes vertices or a boolean mask, but this mixes True or False with other values")
    if is_series(side):
        return vertex_values(side, labels)
    if len(members) != len(labels):
        raise InputError(f"the mask has {len(members)} entries, but there are {len(labels)} vertices")
    return np.array(members, np.float64)


def _are_zeros_and_ones(values: list[Any]) -> bool:
    """Two such values could be the vertices 0 and 1. More would repeat a vertex."""
    return len(values) > 2 and all(isinstance(value, Real) for value in values) and set(values) == {0, 1}


def _is_numeric_mask(side: Any, members: list[Any], labels: Sequence[Any]) -> bool:
    """Whether zeros and ones, as a clustering gives them, stand for False and True."""
    if not _are_zeros_and_ones(members):
        return False
    return len(members) == len(labels) or (is_series(side) and 0 not in labels and 1 not in labels)


def _marked(side: Any, members: list[Any], labels: Sequence[Any]) -> dict[Any, float]:
    try:
        marked = dict.fromkeys(members, 1.0)
    except TypeError as error:
        raise InputError(f"cut takes the vertices of one side, not a collection of collections ({error})") from None
    if isinstance(side, tuple) and side in labels and marked.keys().isdisjoint(labels):
        raise InputError(f"cut takes a collection of vertices, and {side!r} is one vertex: put it in a list")
    return marked


def is_series(x: Any) -> bool:
    """Whether this is a pandas Series, whose values go with its index."""
    return hasattr(x, "index") and hasattr(x, "to_numpy") and hasattr(x, "items")


def _series_values(series: Any, labels: Sequence[Any]) -> Any:
    by_label = dict(series.items())
    if len(by_label) < len(series):
        raise InputError("the index of the Series repeats a vertex")
    # The default index says nothing where none of its numbers is a vertex, so the order counts.
    if list(by_label) == list(range(len(series))) and not any(label in by_label for label in labels):
        return series.to_numpy() if len(labels) and len(series) else {}
    is_default_index = type(series.index).__name__ == "RangeIndex" and list(by_label) == list(range(len(labels)))
    if is_default_index and not all(label in by_label for label in labels):
        warnings.warn(
            "the Series has a value for each vertex, but its default index is not the vertices, so it is read in "
            "their order: pass series.to_numpy(), or series.to_dict() to read it by its index",
            stacklevel=2,
        )
        return series.to_numpy()
    return by_label


def _with_uuids_as_text(x: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """A sparsifier holds a UUID as its text, so either form must find it."""
    texts = {plain(key): x[key] for key in x if isinstance(key, UUID)}
    return {**texts, **x} if texts else x
