"""A restart must not show in the error or the size, and an upgrade must mend a biased sample."""

from pathlib import Path

import numpy as np
import pytest

from stream_sparsifier import Sparsifier
from tests.support.running import measured_error

SIDE = 30


def insert(sparsifier, ids, rows, weight):
    sparsifier.insert_arrays(ids, np.arange(len(rows) + 1) * 3, rows.ravel(), np.full(len(rows), weight))


def drift(seed, factor, restarts):
    """Two groups whose joins change by a factor in each commit. Returns their cut's last error, and the mean size."""
    random = np.random.default_rng(0)
    inside = random.integers(0, SIDE, (3000, 3)) + SIDE * random.integers(0, 2, (3000, 1))
    joins = np.column_stack([random.integers(0, SIDE, 1500), random.integers(SIDE, 2 * SIDE, (1500, 2))])
    sparsifier = Sparsifier(0.4, seed)
    insert(sparsifier, None, inside, 10.0)
    sizes = []
    for step in range(12):
        insert(sparsifier, np.arange(len(joins)), joins, 0.5 * factor**step)
        sparsifier.commit()
        sizes.append(len(sparsifier))  # The last alone would tell how long ago the steady run last refreshed.
        if restarts:
            sparsifier = Sparsifier.load(sparsifier.save())
    cuts = (hypergraph.cut(range(SIDE)) for hypergraph in (sparsifier.hypergraph(), sparsifier.input_hypergraph()))
    return next(cuts) / next(cuts) - 1, np.mean(sizes)


@pytest.mark.no_cover
@pytest.mark.parametrize("factor", [0.91, 1.1])
def test_a_restart_after_every_commit_changes_neither_the_error_nor_the_size(factor):
    steady, restarted = (np.array([drift(seed, factor, restarts) for seed in range(60)]) for restarts in (False, True))
    assert abs(restarted[:, 0].mean()) < 4 * restarted[:, 0].std() / 60**0.5
    assert restarted[:, 0].std() < 1.6 * steady[:, 0].std()
    assert restarted[:, 1].mean() == pytest.approx(steady[:, 1].mean(), rel=0.06)


def test_no_two_engines_of_one_history_share_their_coins():
    sparsifier = Sparsifier()
    seeds = []
    for number in range(50):
        seeds.append(sparsifier._engine._state.count("coin_seed"))
        sparsifier.insert(number, [0, 1])
        sparsifier.commit()
        sparsifier = Sparsifier.load(sparsifier.save())
    assert len(set(seeds)) == len(seeds)


@pytest.mark.parametrize("saved_again", [False, True])
def test_the_first_commit_mends_a_biased_sample_of_version_1(saved_again):
    """The sample was written after 45 commits in which joins faded, with a restart after each."""
    sparsifier = Sparsifier.load((Path(__file__).parents[2] / "state/samples/version-1-biased.snapshot").read_bytes())
    if saved_again:
        sparsifier = Sparsifier.load(sparsifier.save())
    assert sparsifier.input_hypergraph().cut(range(SIDE)) < 0.3 * sparsifier.cut(range(SIDE))
    sparsifier.commit()
    assert sparsifier.cut(range(SIDE)) == pytest.approx(sparsifier.input_hypergraph().cut(range(SIDE)), rel=0.15)
    assert measured_error(sparsifier) <= 0.3


def growth(sparsifier, commit):
    rows = np.random.default_rng(commit).integers(0, 100, (1000, 3))
    insert(sparsifier, None, rows, 1.0)
    sparsifier.commit()


@pytest.mark.no_cover
def test_a_restart_republishes_little_although_quanta_lag_behind_growing_degrees():
    sparsifier = Sparsifier()
    for commit in range(60):
        growth(sparsifier, commit)
        if commit >= 40:
            assert len(Sparsifier.load(sparsifier.save()).commit()) <= 0.05 * len(sparsifier)


@pytest.mark.no_cover
@pytest.mark.parametrize("restart_every", [1, 25])
def test_restarts_do_not_keep_a_growing_input_from_being_sampled_more_coarsely(restart_every):
    steady = Sparsifier()
    restarted = Sparsifier()
    sizes = []
    for commit in range(60):
        growth(steady, commit)
        growth(restarted, commit)
        sizes.append((len(steady), len(restarted)))
        if commit % restart_every == 0:
            restarted = Sparsifier.load(restarted.save())
    steady_size, restarted_size = np.mean(sizes, axis=0)
    assert restarted_size == pytest.approx(steady_size, rel=0.06)
