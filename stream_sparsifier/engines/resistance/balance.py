"""Flipping roundings until every vertex has nearly its true degree.

Its narrow degrees are balanced too. Otherwise small sets would be bent to make up for the noise of large ones.
"""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import prefetch
from stream_sparsifier.engines.resistance.rule import Rule
from stream_sparsifier.engines.resistance.scales import effect, narrow_error, worst_error
from stream_sparsifier.engines.resistance.state import State, draw, keep, pins_of, redraw_coin, sets_at, tolerance_at
from stream_sparsifier.events import MIN_WEIGHT

_SWEEPS = 4
_SETTLED = 0.6
_ROUNDS = 3
_STRIDE = 2_147_483_647  # A prime above any list's length, so that stepping by it visits every place.
_AHEAD = 12
# A flip of a huge set helps some of its vertices and harms others. These three keep the search for one short.
_MOST_FAILURES = 24
_LARGE_SET = 16
_WORSE = 1.3


@kernel
def balance(state: State, rule: Rule) -> None:
    """Afterwards no degree is off by more than `rule.limit`, and few by more than their tolerance."""
    tally, rounds, busy = state.tally[0], 0, True
    while busy:
        rounds, busy, number = rounds + 1, rounds < _ROUNDS, 0
        tally.round += 1
        while number < tally.stirred:
            vertex = np.int64(state.stirred[number])
            node, number = state.nodes[vertex], number + 1
            tolerance, off = tolerance_at(node, rule, 0.0), abs(worst_error(state.profiles, vertex, node))
            if off <= tolerance or not node.sampled:
                node.excused = 0.0
            elif rounds <= _ROUNDS and off > _WORSE * node.excused * node.degree:
                _flip_to_balance(state, vertex, _SETTLED * tolerance, False)
                if rounds == _ROUNDS:
                    node.excused = abs(worst_error(state.profiles, vertex, node)) / node.degree
            elif rounds > _ROUNDS and abs(node.error) > rule.limit * node.degree:
                busy |= _flip_to_balance(state, vertex, rule.balance * node.degree, True)


@subkernel
def _flip_to_balance(state: State, vertex: int, tolerance: float, to_exact: bool) -> bool:
    """Go through a vertex's sets in random order. Making them exact is the last resort: it cannot fail or cycle."""
    node, sets, tally, moved, failures = state.nodes[vertex], sets_at(state, vertex), state.tally[0], False, 0
    place, stride = np.int64(draw(state) * len(sets)), _STRIDE % len(sets)
    ahead = (place + _AHEAD * stride) % len(sets)
    for visit in range(_SWEEPS * len(sets)):
        error = node.error if to_exact else worst_error(state.profiles, vertex, node)
        if abs(error) <= tolerance or failures == _MOST_FAILURES:
            break
        prefetch(state.samples, sets[ahead])
        prefetch(state.rows, sets[ahead])
        set_ = sets[place]
        place, ahead = _stepped(place, stride, len(sets)), _stepped(ahead, stride, len(sets))
        tally.work += 1
        if set_ < 0:
            continue
        sample, row = state.samples[set_], state.rows[set_]
        if sample.kept == row.weight or (sample.kept > row.weight) != (error > 0):
            continue
        if to_exact:
            keep(state, set_, row.weight, 0.0)
            moved = True
        # Trying the other side in proportion to its probability keeps flips from favouring any kind of set.
        elif draw(state) * sample.quantum < (1 + visit // len(sets)) ** 2 * abs(sample.kept - row.weight):
            is_light = sample.quantum > max(row.weight, MIN_WEIGHT)
            other = (0.0 if sample.kept else sample.quantum) if is_light else row.weight
            if (row.size < _LARGE_SET or sample.tried != tally.round) and _helps(state, set_, other):
                keep(state, set_, other, sample.quantum)
                redraw_coin(state, set_)
            else:
                sample.tried, failures = tally.round, failures + 1
    return moved


@subkernel(forceinline=True)
def _stepped(place: int, stride: int, length: int) -> int:
    return place + stride - length * (place + stride >= length)


@subkernel(forceinline=True)
def _helps(state: State, set_: int, kept: float) -> bool:
    """Whether this weight lowers the sum of the fourth powers of the relative errors of degrees and narrow degrees."""
    change, gain = kept - state.samples[set_].kept, 0.0
    pins: Array = pins_of(state, set_)
    for vertex in pins:
        node = state.nodes[vertex]
        gain += _gain(node.error, change, node.degree)
        for scale in range(node.scales):
            narrow = narrow_error(state.profiles, vertex, node, scale)
            gain += _gain(narrow, change * effect(state.profiles, vertex, len(pins), scale), node.degree)
    state.tally[0].work += len(pins)
    return gain > 0


@subkernel(forceinline=True)
def _gain(error: float, change: float, degree: float) -> float:
    return (error / degree) ** 4 - ((error + change) / degree) ** 4
