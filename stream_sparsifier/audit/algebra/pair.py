"""A hypergraph and its sparsifier as one list of hyperedges with two weights each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.hypergraph import Hypergraph, Label


class Pair(NamedTuple):
    """Hyperedge e has the vertices `pins[starts[e] : starts[e + 1]]`, and weighs 0 on the side that lacks it."""

    starts: Array  # int64
    pins: Array  # uint32
    full: Array  # float64: each hyperedge's weight in the hypergraph
    sparse: Array  # float64: its weight in the sparsifier
    vertex_count: int

    def select(self, chosen: Array) -> "Pair":
        sizes = np.diff(self.starts)
        pins = self.pins[np.repeat(chosen, sizes)]
        return Pair(starts_of(sizes[chosen]), pins, self.full[chosen], self.sparse[chosen], self.vertex_count)

    def extend(self, other: "Pair") -> "Pair":
        return Pair(
            np.concatenate([self.starts, self.starts[-1] + other.starts[1:]]),
            np.concatenate([self.pins, other.pins]),
            np.concatenate([self.full, other.full]),
            np.concatenate([self.sparse, other.sparse]),
            max(self.vertex_count, other.vertex_count),
        )

    def grounded(self, weight: float) -> "Pair":
        """With one more vertex, the ground, tied to every other by this weight on both sides.

        For a vector that is 0 at the ground, the ties add weight · ‖x‖² to both energies.
        """
        ground = self.vertex_count
        pins = np.column_stack([np.arange(ground), np.full(ground, ground)]).astype(np.uint32).ravel()
        weights = np.full(ground, float(weight))
        return self.extend(Pair(2 * np.arange(ground + 1), pins, weights, weights, ground + 1))


class Incidence(NamedTuple):
    """Vertex v lies in the hyperedges `edges[starts[v] : starts[v + 1]]`."""

    starts: Array  # int64
    edges: Array  # uint32


def incidence_of(pair: Pair) -> Incidence:
    starts = starts_of(np.bincount(pair.pins, minlength=pair.vertex_count))
    edges = np.empty(len(pair.pins), np.uint32)
    _list_incident(pair, starts[:-1].copy(), edges)
    return Incidence(starts, edges)


def align(full: Hypergraph, sparse: Hypergraph) -> tuple[Pair, Sequence[Label]]:
    """The pair, and the label of each of its vertices."""
    full = _regular(full)
    sparse = _regular(sparse)
    # These loop in Python, since one long call into C would keep the GIL from the service's loop.
    numbers = {label: number for number, label in enumerate(full.labels)}
    renumbered = np.array([numbers.setdefault(label, len(numbers)) for label in sparse.labels], np.uint32)
    count = len(numbers)
    pair = Pair(
        _plain(full.starts, np.int64),
        _plain(full.pins, np.int32).view(np.uint32),
        _plain(full.weights, float),
        np.zeros(len(full)),
        count,
    )
    rest = Pair(
        _plain(sparse.starts, np.int64),
        renumbered[sparse.pins],
        np.zeros(len(sparse)),
        np.array(sparse.weights, float),
        count,
    )
    table = np.zeros((1 << (2 * len(sparse)).bit_length(), 2), np.int64)
    _move_matching_weights(rest, pair, table, np.full(count, -1, np.int64))
    if rest.sparse.any():
        pair = pair.extend(rest.select(rest.sparse > 0))
    return pair, full.labels if count == len(full.labels) else list(numbers)


def _regular(hypergraph: Hypergraph) -> Hypergraph:
    """Without repeated pins, and without hyperedges that have no energy. A hand-built one may have them."""
    starts = _plain(hypergraph.starts, np.int64)
    pins = _plain(hypergraph.pins, np.int32)
    repeats = _repeats_a_pin(starts, pins, np.full(len(hypergraph.labels), -1, np.int64))
    if repeats or (np.diff(starts) < 2).any() or not hypergraph.weights.all():
        return Hypergraph.from_edges(hypergraph)
    return hypergraph


@kernel
def _repeats_a_pin(starts: Array, pins: Array, seen_in: Array) -> bool:
    for edge in range(len(starts) - 1):
        for at in range(starts[edge], starts[edge + 1]):
            if seen_in[pins[at]] == edge:
                return True
            seen_in[pins[at]] = edge
    return False


def _plain(array: Array, dtype: type) -> Array:
    """As the kernels were compiled for."""
    return np.require(array, dtype, ["C", "W"])


@kernel
def _list_incident(pair: Pair, free: Array, incident: Array) -> None:
    for edge in range(len(pair.full)):
        for at in range(pair.starts[edge], pair.starts[edge + 1]):
            incident[free[pair.pins[at]]] = edge
            free[pair.pins[at]] += 1


@subkernel
def _set_hash(pair: Pair, edge: int) -> np.int64:
    total = np.int64(0)
    for at in range(pair.starts[edge], pair.starts[edge + 1]):
        mixed = (np.int64(pair.pins[at]) + 1) * 0x5851F42D4C957F2D
        mixed = (mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D
        total += mixed ^ (mixed >> 32)
    return total


@kernel
def _move_matching_weights(source: Pair, target: Pair, table: Array, seen_in: Array) -> None:
    """Move each sparse weight of `source` to the hyperedge of `target` with the same vertices, if there is one.

    `table` is a hash table with open addressing, all zero: a row holds a set's hash, and its number plus 1.
    `seen_in` has a cell for each vertex: the last hyperedge of `target` that it was found in.
    """
    mask = len(table) - 1
    for edge in range(len(source.sparse)):
        key = _set_hash(source, edge)
        slot = key & mask
        while table[slot, 1]:
            slot = (slot + 1) & mask
        table[slot, 0] = key
        table[slot, 1] = edge + 1
    for edge in range(len(target.full)):
        key = _set_hash(target, edge)
        slot = key & mask
        while table[slot, 1]:
            if table[slot, 0] == key:
                other = table[slot, 1] - 1
                for at in range(target.starts[edge], target.starts[edge + 1]):
                    seen_in[target.pins[at]] = edge
                same = source.starts[other + 1] - source.starts[other] == target.starts[edge + 1] - target.starts[edge]
                for at in range(source.starts[other], source.starts[other + 1]):
                    same &= seen_in[source.pins[at]] == edge
                if same:
                    target.sparse[edge] += source.sparse[other]
                    source.sparse[other] = 0.0
            slot = (slot + 1) & mask
