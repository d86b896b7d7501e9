"""Conjugate gradients for all the lanes at once, stopped by a certificate.

The usual stopping rules can pass while a weak join is still unseen, which would lose the very edges that matter. A
spanning forest T is part of the graph L, so the error's energy rᵀL⁺r is at most rᵀT⁺r, which takes linear time.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier._kernels.simd import load32, store, total, zeros32
from stream_sparsifier.engines.resistance.embedding.core import Core, zero_points
from stream_sparsifier.engines.resistance.embedding.forest import Forest
from stream_sparsifier.engines.resistance.embedding.gram import add_outer, largest_eigenvalue, zero_gram
from stream_sparsifier.engines.resistance.embedding.laplacian import Laplacian, multiply
from stream_sparsifier.engines.resistance.steps import ROW_COST, Steps
from stream_sparsifier.engines.resistance.tuning import SOLVER_TOLERANCE

MOST_ITERATIONS = 300
_TINY = np.float32(1e-30)


class _Vectors(NamedTuple):
    """Each has a point for each core vertex."""

    solution: Array
    gradient: Array
    direction: Array
    product: Array
    squares: Array  # One point: each lane's squared gradient.


def solve(core: Core, forest: Forest, laplacian: Laplacian, solution: Array) -> Steps[tuple[bool, int]]:
    """Improve `solution` in place. Returns whether it is certified, and the number of multiplications."""
    count = len(solution)
    vectors = _Vectors(solution, zero_points(count), zero_points(count), zero_points(count), zero_points(1))
    yield from multiply(laplacian, solution, vectors.gradient, less_noise=True)
    squares = _next_direction(vectors)
    target = np.inf  # The certificate is tried again once the squared gradient is this small.
    sizes = core.starts[forest.link + 1] - core.starts[forest.link] if len(core.weights) else np.full(count, 2)
    weights = core.weights[forest.link] if len(core.weights) else np.ones(count)
    pair_weights = np.where(forest.parent < 0, 1.0, weights / ((sizes // 2) * ((sizes + 1) // 2)))
    for iteration in range(MOST_ITERATIONS + 1):
        if squares <= target or iteration == MOST_ITERATIONS:
            gram = zero_gram()
            _route_through_forest(forest, pair_weights, laplacian.diagonal, vectors.gradient, vectors.product, gram)
            bound = largest_eigenvalue(gram)
            yield 4 * ROW_COST * count
            if bound <= SOLVER_TOLERANCE or not np.isfinite(bound) or iteration == MOST_ITERATIONS:
                break
            target = 0.8 * squares * SOLVER_TOLERANCE / bound
        yield from multiply(laplacian, vectors.direction, vectors.product, less_noise=False)
        _step(vectors)
        squares = _next_direction(vectors)
        yield 2 * ROW_COST * count
    return bound <= SOLVER_TOLERANCE, iteration + 1


@kernel
def _step(vectors: _Vectors) -> None:
    curvature = zeros32()
    for row in range(len(vectors.solution)):
        curvature += load32(vectors.direction, row) * load32(vectors.product, row)
    length = load32(vectors.squares, 0) / (curvature + _TINY)
    for row in range(len(vectors.solution)):
        store(vectors.solution, row, load32(vectors.solution, row) - length * load32(vectors.direction, row))
        store(vectors.gradient, row, load32(vectors.gradient, row) - length * load32(vectors.product, row))


@kernel
def _next_direction(vectors: _Vectors) -> float:
    """Returns the squared gradient, summed over the lanes."""
    squares = zeros32()
    for row in range(len(vectors.solution)):
        squares += load32(vectors.gradient, row) * load32(vectors.gradient, row)
    before = load32(vectors.squares, 0)
    memory = squares * before / (before * before + _TINY)  # The usual ratio, and 0 at the start.
    for row in range(len(vectors.solution)):
        store(vectors.direction, row, load32(vectors.gradient, row) + memory * load32(vectors.direction, row))
    store(vectors.squares, 0, squares)
    return total(squares)


@kernel
def _route_through_forest(
    forest: Forest, weights: Array, diagonal: Array, gradient: Array, flows: Array, gram: Array
) -> None:
    """Send the residual currents to the roots. A row of `flows` is the current over √weight of the edge above it."""
    for vertex in range(len(flows)):
        store(flows, vertex, load32(gradient, vertex) * np.sqrt(diagonal[vertex] / weights[vertex]))
    for place in range(len(flows) - 1, -1, -1):
        vertex = forest.order[place]
        parent = forest.parent[vertex]
        if parent >= 0:
            add_outer(gram, flows, vertex)
            store(
                flows,
                parent,
                load32(flows, parent) + load32(flows, vertex) * np.sqrt(weights[vertex] / weights[parent]),
            )
