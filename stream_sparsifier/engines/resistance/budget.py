"""Choosing the ridge that fits the sparsifier into a size budget (Calandriello, Koutis, Lazaric and Valko, 2018)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier.engines.resistance.state import State, pins_of
from stream_sparsifier.engines.resistance.tuning import BUDGET_FLOOR, BUDGET_TARGET, PLAIN_FITS

_MOST_MODELLED_SETS = 16_000

# These steer the root finding, and so decide how many tries it takes. A step is a factor on the ridge.
_FIRST_STEP = 2.5
_LEAST_STEP = 1.05
_STALLED = 0.995
"""A step that left more than this share of the size did nothing, so the next is longer, up to `_LONGEST_BLIND_STEP`."""
_LONGEST_BLIND_STEP = 50.0
_NARROWEST_BRACKET = 1.3
_RETRY_PLAIN_AT = 3
_FREE_TRIES = 16
"""After so many changes in one commit the ridge only rises, and ever faster, so that the budget is surely met."""


class SizeModel:
    """Predicts the size at another ridge, as if each set were kept with the chance c · weight / (degree + ridge).

    The degree is the smallest among the set's vertices, and c is fitted to the present size.
    """

    def __init__(self, state: State) -> None:
        live = state.live_sets()
        sets = live[:: 1 + len(live) // _MOST_MODELLED_SETS].copy()
        self._sets_for_each = len(live) / len(sets)
        self._weights = state.rows["weight"][sets]
        self._degrees = np.empty(len(sets))
        _find_smallest_degrees(state, sets, self._degrees)
        size = max(state.count("members"), 0.5)
        room = state.rule["room"].item()
        # The upper end matters where nearly everything is kept, so that any large factor would fit.
        self._factor = _solve(lambda factor: self._size(state.ridge, factor) - size, 0.01, 16 / room**2)

    def size_at(self, ridge: float) -> float:
        return self._size(ridge, self._factor)

    def ridge_for(self, size: float) -> float:
        lowest = self._weights.min() * 1e-3
        highest = 2 * self._factor * self._weights.sum() * self._sets_for_each / size
        return _solve(lambda ridge: size - self.size_at(ridge), lowest, highest)

    def _size(self, ridge: float, factor: float) -> float:
        return self._sets_for_each * np.minimum(factor * self._weights / (self._degrees + ridge), 1).sum()


class _Attempt(NamedTuple):
    ridge: float
    size: int


class RidgeChooser:
    """Says after each attempt which ridge to try next.

    The model gives the direction and a first step. It is blind to weak joins, so its steps start small, and once one
    attempt has been too large and another too small, the next lies between them.
    """

    def __init__(self) -> None:
        self._too_large: _Attempt | None = None
        self._too_small: _Attempt | None = None
        self._plain_correction = 1.0
        """How many times larger the plain sparsifier was than predicted, when that was last tried."""
        self._predicted_plain_size = 0.0
        self._checked_at_search = 1
        self._rise = _LEAST_STEP

    def next_ridge(self, state: State, budget: int, tries: int, searches: int) -> float | None:
        """None if the present one will do. `tries` counts the changes in this commit, and `searches` all searches."""
        now = _Attempt(state.ridge, state.count("members"))
        if not tries:
            self._too_large = self._too_small = None
        if self._predicted_plain_size:
            self._plain_correction = max(now.size / self._predicted_plain_size, 1.0)
            self._predicted_plain_size = 0.0
        if now.size > budget:
            least_step = self._least_rise(now, budget, tries)
            self._too_large = now
            return max(self._towards_target(state, budget, tries), now.ridge * least_step)
        if not now.ridge or tries >= _FREE_TRIES:
            return None
        if state.count("sets") <= budget:
            return 0.0
        is_too_small = now.size < BUDGET_FLOOR * budget
        # The model costs a pass over the input, so it waits for the changes that have paid for a search.
        if budget and self._too_large is None and (is_too_small or searches > self._checked_at_search):
            self._checked_at_search = searches
            plain_size = SizeModel(state).size_at(0.0)
            if plain_size * self._plain_correction <= PLAIN_FITS * budget or tries >= _FREE_TRIES // 2:
                self._too_small = now
                self._predicted_plain_size = plain_size
                return 0.0
        if not is_too_small:
            return None
        self._too_small = now
        if tries == _RETRY_PLAIN_AT and self._too_large and not self._too_large.ridge:
            return 0.0  # It may have been too large only because a refresh was pending.
        return min(self._towards_target(state, budget, tries), now.ridge / _LEAST_STEP)

    def _least_rise(self, now: _Attempt, budget: int, tries: int) -> float:
        """Where weak joins keep most sets, the model sees no need to rise. The steps then go by what was measured."""
        last = self._too_large
        if last is None or self._too_small is not None:
            self._rise = _LEAST_STEP
        elif now.size > _STALLED * last.size:
            self._rise = min(self._rise**3, _LONGEST_BLIND_STEP)
        else:  # The size never falls much faster than with the square of the ridge.
            self._rise = max(math.sqrt(now.size / max(budget, 1)), _LEAST_STEP)
        return self._rise if tries < _FREE_TRIES else max(self._rise, 1.2 ** (1 + tries - _FREE_TRIES))

    def _towards_target(self, state: State, budget: int, tries: int) -> float:
        target = max(BUDGET_TARGET * budget, 0.2)
        large = self._too_large
        small = self._too_small
        if large and small and not large.ridge:
            # The plain sparsifier is too large, so the answer is somewhere below the last ridge that fitted.
            return small.ridge if small.size >= BUDGET_FLOOR * budget else small.ridge / _FIRST_STEP ** (1 + tries)
        # Quanta lag behind the ridge, so two attempts that are close together say nothing of what lies between.
        if large and small and small.ridge > _NARROWEST_BRACKET * large.ridge:
            share = math.log(large.size / target) / math.log(large.size / max(small.size, 0.1))
            return large.ridge * (small.ridge / large.ridge) ** min(max(share, 0.25), 0.75)
        ridge = SizeModel(state).ridge_for(target)
        if not state.ridge:
            return ridge
        longest_step = _NARROWEST_BRACKET if large and small else _FIRST_STEP ** min((1 + tries) ** 2, 200)
        return min(max(ridge, state.ridge / longest_step), state.ridge * longest_step)


def compile_size_model() -> None:
    _find_smallest_degrees(State.empty(1.0, 0, 0, 0.0), np.zeros(0, np.int32), np.zeros(0))


def _solve(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where a rising function crosses 0, to a hundredth, or the end that is nearest to that."""
    while high > 1.01 * low:
        middle = math.sqrt(low) * math.sqrt(high)
        if rising(middle) < 0:
            low = middle
        else:
            high = middle
    return high


@kernel
def _find_smallest_degrees(state: State, sets: Array, degrees: Array) -> None:
    for number in range(len(sets)):
        degrees[number] = np.inf
        for vertex in pins_of(state, sets[number]):
            degrees[number] = min(degrees[number], state.vertices[vertex].degree)
