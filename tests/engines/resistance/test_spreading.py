"""Refreshes and searches that are spread over commits, here on inputs small enough to check."""

import itertools

import numpy as np
import pytest

from stream_sparsifier import Sparsifier
from stream_sparsifier.engines.resistance import tuning
from stream_sparsifier.engines.resistance.refreshing.spread import SpreadRefresh, Stage
from stream_sparsifier.engines.resistance.tuning import SMALL_SPARSIFIER
from stream_sparsifier.workloads import Workload
from tests.support.running import commits, measured_error, run

pytestmark = pytest.mark.usefixtures("always_spread")
SIDE = 100


def window(count=40_000, live=20_000):
    return Workload.sliding((300 * np.random.default_rng(0).random((count, 3)) ** 2).astype(int), live)


def insert(sparsifier, first_id, rows):
    ids = first_id + np.arange(len(rows))
    sparsifier.insert_arrays(ids, np.arange(len(rows) + 1) * rows.shape[1], rows.ravel())
    return ids


def two_groups():
    """Returns a sparsifier at the start of a refresh, and the ids of the sets that join its groups."""
    random = np.random.default_rng(0)
    sparsifier = Sparsifier()
    insert(sparsifier, 0, random.integers(0, SIDE, (20_000, 3)) + SIDE * random.integers(0, 2, (20_000, 1)))
    joins = insert(sparsifier, 10**5, random.integers(0, SIDE, (3000, 3)) + np.array([0, SIDE, SIDE]))
    sparsifier.commit()
    refresher = sparsifier._engine._refresher
    refresher.spread = SpreadRefresh(sparsifier._engine._state, refresher.embedder)
    return sparsifier, joins


def tick(sparsifier, number):
    """A small commit that touches nothing else, so that a refresh takes some steps."""
    insert(sparsifier, 10**6 + 30 * number, 1000 + 90 * number + np.arange(90).reshape(30, 3))
    sparsifier.commit()


def cut_error(sparsifier, group):
    return abs(sparsifier.input_hypergraph().cut(group) / sparsifier.hypergraph().cut(group) - 1)


def test_no_commit_does_much_work_and_the_result_is_as_good(monkeypatch):
    outcomes = []
    for spreads in (True, False):
        monkeypatch.setattr(tuning, "SPREAD_FROM_PINS", 0 if spreads else 10**9)
        sparsifier = Sparsifier()
        work = np.diff([sparsifier.stats.work for _ in commits(sparsifier, window(), 100)])[100:]
        assert measured_error(sparsifier) <= 0.3
        outcomes.append((work.max(), len(sparsifier), sparsifier.stats.deltas))
    (work, size, deltas), (work_at_once, size_at_once, deltas_at_once) = outcomes
    assert work < work_at_once / 3
    assert size < 1.1 * size_at_once
    assert deltas < 1.15 * deltas_at_once


def test_a_run_repeats_byte_for_byte():
    first, second = ([commit.json_lines for commit in run(Sparsifier(), window(12_000, 8000), 100)] for _ in range(2))
    assert first == second


def test_it_embeds_the_sparsifier_of_its_start_as_a_refresh_at_once_would():
    spread, _ = two_groups()
    for number in range(200):
        insert(spread, 2 * 10**5 + 5 * number, np.random.default_rng(number).integers(0, 2 * SIDE, (5, 3)))
        tick(spread, number)
        if spread._engine._refresher.spread is None:
            break
    assert 10 < number < 199
    at_once, _ = two_groups()
    engine = at_once._engine
    engine._refresher._embed(engine._state, np.flatnonzero(engine.kept).astype(np.int32), at_once._live.sets.vertex_key)
    expected = engine._refresher.embedder.embedding
    assert spread._engine._refresher.embedder.embedding.points == pytest.approx(expected.points, abs=1e-5)


def test_deletions_count_against_the_new_embedding_from_its_start():
    sparsifier, joins = two_groups()
    refresher = sparsifier._engine._refresher
    sparsifier.delete_arrays(joins[:120])
    ticks = itertools.count()
    while refresher.spread is not None:
        tick(sparsifier, next(ticks))
    assert next(ticks) > 10
    assert 0.015 < refresher.embedder.lost_share(sparsifier._engine._state) < 0.08, "4% of the joins have gone"


@pytest.mark.parametrize("stage", Stage)
@pytest.mark.parametrize("deletions_a_commit", [60, 2970])
def test_a_join_that_wears_away_meanwhile_is_not_lost(stage, deletions_a_commit):
    sparsifier, joins = two_groups()
    ticks = itertools.count()
    while sparsifier._engine._refresher.spread.stage is not stage:
        tick(sparsifier, next(ticks))
    for first in range(30, len(joins), deletions_a_commit):
        sparsifier.delete_arrays(joins[first : first + deletions_a_commit])
        sparsifier.commit()
        assert cut_error(sparsifier, range(SIDE)) <= 0.3
    for _ in range(70):
        tick(sparsifier, next(ticks))
    assert cut_error(sparsifier, range(SIDE)) < 1e-9, "thirty joins are kept exactly"


