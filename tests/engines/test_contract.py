"""What the contract promises of any engine."""

import os
import subprocess
import sys

import numpy as np
import pytest

from stream_sparsifier import Decoder, InputError, Sparsifier
from stream_sparsifier.settings import ENGINES
from stream_sparsifier.workloads import Workload
from tests.support.naive import StrictConsumer, as_dict
from tests.support.running import commits, measured_error, run

EPSILON = 0.8  # Wide enough for either engine to drop hyperedges from inputs this small.


@pytest.fixture(params=ENGINES)
def engine(request):
    return request.param


def crowded(count=24_000, live=12_000, seed=0, vertices=45):
    return Workload.sliding(np.random.default_rng(seed).integers(0, vertices, (count, 4)), live)


def test_every_commit_obeys_the_delta_rules_and_the_promise(engine):
    sparsifier = Sparsifier(EPSILON, engine=engine, partition=3)
    consumer = StrictConsumer(partition=3)
    for commit in commits(sparsifier, crowded(), 6000):
        assert consumer.apply(commit)[0].offset == sparsifier.offset
        assert consumer.weights == as_dict(sparsifier.edges())
        assert consumer.weights.keys() <= as_dict(sparsifier.input_hypergraph()).keys()
        assert measured_error(sparsifier, 0.1) <= EPSILON
    stats = sparsifier.stats
    assert len(sparsifier) == len(consumer.weights) == stats.output_hyperedges < stats.distinct_sets * 0.8
    assert (stats.inserts, stats.deletes, stats.input_hyperedges, stats.vertices) == (24_000, 12_000, 12_000, 45)
    assert stats.work > 4 * stats.inserts


def test_only_net_changes_are_published(engine):
    sparsifier = Sparsifier(engine=engine)
    sparsifier.insert("a", [1, 2])
    sparsifier.insert("gone", [5, 6])
    sparsifier.delete("gone")
    sparsifier.insert("lonely", [7, 7])
    sparsifier.insert("weightless", [8, 9], 0)
    assert [(delta.op, delta.vertices, delta.commit) for delta in sparsifier.commit()] == [("add", (1, 2), 1)]
    sparsifier.delete("a")
    sparsifier.insert(None, [2, 1])
    sparsifier.delete("never there")
    assert sparsifier.commit() == []
    sparsifier.insert(0, [1, 2, 1], 1e18)
    assert sparsifier.edges() == [((1, 2), 1.0)]
    assert [(delta.op, delta.weight, delta.commit) for delta in sparsifier.commit()] == [("update", 1e18, 2)]
    sparsifier.insert("0", [1, "2"])
    assert as_dict((d.vertices, d.weight) for d in sparsifier.commit()) == {
        frozenset({1, 2}): 1,
        frozenset({1, "2"}): 1,
    }
    assert (sparsifier.stats.unknown_deletes, sparsifier.offset) == (1, 10)


def test_arrays_a_loop_and_json_give_the_same_bytes(engine):
    rows = np.random.default_rng(1).integers(0, 30, (4000, 3))
    workload = Workload(rows, np.ones(4000), np.r_[0:4000, ~np.arange(500)])
    by_arrays, by_loop = (Sparsifier(EPSILON, engine=engine) for _ in range(2))
    by_arrays.insert_arrays([f"e{number}" for number in range(4000)], np.arange(4001) * 3, rows.ravel())
    by_arrays.delete_arrays([f"e{number}" for number in range(500)])
    for number, row in enumerate(rows):
        by_loop.insert(f"e{number}", row)
    for number in range(500):
        by_loop.delete(f"e{number}")
    (by_json,) = run(Sparsifier(EPSILON, engine=engine), workload)
    assert by_arrays.commit().json_lines == by_loop.commit().json_lines == by_json.json_lines != b""


def test_the_bytes_depend_on_the_seed_and_not_on_the_process(engine):
    program = (
        "import sys, zlib; from tests.engines.test_contract import *\n"
        "for seed in map(int, sys.argv[2:]):\n"
        "    deltas = run(Sparsifier(EPSILON, seed, engine=sys.argv[1]), crowded(16_000))\n"
        "    print(zlib.crc32(b''.join(commit.json_lines for commit in deltas)))"
    )
    outputs = []
    for setting, seeds in (("1", ["0", "1"]), ("2", ["0"])):
        environment = os.environ | dict.fromkeys(("PYTHONHASHSEED", "OPENBLAS_NUM_THREADS"), setting)
        outputs += subprocess.check_output([sys.executable, "-c", program, engine, *seeds], env=environment).split()
    assert outputs[0] == outputs[2] != outputs[1]


