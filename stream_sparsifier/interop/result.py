"""What `sparsify` returns."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier.hypergraph import Hypergraph, PublishedView
from stream_sparsifier.interop.incidence import Incidence
from stream_sparsifier.interop.vertex_sets import VertexSets

if TYPE_CHECKING:
    from stream_sparsifier.audit import Report


class Sparsified(PublishedView):
    """A sparsifier of one input, in that input's own type and labels.

    `ids`, `weights`, `sources` and `edges()` list the kept hyperedges in one order, that of the input. `cut`,
    `energy` and the matrices are as on a `Sparsifier`, and `vertices()` lists every vertex of the input.

    Attributes:
        data: The kept hyperedges as an object of the input's type, with the new weights if that type holds weights.
        weights: The new weights, as an array.
        epsilon: The ε of the promise.
        ridge: The γ of the promise, which is 0 unless `max_size` or `ridge` was given.
        seed: The seed, which repeats this result.

    >>> from stream_sparsifier import sparsify
    >>> result = sparsify({"mon": ["tea", "milk"], "tue": ["tea", "jam"], "wed": ["milk", "tea"]})
    >>> result.ids, result.weights.tolist(), result.sources
    (['mon', 'tue'], [2.0, 1.0], [['mon', 'wed'], ['tue']])
    >>> result.error()
    0.0
    """

    def __init__(
        self,
        incidence: Incidence,
        sets: VertexSets,
        kept: Array,
        weights: Array,
        *,
        epsilon: float,
        ridge: float,
        seed: int,
    ) -> None:
        self.data = incidence.rebuild(sets.first_edge[kept], weights.copy())
        self._hypergraph = sets.hypergraph(kept, weights).read_only()
        self.weights = weights.copy()
        self.epsilon = epsilon
        self.ridge = ridge
        self.seed = seed
        self._input_ids: Sequence[Any] = incidence.ids
        self._description = incidence.description
        self._sets = sets
        self._kept = kept

    @cached_property
    def ids(self) -> list[Any]:
        """The id of each kept hyperedge: that of the first one in the input with its vertex set."""
        return self._ids_of(self._sets.first_edge[self._kept])

    @cached_property
    def sources(self) -> list[list[Any]]:
        """For each kept hyperedge, the ids of all in the input that have its vertex set and were merged into it."""
        sets = self._sets
        is_kept = np.isin(sets.set_of_edge, self._kept)
        kept_set_of_edge = sets.set_of_edge[is_kept]
        ids = self._ids_of(sets.edges[is_kept][np.argsort(kept_set_of_edge, kind="stable")])
        starts = starts_of(np.bincount(kept_set_of_edge, minlength=len(sets))[self._kept])
        return [ids[start:end] for start, end in pairwise(starts.tolist())]

    def hypergraph(self) -> Hypergraph:
        return self._hypergraph

    def input_hypergraph(self) -> Hypergraph:
        """The input, with the hyperedges on one vertex set merged."""
        return self._sets.hypergraph(np.arange(len(self._sets)), self._sets.merged_weights()).read_only()

    def audit(self, seconds: float = 30.0) -> "Report":
        """Search, for at most so long, for the vectors whose energy differs most from the input's."""
        from stream_sparsifier.audit import audit

        return audit(self.input_hypergraph(), self._hypergraph, seconds=seconds, ridge=self.ridge)

    def error(self, seconds: float = 30.0) -> float:
        """The largest relative error that `audit` finds. It is a lower bound on the true one."""
        return self.audit(seconds).error

    def __len__(self) -> int:
        return len(self._kept)

    def __repr__(self) -> str:
        promise = f"epsilon={self.epsilon}" + (f", ridge={self.ridge:.4g}" if self.ridge else "")
        sizes = f"{len(self):,} of {len(self._sets):,} vertex sets kept, on {len(self._hypergraph.labels):,} vertices"
        return f"<Sparsified({promise}): {sizes}, from {self._description}>"

    def _ids_of(self, edges: Array) -> list[Any]:
        return list(map(self._input_ids.__getitem__, edges.tolist()))
