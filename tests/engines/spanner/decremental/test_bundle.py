import itertools

import numpy as np
import pytest

from stream_sparsifier.engines.spanner.graph.stars import DELETED
from tests.support.spanner import bundle_of, deletion_batches, random_edges, stretch


@pytest.mark.parametrize("sizes", [(2,), (3, 4), (5, 8)])
def test_each_spanner_spans_what_the_earlier_ones_left(sizes):
    rng = np.random.default_rng(1)
    chain = bundle_of(random_edges(rng, 40, 900, sizes, reach=12), 4, k=6)
    assert set(chain.stages) == {0, 1, 2, 3, 4}
    for deleted in deletion_batches(rng, 900, 40):
        before = chain.stages.copy()
        moved = chain.delete(deleted)
        assert sorted(moved) == np.flatnonzero(chain.stages != before).tolist()
        assert np.all(chain.stages <= before)
        assert np.all(chain.stages[np.setdiff1d(moved, deleted)] != DELETED)
        for stage in range(4):
            assert stretch(chain, chain.stages == stage, chain.stages >= stage) <= 11


def test_spanners_are_hyperedge_disjoint():
    """No star edge of a hyperedge that one spanner holds is left in the graph of a later one."""
    rng = np.random.default_rng(2)
    chain = bundle_of(random_edges(rng, 30, 600, (3, 4)), 5, k=5)
    stars = chain.stars
    for deleted in deletion_batches(rng, 600, 60):
        for stage, (start, stop) in enumerate(itertools.pairwise(stars.row)):
            prefixes = [stars.adjacency[first:end] for first, end in zip(stars.first, stars.end[start:stop])]  # noqa: B905
            seen = np.concatenate(prefixes)
            assert sorted(seen["arc"]) == np.flatnonzero(chain.stages[stars.arcs["hyperedge"]] >= stage).tolist()
            assert np.array_equal(seen["neighbour"], stars.arcs["origin"][seen["arc"] ^ 1])
        chain.delete(deleted)


@pytest.mark.parametrize(("sizes", "rank"), [((2,), 2), ((3, 4), 4)])
def test_a_hyperedge_outside_the_bundle_has_low_resistance(sizes, rank):
    rng = np.random.default_rng(3)
    # Two dense halves and some joins, which are the hyperedges of high resistance.
    halves = [[vertex + shift for vertex in edge] for shift in (0, 8) for edge in random_edges(rng, 8, 1500, sizes)]
    joins = [[0, 8, 9][: sizes[0]]] * 80
    edges = halves + joins
    t = 40
    k = 4
    chain = bundle_of(edges, t, k)
    for deleted in [np.arange(3000, 3010), np.arange(3010, 3075)]:
        chain.delete(deleted)
        laplacian = np.zeros((16, 16))
        for edge in itertools.compress(edges, (chain.stages >= 0) & (chain.stages < t)):
            laplacian[np.ix_(edge, edge)] += len(edge) * np.eye(len(edge)) - 1
        inverse = np.linalg.inv(laplacian + 1e-9 * np.eye(16))
        resistance = np.diag(inverse)[:, None] + np.diag(inverse) - 2 * inverse
        outside = list(itertools.compress(edges, chain.stages == t))
        # The lemma's 4α / rt, with the stretch that these spanners really have, doubled for the stars.
        alpha = 2 * max(stretch(chain, chain.stages == stage, chain.stages >= stage) for stage in range(t))
        assert len(outside) > 1000
        assert alpha <= 2 * (2 * k - 1)
        assert max(resistance[np.ix_(edge, edge)].max() for edge in outside) <= 4 * alpha / (rank * t)
    assert np.all(chain.stages[-5:] < t)


def test_building_stops_when_nothing_is_left():
    chain = bundle_of(random_edges(np.random.default_rng(4), 20, 300), 10**9, k=5)
    assert chain.open_stage == chain.stages.max() + 1 < 30
