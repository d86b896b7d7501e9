"""The engine's running sums against a recomputation, and its rounding against the truth on average."""

import numpy as np
import pytest

from stream_sparsifier import Sparsifier
from stream_sparsifier.engines.resistance.rule import Rule
from stream_sparsifier.workloads import Workload
from tests.support.hostile import hostile
from tests.support.running import commits, run


@pytest.mark.parametrize("name", ["tides", "spectrum", "scaffold", "giants"])
def test_degrees_errors_and_lists_are_right_after_every_commit(name):
    sparsifier = Sparsifier(0.6)
    for _ in commits(sparsifier, hostile(name, 0.05), 700):
        state = sparsifier._engine._state
        alive = np.flatnonzero(state.rows["size"])
        at = {}
        for slot, (start, size) in zip(alive.tolist(), state.rows[["start", "size"]][alive].tolist(), strict=True):
            for vertex in state.pins[start : start + size].tolist():
                at.setdefault(vertex, []).append(slot)
        for vertex, sets in at.items():
            node, degree = state.nodes[vertex], state.rows["weight"][sets].sum()
            listed = state.lists.words[node["start"] : node["start"] + node["length"]]
            error = state.samples["kept"][sets].sum() / degree - 1
            assert sorted(listed[listed >= 0]) == sets
            assert node["degree"] == pytest.approx(degree, rel=1e-6, abs=0)
            assert node["error"] / degree == pytest.approx(error, abs=1e-6)
            offs, sizes = state.samples["kept"][sets] - state.rows["weight"][sets], state.rows["size"][sets]
            broad = np.maximum(1 - 4.0 ** np.arange(1, 7)[:, None] / sizes, 0) @ offs
            assert np.abs(state.profiles["broad_error"][vertex] - broad).max() <= 1e-6 * degree
            assert abs(error) <= Rule.for_epsilon(0.6).limit + 1e-6
        assert sorted(state.members[: state.count("members")]) == np.flatnonzero(state.rows["published"]).tolist()


def test_no_kind_of_set_is_favoured_over_seeds():
    random = np.random.default_rng(0)
    rows = [random.integers(0, 60, size).tolist() for size in random.integers(2, 7, 15_000)]
    workload, ratios = Workload.sliding(rows, 9000, random.lognormal(0, 1, len(rows))), []

    def totals(hypergraph):
        return np.bincount(np.diff(hypergraph.starts), hypergraph.weights)[2:]

    for seed in range(120):
        sparsifier = Sparsifier(0.4, seed)
        run(sparsifier, workload, 3000)
        ratios.append(totals(sparsifier.hypergraph()) / totals(sparsifier.input_hypergraph()))
    assert np.mean(ratios, axis=0) == pytest.approx(1, abs=0.05)


def test_small_commits_rarely_refresh_and_do_not_scan_the_input():
    workload = Workload.sliding(np.random.default_rng(0).integers(0, 200, (61_000, 3)), 60_000)
    sparsifier = Sparsifier()
    run(sparsifier, Workload(workload.vertices, workload.weights, workload.schedule[:60_000]))
    before = sparsifier.stats
    run(sparsifier, Workload(workload.vertices, workload.weights, workload.schedule[60_000:]), 1)
    assert sparsifier.stats.refreshes - before.refreshes <= 1
    assert sparsifier.stats.work - before.work < 200 * 2000
