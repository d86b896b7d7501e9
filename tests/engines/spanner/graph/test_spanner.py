import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_sparsifier.engines.spanner.graph.clustering import UNCOVERED, VERTEX_MASK
from stream_sparsifier.engines.spanner.graph.stars import DELETED
from tests.support.spanner import bundle_of, deletion_batches, random_edges, star_edges, stretch


def missing_links(chain, k):
    """Pairs of a vertex and a cluster beside it that the definition joins and the spanner does not."""
    labels = [*chain.hierarchies.label.reshape(k, -1), np.full(len(chain.stars.first), UNCOVERED)]

    def links(chosen):
        edges = star_edges(chain, chosen)
        vertex, other = np.concatenate([edges, edges[:, ::-1]]).T
        for radius in range(k):
            label = labels[radius]
            centre = labels[radius] & VERTEX_MASK
            needed = (label[vertex] != UNCOVERED) & (labels[radius + 1][vertex] == UNCOVERED)
            needed &= (label[other] != UNCOVERED) & (centre[other] != centre[vertex])
            yield from ((radius, *pair) for pair in zip(vertex[needed], centre[other[needed]], strict=True))

    return set(links(chain.stages >= 0)) - set(links(chain.stages == 0))


@settings(max_examples=50, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 2**32),
    vertices=st.integers(6, 50),
    k=st.integers(2, 6),
    reach=st.sampled_from([None, 4, 6]),
    sizes=st.sampled_from([(2,), (3, 4)]),
    batch=st.sampled_from([3, 30]),
)
def test_stretch_holds_and_an_edge_leaves_only_when_deleted(seed, vertices, k, reach, sizes, batch):
    rng = np.random.default_rng(seed)
    chain = bundle_of(random_edges(rng, vertices, 200, sizes, reach), 1, k, seed)
    for deleted in deletion_batches(rng, 200, batch):
        held = chain.stages == 0
        assert stretch(chain, held, chain.stages != DELETED) <= 2 * k - 1
        assert not missing_links(chain, k)
        chain.delete(deleted)
        held[deleted] = False
        assert np.all(chain.stages[held] == 0)


def test_a_dense_graph_has_a_sparse_spanner():
    chain = bundle_of([[u, v] for u in range(200) for v in range(u)], 1, 8)
    assert 199 <= np.count_nonzero(chain.stages == 0) <= 8 * 200


def test_a_deletion_costs_a_small_part_of_a_build():
    rng = np.random.default_rng(0)
    chain = bundle_of(random_edges(rng, 300, 9000), 1, 9)
    built = chain.stars.work[0]
    for deleted in np.flatnonzero(chain.stages == 0)[:300]:
        chain.delete(np.array([deleted]))
    assert (chain.stars.work[0] - built) / 300 < built / 100


def test_parallel_edges_deleted_in_order_are_not_scanned_each_time():
    chain = bundle_of([[0, 1]] * 3000, 1, 2)
    for deleted in range(3000):
        chain.delete(np.array([deleted]))
    assert chain.stars.work[0] < 100 * 3000
