"""An approximate Cholesky factor of the clique Laplacian, which makes long paths and weak joins as easy as expanders.

Eliminating a vertex joins its neighbours by a random tree in place of a clique, as in Gao, Kyng and Spielman's
approximate Gaussian elimination. A hyperedge of over three vertices enters as a star about a node of its own.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, grown
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.audit.algebra.energy import pair_share
from stream_sparsifier.audit.algebra.pair import Pair
from stream_sparsifier.audit.budget import SLICE, Budget


class Factor(NamedTuple):
    """Step s removed node `pivots[s]`, with `shares` of its degree at `neighbours[starts[s] : starts[s + 1]]`."""

    pivots: Array
    inverse_degrees: Array
    starts: Array
    neighbours: Array
    shares: Array


class _Graph(NamedTuple):
    """Linked lists of half edges. The twin of half edge h is h ^ 1, and both weigh `weights[h >> 1]`."""

    first: Array  # For each node, the head of its list, or -1.
    following: Array  # For each half edge, the next in its node's list, or -1.
    targets: Array  # For each half edge, the node that it leads to.
    weights: Array
    counts: Array  # Of each node's half edges; -1 once it is eliminated or queued for that.
    slots: Array  # For each node, the half edge to it from the node in hand, else -1.
    around: Array  # The half edges of the node in hand, one for each neighbour.
    sums: Array  # The running sum of their weights.


def factorize(pair: Pair, weights: Array, random: np.random.Generator, budget: Budget) -> Factor:
    """Eliminate every node of the Laplacian at these weights, those of the lowest degree first."""
    sizes = np.diff(pair.starts)[weights > 0]
    nodes = pair.vertex_count + int((sizes > 3).sum())
    edges = int(sizes.sum() - (sizes == 2).sum())
    graph = _Graph(
        first=np.full(nodes, -1),
        following=np.empty(2 * edges, np.int64),
        targets=np.empty(2 * edges, np.uint32),
        weights=np.empty(edges),
        counts=np.zeros(nodes, np.int64),
        slots=np.full(nodes, -1),
        around=np.empty(nodes, np.int64),
        sums=np.empty(nodes),
    )
    budget.check()
    _expand(pair, weights, graph)
    starts = np.zeros(nodes + 1, np.int64)
    factor = Factor(np.empty(nodes, np.uint32), np.zeros(nodes), starts, np.empty(0, np.uint32), np.empty(0))
    done = 0
    queued = 0
    limit = 1
    coin = int(random.integers(2**62))
    while done < nodes:
        budget.check()
        room = starts[done] + nodes + min(SLICE // 8, 4 * edges)
        factor = factor._replace(neighbours=grown(factor.neighbours, room), shares=grown(factor.shares, room))
        done, queued, limit, coin = _eliminate_some(graph, factor, done, queued, limit, coin)
    return factor


@subkernel
def solve(factor: Factor, vector: Array) -> None:
    """Overwrite `vector`, which has an entry for each node, with about L⁺ times it."""
    _substitute_forward(factor, vector)
    for step in range(len(factor.pivots)):
        vector[factor.pivots[step]] *= factor.inverse_degrees[step]
    _substitute_back(factor, vector)


def unwhiten(factor: Factor, coordinates: Array) -> Array:
    """T · coordinates, where T Tᵀ is what `solve` applies. The result's energy is about their squared length."""
    vector = np.empty(len(factor.pivots))
    vector[factor.pivots] = coordinates * np.sqrt(factor.inverse_degrees)
    _substitute_back(factor, vector)
    return vector


def whiten(factor: Factor, vector: Array) -> Array:
    """Tᵀ · vector, which has an entry for each step of the elimination."""
    vector = vector.copy()
    _substitute_forward(factor, vector)
    return vector[factor.pivots] * np.sqrt(factor.inverse_degrees)


def random_vector(factor: Factor, random: np.random.Generator) -> Array:
    """About equal energy in every eigenvector. Independent entries would leave next to none in the smooth ones."""
    return unwhiten(factor, random.standard_normal(len(factor.pivots)))


@kernel
def _substitute_forward(factor: Factor, vector: Array) -> None:
    for step in range(len(factor.pivots)):
        value = vector[factor.pivots[step]]
        for at in range(factor.starts[step], factor.starts[step + 1]):
            vector[factor.neighbours[at]] += factor.shares[at] * value


@kernel
def _substitute_back(factor: Factor, vector: Array) -> None:
    for step in range(len(factor.pivots) - 1, -1, -1):
        value = vector[factor.pivots[step]]
        for at in range(factor.starts[step], factor.starts[step + 1]):
            value += factor.shares[at] * vector[factor.neighbours[at]]
        vector[factor.pivots[step]] = value


