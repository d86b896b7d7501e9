"""The ways to give a value to each vertex, or to name one side of a cut."""

from collections.abc import Iterable, Mapping, Sequence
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
        return vertex_values(side if is_mask else dict.fromkeys(side, 1.0), labels)
    members = [member.as_py() if hasattr(member, "as_py") else member for member in side]
    booleans = sum(isinstance(member, bool | np.bool_) for member in members)
    if not booleans:
        return vertex_values(dict.fromkeys(members, 1.0), labels)
    if booleans < len(members):
        raise InputError("cut takes vertices or a boolean mask, but this mixes True or False with other values")
    if is_series(side):
        return vertex_values(side, labels)
    if len(members) != len(labels):
        raise InputError(f"the mask has {len(members)} entries, but there are {len(labels)} vertices")
    return np.array(members, np.float64)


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
    return by_label


def _with_uuids_as_text(x: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """A sparsifier holds a UUID as its text, so either form must find it."""
    texts = {plain(key): x[key] for key in x if isinstance(key, UUID)}
    return {**texts, **x} if texts else x
