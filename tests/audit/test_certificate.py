"""The upper bound against dense algebra and brute force."""

import itertools
import math
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_sparsifier.audit import audit, certificate
from stream_sparsifier.audit.algebra.pair import align
from stream_sparsifier.audit.budget import Budget
from stream_sparsifier.audit.judge import HEAVY, LIGHT, Judge
from stream_sparsifier.hypergraph import Hypergraph
from tests.support.audit_cases import GRAPHS, graph_errors, hypergraph, jittered, random_edges, worst_cut_errors


def jittered_graph(shape, decades=0):
    random = np.random.default_rng(11)
    edges = {frozenset(map(int, ends)): 10 ** random.uniform(0, decades) for ends in GRAPHS[shape](random)}
    return hypergraph(edges), hypergraph(jittered(random, edges))


@pytest.mark.parametrize(("decades", "ridge"), [(0, 0), (8, 0), (0, 2)])
@pytest.mark.parametrize("shape", GRAPHS)
def test_on_graphs_it_is_just_above_the_true_error(shape, decades, ridge):
    full, sparse = jittered_graph(shape, decades)
    report = audit(full, sparse, ridge=ridge, seconds=math.inf)
    bound = report.upper_bound
    assert (bound.covers, bound.failure_probability) == ("energies", 1e-9)
    assert report.error <= bound.error
    for error, truth in zip((bound.too_light, bound.too_heavy), graph_errors(full, sparse, ridge), strict=True):
        assert truth <= error <= 1.1 * truth


@pytest.mark.parametrize("sign", [LIGHT, HEAVY])
@pytest.mark.parametrize("shape", GRAPHS)
def test_the_test_tells_a_true_bound_from_a_false_one_a_thousandth_away(shape, sign):
    full, sparse = jittered_graph(shape)
    truth = graph_errors(full, sparse)[sign == HEAVY]
    pair, labels = align(full, sparse)
    for seed in range(3):
        random = np.random.default_rng(seed)
        certifier = certificate._Certifier(pair, Judge(pair, labels), random, Budget(math.inf, time.monotonic))
        assert certifier._test(truth * 1.001, sign) is None
        x = certifier._test(truth * 0.999, sign)
        assert sign * (full.energy(x) / sparse.energy(x) - 1) >= truth * 0.999


def test_it_holds_even_if_the_search_finds_nothing(monkeypatch):
    monkeypatch.setattr(certificate.Ascent, "run", lambda self, start, *arguments: start)
    full, sparse = jittered_graph("expander")
    assert audit(full, sparse, seconds=math.inf).upper_bound.error >= max(graph_errors(full, sparse))


@pytest.mark.parametrize("seed", range(5))
def test_at_rank_three_it_bounds_every_cut(seed):
    random = np.random.default_rng(seed)
    edges = random_edges(random, range(10), 60, sizes=(2, 3))
    full = hypergraph(edges)
    sparse = hypergraph(jittered(random, edges, spread=0.9))
    bound = audit(full, sparse, seconds=math.inf).upper_bound
    assert bound.covers == "cuts"
    for error, truth in zip((bound.too_light, bound.too_heavy), worst_cut_errors(full, sparse), strict=True):
        assert truth <= error
    assert bound.error <= 1.1 * max(graph_errors(full, sparse))


WEIGHTS = st.sampled_from([0.0, 1e-6, 0.5, 1.0, 1.0, 3.0, 1e5])
EDGES = st.lists(st.tuples(st.frozensets(st.integers(0, 5), min_size=2, max_size=3), WEIGHTS, WEIGHTS), max_size=10)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(EDGES, st.just(0.0) | WEIGHTS)
@pytest.mark.filterwarnings("error")
def test_no_cut_of_a_small_hypergraph_is_above_it(edges, ridge):
    full, sparse = (Hypergraph.from_edges((edge[0], edge[side]) for edge in edges) for side in (1, 2))
    if bound := audit(full, sparse, ridge=ridge, seconds=math.inf).upper_bound:
        for side in itertools.chain.from_iterable(itertools.combinations(range(6), size) for size in range(7)):
            true, kept = (each.cut(side) + ridge * len(side) for each in (full, sparse))
            assert (1 - bound.too_heavy) * kept * (1 - 1e-9) <= true <= (1 + bound.too_light) * kept * (1 + 1e-9)


@pytest.mark.parametrize(
    ("full", "sparse", "options"),
    [
        ([("abcd", 1)], [("abcd", 1.1)], {}),
        ([("ab", 1), ("bc", 1)], [("ab", 1)], {}),
        ([("ab", 1), ("bc", 1e20)], [("ab", 1.1), ("bc", 1e20)], {}),
        ([("ab", 1)], [("ab", 1.1)], {"seconds": 0}),
        ([("ab", 1)], [("ab", 1.1)], {"certify": False}),
    ],
    ids=["rank 4", "come apart", "wide weights", "no time", "not asked for"],
)
def test_there_is_no_bound_where_none_was_shown(full, sparse, options):
    assert audit(Hypergraph.from_edges(full), Hypergraph.from_edges(sparse), **options).upper_bound is None


def test_an_exact_copy_of_any_rank_has_a_certain_bound_of_zero():
    full = Hypergraph.from_edges([("abcde", 1)])
    bound = audit(full, full).upper_bound
    assert (bound.error, bound.covers, bound.failure_probability) == (0, "energies", 0)
