"""Tabu search (Glover, 1989) among the vectors whose entries are −1, 0 and 1.

Where hyperedges are large, the worst vectors raise a few vertices and lower a few others. Choosing those is a covering
problem with many local optima, in which a gradient is no guide. This search always makes the best move of any vertex,
even if it loses, and then bars that vertex for a while. As in Fiduccia and Mattheyses's partitioner, a table holds the
effect of every move, and a move updates only the entries that it changes.
"""

import itertools
from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.audit.algebra.pair import Incidence, Pair
from stream_sparsifier.audit.budget import SLICE, Budget

_LEVELS = 3  # Level l stands for the value l − 1.
# A vertex is barred for a random number of moves in this range, its tenure. Tenures of up to 45 found a tenth less.
_TENURES = 2, 10
_LEAST_GAIN = 1e-6  # Of the ratio of the energies, for a record.
# In units of the patience. Where weights differ widely, rounding in the tables could feign records for ever.
_LONGEST_WALK = 20


def _tabulate_changes() -> Array:
    """A hyperedge's energy changes by `[state, old, new]` when one of its vertices moves between those levels.

    The state says whether each level holds none, one or several of its vertices, as a number in base 3.
    """

    def energy(counts: Array) -> int:
        return int(np.ptp(np.flatnonzero(counts))) ** 2

    changes = np.zeros((3**_LEVELS, _LEVELS, _LEVELS))
    one_at = np.eye(_LEVELS, dtype=int)
    for state, counts in enumerate(np.array(list(itertools.product(range(3), repeat=_LEVELS)))):
        for old, new in itertools.product(np.flatnonzero(counts), range(_LEVELS)):
            changes[state, old, new] = energy(counts - one_at[old] + one_at[new]) - energy(counts)
    return changes


_CHANGES = _tabulate_changes()


class _Walk(NamedTuple):
    levels: Array  # Of each vertex.
    best_levels: Array
    barred_until: Array  # For each vertex, the first move in which it may take part again.
    counts: Array  # [hyperedge, level]: how many of its vertices are there.
    effects: Array  # [vertex, 2 · level + side]: what moving there adds to the full (0) and the sparse (1) energy.
    energies: Array  # Full and sparse.
    updates: Array  # [old level, 2 · level + side]: what one hyperedge adds to the effects of its vertices.


class TabuSearch:
    def __init__(self, pair: Pair, incidence: Incidence, random: np.random.Generator, budget: Budget) -> None:
        self._pair = pair
        self._incidence = incidence
        self._random = random
        self._budget = budget

    def run(self, start: Array, sign: float, patience: int) -> Array:
        """Raise sign · Q_full / Q_sparse until `patience` moves in a row bring no record, or the time is used up."""
        pair = self._pair
        levels = (start + 1).astype(np.uint8)
        walk = _Walk(
            levels=levels,
            best_levels=levels.copy(),
            barred_until=np.zeros(len(levels), np.int64),
            counts=np.zeros((len(pair.full), _LEVELS), np.int32),
            effects=np.zeros((len(levels), 2 * _LEVELS)),
            energies=np.zeros(2),
            updates=np.zeros((_LEVELS, 2 * _LEVELS)),
        )
        _fill_tables(pair, walk)
        move = 0
        record_move = 0
        record = -np.inf
        while move < min(record_move + patience, _LONGEST_WALK * patience) and self._budget.allows_step():
            tenures = self._random.integers(*_TENURES, record_move + patience - move)
            move, record_move, record = _walk(pair, self._incidence, walk, sign, tenures, move, record_move, record)
        return walk.best_levels - 1.0


@subkernel
def _state(counts: Array, edge: int) -> int:
    return 9 * min(counts[edge, 0], 2) + 3 * min(counts[edge, 1], 2) + min(counts[edge, 2], 2)


@subkernel
def _update_effects(pair: Pair, walk: _Walk, edge: int, old_state: int, new_state: int) -> bool:
    """Tell a hyperedge's vertices of its new state. Returns whether that made a difference."""
    differs = False
    for old in range(_LEVELS):
        for new in range(_LEVELS):
            change = _CHANGES[new_state, old, new] - _CHANGES[old_state, old, new]
            walk.updates[old, 2 * new] = change * pair.full[edge]
            walk.updates[old, 2 * new + 1] = change * pair.sparse[edge]
            differs |= change != 0
    if differs:
        for at in range(pair.starts[edge], pair.starts[edge + 1]):
            vertex = pair.pins[at]
            level = walk.levels[vertex]
            for column in range(2 * _LEVELS):
                walk.effects[vertex, column] += walk.updates[level, column]
    return differs


