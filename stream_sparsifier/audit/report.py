"""What an audit finds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.hypergraph import Label


@dataclass(frozen=True)
class Witness:
    """A vector on which the two energies differ.

    Attributes:
        error: |Q_full / Q_sparse − 1| on this vector.
        vertices: Up to ten vertices at which most of the difference arises, the most first.
        method: What found it: `component`, `vertex`, `eigenvector`, `sweep cut`, `ascent` or `tabu`, or `none`.
        sign: 1 if the sparsifier is too light on this vector, and −1 if it is too heavy.

    >>> from stream_sparsifier import Hypergraph
    >>> from stream_sparsifier.audit import audit
    >>> full = Hypergraph.from_edges([("ab", 1), ("bc", 3)])
    >>> witness = audit(full, Hypergraph.from_edges([("ab", 1), ("bc", 2)])).worst
    >>> witness.error, witness.sign, witness.vector()
    (0.5, 1, {'c': 1.0})
    """

    error: float = 0.0
    vertices: tuple[Label, ...] = ()
    method: str = "none"
    _labels: Sequence[Label] = field(default=(), repr=False, compare=False)
    _values: Array = field(default_factory=lambda: np.zeros(0), repr=False, compare=False)
    sign: int = 1

    def vector(self) -> dict[Label, float]:
        """The vector itself, without its zeros. Pass it to `energy` of both hypergraphs to check the error.

        With a ridge γ, add γ times the sum of its squares to both energies.
        """
        return {self._labels[vertex]: float(self._values[vertex]) for vertex in np.flatnonzero(self._values).tolist()}


@dataclass(frozen=True)
class UpperBound:
    """A certificate: no vector of the kind that it covers has a larger error.

    Attributes:
        too_light: The bound on Q_full / Q_sparse − 1.
        too_heavy: The bound on 1 − Q_full / Q_sparse.
        covers: `energies` stands for every vector, and `cuts` for the vectors of zeros and ones.
        failure_probability: The chance, over the audit's seed, that a false bound is reported.

    >>> from stream_sparsifier import Hypergraph
    >>> from stream_sparsifier.audit import audit
    >>> bound = audit(Hypergraph.from_edges([("abc", 6)]), Hypergraph.from_edges([("abc", 5)])).upper_bound
    >>> round(bound.error, 2), bound.covers
    (0.2, 'cuts')
    """

    too_light: float
    too_heavy: float
    covers: Literal["energies", "cuts"]
    failure_probability: float

    @property
    def error(self) -> float:
        return max(self.too_light, self.too_heavy)


@dataclass(frozen=True)
class Report:
    """The worst vector that `audit` found in each direction and, where there is one, a bound on all the others.

    Attributes:
        too_light: The vector with the largest Q_full / Q_sparse − 1. That is infinite if the sparsifier has come apart.
        too_heavy: The vector with the largest 1 − Q_full / Q_sparse.
        complete: False if the time ran out first.
        upper_bound: None if there was no time, if a hyperedge has over three vertices, if the sparsifier has come
            apart, or if the weights span over 13 powers of ten.

    >>> from stream_sparsifier import Hypergraph
    >>> from stream_sparsifier.audit import audit
    >>> report = audit(Hypergraph.from_edges([("abc", 3)]), Hypergraph.from_edges([("abc", 4)]))
    >>> report.error, report.worst is report.too_heavy, report.complete
    (0.25, True, True)
    """

    too_light: Witness
    too_heavy: Witness
    complete: bool
    upper_bound: UpperBound | None = None

    @property
    def worst(self) -> Witness:
        return max(self.too_light, self.too_heavy, key=lambda witness: witness.error)

    @property
    def error(self) -> float:
        """The largest |Q_full / Q_sparse − 1| found: a lower bound on the true error."""
        return self.worst.error
