import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from stream_sparsifier.engines.spanner.decremental.plan import plan_for
from tests.support.spanner import Driver, bundle_of, deletion_batches, random_edges, star_edges


def gateway_joins(rng):
    """Two dense groups of 40, and 400 joins that lie wholly among ten vertices of each. The joins come first."""
    joins = 30 + np.array(random_edges(rng, 20, 400, (16,)))
    inside = np.array(random_edges(rng, 40, 6000, (16,)))
    return np.vstack([joins, inside, 40 + inside])


def test_a_join_through_a_few_gateway_vertices_has_a_hyperedge_in_every_forest():
    edges = gateway_joins(np.random.default_rng(0))
    forests = plan_for(None, 0.3, 16, len(edges)).forests
    for seed in range(4):
        driver = Driver(edges, seed=seed)
        driver.commit()
        assert np.mean(driver.kept > 0) < 0.6
        for joins in 400, 300, 220, 100:
            driver.commit(slice(joins, 400), 0)
            assert np.count_nonzero(driver.kept[:joins] == 1) >= min(forests, joins)
            assert abs(joins / driver.kept[:joins].sum() - 1) < 0.2


@pytest.mark.parametrize(("sizes", "reach"), [((2,), None), ((3, 4), None), ((2, 5), 6)])
def test_every_forest_connects_every_hyperedge_outside_the_bundle(sizes, reach):
    rng = np.random.default_rng(1)
    edges = random_edges(rng, 30, 1200, sizes, reach)
    chain = bundle_of(edges, 2, k=5, forests=8)
    assert 0 < np.count_nonzero(chain.stages < 2) < 700
    for deleted in deletion_batches(rng, len(edges), 40):
        owner = chain.forests[0].owner
        assert np.all(chain.stages[owner >= 0] == 1)
        outside = star_edges(chain, chain.stages == 2)
        for forest in range(8):
            ends = star_edges(chain, owner == forest).T
            component = connected_components(coo_array((np.ones(ends.shape[1]), ends), shape=(30, 30)))[1]
            assert np.all(component[outside[:, 0]] == component[outside[:, 1]])
        chain.delete(deleted)


def test_memos_without_forests_gain_them_at_a_restart(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("stream_sparsifier.engines.spanner.tuning.FORESTS_PER_TIGHTNESS", 0)
        driver = Driver(gateway_joins(np.random.default_rng(0)))
        driver.commit()
    assert np.count_nonzero(driver.kept[:400] == 1) < 150
    driver.restart()
    assert np.count_nonzero(driver.kept[:400] == 1) > 190
    assert driver.restart() == 0