@pytest.mark.parametrize("links", [1, 3])
@pytest.mark.parametrize("moment", ["without spreading", "between refreshes", "pricing"])
def test_a_vertex_whose_only_way_out_comes_loose_keeps_its_light_sets(moment, links, monkeypatch):
    """The anchors' sets are heavy and kept exactly, so nothing that is sampled loses anything."""
    monkeypatch.setattr(tuning, "SPREAD_FROM_PINS", 10**9 if moment == "without spreading" else 0)
    sparsifier, _ = two_groups()
    chain = [*range(500, 501 + links)]
    for anchor in chain[1:]:
        sparsifier.insert(f"link {anchor}", [anchor - 1, anchor], 300.0)
        for leaf in range(10):  # So many sets put it in the embedding.
            sparsifier.insert(f"leaf {anchor} {leaf}", [anchor, 600 + 10 * (anchor - 500) + leaf], 1.0)
    for other in range(40):
        sparsifier.insert(f"light {other}", [chain[0], other], 0.005)
        sparsifier.insert(f"heavy {other}", [chain[-1], other], 100.0)
    sparsifier.commit()
    sparsifier = Sparsifier.load(sparsifier.save())  # The next commit refreshes at once.
    sparsifier.commit()
    assert sum(vertices[-1] == chain[0] for vertices, _ in sparsifier.hypergraph()) < 5, "the light sets are dropped"

    refresher = sparsifier._engine._refresher
    ticks = itertools.count()
    if moment == "pricing":
        refresher.spread = SpreadRefresh(sparsifier._engine._state, refresher.embedder)
        while refresher.spread.stage is not Stage.PRICING:
            tick(sparsifier, next(ticks))
    for other in range(40):
        sparsifier.delete(f"heavy {other}")
    for _ in range(60):
        tick(sparsifier, next(ticks))
        assert cut_error(sparsifier, range(500, 700)) <= 0.3


def test_what_arrives_during_a_refresh_is_sampled_by_the_next():
    sparsifier, _ = two_groups()
    size = len(sparsifier)
    insert(sparsifier, 2 * 10**5, 300 + np.random.default_rng(1).integers(0, 30, (3000, 3)))
    sparsifier.commit()
    assert len(sparsifier) > size + 1500
    for number in range(50):
        insert(sparsifier, 3 * 10**5 + 200 * number, 300 + np.random.default_rng(number).integers(0, 30, (200, 3)))
        sparsifier.commit()
    assert len(sparsifier) < size + 2000, "of nearly 4,000 new sets"


def test_a_depleted_vertex_is_kept_exactly_and_does_not_stop_the_loop():
    sparsifier, _ = two_groups()
    partners = np.random.default_rng(1).integers(0, SIDE, (400, 2))
    ids = insert(sparsifier, 2 * 10**5, np.column_stack([np.full(400, 500), partners]))
    sparsifier.commit()
    sparsifier = Sparsifier.load(sparsifier.save())
    sparsifier.commit()

    def kept_at_vertex():
        return sum(500 in vertices for vertices, _ in sparsifier.hypergraph())

    assert kept_at_vertex() < 150
    refreshes = sparsifier.stats.refreshes
    sparsifier.delete_arrays(ids[:170])
    sparsifier.commit()
    assert sparsifier.stats.refreshes == refreshes
    assert kept_at_vertex() > 210
    for number in range(150):
        tick(sparsifier, number)
    assert kept_at_vertex() < 150, "the refresh that it started has sampled it again"


def test_the_witnesses_energies_are_right_when_a_spread_search_ends():
    sparsifier = Sparsifier()
    witnesses = sparsifier._engine._witnesses
    commits_searching = checks = 0
    for _ in commits(sparsifier, window(16_000, 10_000), 100):
        if commits_searching > 2 and not witnesses.is_searching:
            slots, labels = sparsifier._live.vertex_labels()
            vector = dict(zip(labels, (witnesses._scales * witnesses._vectors[:, 0])[slots], strict=True))
            energy = sparsifier.input_hypergraph().energy(vector)
            expected = energy, energy - sparsifier.energy(vector)
            assert witnesses._sums[:, 0] == pytest.approx(expected, abs=1e-4 * energy)
            checks += 1
        commits_searching = commits_searching + 1 if witnesses.is_searching else 0
    assert checks > 1


def test_the_sets_of_new_vertices_do_not_swamp_a_small_sparsifier(monkeypatch):
    monkeypatch.setattr(tuning, "COST_A_CHANGED_PIN", 20)
    monkeypatch.setattr(tuning, "SMALL_SPARSIFIER", SMALL_SPARSIFIER)
    random = np.random.default_rng(0)
    sparsifier = Sparsifier()
    insert(sparsifier, 0, random.integers(0, SIDE, (40_000, 3)))
    sparsifier.commit()
    size = len(sparsifier)
    for number in range(1, 13):
        partners = random.integers(0, SIDE, (400, 2))
        insert(sparsifier, 10**5 * number, np.column_stack([np.full(400, SIDE + number), partners]))
        sparsifier.commit()
        assert len(sparsifier) < 1.7 * size
