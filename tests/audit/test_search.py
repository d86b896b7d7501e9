import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_sparsifier.audit import audit
from stream_sparsifier.errors import InputError
from stream_sparsifier.hypergraph import Hypergraph
from tests.support.audit_cases import (
    GRAPHS,
    exact_ratio,
    graph_errors,
    hypergraph,
    jittered,
    random_edges,
    worst_cut_errors,
)

EMPTY = Hypergraph.from_edges([])


@pytest.fixture
def random():
    return np.random.default_rng(7)


def checked_audit(full, sparse, **options):
    """The report, once its witnesses have been confirmed in exact arithmetic."""
    report = audit(full, sparse, **{"seconds": math.inf, **options})
    for sign, witness in ((1, report.too_light), (-1, report.too_heavy)):
        if witness.error:
            ratio = exact_ratio(full, sparse, witness.vector(), options.get("ridge", 0))
            assert sign * (ratio - 1) == pytest.approx(witness.error, 1e-12, 1e-12)
            assert witness.sign == sign
            assert 1 <= len(witness.vertices) <= 10
    return report


def two_clusters(random, size=60, edges=2500):
    return random_edges(random, range(size), edges) | random_edges(random, range(size, 2 * size), edges)


def test_a_lost_bridge_is_an_infinite_error_at_its_ends(random):
    clusters = two_clusters(random)
    report = checked_audit(hypergraph(clusters | {frozenset([3, 77]): 1e-9}), hypergraph(clusters))
    assert report.error == math.inf
    assert (set(report.too_light.vertices), report.too_light.method) == ({3, 77}, "component")


def test_one_of_two_bridges_lost(random):
    kept = two_clusters(random) | {frozenset([5, 90, 91]): 1.0}
    report = checked_audit(hypergraph(kept | {frozenset([3, 77]): 1.0}), hypergraph(kept))
    assert 1 <= report.too_light.error < 1.1
    assert set(report.too_light.vertices) == {3, 77}
    assert report.too_heavy.error == 0


def test_one_overweighted_vertex(random):
    edges = random_edges(random, range(200), 4000)
    heavier = {members: 2.0 if 17 in members else 1.0 for members in edges}
    report = checked_audit(hypergraph(edges), hypergraph(heavier))
    assert report.error == report.too_heavy.error == pytest.approx(0.5)
    assert (report.too_heavy.vertices, report.too_heavy.method) == ((17,), "vertex")


def test_a_sampler_that_goes_by_degree_alone(random):
    groups = [range(start, start + 30) for start in range(0, 240, 30)]
    edges = {members: 1.0 for group in groups for members in random_edges(random, group, 3000, sizes=(3, 4))}
    for left, right in itertools.pairwise(groups):
        edges |= {frozenset([int(random.choice(left)), int(random.choice(right))]): 1.0 for _ in range(10)}
    full = hypergraph(edges)
    sparse = hypergraph({members: 2.0 for members in edges if random.random() < 0.5})
    cuts = [range(group.stop) for group in groups[:-1]]
    planted = max(abs(full.cut(side) / sparse.cut(side) - 1) for side in cuts)

    assert audit(full, sparse, seconds=0).error < 0.25, "no single vertex gives it away"
    assert checked_audit(full, sparse).error >= planted >= 0.5


@pytest.mark.parametrize("decades", [0, 8])
@pytest.mark.parametrize("shape", GRAPHS)
def test_on_graphs_it_comes_close_to_the_true_error(random, shape, decades):
    edges = {frozenset(map(int, ends)): 10 ** random.uniform(0, decades) for ends in GRAPHS[shape](random)}
    full = hypergraph(edges)
    sparse = hypergraph(jittered(random, edges))
    report = checked_audit(full, sparse)
    for witness, truth in zip((report.too_light, report.too_heavy), graph_errors(full, sparse), strict=True):
        assert 0.97 * truth <= witness.error <= truth * (1 + 1e-5)


