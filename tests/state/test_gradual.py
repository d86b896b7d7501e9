"""A snapshot or a copy that is made in steps is of the commit at which it began, whatever happens meanwhile."""

import gc
import pickle
import weakref

import msgspec
import numpy as np
import pytest

from stream_sparsifier import Decoder, InputError, Sparsifier, StateError, Window
from stream_sparsifier.settings import ENGINES
from tests.support.naive import as_dict

WINDOWS = [None, Window(150), Window(300, timed=True)]


class Churn:
    """Ids of every length, copies, and vertices that come and go, so that every kind of slot is reused."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.time = 0

    def batch(self, count):
        return Decoder().records([msgspec.json.encode(self.event()) for _ in range(count)])

    def event(self):
        self.time += 1
        kind, name, late, first, second = self.random.integers([10, 300, 50, 4, 12]).tolist()
        vertices = [first, f"vertex {self.time // 60 + second}", f"vertex {self.time // 60 + name % 12}"]
        return {
            "op": "insert" if kind % 3 else "delete",
            "id": "x" * (name % 14) + str(name) if kind < 6 else None,
            "vertices": vertices if kind < 6 else [first % 2, second % 3],
            "weight": 1 + name % 2,
            "timestamp": max(self.time - late, 1),
        }


def state_of(sparsifier):
    """All that a restore must bring back, apart from slots: the hyperedges in their order, and each set's sample."""
    store = sparsifier._live.store
    edges = store.edges.used[store.edges.used["serial"] > 0]
    edges = edges[np.argsort(edges["serial"])]
    arrivals = np.append(store.sets.used["arrival"], -1)
    sets = np.flatnonzero(store.sets.used["size"])
    return (
        as_dict(sparsifier.input_hypergraph()),
        as_dict(sparsifier.hypergraph()),
        edges[["weight", "time", "length"]].tolist(),
        arrivals[edges["set"]].tolist(),
        dict(zip(arrivals[sets].tolist(), sparsifier._engine.kept[sets].tolist(), strict=True)),
    )


@pytest.mark.parametrize("window", WINDOWS, ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_a_gradual_save_and_the_journals_since_restore_the_last_commit(window, seed):
    churn = Churn(seed)
    sparsifier = Sparsifier(1.0, window=window, journal=True)
    for _ in range(4):
        sparsifier.apply(churn.batch(400))
        sparsifier.commit()
        at_first = state_of(sparsifier)
        saving = sparsifier.begin_save()
        journals = []
        held = 0
        while not saving.step(10):
            sparsifier.apply(churn.batch(30))
            saving.step(5)
            if seed == 3 and len(journals) == 4:
                sparsifier.clear()
            journals.append(sparsifier.commit().journal)
            held = max(held, sparsifier._live.store.edges.taken - sparsifier.stats.input_hyperedges)
        assert held and sparsifier._live.store.edges.taken == sparsifier.stats.input_hyperedges
        snapshot = b"".join(saving.pieces())
        assert state_of(Sparsifier.load(snapshot))[:4] == at_first[:4]
        assert state_of(Sparsifier.load(snapshot, journals)) == state_of(sparsifier)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_gradual_copy_is_of_the_commit_at_which_it_began(engine):
    churn = Churn(0)
    sparsifier = Sparsifier(1.0, engine=engine)
    sparsifier.insert_arrays(None, 3 * np.arange(3001), churn.random.integers(0, 25, 9000))
    for _ in range(3):
        sparsifier.apply(churn.batch(400))
        sparsifier.commit()
        expected = [sparsifier.input_hypergraph(), sparsifier.hypergraph()]
        sparsifier.insert(None, ["not committed", 0])
        sparsifier.apply(churn.batch(50))
        copying = sparsifier.begin_copy()
        while not copying.step(200):
            sparsifier.apply(churn.batch(100))
            sparsifier.insert_arrays(None, 3 * np.arange(301), churn.random.integers(0, 25, 900))
            sparsifier.commit()
        assert list(map(as_dict, copying.hypergraphs())) == list(map(as_dict, expected))
        assert set(copying.hypergraphs()[0].labels) == set(expected[0].labels)


def test_saving_and_copying_change_no_delta():
    def deltas(copies):
        churn = Churn(1)
        sparsifier = Sparsifier(1.0, window=200)
        written = []
        for number in range(40):
            sparsifier.apply(churn.batch(50))
            written.append(sparsifier.commit().json_lines)
            if copies and number % 10 == 0:
                under_way = sparsifier.begin_save(), sparsifier.begin_copy()
            for each in under_way if copies else ():
                each.step(10)
        return written

    assert deltas(copies=True) == deltas(copies=False)


def test_the_first_time_may_come_during_a_save():
    sparsifier = Sparsifier()
    for number in range(6):
        sparsifier.insert(number, [number, "hub"])
    sparsifier.commit()
    sparsifier = Sparsifier.load(sparsifier.save(), window="1s", journal=True)
    sparsifier.commit()
    at_first = state_of(sparsifier)
    saving = sparsifier.begin_save()
    saving.step(2)
    sparsifier.delete(4)
    sparsifier.advance_time(5000)
    sparsifier.commit()
    saving.finish()
    assert state_of(Sparsifier.load(b"".join(saving.pieces()))) == at_first


def test_another_save_or_a_pickle_finishes_the_one_under_way():
    churn = Churn(2)
    sparsifier = Sparsifier(1.0)
    for interrupt in (lambda: Sparsifier.load(sparsifier.save()), lambda: pickle.loads(pickle.dumps(sparsifier))):
        sparsifier.apply(churn.batch(300))
        sparsifier.commit()
        at_first = state_of(sparsifier)
        saving = sparsifier.begin_save()
        with pytest.raises(InputError, match="not complete"):
            saving.pieces()
        sparsifier.apply(churn.batch(300))
        sparsifier.commit()
        assert state_of(interrupt()) == state_of(sparsifier)
        assert saving.step(0)
        assert state_of(Sparsifier.load(b"".join(saving.pieces())))[:4] == at_first[:4]


def test_a_sparsifier_that_is_dropped_during_a_save_is_freed_at_once():
    sparsifier = Sparsifier()
    sparsifier.begin_save()
    reference = weakref.ref(sparsifier._live)
    gc.disable()
    try:
        del sparsifier
        assert reference() is None
    finally:
        gc.enable()


def test_a_missing_or_foreign_part_is_noticed():
    snapshots = []
    for seed in range(2):
        sparsifier = Sparsifier(seed=seed)
        sparsifier.apply(Churn(0).batch(100))
        sparsifier.commit()
        saving = sparsifier.begin_save()
        while not saving.step(10):
            pass
        snapshots.append(saving.pieces())
    ours, other = snapshots
    for pieces in (ours[:-2], ours[:-1], ours[:1], ours[:1] + ours[3:], [*ours[:-1], ours[-1][:-1]]):
        with pytest.raises(StateError, match="cut short"):
            Sparsifier.load(b"".join(pieces))
    with pytest.raises(StateError, match="do not belong together"):
        Sparsifier.load(b"".join(ours[:-2] + other[-2:]))
