"""An embedding by approximate Gaussian elimination, for graphs on which conjugate gradients are slow.

Eliminating a vertex leaves a clique on its neighbours, which is replaced by a random tree of the same expectation
(Kyng and Sachdeva; Gao, Kyng and Spielman). Going back, each vertex is put at its neighbours' mean plus noise of
variance 1 / its degree. The points' squared distances then estimate resistances. Nothing is subtracted, and there
is nothing to converge, so neither long paths nor wide weights do harm.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, grown
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.hashing import mix, uniform
from stream_sparsifier._kernels.simd import load32, signs32, store, zeros32
from stream_sparsifier.engines.resistance import tuning
from stream_sparsifier.engines.resistance.embedding.core import zero_points
from stream_sparsifier.engines.resistance.embedding.laplacian import Laplacian
from stream_sparsifier.engines.resistance.steps import SAMPLING_COST, SCATTER_COST, Steps, finish, ranges

_EDGE = np.dtype([("weight", np.float64), ("far", np.int32), ("next", np.int32)])
_TERM = np.dtype([("row", np.int32), ("factor", np.float32)])


class _Factor(NamedTuple):
    """By rank in the order of elimination: each vertex as a mean of later ones, and its degree when it went."""

    order: Array
    starts: Array
    terms: Array
    pivots: Array


class _Remainder(NamedTuple):
    """The graph that is left, on ranks. An edge is listed at the end that goes first."""

    edges: Array
    heads: Array
    neighbours: Array  # Of the vertex in hand. Each holds on to one edge's slot, for the edge that it will get.
    places: Array  # in `neighbours`, or -1
    tails: Array  # sums of the neighbours' weights from each on


def embed_by_elimination(laplacian: Laplacian, keys: Array, points: Array) -> Steps[int]:
    """Fill `points`, and return the work. The vertices' `keys` fix order and noise, so like graphs embed alike."""
    count = len(points)
    pins = len(laplacian.pins)
    # Heavy vertices go late: hubs are then not replaced by trees, and no heavy part ends far from the origin.
    order = np.argsort(np.log1p(-(keys >> np.uint64(11)).astype(np.float64) * 2.0**-53) / laplacian.diagonal)
    heads, places = np.full((2, count), -1, np.int32)
    remainder = _Remainder(np.empty(pins, _EDGE), heads, np.empty(count, _EDGE), places, np.empty(count + 1))
    ranks = np.argsort(order).astype(np.int32)
    for piece, piece_pins in enumerate(np.diff(laplacian.bounds[:, 1]).tolist()):
        _list_edges(laplacian, piece, ranks, remainder.edges, heads)
        yield SCATTER_COST * piece_pins
    factor = _Factor(order, np.zeros(count + 1, np.int64), np.empty(pins + count, _TERM), np.zeros(count))
    done = 0
    while done < count:
        terms = int(factor.starts[done])
        factor = factor._replace(terms=grown(factor.terms, terms + count))
        done = _eliminate(remainder, factor, laplacian.diagonal, keys, done, tuning.STEP_PINS)
        yield 2 * SAMPLING_COST * (int(factor.starts[done]) - terms)
    for first, end in reversed(list(ranges(count, int(factor.starts[-1])))):
        _substitute(factor, keys, points, first, end)
        yield int(factor.starts[end] - factor.starts[first])
    return pins + 2 * int(factor.starts[-1])


def compile_elimination() -> None:
    pair = Laplacian(
        sizes=np.full(1, 2, np.int32),
        pins=np.arange(2, dtype=np.int32),
        factors=np.ones(2, np.float32),
        noise=np.ones(2, np.uint32),
        diagonal=np.ones(2),
        bounds=np.array([[0, 0], [1, 2]]),
    )
    finish(embed_by_elimination(pair, np.arange(2, dtype=np.uint64), zero_points(2)))


@subkernel(forceinline=True)
def _add_edge(edges: Array, heads: Array, slot: int, one: int, other: int, weight: float) -> None:
    near = min(one, other)
    edges[slot].weight = weight
    edges[slot].far = max(one, other)
    edges[slot].next = heads[near]
    heads[near] = slot