@subkernel
def _attach(graph: _Graph, half: int, node: int) -> None:
    graph.following[half] = graph.first[node]
    graph.first[node] = half
    graph.targets[half ^ 1] = node
    if graph.counts[node] >= 0:
        graph.counts[node] += 1


@kernel
def _expand(pair: Pair, weights: Array, graph: _Graph) -> None:
    """Fill the graph: an edge for a pair, a triangle for a triple, and a star for each larger hyperedge."""
    edge = 0
    centre = pair.vertex_count
    for hyperedge in range(len(weights)):
        if weights[hyperedge] > 0:
            start = pair.starts[hyperedge]
            size = pair.starts[hyperedge + 1] - pair.starts[hyperedge]
            for i in range(1 if size == 2 else size):
                graph.weights[edge] = weights[hyperedge] * pair_share(size) * (size if size > 3 else 1)
                _attach(graph, 2 * edge, np.int64(pair.pins[start + i]))
                _attach(graph, 2 * edge + 1, centre if size > 3 else np.int64(pair.pins[start + (i + 1) % size]))
                edge += 1
            centre += size > 3


@subkernel
def _gather(graph: _Graph, node: int) -> int:
    """Merge the node's parallel edges and list the rest in `around`, the lightest first. Returns their number."""
    count = 0
    half = graph.first[node]
    while half >= 0:
        if graph.weights[half >> 1] > 0:
            target = graph.targets[half]
            if graph.slots[target] < 0:
                graph.slots[target] = graph.around[count] = half
                count += 1
            else:
                graph.weights[graph.slots[target] >> 1] += graph.weights[half >> 1]
                graph.weights[half >> 1] = 0.0
                graph.counts[target] -= 1
        half = graph.following[half]
    for i in range(count):
        graph.slots[graph.targets[graph.around[i]]] = -1
        graph.sums[i] = graph.weights[graph.around[i] >> 1]
    gap = count
    while gap > 1:  # Shell sort, since a kernel cannot allocate.
        gap = gap // 3 + 1 if gap > 2 else 1
        for i in range(gap, count):
            half = graph.around[i]
            weight = graph.sums[i]
            at = i
            while at >= gap and graph.sums[at - gap] > weight:
                graph.around[at] = graph.around[at - gap]
                graph.sums[at] = graph.sums[at - gap]
                at -= gap
            graph.around[at] = half
            graph.sums[at] = weight
    for i in range(1, count):
        graph.sums[i] += graph.sums[i - 1]
    return count


@kernel
def _eliminate_some(
    graph: _Graph, factor: Factor, done: int, queued: int, limit: int, coin: int
) -> tuple[int, int, int, int]:
    """Eliminate nodes with at most `limit` edges, and raise it when there are none. `pivots[done:queued]` wait."""
    nodes = len(graph.first)
    stop = min(factor.starts[done] + SLICE // 8, len(factor.shares) - nodes)
    while done < nodes and factor.starts[done] <= stop:
        if done == queued:
            limit += 1 + limit // 3
            for node in range(nodes):
                if 0 <= graph.counts[node] <= limit:
                    factor.pivots[queued] = node
                    graph.counts[node] = -1
                    queued += 1
            continue
        count = _gather(graph, np.int64(factor.pivots[done]))
        start = factor.starts[done]
        degree = graph.sums[count - 1] if count else np.inf
        factor.inverse_degrees[done] = 1 / degree
        factor.starts[done + 1] = start + count
        for i in range(count):
            half = graph.around[i]
            neighbour = graph.targets[half]
            share = graph.weights[half >> 1] / degree
            factor.neighbours[start + i] = neighbour
            factor.shares[start + i] = share
            # The edge from this neighbour now leads to a later one, drawn by weight. The last has none.
            graph.weights[half >> 1] = 0.0
            if i < count - 1:
                rest = degree - graph.sums[i]
                # A linear congruential generator, with Knuth's constants.
                coin = coin * 6364136223846793005 + 1442695040888963407
                drawn = graph.sums[i] + rest * ((coin >> 33) & 0x7FFFFFFF) / 0x80000000
                low = i + 1
                high = count - 1
                while low < high:
                    middle = (low + high) >> 1
                    if graph.sums[middle] < drawn:
                        low = middle + 1
                    else:
                        high = middle
                graph.weights[half >> 1] = share * rest
                _attach(graph, half, np.int64(graph.targets[graph.around[low]]))
            else:
                graph.counts[neighbour] -= 1
            if 0 <= graph.counts[neighbour] <= limit:
                factor.pivots[queued] = neighbour
                graph.counts[neighbour] = -1
                queued += 1
        done += 1
    return done, queued, limit, coin