@pytest.mark.parametrize("ridge", [1e-3, 1, 100])
@pytest.mark.parametrize("shape", GRAPHS)
def test_with_a_ridge_it_comes_close_to_the_true_error(random, shape, ridge):
    edges = {frozenset(map(int, ends)): 1.0 for ends in GRAPHS[shape](random)}
    full = hypergraph(edges)
    sparse = hypergraph(jittered(random, edges))
    report = checked_audit(full, sparse, ridge=ridge)
    for witness, truth in zip((report.too_light, report.too_heavy), graph_errors(full, sparse, ridge), strict=True):
        assert 0.97 * truth <= witness.error <= truth * (1 + 1e-5)


def test_with_a_ridge_a_vanished_hyperedge_is_a_finite_error():
    kept = [("abc", 50.0)]
    report = checked_audit(Hypergraph.from_edges([*kept, ("xyz", 1.0)]), Hypergraph.from_edges(kept), ridge=8)
    assert report.error == pytest.approx(2 / 8, rel=1e-3)  # At x = 1 and y = −1, the energy is 4 and ‖x‖² is 2.
    assert set(report.worst.vertices) <= set("xyz")


@pytest.mark.parametrize("ridge", [-1, math.nan, math.inf])
def test_a_senseless_ridge_is_refused(ridge):
    with pytest.raises(InputError, match="the ridge must be"):
        audit(EMPTY, EMPTY, ridge=ridge)


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_as_much_as_trying_every_cut(seed):
    random = np.random.default_rng(seed)
    edges = random_edges(random, range(10), 60)
    full = hypergraph(edges)
    sparse = hypergraph(jittered(random, edges, spread=0.9))
    report = checked_audit(full, sparse)
    assert report.error >= 0.99 * max(worst_cut_errors(full, sparse))


def test_a_weak_link_deep_in_a_long_path():
    edges = {frozenset([v, v + step]): 1.0 for v in range(20_000) for step in (1, 2)}
    link = [members for members in edges if min(members) <= 12_345 < max(members)]
    edges |= dict.fromkeys(link, 1e-4)
    report = audit(hypergraph(edges), hypergraph(edges | dict.fromkeys(link, 0.5e-4)), seconds=math.inf)
    assert report.error == pytest.approx(1, rel=1e-3)
    assert set(report.too_light.vertices) <= set(range(12_344, 12_348))


def test_one_bad_component_among_thousands():
    edges = {}
    for base in range(0, 12_000, 4):
        edges |= {frozenset([base, base + 1]): 100.0, frozenset([base + 2, base + 3]): 100.0}
        edges[frozenset([base + 1, base + 2])] = 1.0
    sparse = {members: weight * 1.1 for members, weight in edges.items()} | {frozenset([401, 402]): 2.0}
    report = audit(hypergraph(edges), hypergraph(sparse), seconds=math.inf)
    assert report.error == pytest.approx(0.5)
    assert set(report.too_heavy.vertices) == {401, 402}


@pytest.mark.parametrize("faulty", [-100, -37, 0, 61, 120])
def test_a_light_join_between_far_heavier_clusters(random, faulty):
    edges = {}
    powers = [-100, -37, 0, 61, 120]
    for group in range(6):
        inside = random_edges(random, range(10 * group, 10 * group + 10), 40)
        edges |= dict.fromkeys(inside, 10.0 ** random.uniform(140, 150))
    sparse = jittered(random, edges, spread=0.05)
    for group, power in enumerate(powers):
        for offset in range(3):
            join = frozenset([10 * group + offset, 10 * group + 10 + offset, 10 * group + 15])
            edges[join] = 10.0**power
            sparse[join] = 10.0**power / (1.6 if power == faulty else 1)
    assert checked_audit(hypergraph(edges), hypergraph(sparse)).error == pytest.approx(0.6, rel=1e-3)


@pytest.mark.parametrize("scale", [1e-100, 1e150])
def test_the_unit_of_weight_does_not_matter(random, scale):
    edges = random_edges(random, range(50), 600)
    pair = edges, jittered(random, edges, spread=0.8)
    scaled = ({members: weight * scale for members, weight in each.items()} for each in pair)
    expected = checked_audit(*map(hypergraph, pair)).error
    assert checked_audit(*map(hypergraph, scaled)).error == pytest.approx(expected, rel=0.05)


