"""The engine's check of itself."""

import numpy as np
import pytest

from stream_sparsifier import Sparsifier
from stream_sparsifier.audit import audit
from stream_sparsifier.engines.resistance import tuning
from stream_sparsifier.engines.resistance.witnesses.search import Witnesses
from stream_sparsifier.workloads import Workload
from tests.support.running import commits, measured_error, run


def random_sets(count, rank, live=10**6):
    return Workload.sliding(np.random.default_rng(0).integers(0, 150, (count, rank)), live)


@pytest.fixture
def too_coarse(monkeypatch):
    monkeypatch.setattr(tuning, "RANK_COSTS", tuple(cost / 3 for cost in tuning.RANK_COSTS))


@pytest.mark.parametrize("ridge", [None, 20])
def test_the_witnesses_energies_are_right_after_every_commit(ridge):
    sparsifier = Sparsifier(0.5, ridge=ridge)
    for _ in commits(sparsifier, random_sets(12_000, 3, live=6000), 1100):
        witnesses = sparsifier._engine._witnesses
        slots, labels = sparsifier._live.vertex_labels()
        for lane in (0, 3, 15):
            values = (witnesses._scales * witnesses._vectors[:, lane])[slots]
            vector = dict(zip(labels, values, strict=True))
            true_energy = sparsifier.input_hypergraph().energy(vector)
            expected = true_energy + sparsifier.ridge * values @ values, true_energy - sparsifier.energy(vector)
            assert witnesses._sums[:, lane] == pytest.approx(expected, abs=1e-3 * expected[0])
    assert witnesses._sums[1, 0] > 0.1 * witnesses._sums[0, 0], "it has climbed"


@pytest.mark.parametrize("rank", [2, 4])
@pytest.mark.usefixtures("too_coarse")
def test_a_rule_that_is_too_coarse_is_caught_before_it_is_published(rank, monkeypatch):
    checked = Sparsifier()
    run(checked, random_sets(15_000, rank), 15_000)
    assert checked.stats.repairs > 0
    assert measured_error(checked) <= 0.3
    assert len(checked) < 0.7 * checked.stats.distinct_sets

    monkeypatch.setattr(Witnesses, "is_search_due", lambda *_: False)
    blind = Sparsifier()
    run(blind, random_sets(15_000, rank), 15_000)
    assert measured_error(blind) > 0.3


@pytest.mark.usefixtures("too_coarse")
def test_an_audits_vector_is_repaired_by_the_next_commit_and_stays_so_after_a_restart(monkeypatch):
    monkeypatch.setattr(Witnesses, "is_search_due", lambda *_: False)
    sparsifier = Sparsifier()
    run(sparsifier, random_sets(15_000, 2), 15_000)
    full = sparsifier.input_hypergraph()
    witness = audit(full, sparsifier.hypergraph(), seconds=1).too_light
    assert witness.error > 0.3
    assert sparsifier.repair(witness.vector() | {"no such vertex": 1.0})
    assert len(sparsifier.commit()) > 0
    restarted = Sparsifier.load(sparsifier.save())
    restarted.commit()
    for each in (sparsifier, restarted):
        assert full.energy(witness.vector()) / each.energy(witness.vector()) - 1 < 0.87 * 0.3


def test_a_vector_that_is_fine_changes_nothing():
    sparsifier = Sparsifier()
    run(sparsifier, random_sets(15_000, 3))
    assert sparsifier.repair({0: 1.0, 1: 1.0}) and sparsifier.repair({})
    assert sparsifier.commit() == []
    assert not Sparsifier(engine="spanner").repair({0: 1.0})


@pytest.mark.parametrize("drains", [False, True])
def test_the_first_search_of_a_drain_comes_sooner_and_repairs_less_error(drains, monkeypatch):
    monkeypatch.setattr(tuning, "RANK_COSTS", tuple(2 * cost for cost in tuning.RANK_COSTS))
    sparsifier = Sparsifier()
    run(sparsifier, random_sets(15_000, 4), 15_000)
    for number, vertices in enumerate(np.random.default_rng(1).integers(0, 150, (1500, 4)).tolist()):
        sparsifier.delete(f"e{number}")
        if drains:
            sparsifier.delete(f"e{number + 1500}")
        else:
            sparsifier.insert(None, vertices)
    sparsifier.commit()
    assert sparsifier._engine._searches == 1 + drains
    threshold = sparsifier._engine._witnesses.repair_threshold(sparsifier._engine._state)
    assert (threshold < tuning.REPAIR_FROM[4]) == drains
