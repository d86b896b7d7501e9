"""The solvers against dense linear algebra."""

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from stream_sparsifier import Hypergraph
from stream_sparsifier.engines.resistance import tuning
from stream_sparsifier.engines.resistance.embedding.conjugate_gradients import solve
from stream_sparsifier.engines.resistance.embedding.core import CORE_VERTEX, Core, zero_points
from stream_sparsifier.engines.resistance.embedding.elimination import embed_by_elimination
from stream_sparsifier.engines.resistance.embedding.forest import NEGLIGIBLE, spanning_forest, sum_to_roots
from stream_sparsifier.engines.resistance.embedding.laplacian import build_laplacian, multiply
from stream_sparsifier.engines.resistance.steps import finish

RANDOM = np.random.default_rng(0)


def crowd(first, weight=1.0):
    return [((first + RANDOM.integers(0, 40, RANDOM.integers(2, 7))).tolist(), weight) for _ in range(500)]


SHAPES = {
    "crowd": crowd(0),
    "weak join": [*crowd(0), *crowd(40), ([0, 40], 0.01)],
    "apart": [*crowd(0, 1e-80), *crowd(40, 1e80)],
    "path": [((start + RANDOM.integers(0, 4, 3)).tolist(), 1.0) for start in range(2000) for _ in range(8)],
}


@pytest.fixture(autouse=True)
def several_steps(monkeypatch):
    monkeypatch.setattr(tuning, "STEP_PINS", 700)


def prepared(edges):
    hypergraph = Hypergraph.from_edges(edges)
    vertices = np.zeros(len(hypergraph.labels), CORE_VERTEX)
    vertices["degree"] = vertices["whole_degree"] = hypergraph.incidence_matrix() @ hypergraph.weights
    noise = np.random.default_rng(1).integers(0, 2**32, len(hypergraph.pins), np.uint32)
    core = Core(vertices, hypergraph.starts, hypergraph.pins, hypergraph.weights, noise)
    forest = finish(spanning_forest(core, NEGLIGIBLE))
    laplacian = finish(build_laplacian(core, forest.refused))
    scale = laplacian.diagonal**-0.5
    return hypergraph, core, forest, laplacian, scale[:, None] * hypergraph.laplacian().toarray() * scale


def estimates_over_resistances(hypergraph, laplacian, normalised, points):
    """For the first two vertices of each set."""
    pairs = np.zeros((len(hypergraph), len(points)))
    for side, sign in enumerate((1, -1)):
        ends = hypergraph.pins[hypergraph.starts[:-1] + side]
        pairs[np.arange(len(pairs)), ends] = sign * laplacian.diagonal[ends] ** -0.5
    return ((pairs @ points) ** 2).sum(1) / (pairs @ np.linalg.pinv(normalised, 1e-12, True) * pairs).sum(1)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_product_is_the_clique_laplacians(shape):
    *_, laplacian, normalised = prepared(SHAPES[shape])
    points, product = zero_points(len(normalised)), zero_points(len(normalised))
    points[:] = RANDOM.normal(size=points.shape)
    finish(multiply(laplacian, points, product, less_noise=False))
    assert product == pytest.approx(normalised @ points, abs=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_certified_solution_has_seen_every_mode(shape):
    hypergraph, core, forest, laplacian, normalised = prepared(SHAPES[shape])
    points = zero_points(len(normalised))
    certified, _ = finish(solve(core, forest, laplacian, points))
    assert certified == (shape != "path")
    if certified:
        ratios = estimates_over_resistances(hypergraph, laplacian, normalised, points)
        assert 0.3 < ratios.min() < 1 < ratios.max() < 2.2


@pytest.mark.parametrize("shape", SHAPES)
def test_elimination_estimates_resistances(shape):
    hypergraph, _, _, laplacian, normalised = prepared(SHAPES[shape])
    points = zero_points(len(normalised))
    keys = np.random.default_rng(2).integers(0, 2**64, len(points), np.uint64)
    finish(embed_by_elimination(laplacian, keys, points))
    ratios = estimates_over_resistances(hypergraph, laplacian, normalised, points)
    assert ratios.min() > 0.25
    assert 0.9 < np.median(ratios) < 1.5


def test_the_forest_spans_components_and_stops_at_negligible_joins():
    hypergraph, core, clusters, *_ = prepared(
        [*crowd(0), *crowd(40), *crowd(80), ([0, 40], 1e-30), ([1, "leaf"], 1e-30)]
    )
    assert (len(set(clusters.root)), clusters.refused.sum()) == (3, 1)
    components = finish(spanning_forest(core, 0.0))
    reach = np.empty(len(core.vertices))
    count, labels = connected_components(hypergraph.laplacian() != 0)
    assert len(set(components.root)) == len(set(zip(labels, components.root, strict=True))) == count == 2
    sum_to_roots(components, core.weights, reach)
    assert reach[0] + reach[40] == pytest.approx(1e30)