def test_hyperedges_of_100_000_vertices():
    left = frozenset(range(100_000))
    right = frozenset(range(100_000, 200_000))
    edges = {left: 1e3, right: 1e3, frozenset(range(50_000, 150_000)): 1.0}
    sparse = edges | {frozenset(range(50_000, 150_000)): 0.5}
    assert audit(hypergraph(edges), hypergraph(sparse), seconds=math.inf).error == pytest.approx(1, rel=0.01)


def test_empty_inputs():
    one = Hypergraph.from_edges([("ab", 1.0)])
    assert (audit(EMPTY, EMPTY).error, audit(EMPTY, EMPTY).complete) == (0, True)
    assert checked_audit(one, EMPTY).too_light.error == math.inf
    assert checked_audit(EMPTY, one).too_heavy.error == 1


def test_a_copy_in_another_order_has_no_error_at_all(random):
    full = hypergraph({members: 10 ** random.uniform(-100, 150) for members in random_edges(random, range(40), 300)})
    last = len(full.labels) - 1
    backwards = Hypergraph(
        full.labels[::-1], full.starts[-1] - full.starts[::-1], last - full.pins[::-1], full.weights[::-1]
    )
    report = audit(full, backwards)
    assert (report.error, report.worst.method, report.worst.vertices) == (0, "none", ())


def test_labels_keep_their_types():
    full = Hypergraph.from_edges([([2, "x"], 1.0), (["2", "x"], 1.0)])
    sparse = Hypergraph.from_edges([([2, "x"], 1.0), (["2", "x"], 4.0)])
    assert checked_audit(full, sparse).too_heavy.vertices == ("2",)


WEIGHTS = st.sampled_from([0.0, 1e-100, 1e-30, 1e-8, 0.5, 1.0, 3.0, 1e8, 1e17, 1e150])
EDGES = st.lists(st.tuples(st.frozensets(st.integers(0, 7), min_size=2), WEIGHTS, WEIGHTS), max_size=12)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(EDGES, st.just(0.0) | WEIGHTS)
@pytest.mark.filterwarnings("error")
def test_every_error_reported_is_that_of_a_real_vector(edges, ridge):
    full, sparse = (Hypergraph.from_edges((edge[0], edge[side]) for edge in edges) for side in (1, 2))
    assert checked_audit(full, sparse, ridge=ridge).complete


@pytest.mark.parametrize("readings", [0, 3, 10, 40])
def test_it_stops_when_its_clock_says_so_and_keeps_what_it_has(random, readings):
    edges = random_edges(random, range(50), 600)
    full = hypergraph(edges)
    sparse = hypergraph(jittered(random, edges))
    ticks = itertools.count()
    report = checked_audit(full, sparse, seconds=readings, clock=lambda: next(ticks))
    assert not report.complete
    assert 0 < report.error <= audit(full, sparse).error
    assert next(ticks) <= readings + 5


def test_the_same_seed_gives_the_same_report_and_the_inputs_are_left_alone(random):
    edges = random_edges(random, range(50), 600)
    full = hypergraph(edges)
    sparse = hypergraph(jittered(random, edges))
    before = list(full), list(sparse)
    assert audit(full, sparse, seed=-3) == audit(full, sparse, seed=-3)
    assert (list(full), list(sparse)) == before


@pytest.mark.parametrize("seconds", [-1, math.nan])
def test_a_senseless_budget_is_refused(seconds):
    with pytest.raises(InputError, match="0 seconds or more"):
        audit(EMPTY, EMPTY, seconds=seconds)


@pytest.mark.filterwarnings("error")
def test_hand_built_hyperedges_may_repeat_pins_or_have_no_energy():
    pins = [0, 1, *[1, 2] * 50, 2, 0, 2, 0, 1]
    full = Hypergraph(list("abc"), np.array([0, 2, 102, 103, 105, 107]), np.array(pins), np.array([1.0, 1, 5, 0, 1]))
    sparse = Hypergraph.from_edges([("ab", 1.6), ("bc", 1)])
    assert audit(full, sparse).error == pytest.approx(0.25)


def test_a_pin_that_was_spoilt_after_construction_is_refused():
    full = Hypergraph.from_edges([("ab", 1.0)])
    full.pins[1] = 10**9
    with pytest.raises(InputError, match="there are 2 labels"):
        audit(full, EMPTY)
