"""What a spread refresh must remember of the commits that it lags behind."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, mapped_zeros, starts_of
from stream_sparsifier.engines.resistance.state import State


class StartingWeights:
    """The sparsifier as it was published at the start, less the sets that have died. Only what changes is copied."""

    def __init__(self, state: State) -> None:
        self._weights = mapped_zeros(state.count("slots"), np.float64)
        self._is_copied = mapped_zeros(state.count("slots"), np.bool_)

    def note_changes(self, state: State) -> None:
        """Call this at the end of each commit, while the rows still hold what the one before published."""
        sets = state.chosen[: state.count("chosen")]
        sets = sets[sets < len(self._weights)]
        first_changes = sets[~self._is_copied[sets]]
        self._weights[first_changes] = state.rows["published"][first_changes]
        self._is_copied[first_changes] = True
        self._weights[sets[state.rows["weight"][sets] == 0]] = 0

    def kept_in(self, state: State, first: int, end: int) -> tuple[Array, Array]:
        """The sets in this range of slots that were kept, and their weights."""
        weights = np.where(self._is_copied[first:end], self._weights[first:end], state.rows["published"][first:end])
        places = np.flatnonzero(weights)
        return (first + places).astype(np.int32), weights[places]


class Changes(NamedTuple):
    """A copy of one commit's changed sets, numbered from 0. It outlives their slots."""

    sets: Array
    rows: Array
    pins: Array
    samples: Array

    @classmethod
    def before_rounding(cls, state: State, changed: Array) -> "Changes":
        rows = state.rows.take(changed)
        starts = starts_of(rows["size"])
        places = np.repeat(rows["start"] - starts[:-1], rows["size"]) + np.arange(starts[-1])
        rows["start"] = starts[:-1]
        return cls(np.arange(len(changed), dtype=np.int32), rows, state.pins[places], state.samples.take(changed))

    def note_quanta(self, state: State, changed: Array) -> None:
        """Call this after rounding. A set that has died keeps the quantum that it had."""
        np.copyto(self.samples["memo"], state.samples["memo"][changed], where=self.rows["weight"] > 0)

    def view(self, state: State) -> State:
        """A state whose only sets are these."""
        return state._replace(rows=self.rows, pins=self.pins, samples=self.samples)
