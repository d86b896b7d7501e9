import numpy as np

from stream_sparsifier.engines.spanner.decremental.bundle import Chain
from stream_sparsifier.engines.spanner.decremental.sampling import add_level, weight_factors
from tests.support.spanner import Driver, hyperedges_of, random_edges


def test_keeps_the_bundle_and_a_quarter_of_the_rest_at_four_times_the_weight():
    chain = Chain(hyperedges_of(random_edges(np.random.default_rng(0), 40, 8000, (3,))), 2, k=6)
    assert add_level(chain)
    chain.finish(3)
    factors = weight_factors(chain.stages, 2)
    assert set(factors[chain.stages < 2]) == {1}
    assert set(factors[chain.stages >= 2]) == {0, 4}
    assert abs(np.mean(factors[chain.stages >= 2] == 4) - 0.25) < 0.02


def test_is_unbiased_over_seeds_after_insertions_and_deletions():
    rng = np.random.default_rng(1)
    edges = random_edges(rng, 10, 600, (3,))
    weights = rng.uniform(1, 2, 600)
    kept = []
    for seed in range(500):
        driver = Driver(edges, bundle_size=1, seed=seed)
        driver.commit(slice(300), weights[:300])
        driver.commit(slice(300, 600), weights[300:])
        driver.commit(slice(200), 0)
        kept.append(driver.kept[200:] / weights[200:])
    kept = np.array(kept)
    assert kept.max() >= 16
    assert np.abs((kept.mean(0) - 1) / kept.std(0) * np.sqrt(500)).max() < 5
    assert abs(kept.mean() - 1) < 0.025
