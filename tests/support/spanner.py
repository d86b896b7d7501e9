"""Small inputs for the spanner engine's layers, and plain readings of their state."""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from stream_sparsifier._kernels.arrays import starts_of
from stream_sparsifier.engines.protocol import SET, Sets
from stream_sparsifier.engines.spanner.decremental.bundle import Chain
from stream_sparsifier.engines.spanner.engine import SpannerEngine
from stream_sparsifier.engines.spanner.graph.stars import Hyperedges


def random_edges(rng, vertices, count, sizes=(2,), reach=None):
    """With `reach`, each hyperedge lies within that many steps on a ring, so that distances are long."""
    return [
        ((rng.integers(vertices) + rng.choice(reach or vertices, size, replace=False)) % vertices).tolist()
        for size in rng.choice(sizes, count)
    ]


def flat(edges):
    return starts_of(np.array([len(edge) for edge in edges])), np.concatenate(edges).astype(np.int32)


def hyperedges_of(edges, seed=0):
    rng = np.random.default_rng([seed, 1])
    starts, pins = flat(edges)
    keys, vertex_keys = (rng.integers(2**64, size=size, dtype=np.uint64) for size in (len(edges), pins.max() + 1))
    return Hyperedges(starts, pins, keys, vertex_keys)


def bundle_of(edges, bundle_size, k, seed=0, floor=0, forests=0):
    chain = Chain(hyperedges_of(edges, seed), bundle_size, k, floor, forests)
    chain.add_bundle()
    chain.finish(chain.open_stage)
    return chain


def deletion_batches(rng, count, largest=1):
    """Every number below `count`, in random order and in batches of random size."""
    cuts = np.cumsum(rng.integers(1, largest + 1, count))
    return np.split(rng.permutation(count), cuts[cuts < count])


def star_edges(chain, chosen):
    """The two ends of each star edge of the hyperedges in a mask."""
    arcs = chain.stars.arcs
    return arcs["origin"].reshape(-1, 2)[chosen[arcs["hyperedge"][::2]]]


def stretch(chain, spanner, graph, weights=None):
    """The worst ratio, over the star edges of `graph`, of the distance in `spanner` to the edge's length."""
    lengths = np.ones(len(graph)) if weights is None else 1 / weights
    owners = chain.stars.arcs["hyperedge"][::2]
    matrix = np.full((len(chain.stars.first),) * 2, np.inf)
    np.minimum.at(matrix, tuple(star_edges(chain, spanner).T), lengths[owners[spanner[owners]]])
    distances = shortest_path(matrix, directed=False)[tuple(star_edges(chain, graph).T)]
    return (distances / lengths[owners[graph[owners]]]).max(initial=0)


class Driver:
    """Runs an engine on a fixed list of sets, and follows it only through what `update` returns."""

    def __init__(self, edges, bundle_size=None, epsilon=0.3, seed=0):
        self.edges = edges
        self.settings = (epsilon, seed, bundle_size)
        starts, pins = flat(edges)
        rows = np.zeros(len(edges), SET)
        rows["start"] = starts[:-1]
        rows["size"] = np.diff(starts)
        rows["arrival"] = np.arange(len(edges))
        self.sets = Sets(rows, pins, np.arange(pins.max() + 1, dtype=np.uint64))
        self.weights = rows["weight"]
        self.kept = np.zeros(len(edges))
        self.memo = np.zeros(len(edges), np.int64)
        self.engine = SpannerEngine(*self.settings)

    def commit(self, slots=slice(None), weights=1.0):
        """Set these weights. Returns the number of deltas."""
        self.weights[slots] = weights
        changed = np.flatnonzero(self.weights != self.sets.rows["previous"]).astype(np.int32)
        deltas = self._follow(self.engine.update(self.sets, changed))
        self.sets.rows["previous"] = self.weights
        return deltas

    def restart(self):
        alive = np.flatnonzero(self.weights).astype(np.int32)
        self.engine = SpannerEngine(*self.settings)
        return self._follow(self.engine.resume(self.sets, alive, self.kept[alive], self.memo[alive]))

    def _follow(self, touched):
        assert touched.dtype == np.int32
        before = self.kept.copy()
        self.kept[touched] = self.engine.kept[touched]
        self.memo[touched] = self.engine.memo[touched]
        assert np.array_equal(self.kept, self.engine.kept[: len(self.kept)])
        assert np.array_equal(self.memo, self.engine.memo[: len(self.memo)])
        assert not self.kept[self.weights == 0].any()
        return np.count_nonzero(self.kept != before)

    @property
    def work(self):
        return self.engine.counters()["work"]

    @property
    def buckets(self):
        return [bucket for buckets in self.engine._classes.values() for bucket in buckets.values()]

    def degree_error(self):
        sizes = self.sets.rows["size"]
        full, kept = (np.bincount(self.sets.pins, np.repeat(weights, sizes)) for weights in (self.weights, self.kept))
        return np.abs(full[full > 0] / kept[full > 0] - 1).max()
