"""The size budget and the ridge."""

import json
import pickle

import numpy as np
import pytest

from stream_sparsifier import InputError, Mirror, Sparsifier
from stream_sparsifier.audit import audit
from stream_sparsifier.engines.resistance.budget import SizeModel
from stream_sparsifier.settings import allowed_size
from stream_sparsifier.workloads import Workload
from tests.support.hostile import hostile
from tests.support.naive import as_dict
from tests.support.running import commits, run


def long_tail(count, live, seed=0):
    """Most vertices are rare, so the plain promise keeps most sets."""
    return Workload.sliding((8000 ** np.random.default_rng(seed).random((count, 3))).astype(int), live)


def error_of(sparsifier):
    full = sparsifier.input_hypergraph()
    return audit(full, sparsifier.hypergraph(), seconds=0.15, ridge=sparsifier.ridge, certify=False).error


@pytest.mark.parametrize("max_size", [500, 1500, 4000])
def test_the_budget_is_used_even_where_the_size_model_sees_no_need_for_a_ridge(max_size, monkeypatch):
    monkeypatch.setattr(SizeModel, "ridge_for", lambda *_: 1e-4)
    sparsifier = Sparsifier(max_size=max_size)
    run(sparsifier, long_tail(10_000, 10_000), 10_000)
    assert 0.75 * max_size <= len(sparsifier) <= max_size


STREAMS = {
    "long tail": lambda: long_tail(20_000, 8000),
    "matching": lambda: Workload.sliding(np.arange(16_000).reshape(-1, 2), 5000),
    **{name: lambda name=name: hostile(name, 0.04) for name in ("tides", "spectrum", "magnitudes", "giants")},
}


@pytest.mark.parametrize("max_size", [1, 120, "5%"])
@pytest.mark.parametrize("name", STREAMS)
def test_every_commit_is_within_the_budget_uses_it_and_tells_its_ridge(name, max_size):
    sparsifier = Sparsifier(max_size=max_size)
    mirror = Mirror()
    for number, commit in enumerate(commits(sparsifier, STREAMS[name](), 1500)):
        budget = allowed_size(max_size, sparsifier.stats.distinct_sets)
        assert len(sparsifier) <= budget
        if sparsifier.ridge and budget >= 20:
            assert len(sparsifier) >= 0.75 * budget
        mirror.apply_all(commit.json_lines.splitlines())
        assert mirror.ridge == sparsifier.ridge or not len(sparsifier)
        if number % 5 == 4:
            assert error_of(sparsifier) <= 0.3


def test_a_budget_that_the_plain_promise_fits_changes_nothing():
    workload = Workload.sliding(np.random.default_rng(0).integers(0, 60, (20_000, 3)), 10_000)
    plain, limited = (run(Sparsifier(max_size=max_size), workload) for max_size in (None, 5000))
    assert [commit.json_lines for commit in plain] == [commit.json_lines for commit in limited]
    assert list(json.loads(plain[0].json_lines.splitlines()[0]))[-2:] == ["offset", "last"]


def test_the_ridge_follows_the_data_both_ways_and_rests_on_a_steady_stream():
    sparsifier = Sparsifier(max_size=1500)
    history = [(sparsifier.ridge, len(commit)) for commit in commits(sparsifier, long_tail(40_000, 10_000), 500)]
    ridges, deltas = zip(*history, strict=True)
    assert ridges[0] == 0 < ridges[8] < ridges[20]
    assert len(set(ridges[25:])) <= 3
    assert np.mean(deltas[25:]) < 0.2 * 1500
    falling = []
    for first in range(30_000, 39_000, 500):
        sparsifier.delete_arrays([f"e{number}" for number in range(first, first + 500)])
        sparsifier.commit()
        falling.append(sparsifier.ridge)
    assert falling == sorted(falling, reverse=True)
    assert falling[-1] == 0 < falling[-5]


def test_a_restart_keeps_the_ridge_and_can_change_the_budget():
    sparsifier = Sparsifier(max_size="10%", journal=True)
    journals = [commit.journal for commit in run(sparsifier, long_tail(12_000, 8000), 3000)]
    snapshot = sparsifier.save()
    for restarted in (
        Sparsifier.load(snapshot),
        Sparsifier.load(None, journals),
        pickle.loads(pickle.dumps(sparsifier)),
    ):
        assert len(restarted.commit()) < 0.25 * len(sparsifier)
        assert (restarted.ridge, restarted.settings.max_size) == (sparsifier.ridge, "10%")
    ridges = []
    for change in ({"max_size": 200}, {"max_size": "30%"}, {"ridge": 7.5}, {"max_size": None}):
        restarted = Sparsifier.load(snapshot, **change)
        assert {delta.ridge for delta in restarted.commit()} == {restarted.ridge}
        assert error_of(restarted) <= 0.3
        ridges.append(restarted.ridge)
    assert ridges[0] > sparsifier.ridge > ridges[1] > 0
    assert ridges[2:] == [7.5, 0]


def test_a_new_ridge_reaches_consumers_even_if_no_weight_needs_to_change():
    sparsifier = Sparsifier()
    sparsifier.insert("a", [1, 2])
    mirror = Mirror()
    mirror.apply_all(sparsifier.commit())
    restarted = Sparsifier.load(sparsifier.save(), ridge=1e-6)
    mirror.apply_all(restarted.commit())
    assert mirror.ridge == 1e-6
    assert as_dict(mirror.edges()) == {frozenset({1, 2}): pytest.approx(1)}
    assert restarted.commit() == []


def test_the_ridges_of_partitions_add_up():
    mirror = Mirror()
    for partition, ridge in enumerate((2.0, None, 0.5)):
        sparsifier = Sparsifier(ridge=ridge, partition=partition)
        sparsifier.insert("a", [1, 2], 100)
        mirror.apply_all(sparsifier.commit())
    assert mirror.ridge == 2.5


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        *(({"max_size": size}, "largest size is a number") for size in (0, -5, "0%", "101%", "ten", 1.0, 2.5, True)),
        *(({"ridge": ridge}, "ridge must be") for ridge in (-1, np.nan, np.inf, "3", True)),
        ({"max_size": 5, "ridge": 1}, "not both"),
        ({"max_size": 5, "engine": "spanner"}, "use the resistance engine"),
    ],
)
def test_bad_settings_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        Sparsifier(**arguments)


@pytest.mark.parametrize(("given", "allowed"), [("29%", 29), (0.29, 29), (" 2.5 % ", 2), (np.int64(7), 7), (1e3, 1000)])
def test_a_budget_is_read_exactly(given, allowed):
    assert allowed_size(Sparsifier(max_size=given).settings.max_size, 100) == allowed