def test_deleting_all_but_one_join_leaves_that_one_at_its_weight(engine):
    sparsifier = Sparsifier(EPSILON, engine=engine)
    random = np.random.default_rng(2)
    inside = random.integers(0, 30, (12_000, 4)) + 30 * random.integers(0, 2, (12_000, 1))
    joins = random.integers(0, 30, (600, 4)) + np.array([0, 0, 30, 30])
    sparsifier.insert_arrays(np.arange(12_600), np.arange(12_601) * 4, np.vstack([joins, inside]).ravel())
    sparsifier.commit()
    assert sum(min(edge.vertices) < 30 <= max(edge.vertices) for edge in sparsifier.edges()) < 600
    for number in range(599):
        sparsifier.delete(number)
        sparsifier.commit()
        assert abs((599 - number) / sparsifier.cut(range(30)) - 1) <= EPSILON
    assert sparsifier.cut(range(30)) == 1


def test_it_empties_and_fills_again(engine):
    sparsifier = Sparsifier(EPSILON, engine=engine)
    consumer = StrictConsumer()
    for seed in range(2):
        consumer.apply(run(sparsifier, crowded(9000, seed=seed), 9000)[0])
        assert measured_error(sparsifier, 0.1) <= EPSILON
        sparsifier.clear()
        consumer.apply(sparsifier.commit())
        assert (consumer.weights, sparsifier.edges(), sparsifier.stats.vertices) == ({}, [], 0)


@pytest.mark.parametrize("way", ["snapshot", "journals", "both"])
def test_a_restart_goes_on_with_few_deltas(engine, way):
    sparsifier = Sparsifier(EPSILON, 5, engine=engine, journal=True)
    consumer = StrictConsumer()
    snapshot = None
    journals = []
    for number, commit in enumerate(commits(sparsifier, crowded(), 4000)):
        consumer.apply(commit)
        journals.append(commit.journal)
        if way == "snapshot" or (way == "both" and number == 4):
            snapshot = sparsifier.save()
            journals = []
    restarted = Sparsifier.load(snapshot, journals)
    assert (restarted.settings, restarted.offset) == (sparsifier.settings, sparsifier.offset)
    assert as_dict(restarted.edges()) == consumer.weights
    assert len(consumer.apply(restarted.commit())) <= 0.05 * len(sparsifier)
    restarted.delete_arrays([f"e{number}" for number in range(12_000, 20_000)])
    consumer.apply(restarted.commit())
    assert (restarted.stats.unknown_deletes, restarted.stats.input_hyperedges) == (0, 4000)
    assert measured_error(restarted, 0.1) <= EPSILON


@pytest.mark.parametrize("change", ["epsilon", "seed", "engine"])
def test_a_restart_with_other_settings_publishes_the_difference(engine, change):
    sparsifier = Sparsifier(EPSILON, engine=engine)
    consumer = StrictConsumer()
    consumer.apply(run(sparsifier, crowded(12_000), 12_000)[0])
    snapshot = sparsifier.save()
    other = {"epsilon": 0.2, "seed": 1, "engine": ENGINES[engine == ENGINES[0]]}
    restarted = Sparsifier.load(snapshot, journal=True, **{change: other[change]})
    with pytest.raises(InputError, match="commit"):
        restarted.save()
    restarted.delete("e0")
    commit = restarted.commit()
    assert len(consumer.apply(commit)) > 10
    again = Sparsifier.load(snapshot, [commit.journal])
    assert consumer.weights == as_dict(restarted.edges()) == as_dict(again.edges())
    assert again.settings == restarted.settings
    assert measured_error(restarted, 0.1) <= restarted.epsilon


def array_bytes(value, seen):
    if id(value) in seen:
        return 0
    seen[id(value)] = value
    if isinstance(value, np.ndarray):
        return value.nbytes
    inside = value.values() if isinstance(value, dict) else value if isinstance(value, tuple | list) else None
    inside = getattr(value, "__dict__", {}).values() if inside is None else inside
    return sum(array_bytes(item, seen) for item in inside)


def test_memory_stays_flat_while_ids_and_labels_turn_over(engine):
    rows = np.random.default_rng(3).integers(0, 40, (120_000, 3)) + np.arange(120_000)[:, None] // 200
    sparsifier = Sparsifier(EPSILON, engine=engine)
    sizes = [array_bytes(sparsifier, {}) for _ in commits(sparsifier, Workload.sliding(rows, 5000), 2000)]
    assert max(sizes[len(sizes) // 2 :]) <= 1.2 * max(sizes[: len(sizes) // 4])


def test_a_second_stage_of_the_same_seed_reads_deltas_and_stays_unbiased(engine):
    first = Sparsifier(0.15)
    second = Sparsifier(EPSILON, engine=engine)
    for commit in commits(first, crowded(), 6000):
        keys, values = zip(*commit.messages(), strict=True)
        assert not second.apply(Decoder(id_from_key=True).records(values, keys))
        second.commit()
    assert as_dict(second.input_hypergraph()) == as_dict(first.edges())
    assert second.stats.unknown_deletes == 0
    assert second.hypergraph().weights.sum() == pytest.approx(12_000, rel=0.1)
