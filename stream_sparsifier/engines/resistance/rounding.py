"""From a set's weight to the weight that is kept, without bias.

A set has a quantum and a coin. One lighter than its quantum is kept, at the quantum, if its coin falls below their
ratio. A heavier one is kept at its own weight, and follows later changes in steps of the quantum.
"""

import math

import numpy as np

from stream_sparsifier._kernels.arrays import Array, Row
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.hashing import mix, uniform
from stream_sparsifier.engines.resistance.embedding import Embedding, smooth_resistance
from stream_sparsifier.engines.resistance.fetching import fetch_points
from stream_sparsifier.engines.resistance.rule import Rule
from stream_sparsifier.engines.resistance.scales import effect, exposure, narrow_error, narrowness
from stream_sparsifier.engines.resistance.state import SCANNED, State, keep, pins_of, redraw_coin, support, tolerance_at
from stream_sparsifier.events import MIN_WEIGHT

FOLLOW, REVIEW, FIRST_REVIEW, LENIENT = range(4)
"""Leave the quanta that exist; check them; that, and choose new sets' afresh; check them with more slack."""

_PHASES = np.array([1, 1.09375, 1.1875, 1.3125, 1.40625, 1.53125, 1.6875, 1.84375])
"""A set's quanta are one of these times the powers of two, so that like sets do not all change at once."""
_HIGHEST, _LOWEST = 1.02 * math.sqrt(2), 1 / (1.35 * math.sqrt(2))
"""A quantum stays while it is within these multiples of the ideal one."""
_RESTART_SLACK = 1.35
_TRUSTED_LEVERAGE = 0.1
_STEERING = 2.0
_BROAD = 0.8
"""The very largest sets are sampled more finely by this share: a vector can pick among their many pairs."""


@kernel
def round_sets(state: State, embedding: Embedding, rule: Rule, sets: Array, mode: int) -> None:
    for number in range(len(sets)):
        fetch_points(state, embedding, sets, number)
        set_ = sets[number]
        row, sample = state.rows[set_], state.samples[set_]
        sample.listed &= ~SCANNED
        if row.weight == 0:
            continue
        quantum, is_new = sample.quantum, row.previous == 0 and mode in (FOLLOW, FIRST_REVIEW)
        if mode != FOLLOW or quantum == 0:
            resistance = smooth_resistance(state, embedding, pins_of(state, set_))
            ideal = 1 / (_local_term(state, rule, set_) + rule.smooth * resistance)
            slack = _RESTART_SLACK if mode == LENIENT else 1.0
            if is_new or not _LOWEST / slack * ideal <= quantum <= _HIGHEST * slack * ideal or quantum == 0:
                quantum = _on_ladder(ideal, _PHASES[mix(state.tally[0].seed, row.arrival) & np.uint64(7)])
            # The embedding leant on a sample that stood for more than there may be.
            state.tally[0].misled += sample.kept > row.weight and _TRUSTED_LEVERAGE < sample.kept * resistance < np.inf
        if is_new:
            sample.coin = _steered_coin(state, rule, set_, quantum)
        keep(state, set_, _rounded(row.weight, sample, quantum, is_new), quantum)


@kernel
def adopt(state: State, sets: Array, kept: Array, quanta: Array) -> None:
    """Take up saved samples, or keep a set exactly if its sample cannot be right."""
    for number in range(len(sets)):
        set_, weight = sets[number], state.rows[sets[number]].weight
        if abs(kept[number] - weight) <= quanta[number] < np.inf and quanta[number] > 0:
            keep(state, set_, kept[number], quanta[number])
            redraw_coin(state, set_)
        else:
            keep(state, set_, weight, 0.0)
            state.samples[set_].coin = uniform(state.tally[0].seed + 1, state.rows[set_].arrival)


@subkernel(forceinline=True)
def _local_term(state: State, rule: Rule, set_: int) -> float:
    # Growth since the last refresh does not count: it may all be a tie to one neighbour.
    least = next_least = lightest = np.inf
    size = state.rows[set_].size
    for vertex in pins_of(state, set_):
        node = state.nodes[vertex]
        degree = max(min(node.degree, node.refreshed), 0.0)
        here, lightest = support(node, degree) / exposure(state.profiles, vertex, node, size), min(lightest, degree)
        least, next_least = min(least, here), min(next_least, max(least, here))
    # The noise between two groups of vertices has a norm of about the sum of its row norm and its column norm.
    norms = 1 / np.sqrt(least) + 1 / np.sqrt(next_least)
    local = rule.local[min(size, 4) - 2] * (1 + _BROAD * (1 - narrowness(size, 0)))
    return max(local * norms**2, 1 / (rule.balance * lightest))


@subkernel(forceinline=True)
def _on_ladder(ideal: float, phase: float) -> float:
    """The nearest of `phase` times the powers of two."""
    exponent_bits = np.float64(ideal * math.sqrt(2) / phase).view(np.int64) & 0x7FF << 52
    return phase * np.int64(exponent_bits).view(np.float64)


@subkernel(forceinline=True)
def _rounded(weight: float, sample: Row, quantum: float, is_new: bool) -> float:
    if weight < quantum:
        kept = quantum if sample.coin * quantum < weight else 0.0
    elif quantum == 0 or quantum != sample.quantum or is_new:
        return weight
    else:
        steps = np.ceil((weight - sample.kept) / quantum - sample.coin)
        if abs(steps) > 4 or sample.kept > 1e6 * quantum:  # So far from the old weight, a step is no better.
            return weight
        kept = sample.kept + steps * quantum
    return weight if kept != 0 and kept < MIN_WEIGHT else kept


@subkernel(forceinline=True)
def _steered_coin(state: State, rule: Rule, set_: int, quantum: float) -> float:
    """A new set's coin, leant towards the side that its vertices need. That spares a flip, and its delta, later."""
    row = state.rows[set_]
    coin, chance = uniform(state.tally[0].seed + 1, row.arrival), row.weight / quantum
    if chance >= 1:
        return coin
    pull = 0.0
    for vertex in pins_of(state, set_):
        node = state.nodes[vertex]
        tolerance = tolerance_at(node, rule, quantum)
        if tolerance > 0:
            error = node.error
            for scale in range(node.scales):
                narrow = narrow_error(state.profiles, vertex, node, scale)
                error += narrow * effect(state.profiles, vertex, row.size, scale)
            pull += error / (1 + node.scales) / tolerance * (quantum / tolerance)
    steered = chance * (1 - (1 - chance) * min(max(_STEERING * pull, -1.0), 1.0))
    return coin * chance / steered if coin < steered else chance + (coin - steered) * (1 - chance) / (1 - steered)
