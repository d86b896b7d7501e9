import numpy as np

from stream_sparsifier import Sparsifier
from stream_sparsifier.live import table


def test_every_id_and_set_is_found_while_the_indexes_migrate():
    random = np.random.default_rng(0)
    sparsifier = Sparsifier(1.0)
    live = {}
    steps_amid_migration = 0
    for _ in range(1500):
        ids = random.integers(0, 6000, 4)
        pins = random.integers(0, 3000, (4, 1)) + np.arange(2)
        sparsifier.insert_arrays(ids, 2 * np.arange(5), pins.ravel())
        live |= zip(ids.tolist(), pins[:, 0].tolist(), strict=True)
        gone = list(live)[random.integers(len(live))]
        sparsifier.delete(gone)
        del live[gone]
        sparsifier.commit()
        stats = sparsifier.stats
        assert (stats.input_hyperedges, stats.unknown_deletes) == (len(live), 0)
        assert stats.distinct_sets == len(set(live.values()))
        assert stats.vertices == len({first + step for first in live.values() for step in range(2)})
        steps_amid_migration += len(sparsifier._live.store.edges.old_buckets) > 1
    assert steps_amid_migration > 50


def test_a_step_of_migration_copies_the_entries_of_its_homes_wherever_they_have_come_to_lie():
    hashes = [6, 14, 7, 0, 8, 4]  # In 8 buckets, the third wraps around and pushes the next two along.
    old = np.zeros(8, np.int64)
    for slot, hash_ in enumerate(hashes):
        place = next(place % 8 for place in range(hash_, hash_ + 8) if not old[place % 8])
        old[place] = hash_ << 32 | slot + 1
    for first in range(8):
        for stop in range(first + 1, 9):
            new = np.zeros(16, np.int64)
            table._copy_entries(old, new, first, stop)
            assert sorted(new[new > 0] >> 32) == sorted(hash_ for hash_ in hashes if first <= hash_ % 8 < stop)
