import numpy as np
import pytest

from tests.support.spanner import Driver, bundle_of, deletion_batches, stretch


def small_beside_large(rng, small, large, size, count):
    """Each hyperedge has one of many small vertices, and its others among a few large ones."""
    return np.c_[rng.random((count, large)).argsort()[:, : size - 1], large + rng.integers(small, size=count)]


@pytest.mark.parametrize("size", [2, 4, 7])
def test_every_vertex_has_the_floor_or_all_its_hyperedges(size):
    rng = np.random.default_rng(size)
    edges = small_beside_large(rng, 30, 8, size, 3000)
    chain = bundle_of(edges, 2, k=6, floor=40)
    bare = bundle_of(edges, 2, k=6)

    def degrees(chosen):
        return np.bincount(edges[chosen].ravel(), minlength=38)

    assert degrees(bare.stages < 2).min() < 20
    assert np.count_nonzero(chain.stages < 2) <= 38 * 40
    for deleted in deletion_batches(rng, 3000, 100):
        alive = chain.stages >= 0
        assert np.all(degrees(alive & (chain.stages < 2)) >= np.minimum(40, degrees(alive)))
        assert stretch(chain, chain.stages == 1, chain.stages >= 1) <= 11
        chain.delete(deleted)


@pytest.mark.parametrize("epsilon", [0.3, 1])
def test_the_default_keeps_the_degrees_of_small_vertices_beside_large_ones(epsilon):
    edges = small_beside_large(np.random.default_rng(0), 150, 20, 4, int(30_000 / epsilon))
    driver = Driver(edges, epsilon=epsilon)
    driver.commit()
    assert np.mean(driver.kept > 0) < 0.65
    assert driver.degree_error() < 0.8 * epsilon
