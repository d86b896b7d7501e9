"""Flipping roundings until every vertex has nearly its true degree.

Its narrow degrees are balanced too. Otherwise small sets would be bent to make up for the noise of large ones.
"""

import numpy as np

from stream_sparsifier._kernels.arrays import Row
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import prefetch
from stream_sparsifier.engines.resistance.narrow_degrees import narrow_effect, narrow_error, worst_error
from stream_sparsifier.engines.resistance.sampling.rounding import keep
from stream_sparsifier.engines.resistance.state import State, draw, pins_of, quantum_of, sets_at
from stream_sparsifier.engines.resistance.tuning import FINEST_FLIP, HIDDEN_FALL
from stream_sparsifier.events import MIN_WEIGHT

_ROUNDS = 3
_SWEEPS = 4
_SETTLED = 0.7
"""Flips at a vertex stop at this share of its tolerance, so that the next small change does not start them again."""
_FEW_QUANTA = 3
_STRIDE = 2_147_483_647  # A prime above any list's length, so that stepping by it visits every place.
_AHEAD = 12
# A flip of a huge set helps some of its vertices and harms others. These three keep the search for one short.
_MOST_FAILURES = 24
_LARGE_SET = 16
_RETRY_FACTOR = 1.3


@kernel
def balance(state: State) -> None:
    """Afterwards no degree is off by more than the rule's limit, and few by more than their tolerance."""
    status = state.status[0]
    for round_ in range(_ROUNDS):
        status.round += 1
        number = 0
        while number < status.touched:  # The list grows as flips touch more vertices.
            _balance_vertex(state, np.int64(state.touched[number]), round_)
            number += 1
    has_changed = True
    while has_changed:
        has_changed = False
        number = 0
        while number < status.touched:
            has_changed |= _enforce_limit(state, np.int64(state.touched[number]))
            number += 1


@subkernel(forceinline=True)
def _tolerance(state: State, here: Row) -> float:
    degree = here.degree + state.status[0].ridge
    trusted_degree = max(degree - here.untrusted, min(degree, HIDDEN_FALL * here.support))
    tolerance = state.rule[0].balance_from * trusted_degree
    # A degree of only a few quanta must be free to round either way, or it would always go to the nearer side.
    if here.degree < _FEW_QUANTA * here.coarsest:
        # Below one quantum no shortfall can be mended, so a second kept set must be allowed too.
        surplus_limit = state.rule[0].most_surplus * (here.degree + state.status[0].ridge)
        return min(max(tolerance, here.coarsest, 2 * here.coarsest - here.degree), surplus_limit)
    return tolerance


@subkernel(forceinline=True)
def _limit(state: State, here: Row) -> float:
    rule = state.rule[0]
    return (rule.most_surplus if here.error > 0 else rule.most_shortfall) * (here.degree + state.status[0].ridge)


@subkernel(forceinline=True)
def _balance_vertex(state: State, vertex: int, round_: int) -> None:
    here = state.vertices[vertex]
    degree = here.degree + state.status[0].ridge
    tolerance = min(_tolerance(state, here), _limit(state, here))
    error = abs(worst_error(state.profiles, vertex, here))
    if error <= tolerance or not here.is_sampled:
        here.tolerated = 0.0
    elif error > _RETRY_FACTOR * here.tolerated * degree:
        # A set that was just rounded may be the very cause of the error, so flipping it would favour older sets.
        _flip_until(state, vertex, _SETTLED * tolerance, spare_chosen=round_ == 0)
        if round_ == _ROUNDS - 1:
            here.tolerated = abs(worst_error(state.profiles, vertex, here)) / degree


