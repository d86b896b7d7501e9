import itertools
import math
import time

import numpy as np
import pytest

from stream_sparsifier.audit import audit
from stream_sparsifier.audit.algebra.pair import align, incidence_of
from stream_sparsifier.audit.budget import Budget
from stream_sparsifier.audit.optimizers.tabu import TabuSearch
from tests.support.audit_cases import hypergraph, jittered, random_edges


@pytest.mark.parametrize("sign", [1.0, -1.0])
@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_best_of_all_vectors_of_three_levels(seed, sign):
    random = np.random.default_rng(seed)
    edges = random_edges(random, range(7), 40, sizes=(2, 3, 4, 6))
    full = hypergraph(edges)
    sparse = hypergraph(jittered(random, edges, spread=0.9))

    def score(x):
        return sign * full.energy(x) / sparse.energy(x)

    best = max(score(x) for x in itertools.product([-1, 0, 1], repeat=7) if len(set(x)) > 1)
    pair = align(full, sparse)[0]
    search = TabuSearch(pair, incidence_of(pair), random, Budget(math.inf, time.monotonic))
    assert max(score(search.run(start, sign, patience=100)) for start in np.eye(7)) == pytest.approx(best)


def test_the_audit_finds_a_fault_that_is_planted_among_sets_of_200():
    """The sets that hold both a raised and a lowered vertex are too light. No single vertex gives that away."""
    random = np.random.default_rng(0)
    edges = random_edges(random, range(2000), 1000, sizes=(200,))
    x = dict.fromkeys(range(6), 1.0) | dict.fromkeys(range(6, 12), -1.0)
    levels = {members: len({x.get(vertex, 0) for vertex in members}) for members in edges}
    full = hypergraph(edges)
    sparse = hypergraph({members: (1.2, 1.2, 0.5)[levels[members] - 1] for members in edges})
    planted = full.energy(x) / sparse.energy(x) - 1
    assert audit(full, sparse, seconds=0).error < 0.8 * planted
    assert audit(full, sparse, seconds=100, clock=itertools.count().__next__).error >= planted * (1 - 1e-9)
