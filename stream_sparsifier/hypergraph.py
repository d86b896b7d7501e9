"""A weighted hypergraph as a value, and the questions that consumers ask of one."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier.errors import InputError
from stream_sparsifier.events import Label, label_order
from stream_sparsifier.interop.scalars import is_table
from stream_sparsifier.interop.vectors import side_values, vertex_values

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Vector = Mapping[Label, float] | Sequence[float] | Array


class Edge(NamedTuple):
    """One hyperedge, as `edges()` lists them.

    Attributes:
        vertices: Its labels.
        weight: Its weight.

    >>> list(Hypergraph.from_edges([(["tea", "milk"], 2)]))
    [Edge(vertices=('milk', 'tea'), weight=2.0)]
    """

    vertices: tuple[Label, ...]
    weight: float


class _ReadOnlyList(list[Label]):
    """Equal to a list, as `Hypergraph.labels` must be, but safe to share."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("these labels are shared and read-only: change a copy, list(labels)")

    append = extend = insert = pop = remove = clear = sort = reverse = _refuse
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


@dataclass(frozen=True, eq=False, repr=False)
class Hypergraph:
    """A weighted hypergraph in compressed sparse form. `from_edges` is the easy way to make one.

    In the hypergraphs that the library makes, each hyperedge has two or more distinct vertices and a positive weight.

    Args:
        labels: The name of each vertex, without repeats.
        starts: Hyperedge e has the pins `pins[starts[e] : starts[e + 1]]`, as a row of a CSR matrix has.
        pins: The vertices of all the hyperedges, one after another, as places in `labels`.
        weights: One for each hyperedge.

    Raises:
        InputError: The arrays do not fit together.

    >>> Hypergraph.from_edges([(["a", "b", "c"], 2.0)]).energy({"a": 1, "c": -2})
    18.0
    """

    labels: Sequence[Label]
    starts: Array  # int64
    pins: Array  # int32
    weights: Array  # float64

    def __post_init__(self) -> None:
        for name, empty_type in ("starts", np.int64), ("pins", np.int32), ("weights", np.float64):
            array = np.asarray(getattr(self, name))
            object.__setattr__(self, name, array if array.size else array.astype(empty_type))
        if self.weights.dtype == bool:
            object.__setattr__(self, "weights", self.weights.astype(np.float64))
        self.validate()
        if len(set(self.labels)) < len(self.labels):
            raise InputError("`labels` repeats a vertex")

    def validate(self) -> None:
        """Raise `InputError` unless the arrays fit together. Call it before compiled code reads them."""
        starts = self.starts
        pins = self.pins
        weights = self.weights
        for name, array, kinds in ("starts", starts, "iu"), ("pins", pins, "iu"), ("weights", weights, "iuf"):
            if array.ndim != 1 or array.dtype.kind not in kinds:
                expected = "numbers" if "f" in kinds else "integers"
                raise InputError(f"`{name}` must be one row of {expected}, not {array.dtype} of shape {array.shape}")
        if len(starts) != len(weights) + 1:
            raise InputError(f"`starts` needs one entry more than the {len(weights):,} weights, not {len(starts):,}")
        if starts[0] != 0 or starts[-1] != len(pins) or (starts[1:] <= starts[:-1]).any():
            raise InputError("`starts` must rise from 0 to the number of pins, by at least 1 a hyperedge")
        if len(pins) and not 0 <= pins.min() <= pins.max() < len(self.labels):
            place = np.flatnonzero((pins < 0) | (pins >= len(self.labels)))[0]
            raise InputError(f"`pins[{place}]` is {pins[place]}, but there are {len(self.labels):,} labels")
        if len(weights) and not 0 <= weights.min() <= weights.max() < np.inf:
            place = np.flatnonzero(~np.isfinite(weights) | (weights < 0))[0]
            raise InputError(f"`weights[{place}]` is {weights[place]}, but a weight is finite and 0 or more")

    def read_only(self) -> "Hypergraph":
        """Make this hypergraph's labels and arrays refuse changes, so that it can be shared. Returns itself."""
        object.__setattr__(self, "labels", _ReadOnlyList(self.labels))
        for array in (self.starts, self.pins, self.weights):
            array.flags.writeable = False
        return self

    @classmethod
    def from_edges(cls, edges: Iterable[tuple[Iterable[Label], float]]) -> "Hypergraph":
        """From pairs of vertices and weight. Those on one vertex set are merged, and those with no energy dropped.

        A negative, infinite or NaN weight raises `InputError`.
        """
        merged: dict[frozenset[Label], float] = {}
        for number, edge in enumerate(edges):
            try:
                vertices, weight = edge
                iter(vertices)
                is_in_range = 0 <= weight < math.inf
            except (TypeError, ValueError):
                raise InputError(f"hyperedge {number} must be a pair of vertices and weight: ([1, 2], 1.0)") from None
            if not is_in_range:
                raise InputError(f"hyperedge {number} has the weight {weight}, but a weight is finite and 0 or more")
            if not isinstance(vertices, tuple | list) and is_table(vertices):
                raise InputError(f"the vertices of hyperedge {number} are a table: pass one of its columns")
            if len(members := frozenset(vertices)) > 1 and weight > 0:
                merged[members] = merged.get(members, 0.0) + float(weight)
        labels = _in_order(set().union(*merged))
        index = {label: number for number, label in enumerate(labels)}
        pins = np.array([pin for members in merged for pin in sorted(map(index.__getitem__, members))], np.int32)
        starts = starts_of(np.fromiter(map(len, merged), np.int64, len(merged)))
        return cls(labels, starts, pins, np.fromiter(merged.values(), np.float64, len(merged)))

    def __len__(self) -> int:
        return len(self.weights)

    def __repr__(self) -> str:
        sizes = f"{len(self.labels):,} vertices, {len(self):,} hyperedges, {len(self.pins):,} pins"
        return f"<Hypergraph: {sizes}, total weight {self.weights.sum():.6g}>"

    def __iter__(self) -> Iterator[Edge]:
        members = [self.labels[pin] for pin in self.pins.tolist()]
        for (start, end), weight in zip(pairwise(self.starts.tolist()), self.weights.tolist(), strict=True):
            yield Edge(tuple(members[start:end]), weight)

    def energy(self, x: Vector) -> float:
        """Σ weight · (max x − min x)².

        `x` is a mapping or a pandas Series from labels to values (0 if absent), or is in the order of `labels`.
        """
        values = vertex_values(x, self.labels)
        if not len(self):
            return 0.0
        at_pins = values[self.pins]
        starts = self.starts[:-1].astype(np.intp, copy=False)
        spread = np.maximum.reduceat(at_pins, starts) - np.minimum.reduceat(at_pins, starts)
        return float(np.sum(self.weights * spread**2))

    def cut(self, vertices: Iterable[Label]) -> float:
        """The weight of the hyperedges with a vertex on each side.

        One side is given by its labels, among which unknown ones are ignored, or as a boolean mask. A mask is a
        mapping or a pandas Series from labels, or is in the order of `labels`.
        """
        return self.energy(side_values(vertices, self.labels))

    def incidence_matrix(self) -> "csr_array":
        """Ones, with a row for each of `labels` and a column for each of `weights`."""
        from scipy.sparse import csc_array

        shape = len(self.labels), len(self)
        return csc_array((np.ones(len(self.pins)), self.pins, self.starts), shape=shape).tocsr()

    def laplacian(self) -> "csr_array":
        """The clique expansion's Laplacian, in the order of `labels`.

        Each pair in a hyperedge of k vertices has the weight w / (⌊k/2⌋·⌈k/2⌉), so an even split costs w.
        Up to k = 3 it agrees with `cut`; only for k = 2 is its quadratic form the `energy`, which the promise is about.
        """
        from scipy.sparse import diags_array

        sizes = np.diff(self.starts)
        incidence = self.incidence_matrix()
        pairs = incidence @ diags_array(self.weights / ((sizes // 2) * ((sizes + 1) // 2))) @ incidence.T
        pairs = pairs - diags_array(pairs.diagonal())
        return (diags_array(pairs.sum(axis=1)) - pairs).tocsr()


def _in_order(labels: set[Label]) -> list[Label]:
    try:
        return sorted(labels, key=label_order)
    except TypeError:  # Labels of other types may have no order, but the result must still repeat.
        return sorted(labels, key=repr)


class PublishedView(ABC):
    """The reading side of `Sparsifier` and `Mirror`: the sparsifier as of the last whole commit."""

    @abstractmethod
    def hypergraph(self) -> Hypergraph:
        """The sparsifier as a read-only value that later commits leave alone."""

    def edges(self) -> list[Edge]:
        """Pairs of vertices and weight."""
        return list(self.hypergraph())

    def vertices(self) -> list[Label]:
        """The order of the matrices' rows, and of `x` when it is a sequence."""
        return list(self.hypergraph().labels)

    def energy(self, x: Vector) -> float:
        """As `Hypergraph.energy`: Σ weight · (max x − min x)²."""
        return self.hypergraph().energy(x)

    def cut(self, vertices: Iterable[Label]) -> float:
        """As `Hypergraph.cut`: the weight of the hyperedges that join these vertices to the others."""
        return self.hypergraph().cut(vertices)

    def incidence_matrix(self) -> "csr_array":
        """As `Hypergraph.incidence_matrix`, with a row for each of `vertices()`."""
        return self.hypergraph().incidence_matrix()

    def laplacian(self) -> "csr_array":
        """As `Hypergraph.laplacian`, in the order of `vertices()`."""
        return self.hypergraph().laplacian()
