import numpy as np
import pytest

from stream_sparsifier.engines.spanner.decremental.sampling import hashed
from stream_sparsifier.engines.spanner.graph.clustering import DISTANCE_SHIFT, UNCOVERED, VERTEX_MASK
from stream_sparsifier.engines.spanner.graph.stars import NONE
from tests.support.spanner import bundle_of, deletion_batches, random_edges

K = 5


def fresh_search(chain, stage, radius):
    """By the definition: {vertex: (distance, centre, arc to the parent)}."""
    stars = chain.stars
    rank = chain.hierarchies.rank[stars.row[stage] : stars.row[stage + 1]].tolist()
    draws = hashed(stars.vertex_key, stage).tolist()
    order = hashed(stars.hyperedges["key"], stage).tolist()
    origin = stars.arcs["origin"].tolist()
    owner = stars.arcs["hyperedge"].tolist()
    arcs = np.flatnonzero(chain.stages[stars.arcs["hyperedge"]] >= stage).tolist()
    found = {vertex: (0, vertex, NONE) for vertex in range(len(rank)) if draws[vertex] % 2**radius == 0}
    for distance in range(1, radius + 1):
        offers = {}
        for arc in arcs:
            if origin[arc] not in found and (parent := origin[arc ^ 1]) in found:
                centre = found[parent][1]
                offers.setdefault(origin[arc], []).append((rank[centre], rank[parent], order[owner[arc]], centre, arc))
        found |= {vertex: (distance, *min(choices)[-2:]) for vertex, choices in offers.items()}
    return found


def maintained(chain, stage, radius):
    start, stop = chain.stars.row[stage : stage + 2]
    cells = slice(start * K + radius * (stop - start), start * K + (radius + 1) * (stop - start))
    pairs = zip(chain.hierarchies.label[cells].tolist(), chain.hierarchies.parent[cells].tolist(), strict=True)
    return {
        vertex: (label >> DISTANCE_SHIFT, label & VERTEX_MASK, arc)
        for vertex, (label, arc) in enumerate(pairs)
        if label != UNCOVERED
    }


@pytest.mark.parametrize("batch", [1, 12])
@pytest.mark.parametrize(("sizes", "reach"), [((2,), None), ((2,), 3), ((3, 4), None), ((3, 4), 5)])
def test_equals_a_fresh_search_after_every_deletion(sizes, reach, batch):
    rng = np.random.default_rng(batch)
    chain = bundle_of(random_edges(rng, 30, 200, sizes, reach), 2, K, seed=batch)
    assert chain.open_stage == 2
    for deleted in deletion_batches(rng, 200, batch):
        for stage in range(2):
            for radius in range(K):
                expected = fresh_search(chain, stage, radius)
                assert maintained(chain, stage, radius) == expected
                forest = [arc for _, _, arc in expected.values() if arc != NONE]
                assert np.all(chain.stages[chain.stars.arcs["hyperedge"][forest]] == stage)
        chain.delete(deleted)
