import logging

import numpy as np
import pytest

from stream_sparsifier.engines.spanner.buckets.classes import fits_class, size_class, weight_class
from stream_sparsifier.engines.spanner.decremental.plan import plan_for
from stream_sparsifier.engines.spanner.tuning import MAX_WEIGHT_RATIO
from tests.support.spanner import Driver, random_edges, stretch


def test_every_weight_fits_its_own_class_and_none_far_from_it():
    weights = np.array([5e-324, 1e-100, 0.999, 1, 1.999, 2, 1e150, 1e308])
    classes = weight_class(weights)
    assert fits_class(weights, classes).all()
    for other in (classes - 2, classes + 2, 0 * classes):
        assert not fits_class(weights, other).any()
    assert not fits_class(0 * weights, classes).any()


def test_weighted_stretch_holds_while_weights_change():
    rng = np.random.default_rng(0)
    driver = Driver(random_edges(rng, 24, 3000, reach=6), bundle_size=1)
    driver.commit(weights=rng.choice([1e-100, 1e-3, 1, 3, 1e150], 3000) * rng.uniform(1, 2, 3000))
    for _ in range(8):
        slots = rng.choice(3000, 600, replace=False)
        driver.commit(slots, driver.weights[slots] * rng.uniform(0.5, 2, 600))
        chains = [bucket for bucket in driver.buckets if bucket.chain]
        assert len(chains) >= 5
        for bucket in chains:
            weights = driver.weights[bucket.members]
            worst = stretch(bucket.chain, bucket.stages == 0, bucket.stages >= 0, weights / np.median(weights))
            assert worst <= MAX_WEIGHT_RATIO * (2 * bucket.chain.hierarchies.k - 1)
            assert weights[bucket.stages >= 0].max() <= MAX_WEIGHT_RATIO * weights[bucket.stages >= 0].min()


def test_a_heavy_edge_among_light_ones_is_kept_exactly():
    driver = Driver(random_edges(np.random.default_rng(1), 20, 2000), bundle_size=1)
    driver.commit()
    dropped = np.flatnonzero(driver.kept == 0)[0]
    driver.commit(dropped, 1000)
    assert driver.kept[dropped] == 1000


def test_a_weight_that_wavers_moves_nothing():
    driver = Driver(random_edges(np.random.default_rng(2), 20, 2000), bundle_size=2)
    driver.commit()
    factors = driver.kept.copy()
    work = driver.work
    for weight in (2, 1, 0.8, 1.5):
        assert driver.commit(weights=weight) == np.count_nonzero(factors)
        assert np.array_equal(driver.kept, factors * weight)
    assert driver.work - work == 4 * 2000


def test_size_classes_are_half_open_powers_of_two():
    assert size_class(np.array([2, 3, 4, 5, 8, 9, 65_536, 100_000], np.int32)).tolist() == [1, 2, 2, 3, 3, 4, 16, 17]


def test_mixed_ranks_are_sparsified_apart():
    rng = np.random.default_rng(3)
    driver = Driver([*random_edges(rng, 40, 24_000, (2, 3, 4, 7, 12, 20)), range(100_000)], epsilon=1)
    driver.commit()
    sizes = driver.sets.rows["size"]
    assert sorted(sorted(set(sizes[bucket.members])) for bucket in driver.buckets) == [
        [2], [3, 4], [7], [12], [20], [100_000]
    ]  # fmt: skip
    assert all(np.mean(driver.kept[sizes == size] > 0) < 0.7 for size in (2, 3, 4, 7, 12, 20))
    assert driver.kept[-1] == 1
    assert driver.degree_error() < 0.4


@pytest.mark.parametrize("setting", [None, "theorem"])
def test_the_bundle_grows_as_epsilon_falls(setting):
    sizes = [plan_for(setting, epsilon, 2, 1000).bundle_size for epsilon in (1, 0.6, 0.3, 1e-3, 1e-300, 5e-324)]
    assert sizes == sorted(sizes)
    assert 1 <= sizes[0] < sizes[-1]


def test_the_theorem_keeps_everything_and_says_so_once(caplog):
    with caplog.at_level(logging.WARNING, "stream_sparsifier"):
        driver = Driver(random_edges(np.random.default_rng(4), 10, 5000), "theorem", epsilon=1)
        driver.commit()
        driver.commit(slice(100), 0)
    assert np.array_equal(driver.kept, driver.weights)
    assert driver.work < 3 * 5000
    assert sum("keep everything" in message for message in caplog.messages) == 1
