"""The one form into which `sparsify` reads every kind of input."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier.errors import InputError


class Choices(NamedTuple):
    """The arguments of `sparsify` that say how to read the input. None leaves the choice to the reader."""

    edge: Any = None
    vertex: Any = None
    weight: Any = None
    matrix: str | None = None

    def allow_only(self, kind: str, *allowed: str) -> None:
        for name, value in self._asdict().items():
            if value is not None and name not in allowed:
                raise InputError(f"`{name}` does not apply to {kind}")


class Incidence(NamedTuple):
    """Hyperedges as they came: not merged, and maybe with a vertex twice or with fewer than two."""

    labels: list[Any]
    starts: Array  # Hyperedge e has the vertices `labels[i] for i in pins[starts[e] : starts[e + 1]]`.
    pins: Array
    weights: Array  # float64
    ids: Sequence[Any]
    rebuild: Callable[[Array, Array], Any]
    """Takes rising numbers of hyperedges and their new weights, and returns them in the input's own type."""
    description: str
    """How the input was read, for the user."""


def sorted_labels(labels: list[Any], pins: Array) -> tuple[list[Any], Array]:
    """Renumber the vertices in the order of their labels, so that the result does not depend on that of a set."""
    try:
        order = sorted(range(len(labels)), key=labels.__getitem__)
    except TypeError:
        keys = [(0, label) if isinstance(label, int) else (1 + isinstance(label, str), str(label)) for label in labels]
        order = sorted(range(len(labels)), key=keys.__getitem__)
    numbers = np.empty(len(labels), np.int32)
    numbers[order] = np.arange(len(labels))
    return list(map(labels.__getitem__, order)), numbers[pins]


def numbered(members: Sequence[Any], labels: list[Any] | None = None) -> tuple[list[Any], Array, Array]:
    """Labels, starts and pins of a list of vertex collections. `labels`, if given, lists every vertex."""
    vertices = list(chain.from_iterable(members))
    try:
        labels = list(dict.fromkeys(vertices)) if labels is None else labels
    except TypeError as error:
        raise InputError(f"a vertex must be hashable ({error}): weights go in `weight`, not among them") from None
    numbers = dict(zip(labels, range(len(labels)), strict=True))
    pins = np.fromiter(map(numbers.__getitem__, vertices), np.int32, len(vertices))
    return labels, starts_of(np.fromiter(map(len, members), np.int64, len(members))), pins


def weight_array(weights: Any, count: int) -> Array:
    """One float a hyperedge, 1 by default."""
    if weights is None or weights is False:
        return np.ones(count)
    try:
        array = np.asarray(weights)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"they are of type {array.dtype}")
        array = array.astype(np.float64)
        if np.ma.is_masked(weights):
            array[weights.mask] = np.nan
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the weights must be numbers, one a hyperedge: {error}") from None
    if array.shape != (count,):
        raise InputError(f"the weights have the shape {array.shape}, but there are {count:,} hyperedges")
    return array
