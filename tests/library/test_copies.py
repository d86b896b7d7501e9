"""`pickle`, `copy`, and values that are shared."""

import copy
import pickle

import numpy as np
import pytest

from stream_sparsifier import Mirror, Sparsifier
from stream_sparsifier.settings import ENGINES
from tests.support.naive import StrictConsumer, as_dict
from tests.support.running import measured_error

COPIERS = {"copy": copy.copy, "deepcopy": copy.deepcopy, "pickle": lambda value: pickle.loads(pickle.dumps(value))}
copiers = pytest.mark.parametrize("copier", COPIERS.values(), ids=COPIERS)


def fill(sparsifier, first, count, vertices=30):
    pins = np.random.default_rng(first).integers(0, vertices, 3 * count)
    sparsifier.insert_arrays(np.arange(first, first + count), 3 * np.arange(count + 1), pins)


@copiers
@pytest.mark.parametrize("engine", ENGINES)
def test_a_copy_between_commits_goes_on_by_itself(copier, engine):
    original = Sparsifier(0.5, engine=engine, window=5000, journal=True)
    fill(original, 0, 4000)
    first = original.commit()
    original.delete_arrays(np.arange(1500))
    fill(original, 4000, 30_000, vertices=40)
    original.insert("queued", ["a", "b"])
    twin = copier(original)
    assert as_dict(twin.edges()) == as_dict(original.edges())
    assert as_dict(twin.input_hypergraph()) == as_dict(original.input_hypergraph())
    assert (twin.pending_events, twin.stats.expired) == (original.pending_events, original.stats.expired)

    second = twin.commit()
    consumer = StrictConsumer()
    consumer.apply(first)
    consumer.apply(second)
    assert consumer.weights == as_dict(twin.edges())
    assert consumer.weights == as_dict(Sparsifier.load(None, [first.journal, second.journal]).edges())
    assert measured_error(twin, 0.1) <= 0.5
    assert original.cut(["a"]) == 0
    original.commit()
    assert as_dict(twin.input_hypergraph()) == as_dict(original.input_hypergraph())


def test_a_pickle_is_about_as_large_as_the_saved_state():
    sparsifier = Sparsifier()
    fill(sparsifier, 0, 4000)
    sparsifier.commit()
    assert len(pickle.dumps(sparsifier)) < len(sparsifier.save()) + 2000


def test_a_copy_remembers_that_its_settings_have_changed():
    sparsifier = Sparsifier(1.0)
    fill(sparsifier, 0, 4000)
    sparsifier.commit()
    twin = copy.copy(Sparsifier.load(sparsifier.save(), epsilon=0.01))
    twin.commit()
    assert len(twin) == twin.stats.distinct_sets > len(sparsifier)


@copiers
def test_a_copy_of_a_mirror_goes_on_by_itself(copier):
    sparsifier = Sparsifier()
    sparsifier.insert(1, [1, 2])
    sparsifier.insert(2, [2, 3])
    first, second = sparsifier.commit()
    mirror = Mirror()
    mirror.apply(first)
    twin = copier(mirror)
    twin.apply(second)
    assert (len(mirror), mirror.unfinished, len(twin)) == (0, {0}, 2)


def test_the_shared_hypergraph_cannot_be_changed():
    sparsifier = Sparsifier()
    sparsifier.insert(1, [1, 2])
    mirror = Mirror()
    mirror.apply_all(sparsifier.commit())
    for hypergraph in (sparsifier.hypergraph(), mirror.hypergraph()):
        for part in (hypergraph.labels, hypergraph.starts, hypergraph.pins, hypergraph.weights):
            with pytest.raises((TypeError, ValueError), match="read-only"):
                part[0] = 7
        assert copy.deepcopy(hypergraph).labels == hypergraph.labels == [1, 2]
