"""A weighted hypergraph as a value, and the questions that consumers ask of one."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Label = int | str
Vector = Mapping[Label, float] | Sequence[float] | Array


def label_order(label: Label) -> tuple[bool, Label]:
    """A sort key: integers, then strings."""
    return isinstance(label, str), label


class Edge(NamedTuple):
    vertices: tuple[Label, ...]
    weight: float


@dataclass(frozen=True, eq=False)
class Hypergraph:
    """Hyperedge e has the weight `weights[e]` and the vertices `labels[i] for i in pins[starts[e] : starts[e + 1]]`.

    Each has two or more distinct vertices and a positive weight.

    >>> Hypergraph.from_edges([(["a", "b", "c"], 2.0)]).energy({"a": 1, "c": -2})
    18.0
    """

    labels: Sequence[Label]
    starts: Array  # int64
    pins: Array  # int32
    weights: Array  # float64

    @classmethod
    def from_edges(cls, edges: Iterable[tuple[Iterable[Label], float]]) -> "Hypergraph":
        """Merge hyperedges on the same vertex set, and drop those that have no energy."""
        merged: dict[frozenset[Label], float] = {}
        for vertices, weight in edges:
            if len(members := frozenset(vertices)) > 1 and weight > 0:
                merged[members] = merged.get(members, 0.0) + weight
        labels = sorted(set().union(*merged), key=label_order)
        index = {label: number for number, label in enumerate(labels)}
        pins = np.array([pin for members in merged for pin in sorted(map(index.__getitem__, members))], np.int32)
        starts = starts_of(np.fromiter(map(len, merged), np.int64, len(merged)))
        return cls(labels, starts, pins, np.fromiter(merged.values(), np.float64, len(merged)))

    def __len__(self) -> int:
        return len(self.weights)

    def __iter__(self) -> Iterator[Edge]:
        members = [self.labels[pin] for pin in self.pins.tolist()]
        for (start, end), weight in zip(pairwise(self.starts.tolist()), self.weights.tolist(), strict=True):
            yield Edge(tuple(members[start:end]), weight)

    def energy(self, x: Vector) -> float:
        """Σ weight · (max x − min x)². `x` maps labels to values (0 if absent), or is in the order of `labels`."""
        values = np.asarray([x.get(label, 0.0) for label in self.labels] if isinstance(x, Mapping) else x, np.float64)
        if values.shape != (len(self.labels),):
            raise InputError(f"x has shape {values.shape}, but there are {len(self.labels)} vertices")
        if not len(self):
            return 0.0
        at_pins, starts = values[self.pins], self.starts[:-1]
        spread = np.maximum.reduceat(at_pins, starts) - np.minimum.reduceat(at_pins, starts)
        return float(np.sum(self.weights * spread**2))

    def cut(self, vertices: Iterable[Label]) -> float:
        """The weight of the hyperedges with a vertex on each side."""
        if isinstance(vertices, str):
            raise InputError("cut takes a collection of vertices, not one string")
        return self.energy(dict.fromkeys(vertices, 1.0))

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

        sizes, incidence = np.diff(self.starts), self.incidence_matrix()
        pairs = incidence @ diags_array(self.weights / ((sizes // 2) * ((sizes + 1) // 2))) @ incidence.T
        pairs = pairs - diags_array(pairs.diagonal())
        return (diags_array(pairs.sum(axis=1)) - pairs).tocsr()


class PublishedView(ABC):
    """The reading side of `Sparsifier` and `Mirror`: the sparsifier as of the last whole commit."""

    @abstractmethod
    def hypergraph(self) -> Hypergraph:
        """The sparsifier as a value that later commits leave alone."""

    def edges(self) -> list[Edge]:
        """Pairs of vertices and weight."""
        return list(self.hypergraph())

    def vertices(self) -> list[Label]:
        """The order of the matrices' rows, and of `x` when it is a sequence."""
        return list(self.hypergraph().labels)

    def energy(self, x: Vector) -> float:
        return self.hypergraph().energy(x)

    def cut(self, vertices: Iterable[Label]) -> float:
        return self.hypergraph().cut(vertices)

    def incidence_matrix(self) -> "csr_array":
        return self.hypergraph().incidence_matrix()

    def laplacian(self) -> "csr_array":
        return self.hypergraph().laplacian()
