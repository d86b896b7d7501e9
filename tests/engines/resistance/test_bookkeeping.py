"""The engine's running sums against a recomputation, and the work that small commits cost."""

import numpy as np
import pytest

from stream_sparsifier import Sparsifier
from stream_sparsifier.engines.resistance.sampling.prices import add_loads
from stream_sparsifier.workloads import Workload
from tests.support.hostile import hostile
from tests.support.running import commits, measured_error, run


@pytest.mark.parametrize(
    ("name", "max_size"),
    [("tides", None), ("spectrum", None), ("scaffold", None), ("giants", None), ("tides", "10%"), ("giants", 40)],
)
def test_degrees_errors_loads_and_lists_are_right_after_every_commit(name, max_size):
    check_every_commit(Sparsifier(0.6, max_size=max_size), hostile(name, 0.05), 700)


@pytest.mark.parametrize("ridge", [None, 3])
@pytest.mark.usefixtures("always_spread")
def test_they_are_right_while_refreshes_are_spread_and_vertices_come_and_go(ridge):
    rows = np.random.default_rng(0).integers(0, 40, (5000, 3)) + np.arange(5000)[:, None] // 70
    sparsifier = Sparsifier(0.6, ridge=ridge)
    check_every_commit(sparsifier, Workload.sliding(rows, 2000), 70)
    assert len(sparsifier) < 1500


def check_every_commit(sparsifier, workload, commit_every):
    for _ in commits(sparsifier, workload, commit_every):
        state = sparsifier._engine._state
        alive = np.flatnonzero(state.rows["size"]).astype(np.int32)
        afresh = state._replace(vertices=state.vertices.copy(), status=state.status.copy())
        afresh.vertices["load"] = 0
        add_loads(afresh, alive, 1.0)
        at = {}
        for slot, (start, size) in zip(alive.tolist(), state.rows[["start", "size"]][alive].tolist(), strict=True):
            for vertex in state.pins[start : start + size].tolist():
                at.setdefault(vertex, []).append(slot)
        for vertex, sets in at.items():
            here = state.vertices[vertex]
            weights = state.rows["weight"][sets]
            errors = state.samples["kept"][sets] - weights
            degree = weights.sum()
            listed = state.lists.words[here["start"] : here["start"] + here["length"]]
            assert sorted(listed[listed >= 0]) == sets
            assert here["degree"] == pytest.approx(degree, rel=1e-6, abs=0)
            assert here["error"] == pytest.approx(errors.sum(), abs=1e-6 * degree)
            assert here["load"] == pytest.approx(afresh.vertices["load"][vertex], abs=1e-6 * degree)
            broad_shares = np.maximum(1 - 4.0 ** np.arange(1, 7)[:, None] / state.rows["size"][sets], 0)
            assert not broad_shares[here["scales"] :].any()
            for field, terms in (("broad_degree", weights), ("broad_error", errors)):
                differences = state.profiles[field][vertex] - broad_shares @ terms
                assert np.abs(differences[: here["scales"]]).max(initial=0) <= 1e-6 * degree
            assert abs((degree + sparsifier.ridge) / (degree + errors.sum() + sparsifier.ridge) - 1) <= 0.9 * 0.6
        assert sorted(state.members[: state.count("members")]) == np.flatnonzero(state.rows["published"]).tolist()


@pytest.mark.parametrize(("reach", "spread"), [(1, 2.0), (2, 0.7)])
def test_new_weights_on_a_grid_cost_no_more_work_in_small_commits(reach, spread):
    """At a reach of 2 a vertex has 24 edges: enough to be embedded, and too few to gain from it."""
    side = 40
    steps = [(0, 1), (1, 0)] if reach == 1 else [(x, y) for x in range(3) for y in range(-2, 3) if (x, y) > (0, 0)]
    cells = [(x, y) for x in range(side) for y in range(side)]
    edges = np.array([(x * side + y, (x + dx) % side * side + (y + dy) % side) for x, y in cells for dx, dy in steps])
    work = {}
    for every in (10, 1000):
        random = np.random.default_rng(0)
        sparsifier = Sparsifier(0.15)
        batches = [np.arange(len(edges)), *random.integers(0, len(edges), (8000 // every, every))]
        for number, ids in enumerate(batches):
            sparsifier.insert_arrays(
                ids, np.arange(len(ids) + 1) * 2, edges[ids].ravel(), random.lognormal(0, spread, len(ids))
            )
            sparsifier.commit()
            if number == 0:
                before = sparsifier.stats.work
        work[every] = sparsifier.stats.work - before
        assert measured_error(sparsifier, 0.2) <= 0.15
    assert work[10] < 5 * work[1000]


def test_small_commits_rarely_refresh_and_do_not_scan_the_input():
    workload = Workload.sliding(np.random.default_rng(0).integers(0, 200, (61_000, 3)), 60_000)
    sparsifier = Sparsifier()
    run(sparsifier, Workload(workload.vertices, workload.weights, workload.schedule[:60_000]))
    before = sparsifier.stats
    run(sparsifier, Workload(workload.vertices, workload.weights, workload.schedule[60_000:]), 1)
    assert sparsifier.stats.refreshes - before.refreshes <= 1
    assert sparsifier.stats.work - before.work < 200 * 2000
