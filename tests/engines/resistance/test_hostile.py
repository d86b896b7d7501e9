"""Small versions of streams that were built to break a sampler."""

import numpy as np
import pytest

from stream_sparsifier import Hypergraph, Sparsifier
from stream_sparsifier.audit import audit
from stream_sparsifier.workloads import Workload
from tests.support.hostile import HOSTILE, hostile
from tests.support.running import commits, measured_error, run


@pytest.mark.parametrize("name", HOSTILE)
@pytest.mark.parametrize(("epsilon", "every"), [(0.3, 5000), (0.6, 70)])
def test_the_promise_holds_and_hyperedges_are_dropped(name, epsilon, every):
    workload, sparsifier, shares = hostile(name, 0.12), Sparsifier(epsilon, seed=7), []
    count = -(-len(workload) // every)
    for number, _ in enumerate(commits(sparsifier, workload, every), 1):
        if number in (count // 3, count * 2 // 3, count):
            assert measured_error(sparsifier, 0.08) <= epsilon
            shares.append(len(sparsifier) / max(sparsifier.stats.distinct_sets, 1))
    assert min(shares) < 0.95


@pytest.mark.parametrize("epsilon", [1e-300, 0.02, 0.1, 1.0])
def test_any_epsilon(epsilon):
    sparsifier = Sparsifier(epsilon)
    run(sparsifier, Workload.sliding(np.random.default_rng(0).integers(0, 40, (40_000, 4)), 30_000))
    assert measured_error(sparsifier) <= max(epsilon, 1e-12)


def test_hyperedges_of_ten_thousand_vertices():
    random, sparsifier = np.random.default_rng(0), Sparsifier()
    run(sparsifier, Workload.sliding([random.choice(11_000, 10_000, replace=False) for _ in range(260)], 200), 40)
    assert len(sparsifier) < 180
    assert measured_error(sparsifier, 1) <= 0.3


def test_small_sets_are_kept_for_their_own_sake_beneath_large_ones():
    random, alone, covered = np.random.default_rng(0), Sparsifier(), Sparsifier()
    small, large = random.integers(0, 300, (40_000, 3)).tolist(), random.integers(0, 300, (1000, 250)).tolist()
    run(alone, Workload.sliding(small, 10**6))
    run(covered, Workload.sliding(large + small, 10**6))
    assert len(covered) > 0.7 * len(alone)
    # The degrees hardly notice the loss of most small sets, but those that are left must be sampled more finely.
    for number in range(1000, 33_000):
        covered.delete(f"e{number}")
        if number % 500 == 0:
            covered.commit()
            assert len(covered) > 0.4 * len(alone)
    assert measured_error(covered, 1) <= 0.3


def test_sets_of_one_size_are_not_bent_to_make_up_for_another():
    random, sparsifier = np.random.default_rng(0), Sparsifier()
    rows = [row for shape in ((20_000, 3), (6000, 30), (1000, 400)) for row in random.integers(0, 400, shape).tolist()]
    run(sparsifier, Workload.sliding([rows[number] for number in random.permutation(len(rows))], 20_000))

    def narrow_degrees(hypergraph, scale):
        sizes, labels = np.diff(hypergraph.starts), np.array(hypergraph.labels)[hypergraph.pins]
        return np.bincount(labels, np.repeat(hypergraph.weights * np.minimum(scale / sizes, 1), sizes))

    for scale in (4, 16, 64):
        ratios = narrow_degrees(sparsifier.hypergraph(), scale) / narrow_degrees(sparsifier.input_hypergraph(), scale)
        assert ratios == pytest.approx(1, abs=0.12)
    assert measured_error(sparsifier, 1) <= 0.3


def test_a_thin_path_of_crowds_keeps_every_link():
    random, crowds = np.random.default_rng(0), 150
    inside = random.integers(0, 14, (600 * crowds, 4)) + 14 * random.integers(0, crowds, (600 * crowds, 1))
    links = [[14 * crowd, 14 * crowd + 15] for crowd in range(crowds - 1)]
    sparsifier = Sparsifier(0.5)
    run(sparsifier, Workload.sliding([*links, *inside.tolist()], 10**6), 30_000)
    assert all(sparsifier.cut(range(14 * crowd)) == 1 for crowd in range(1, crowds))
    assert len(sparsifier) < sparsifier.stats.distinct_sets / 2


def test_a_heavy_edge_that_comes_and_goes_leaves_no_trace():
    sparsifier = Sparsifier()
    run(sparsifier, Workload.sliding(np.random.default_rng(0).integers(0, 40, (9000, 3)), 9000))
    for weight in (1e100, 1e20, 1e6):
        sparsifier.insert("anvil", range(20), weight)
        run(sparsifier, Workload.sliding(np.random.default_rng(1).integers(0, 40, (3000, 3)), 9000))
        sparsifier.delete("anvil")
        sparsifier.commit()
        assert measured_error(sparsifier, 0.1) <= 0.3
        assert len(sparsifier) < sparsifier.stats.distinct_sets / 2


def test_heavy_leaves_do_not_hide_the_loss_of_real_support():
    """A large still part keeps the witness search and the routine refreshes away."""
    random = np.random.default_rng(0)
    clique = np.transpose(np.triu_indices(120, 1))
    still = 1000 + np.arange(30_000)[:, None] + np.arange(2)
    leaves = np.arange(120)[:, None] + [0, 120]
    sparsifier = Sparsifier(0.5)
    for ids, rows, weight in ((None, still, 1.0), (np.arange(len(clique)), clique, 1.0), (None, leaves, 1200.0)):
        sparsifier.insert_arrays(ids, np.arange(len(rows) + 1) * 2, rows.ravel(), np.full(len(rows), weight))
        sparsifier.commit()
    for ids in np.array_split(random.permutation(len(clique))[: len(clique) // 3], 5):
        sparsifier.delete_arrays(ids)
        sparsifier.commit()
        parts = (
            Hypergraph.from_edges(edge for edge in hypergraph if max(edge.vertices) < 120)
            for hypergraph in (sparsifier.input_hypergraph(), sparsifier.hypergraph())
        )
        assert audit(*parts, seconds=0.3, certify=False).error <= 0.5


def test_twins_are_sampled_as_finely_as_the_graph_that_they_disguise():
    edges = np.transpose(np.triu_indices(100, 1))
    sizes = []
    for rows in (edges, np.hstack([edges, edges + 100])):
        sparsifier = Sparsifier(0.5)
        run(sparsifier, Workload.sliding(rows, len(rows)), len(rows))
        sizes.append(len(sparsifier))
    assert sizes[1] > 0.9 * sizes[0]
    assert measured_error(sparsifier, 0.5) <= 0.5


@pytest.mark.parametrize("seed", range(6))
def test_a_tie_that_is_dropped_under_a_stale_quantum_is_not_taken_for_support(seed):
    random = np.random.default_rng(seed)
    sparsifier = Sparsifier(0.7, seed)
    run(sparsifier, Workload.sliding(random.integers(0, 60, (6000, 3)), 6000))
    for vertex in range(10):
        sparsifier.insert(f"join {vertex}", ["a", vertex])
        for other in "bc":
            sparsifier.insert(f"{other} {vertex}", [other, vertex], 1e-3)
    sparsifier.insert("tie", ["a", "b", "c"], 5000)
    sparsifier.commit()
    sparsifier = Sparsifier.load(sparsifier.save())
    sparsifier.commit()
    sparsifier.insert("tie", ["a", "b", "c"], 300)
    sparsifier.delete_arrays([f"{other} {vertex}" for other in "bc" for vertex in range(10)])
    sparsifier.commit()
    assert sparsifier.cut(["a", "b", "c"]) == pytest.approx(10, rel=0.3)
