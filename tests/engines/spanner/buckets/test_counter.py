import numpy as np

from tests.support.spanner import Driver, random_edges


def test_single_insertions_count_in_binary():
    driver = Driver(random_edges(np.random.default_rng(0), 8, 300), bundle_size=1)
    for count in range(1, 301):
        driver.commit(count - 1)
        assert sorted(bucket.live for bucket in driver.buckets) == [1 << bit for bit in range(9) if count >> bit & 1]


def test_shrinking_batches_do_not_pile_up():
    driver = Driver(random_edges(np.random.default_rng(1), 8, 5050), bundle_size=1)
    start = 0
    for size in range(100, 0, -1):
        driver.commit(slice(start, start := start + size))
        assert len(driver.buckets) <= start.bit_length()


def test_deletions_repair_a_bucket_until_it_is_mostly_dead():
    driver = Driver(random_edges(np.random.default_rng(2), 20, 4000, (3,)), bundle_size=2)
    driver.commit()
    for stop in range(100, 2001, 100):
        driver.commit(slice(stop), 0)
    assert driver.engine.counters()["rebuilds"] == 1
    driver.commit(2000, 0)
    assert [len(bucket.members) for bucket in driver.buckets] == [1999]
    driver.commit(weights=0)
    assert not driver.engine._classes
    driver.commit()
    assert 0 < np.count_nonzero(driver.kept) < 1000


def test_work_per_update_grows_polylogarithmically():
    edges = np.random.default_rng(3).random((128_000, 20)).argsort()[:, :3]

    def work_per_update(live):
        driver = Driver(edges[: 2 * live], bundle_size=2)
        for start in range(0, 2 * live, 500):
            driver.weights[: max(0, start + 500 - live)] = 0
            driver.commit(slice(start, start + 500))
        return driver.work / (3 * live)

    # Sixteen times the hyperedges: rebuilding at each commit would cost sixteen times as much.
    assert work_per_update(64_000) < 3 * work_per_update(4000)


def test_a_rebuild_mostly_repeats_its_choices():
    driver = Driver(random_edges(np.random.default_rng(4), 100, 30_000, (3,)), bundle_size=3)
    driver.commit(slice(29_900))
    before = driver.kept.copy()
    again = Driver(driver.edges, bundle_size=3)
    again.commit()
    assert np.count_nonzero(again.kept != before) < 0.2 * np.count_nonzero(before)
