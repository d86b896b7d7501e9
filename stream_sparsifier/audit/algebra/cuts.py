"""Candidates that take two values: components, single vertices and sweep cuts."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.audit.algebra.pair import Pair


def components(pair: Pair, joining: Array) -> tuple[Array, Array]:
    """Each vertex's component under the hyperedges marked `joining`, and which hyperedges lie across components."""
    component = np.arange(pair.vertex_count)
    across = np.zeros(len(joining), bool)
    _join(pair, joining, component, across)
    return component, across


def detached_component(pair: Pair, joining: Array) -> Array | None:
    """The indicator of the smallest component of `joining` that another hyperedge leaves, if there is one."""
    component, across = components(pair, joining)
    if not across.any():
        return None
    touched = component[pair.select(across).pins]
    return (component == touched[np.bincount(component)[touched].argmin()]).astype(float)


def indicator(vertex: int | np.integer, count: int) -> Array:
    x = np.zeros(count)
    x[vertex] = 1.0
    return x


def degrees(pair: Pair) -> Array:
    """A row for the full hypergraph and one for the sparsifier."""
    totals = np.zeros((2, pair.vertex_count))
    _add_degrees(pair, totals)
    return totals


def relative_difference(full: Array, sparse: Array) -> Array:
    """From −1 to 1. It orders as full / sparse does, but is finite where sparse is 0."""
    return np.divide(full - sparse, full + sparse, out=np.zeros(len(full)), where=full + sparse > 0)


def best_sweep_cut(pair: Pair, x: Array, sign: float) -> Array:
    """The indicator of the level set of `x` whose cut has the largest sign · log(full / sparse)."""
    order = np.argsort(x)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(x))
    return (rank > _best_prefix(pair, rank, np.zeros((len(x), 3)), sign)).astype(float)


@subkernel
def _root(parent: Array, vertex: int) -> int:
    """Union-find, with path halving."""
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


@kernel
def _join(pair: Pair, joining: Array, parent: Array, across: Array) -> None:
    """Leaves each vertex's component in `parent`, and marks in `across` the hyperedges that reach several."""
    for edge in range(len(joining)):
        if joining[edge]:
            root = _root(parent, np.int64(pair.pins[pair.starts[edge]]))
            for at in range(pair.starts[edge] + 1, pair.starts[edge + 1]):
                other = _root(parent, np.int64(pair.pins[at]))
                parent[max(root, other)] = min(root, other)
                root = min(root, other)
    for vertex in range(len(parent)):
        parent[vertex] = parent[parent[vertex]]  # A parent comes before its child.
    for edge in range(len(joining)):
        for at in range(pair.starts[edge] + 1, pair.starts[edge + 1]):
            across[edge] |= parent[pair.pins[at]] != parent[pair.pins[at - 1]]


@kernel
def _add_degrees(pair: Pair, totals: Array) -> None:
    for edge in range(len(pair.full)):
        for at in range(pair.starts[edge], pair.starts[edge + 1]):
            totals[0, pair.pins[at]] += pair.full[edge]
            totals[1, pair.pins[at]] += pair.sparse[edge]


@kernel
def _best_prefix(pair: Pair, rank: Array, steps: Array, sign: float) -> int:
    """The last `rank` on the low side of the best sweep cut.

    `steps` is [rank, 3], all zero. It gets the change at each rank of the full cut, of the sparse cut, and of the
    weight that has entered either.
    """
    for edge in range(len(pair.full)):
        first = last = rank[pair.pins[pair.starts[edge]]]
        for at in range(pair.starts[edge] + 1, pair.starts[edge + 1]):
            first = min(first, rank[pair.pins[at]])
            last = max(last, rank[pair.pins[at]])
        steps[first, 0] += pair.full[edge]
        steps[first, 1] += pair.sparse[edge]
        steps[first, 2] += pair.full[edge] + pair.sparse[edge]
        steps[last, 0] -= pair.full[edge]
        steps[last, 1] -= pair.sparse[edge]
    full = sparse = added = 0.0
    best = 0
    best_difference = -1.0
    for prefix in range(len(rank) - 1):
        full += steps[prefix, 0]
        sparse += steps[prefix, 1]
        added += steps[prefix, 2]
        # A running sum this far below what went into it is only rounding.
        if full + sparse > 1e-12 * added and sign * (full - sparse) > best_difference * (full + sparse):
            best = prefix
            best_difference = sign * (full - sparse) / (full + sparse)
    return best