@kernel
def _list_edges(laplacian: Laplacian, piece: int, rank: Array, edges: Array, heads: Array) -> None:
    """Up to three vertices a set gives its clique; above that, a random cycle of the same expectation."""
    first = laplacian.bounds[piece, 1]
    for size in laplacian.sizes[laplacian.bounds[piece, 0] : laplacian.bounds[piece + 1, 0]]:
        pins = laplacian.pins[first : first + size]
        top = first + np.argmax(laplacian.factors[first : first + size])
        arm = np.float64(laplacian.factors[top]) ** 2 * laplacian.diagonal[laplacian.pins[top]]
        for place in range(size):
            edges[first + place].far = rank[pins[place]]
            other = np.int64(uniform(laplacian.noise[first], place) * (place + 1))
            edges[first + place].far, edges[first + other].far = edges[first + other].far, edges[first + place].far
        start = edges[first].far
        for place in range(size if size > 2 else 1):
            following = edges[first + place + 1].far if place + 1 < size else start
            weight = arm / 2 if size == 2 else arm * (size - 1) / (2 * size)
            _add_edge(edges, heads, first + place, edges[first + place].far, following, weight)
        first += size


@kernel
def _eliminate(remainder: _Remainder, factor: _Factor, diagonal: Array, keys: Array, done: int, most: int) -> int:
    """Go on from rank `done` until the end, or until `most` terms are added, or until the terms may be full."""
    edges, heads, neighbours, _, tails = remainder
    order = factor.order
    starts = factor.starts
    for rank in range(done, len(order)):
        if starts[rank] - starts[done] > most or starts[rank] + len(order) - rank > len(factor.terms):
            return rank
        vertex = order[rank]
        count = _list_neighbours(remainder, rank)
        factor.pivots[rank] = tails[0] / diagonal[vertex]
        starts[rank + 1] = starts[rank] + count
        for place in range(count):
            near = neighbours[place]
            term = factor.terms[starts[rank] + place]
            term.row = order[near.far]
            term.factor = near.weight / tails[0] * np.sqrt(diagonal[vertex] / diagonal[term.row])
            if place + 1 < count:  # Join it to a heavier neighbour, chosen in proportion to weight.
                share = uniform(keys[vertex], np.int64(keys[term.row])) * tails[place + 1]
                partner = _last_above(tails, place + 1, count - 1, share)
                weight = near.weight * (tails[place + 1] / tails[0])
                _add_edge(edges, heads, np.int64(near.next), near.far, neighbours[partner].far, weight)
    return len(order)


@subkernel(forceinline=True)
def _list_neighbours(remainder: _Remainder, rank: int) -> int:
    """Fill `neighbours`, lightest first and with parallel edges merged, and `tails`. Returns their number."""
    edges, heads, neighbours, places, tails = remainder
    count = 0
    edge = heads[rank]
    while edge >= 0:
        far = edges[edge].far
        if places[far] < 0:
            neighbours[count].weight = 0.0
            neighbours[count].far = far
            neighbours[count].next = edge
            places[far] = count
            count += 1
        neighbours[places[far]].weight += edges[edge].weight
        edge = edges[edge].next
    _sort_by_weight(neighbours, count)
    tails[count] = 0.0
    for place in range(count - 1, -1, -1):
        tails[place] = tails[place + 1] + neighbours[place].weight
        places[neighbours[place].far] = -1
    return count


@subkernel(forceinline=True)
def _last_above(falling: Array, low: int, high: int, value: float) -> int:
    """The last index from `low` to `high` at which the array is above the value, or `low`."""
    while low < high:
        middle = (low + high + 1) >> 1
        if falling[middle] > value:
            low = middle
        else:
            high = middle - 1
    return low


@subkernel
def _sort_by_weight(neighbours: Array, count: int) -> None:
    """Shellsort, since a kernel cannot allocate what NumPy's sort needs."""
    gap = count
    while gap > 1:
        gap = gap * 4 // 9 | 1 if gap > 12 else 1
        for start in range(gap, count):
            place = start
            while place >= gap and neighbours[place].weight < neighbours[place - gap].weight:
                a, b = neighbours[place], neighbours[place - gap]
                a.weight, b.weight = b.weight, a.weight
                a.far, b.far = b.far, a.far
                a.next, b.next = b.next, a.next
                place -= gap


@kernel
def _substitute(factor: _Factor, keys: Array, points: Array, first: int, end: int) -> None:
    order, starts, terms, pivots = factor
    for rank in range(end - 1, first - 1, -1):
        here = signs32(mix(keys[order[rank]], 1)) * (1 / np.sqrt(pivots[rank])) if pivots[rank] else zeros32()
        for term in terms[starts[rank] : starts[rank + 1]]:
            here += load32(points, term.row) * term.factor
        store(points, order[rank], here)