@kernel
def _fill_tables(pair: Pair, walk: _Walk) -> None:
    for edge in range(len(pair.full)):
        lowest = _LEVELS
        highest = 0
        for at in range(pair.starts[edge], pair.starts[edge + 1]):
            level = walk.levels[pair.pins[at]]
            walk.counts[edge, level] += 1
            lowest = min(lowest, level)
            highest = max(highest, level)
        walk.energies[0] += pair.full[edge] * (highest - lowest) ** 2
        walk.energies[1] += pair.sparse[edge] * (highest - lowest) ** 2
        _update_effects(pair, walk, edge, np.int64(0), _state(walk.counts, edge))


@subkernel
def _move(pair: Pair, incidence: Incidence, walk: _Walk, vertex: int, level: int) -> int:
    """Returns the number of pins visited."""
    old_level = walk.levels[vertex]
    walk.levels[vertex] = level
    full_change = walk.effects[vertex, 2 * level]
    sparse_change = walk.effects[vertex, 2 * level + 1]
    walk.energies[0] += full_change
    walk.energies[1] += sparse_change
    visited = 0
    for at in range(incidence.starts[vertex], incidence.starts[vertex + 1]):
        edge = np.int64(incidence.edges[at])
        old_state = _state(walk.counts, edge)
        walk.counts[edge, old_level] -= 1
        walk.counts[edge, level] += 1
        new_state = _state(walk.counts, edge)
        visited += 2
        if new_state != old_state and _update_effects(pair, walk, edge, old_state, new_state):
            visited += pair.starts[edge + 1] - pair.starts[edge]
    # The updates above took this vertex to have been at its new level all along, so its own effects are summed anew.
    for column in range(2 * _LEVELS):
        walk.effects[vertex, column] = 0.0
    for at in range(incidence.starts[vertex], incidence.starts[vertex + 1]):
        edge = np.int64(incidence.edges[at])
        state = _state(walk.counts, edge)
        for new in range(_LEVELS):
            walk.effects[vertex, 2 * new] += _CHANGES[state, level, new] * pair.full[edge]
            walk.effects[vertex, 2 * new + 1] += _CHANGES[state, level, new] * pair.sparse[edge]
    return visited


@subkernel
def _best_move(walk: _Walk, sign: float, move: int, record: float) -> tuple[int, int, float]:
    """The vertex, its new level and the score there. A barred vertex may move only to set a record."""
    full = walk.energies[0]
    sparse = walk.energies[1]
    best_vertex = -1
    best_level = 0
    best_score = -1e300
    for vertex in range(len(walk.levels)):
        for level in range(_LEVELS):
            new_full = full + walk.effects[vertex, 2 * level]
            new_sparse = sparse + walk.effects[vertex, 2 * level + 1]
            if not sign * new_full > best_score * new_sparse or level == walk.levels[vertex]:
                continue
            # An energy that all but cancels is only rounding, and a move that changes nothing leads nowhere.
            if new_full <= 1e-6 * abs(full) or new_sparse <= 1e-6 * abs(sparse) or abs(new_full - full) < 1e-9 * full:
                continue
            score = sign * new_full / new_sparse
            if walk.barred_until[vertex] <= move or score > record + _LEAST_GAIN:
                best_vertex = vertex
                best_level = level
                best_score = score
    return best_vertex, best_level, best_score


@kernel
def _walk(
    pair: Pair,
    incidence: Incidence,
    walk: _Walk,
    sign: float,
    tenures: Array,
    move: int,
    record_move: int,
    record: float,
) -> tuple[int, int, float]:
    """Make a move for each entry of `tenures`, or for one slice. Returns the last three arguments, updated."""
    visited = 0
    for tenure in tenures:
        vertex, level, score = _best_move(walk, sign, move, record)
        move += 1
        visited += len(walk.levels)
        if vertex >= 0:
            visited += _move(pair, incidence, walk, vertex, level)
            walk.barred_until[vertex] = move + tenure
            if score > record + _LEAST_GAIN:
                record = score
                record_move = move
                for each in range(len(walk.levels)):
                    walk.best_levels[each] = walk.levels[each]
        if visited >= SLICE:
            break
    return move, record_move, record
