import numpy as np
import pytest

from tests.support.spanner import Driver, random_edges


def churned(bundle_size=3, seed=0):
    """An engine with several classes and buckets, whose spanners have grown by repairs."""
    rng = np.random.default_rng(5)
    driver = Driver(random_edges(rng, 30, 20_000, (2, 3, 4)), bundle_size, epsilon=1, seed=seed)
    for _ in range(25):
        driver.commit(rng.choice(20_000, 1500, replace=False), rng.choice([0, 1, 1, 1, 2, 5], 1500))
    assert np.count_nonzero(driver.kept) < 0.8 * np.count_nonzero(driver.weights)
    return driver


@pytest.mark.parametrize("bundle_size", [3, None])
def test_a_restart_changes_no_weight(bundle_size):
    driver = churned(bundle_size)
    assert driver.restart() == 0
    driver.commit(slice(5000), 0)
    assert driver.restart() == 0


def test_a_restart_reads_the_committed_weights_not_the_pending_ones():
    driver = churned()
    alive = np.flatnonzero(driver.weights)
    driver.weights[alive[:500]] *= 100
    assert driver.restart() == 0
    assert driver.commit([]) >= 500


@pytest.mark.parametrize("damage", ["zero", "random", "shuffled", "stages", "tags", "other bundle size"])
def test_a_memo_that_makes_no_sense_costs_deltas_only(damage):
    rng = np.random.default_rng(6)
    driver = churned(bundle_size=1 if damage == "other bundle size" else 12)
    driver.settings = (1, 0, 12)
    noise = rng.integers(-(2**63), 2**63, 20_000)
    driver.memo[:] = (
        np.where(driver.weights > 0, 1, 0)
        * {
            "zero": 0,
            "random": noise,
            "shuffled": rng.permutation(driver.memo),
            "stages": driver.memo ^ noise & 31,
            "tags": driver.memo ^ noise & 127 << 39,
            "other bundle size": driver.memo,
        }[damage]
    )
    driver.restart()
    assert abs(driver.kept.sum() / driver.weights.sum() - 1) < 0.05
    assert driver.degree_error() < 0.3
    driver.commit(slice(10_000), rng.choice([0, 1, 5], 10_000))
    assert driver.degree_error() < 0.3
    assert sum(bucket.live for bucket in driver.buckets) == np.count_nonzero(driver.weights)


def test_the_seed_alone_decides_the_choices():
    assert np.array_equal(churned(seed=2**63 - 1).kept, churned(seed=2**63 - 1).kept)
    assert not np.array_equal(churned(seed=1).kept, churned(seed=2).kept)


def test_the_last_join_of_two_dense_halves_is_kept_exactly():
    rng = np.random.default_rng(7)
    edges = random_edges(rng, 40, 8000, (3,))
    crossing = [slot for slot, edge in enumerate(edges) if min(edge) < 20 <= max(edge)]
    inside = [[vertex + shift for vertex in edge] for shift in (0, 20) for edge in random_edges(rng, 20, 4000, (3,))]
    driver = Driver(edges + inside, bundle_size=2)
    driver.commit()
    last = next(slot for slot in crossing if driver.kept[slot] == 0)
    driver.commit([slot for slot in crossing if slot != last], 0)
    assert driver.engine.counters()["rebuilds"] == 1
    assert driver.kept[last] == 1


def test_a_bucket_is_sized_by_the_vertices_that_it_touches():
    edges = np.array(random_edges(np.random.default_rng(8), 20, 2000)) * 100_000
    driver = Driver(edges, bundle_size=1)
    driver.commit()
    assert len(driver.buckets[0].chain.stars.first) == 20
    assert driver.work < 200 * 2000
