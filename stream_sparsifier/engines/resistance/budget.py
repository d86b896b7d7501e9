"""Choosing the ridge that fits the sparsifier into a size budget (Calandriello, Koutis, Lazaric and Valko, 2018)."""

import math
from collections.abc import Callable

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier.engines.resistance.state import State, pins_of
from stream_sparsifier.engines.resistance.tuning import BUDGET_FLOOR, BUDGET_TARGET, PLAIN_FITS

_MOST_MODELLED_SETS = 16_000
_FREE_TRIES = 12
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


class RidgeChooser:
    """Says after each attempt which ridge to try next."""

    def __init__(self) -> None:
        self._plain_correction = 1.0
        self._predicted_plain_size = 0.0
        self._checked_at_search = -1

    def next_ridge(self, state: State, budget: int, tries: int, searches: int) -> float | None:
        """None if the present one will do. `tries` counts the changes in this commit, and `searches` all searches."""
        size = state.count("members")
        if self._predicted_plain_size:
            self._plain_correction = max(size / self._predicted_plain_size, 1.0)
            self._predicted_plain_size = 0.0
        if size > budget:
            ridge = SizeModel(state).ridge_for(max(BUDGET_TARGET * budget, 0.2))
            return max(ridge, state.ridge * (1.02 if tries < _FREE_TRIES else 1.2 ** (1 + tries - _FREE_TRIES)))
        if not state.ridge or tries >= _FREE_TRIES:
            return None
        if state.count("sets") <= budget:
            return 0.0
        is_too_small = size < BUDGET_FLOOR * budget
        # The model costs a pass over the input, so it waits for the changes that have paid for a search.
        if not budget or not (is_too_small or searches > self._checked_at_search):
            return None
        self._checked_at_search = searches
        model = SizeModel(state)
        if not tries and model.size_at(0.0) * self._plain_correction <= PLAIN_FITS * budget:
            self._predicted_plain_size = model.size_at(0.0)
            return 0.0
        if is_too_small:
            return min(max(model.ridge_for(BUDGET_TARGET * budget), state.ridge / 100), state.ridge / 1.02)
        return None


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
