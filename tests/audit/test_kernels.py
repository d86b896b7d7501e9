"""The audit's kernels against slow twins."""

import math
import time

import numpy as np
import pytest
from numba import njit

from stream_sparsifier.audit.algebra.cuts import best_sweep_cut
from stream_sparsifier.audit.algebra.energy import CLIQUE, EXACT, SMOOTH, smooth_energies
from stream_sparsifier.audit.algebra.pair import align
from stream_sparsifier.audit.algebra.preconditioner import factorize, solve
from stream_sparsifier.audit.budget import Budget
from tests.support.audit_cases import hypergraph, jittered, random_edges

RANDOM = np.random.default_rng(3)
EDGES = random_edges(RANDOM, range(30), 200)
FULL = hypergraph(EDGES)
SPARSE = hypergraph(jittered(RANDOM, dict(list(EDGES.items())[:150])))
PAIR = align(FULL, SPARSE)[0]
X = RANDOM.normal(size=30)


@njit
def energies_and_gradients(pair, x, sharpness):
    halves = np.empty((len(x), 2))
    return np.array(smooth_energies(pair, x, sharpness, halves, np.empty(len(x)))), 2 * halves


@njit
def solved(factor, vector):
    solve(factor, vector)
    return vector


def test_the_energies_are_those_of_the_hypergraph_and_of_its_laplacian():
    exact, clique = (energies_and_gradients(PAIR, X, sharpness)[0] for sharpness in (EXACT, CLIQUE))
    assert exact == pytest.approx([FULL.energy(X), SPARSE.energy(X)])
    assert clique == pytest.approx([X @ FULL.laplacian() @ X, X @ SPARSE.laplacian() @ X])
    assert energies_and_gradients(PAIR, X, SMOOTH)[0] == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize("sharpness", [CLIQUE, SMOOTH, EXACT])
def test_gradients_match_finite_differences(sharpness):
    def at(x):
        return energies_and_gradients(PAIR, x, sharpness)[0]

    differences = np.array([(at(X + step) - at(X - step)) / 2e-6 for step in 1e-6 * np.eye(30)])
    assert energies_and_gradients(PAIR, X, sharpness)[1] == pytest.approx(differences, abs=1e-4)


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_the_sweep_finds_the_best_level_set(sign):
    def score(side):
        return sign * FULL.energy(side) / SPARSE.energy(side)

    assert score(best_sweep_cut(PAIR, X, sign)) == pytest.approx(max(score(level < X) for level in np.sort(X)[:-1]))


@pytest.mark.parametrize(
    ("edges", "condition"),
    [(EDGES, 8), ({frozenset([v, v // 3]): 10.0 ** (v % 5) for v in range(1, 30)}, 1 + 1e-6)],
    ids=["hypergraph", "tree"],
)
def test_the_factor_is_close_to_the_laplacian_and_on_a_tree_exact(edges, condition):
    graph = hypergraph(edges)
    pair = align(graph, graph)[0]
    factor = factorize(pair, pair.full, np.random.default_rng(0), Budget(math.inf, time.monotonic))
    padding = np.zeros(len(factor.pivots) - 30)
    columns = [solved(factor, np.concatenate([row, padding]))[:30] for row in graph.laplacian().toarray()]
    eigenvalues = np.sort(np.linalg.eigvals(np.array(columns)).real)[1:]
    assert eigenvalues[-1] / eigenvalues[0] < condition
    assert eigenvalues.mean() == pytest.approx(1, rel=0.3)
