"""Coordinate ascent on the true energies. Its long jumps leave the local optima in which a gradient method rests."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.audit.algebra.energy import energies
from stream_sparsifier.audit.algebra.pair import Incidence, Pair
from stream_sparsifier.audit.budget import SLICE, Budget

# A vertex tries these moves, in units at which it alone would have all the energy, and then these shares of the
# vector's lowest and highest value.
_MOVES = np.array([sign * size for size in (0.6, 0.25, 0.1, 0.035, 0.01) for sign in (1, -1)])
_SHARES = np.array([1.0, 0.5, 0.0])
_TRIES = len(_MOVES) + 2 * len(_SHARES)
# Above this size a hyperedge's ends only widen during a pass, since finding them anew would take quadratic time.
_LARGEST_RESCANNED = 256


class _Work(NamedTuple):
    starts: Array  # Vertex v lies in the hyperedges `incident[starts[v] : starts[v + 1]]`.
    incident: Array
    ends: Array  # For each hyperedge: its lowest, second lowest, second highest and highest value.
    degrees: Array
    tries: Array  # Rows: the values tried, and the change of each energy.


class Climb:
    def __init__(self, pair: Pair, incidence: Incidence, degrees: Array, budget: Budget) -> None:
        self._pair = pair
        self._budget = budget
        self._work = _Work(*incidence, np.empty((len(pair.full), 4)), degrees, np.zeros((3, _TRIES)))

    def run(self, start: Array, sign: float, passes: int) -> Array:
        """Raise sign · log(Q_full / Q_sparse) until it stalls, or the passes or the time are used up."""
        x = start - self.background(start)
        reached = -np.inf
        for _ in range(passes):
            full, sparse = energies(self._pair, x, np.zeros(len(x)))
            if not (0 < full < np.inf and 0 < sparse < np.inf):
                break
            before = reached
            reached = sign * (np.log(full) - np.log(sparse))
            if reached - before < 2e-3 * abs(reached):
                break
            vertex = 0
            low = x.min()
            high = x.max()
            while vertex < len(x):
                if not self._budget.allows_step():
                    return x
                vertex, full, sparse = _climb(self._pair, self._work, x, sign, vertex, full, sparse, low, high)
        return x

    def background(self, x: Array) -> float:
        """The median by degree: the level of the vertices that take no part."""
        order = np.argsort(x)
        volume = np.cumsum(self._work.degrees[order])
        return x[order[np.searchsorted(volume, volume[-1] / 2)]]


@subkernel
def _find_ends(pair: Pair, ends: Array, x: Array, edge: int) -> None:
    low = next_low = np.inf
    high = next_high = -np.inf
    for at in range(pair.starts[edge], pair.starts[edge + 1]):
        value = x[pair.pins[at]]
        next_low = min(next_low, max(low, value))
        low = min(low, value)
        next_high = max(next_high, min(high, value))
        high = max(high, value)
    ends[edge, 0] = low
    ends[edge, 1] = next_low
    ends[edge, 2] = next_high
    ends[edge, 3] = high


@subkernel
def _try_values(pair: Pair, work: _Work, vertex: int, value: float) -> None:
    """Work out how both energies would change if the vertex moved from `value` to each value in `work.tries`."""
    ends = work.ends
    tries = work.tries
    for i in range(_TRIES):
        tries[1, i] = tries[2, i] = 0.0
    for at in range(work.starts[vertex], work.starts[vertex + 1]):
        edge = work.incident[at]
        low = ends[edge, 1] if value == ends[edge, 0] else ends[edge, 0]
        high = ends[edge, 2] if value == ends[edge, 3] else ends[edge, 3]
        spread = ends[edge, 3] - ends[edge, 0]
        full = pair.full[edge]
        sparse = pair.sparse[edge]
        for i in range(tries.shape[1]):
            tried = tries[0, i]
            wider = (tried if tried > high else high) - (tried if tried < low else low)
            change = wider * wider - spread * spread
            tries[1, i] += full * change
            tries[2, i] += sparse * change


@subkernel
def _move(pair: Pair, work: _Work, x: Array, vertex: int, value: float) -> int:
    """Give the vertex this value, and update its hyperedges' ends. Returns the number of pins visited."""
    ends = work.ends
    visited = 0
    lower = min(x[vertex], value)
    upper = max(x[vertex], value)
    x[vertex] = value
    for at in range(work.starts[vertex], work.starts[vertex + 1]):
        edge = np.int64(work.incident[at])
        size = pair.starts[edge + 1] - pair.starts[edge]
        if size > _LARGEST_RESCANNED:
            ends[edge, 0] = ends[edge, 1] = min(ends[edge, 0], value)
            ends[edge, 2] = ends[edge, 3] = max(ends[edge, 3], value)
        elif lower <= ends[edge, 1] or upper >= ends[edge, 2]:
            _find_ends(pair, ends, x, edge)
            visited += size
    return visited


@kernel
def _climb(
    pair: Pair, work: _Work, x: Array, sign: float, vertex: int, full: float, sparse: float, low: float, high: float
) -> tuple[int, float, float]:
    """Move each vertex from `vertex` on to its best value, for one slice. Returns the next one and both energies."""
    tries = work.tries
    visited = 0
    if vertex == 0:
        for edge in range(len(pair.full)):
            _find_ends(pair, work.ends, x, edge)
    for i in range(len(_SHARES)):
        tries[0, len(_MOVES) + 2 * i] = _SHARES[i] * low
        tries[0, len(_MOVES) + 2 * i + 1] = _SHARES[i] * high
    while vertex < len(x) and visited < SLICE:
        unit = np.sqrt(sparse / work.degrees[vertex]) if work.degrees[vertex] else 0.0
        for i in range(len(_MOVES)):
            tries[0, i] = x[vertex] + unit * _MOVES[i]
        _try_values(pair, work, vertex, x[vertex])
        best = -1
        best_score = sign * full / sparse + 1e-9
        for i in range(_TRIES):
            new_full = full + tries[1, i]
            new_sparse = sparse + tries[2, i]
            # An energy that all but cancels is only rounding.
            if new_full > 1e-6 * full and new_sparse > 1e-6 * sparse and sign * new_full / new_sparse > best_score:
                best = i
                best_score = sign * new_full / new_sparse
        if best >= 0:
            full += tries[1, best]
            sparse += tries[2, best]
            visited += _move(pair, work, x, vertex, tries[0, best])
        visited += 8 + 3 * (work.starts[vertex + 1] - work.starts[vertex])
        vertex += 1
    return vertex, full, sparse
