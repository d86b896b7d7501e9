import numpy as np

from stream_sparsifier.engines.spanner.decremental.peeling import peel
from stream_sparsifier.engines.spanner.decremental.plan import Plan
from stream_sparsifier.engines.spanner.graph.stars import DELETED
from tests.support.spanner import deletion_batches, hyperedges_of, random_edges, stretch


def test_levels_shrink_and_a_deletion_never_inserts_below():
    rng = np.random.default_rng(0)
    chain, _ = peel(hyperedges_of(random_edges(rng, 30, 20_000, (3, 4))), Plan(2))
    first_stages = range(0, chain.open_stage + 1, 3)
    sizes = np.array([np.count_nonzero(chain.stages >= stage) for stage in first_stages])
    assert len(sizes) >= 4
    assert np.all(sizes[1:] <= 0.3 * sizes[:-1])
    for deleted in deletion_batches(rng, 20_000, 2000):
        before = chain.stages.copy()
        chain.delete(deleted)
        for stage in first_stages:
            assert not np.any((chain.stages >= stage) & (before < stage))
        for stage in first_stages[:-1]:
            assert stretch(chain, chain.stages == stage, chain.stages >= stage) <= 2 * chain.hierarchies.k - 1
    assert np.all(chain.stages == DELETED)


def test_a_sparse_hypergraph_is_kept_whole_without_building():
    assert peel(hyperedges_of([[vertex, vertex + 1] for vertex in range(500)]), Plan(1)) == (None, 0)


def test_a_bundle_that_takes_everything_is_not_maintained():
    chain, work = peel(hyperedges_of(random_edges(np.random.default_rng(1), 20, 400)), Plan(100))
    assert chain is None
    assert work > 0


def test_a_fringe_takes_room_in_the_first_stages_only():
    core = random_edges(np.random.default_rng(2), 50, 30_000, (3,))
    chain, _ = peel(hyperedges_of(core + [[0, vertex, vertex + 1] for vertex in range(50, 4050, 2)]), Plan(10))
    assert np.diff(chain.stars.row).tolist() == [4050] + [50] * chain.open_stage
