"""Which hyperedges of an input have the same vertex set, found with whole-array operations."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier.hypergraph import Hypergraph
from stream_sparsifier.interop.incidence import Incidence


class VertexSets:
    """The distinct vertex sets that have energy, numbered in the order of their first hyperedges.

    A set's fingerprint is the sum of a random number for each of its vertices. Hyperedges that share one are then
    compared pin by pin, so the grouping is exact.
    """

    def __init__(self, incidence: Incidence) -> None:
        self._labels = incidence.labels
        self.starts, self.pins = _sorted_distinct_pins(incidence)
        """The input's hyperedges, each with its pins in order and none twice."""
        self.edges = np.flatnonzero((np.diff(self.starts) > 1) & (incidence.weights > 0))
        """The hyperedges that have energy."""
        self._weights = incidence.weights[self.edges]
        starts, pins = self._select(self.edges)
        while not self._try_grouping(starts, pins):
            pass

    def __len__(self) -> int:
        return len(self.first_edge)

    def numbers_of(self, starts: Array, pins: Array) -> Array:
        """The number of each of these sets, all of which are among the input's."""
        return self._set_by_fingerprint[self._fingerprints.searchsorted(self._fingerprints_of(starts, pins))]

    def hypergraph(self, sets: Array, weights: Array) -> Hypergraph:
        """These sets at these weights, on all the input's vertices."""
        return Hypergraph(self._labels, *self._select(self.first_edge[sets]), weights)

    def merged_weights(self) -> Array:
        return np.bincount(self.set_of_edge, self._weights, len(self)).astype(np.float64)

    def _try_grouping(self, starts: Array, pins: Array) -> bool:
        """False if two different sets got one fingerprint. No result depends on the random numbers."""
        self._vertex_keys = np.random.default_rng().integers(2**64, size=len(self._labels), dtype=np.uint64)
        self._fingerprints, firsts, groups = np.unique(
            self._fingerprints_of(starts, pins), return_index=True, return_inverse=True
        )
        is_first = np.zeros(len(groups), bool)
        is_first[firsts] = True
        self._set_by_fingerprint = np.cumsum(is_first)[firsts] - 1
        self.first_edge = self.edges[is_first]
        self.set_of_edge = self._set_by_fingerprint[groups]
        repeats = self._select(self.edges[~is_first])
        originals = self._select(self.first_edge[self.set_of_edge[~is_first]])
        return all(map(np.array_equal, repeats, originals))

    def _fingerprints_of(self, starts: Array, pins: Array) -> Array:
        return np.add.reduceat(self._vertex_keys[pins], starts[:-1])

    def _select(self, edges: Array) -> tuple[Array, Array]:
        """The starts and pins of these hyperedges."""
        sizes = self.starts[edges + 1] - self.starts[edges]
        starts = starts_of(sizes)
        return starts, self.pins[np.arange(starts[-1]) + np.repeat(self.starts[edges] - starts[:-1], sizes)]


def _sorted_distinct_pins(incidence: Incidence) -> tuple[Array, Array]:
    from scipy.sparse import csr_array

    shape = len(incidence.weights), len(incidence.labels)
    entries = np.ones(len(incidence.pins), bool)
    matrix = csr_array((entries, incidence.pins, incidence.starts), shape=shape, copy=True)
    matrix.sum_duplicates()
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)