@subkernel
def _flip_until(state: State, vertex: int, tolerance: float, spare_chosen: bool) -> None:
    """Go through a vertex's sets in random order, and flip some of those that are off in the same direction as it."""
    status = state.status[0]
    here = state.vertices[vertex]
    sets = sets_at(state, vertex)
    stride = _STRIDE % len(sets)
    place = np.int64(draw(status) * len(sets))
    ahead = (place + _AHEAD * stride) % len(sets)
    failures = 0
    error = worst_error(state.profiles, vertex, here)
    for _ in range(_SWEEPS * len(sets)):
        prefetch(state.samples, sets[ahead])
        prefetch(state.rows, sets[ahead])
        set_ = np.int64(sets[place])
        place = _stepped(place, stride, len(sets))
        ahead = _stepped(ahead, stride, len(sets))
        status.work += 1
        if (
            set_ < 0
            or (spare_chosen and state.samples[set_].is_chosen)
            or not _is_candidate(state, vertex, set_, error)
        ):
            continue
        if _flip_if_it_helps(state, set_):
            error = worst_error(state.profiles, vertex, here)
        else:
            failures += 1
        if abs(error) <= tolerance or failures == _MOST_FAILURES:
            return


@subkernel(forceinline=True)
def _stepped(place: int, stride: int, length: int) -> int:
    return place + stride - length * (place + stride >= length)


@subkernel(forceinline=True)
def _is_candidate(state: State, vertex: int, set_: int, error: float) -> bool:
    """Draw a set in proportion to its own error, if that has the sign of the vertex's.

    Then as much weight of each kind of set is offered for rounding up as for rounding down, and each kind takes a
    share of the flips that is its share of the variance.
    """
    here = state.vertices[vertex]
    sample = state.samples[set_]
    row = state.rows[set_]
    surplus = sample.kept - row.weight
    if surplus == 0 or (surplus > 0) != (error > 0):
        return False
    quantum = quantum_of(sample.memo)
    coarseness = quantum / here.coarsest
    for scale in range(here.scales):
        coarseness = max(coarseness, quantum * narrow_effect(state.profiles, vertex, row.size, scale) / here.coarsest)
    return coarseness >= FINEST_FLIP and draw(state.status[0]) * quantum < min(coarseness, 1.0) * abs(surplus)


@subkernel(forceinline=True)
def _flip_if_it_helps(state: State, set_: int) -> bool:
    sample = state.samples[set_]
    row = state.rows[set_]
    quantum = quantum_of(sample.memo)
    other = row.weight
    if quantum > max(row.weight, MIN_WEIGHT):
        other = 0.0 if sample.kept else quantum
    has_just_failed = row.size >= _LARGE_SET and sample.failed_round == state.status[0].round
    if has_just_failed or _gain(state, set_, other - sample.kept) <= 0:
        sample.failed_round = state.status[0].round
        return False
    keep(state, set_, row.weight, other, sample.memo, 0.0)
    return True


@subkernel(forceinline=True)
def _gain(state: State, set_: int, change: float) -> float:
    """How much a change lowers the sum of the fourth powers of the degree errors, each over its tolerance."""
    pins = pins_of(state, set_)
    gain = 0.0
    for vertex in pins:
        here = state.vertices[vertex]
        per_tolerance = 1 / _tolerance(state, here)
        gain += (here.error * per_tolerance) ** 4 - ((here.error + change) * per_tolerance) ** 4
        for scale in range(here.scales):
            error = narrow_error(state.profiles, vertex, here, scale)
            effect = narrow_effect(state.profiles, vertex, len(pins), scale)
            gain += (error * per_tolerance) ** 4 - ((error + change * effect) * per_tolerance) ** 4
    state.status[0].work += len(pins)
    return gain


@subkernel
def _enforce_limit(state: State, vertex: int) -> bool:
    """The last resort, which cannot fail or cycle: keep sets exactly, the coarsest first. True if it changed any."""
    here = state.vertices[vertex]
    limit = _limit(state, here)
    if abs(here.error) <= limit or here.count == 0:
        return False
    has_changed = False
    sets = sets_at(state, vertex)
    first = np.int64(draw(state.status[0]) * len(sets))
    for finest in (here.coarsest * FINEST_FLIP, 0.0):
        for step in range(len(sets)):
            set_ = np.int64(sets[(first + step) % len(sets)])
            if set_ < 0 or quantum_of(state.samples[set_].memo) < finest:
                continue
            weight = state.rows[set_].weight
            surplus = state.samples[set_].kept - weight
            if surplus != 0 and (surplus > 0) == (here.error > 0):
                keep(state, set_, weight, weight, 0, 0.0)
                has_changed = True
                if abs(here.error) <= _SETTLED * _limit(state, here):
                    return True
    return has_changed
