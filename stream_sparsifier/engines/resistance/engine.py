"""A commit of the resistance engine."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array, mapped_zeros
from stream_sparsifier.engines.protocol import Sets
from stream_sparsifier.engines.resistance import incidence
from stream_sparsifier.engines.resistance.balance import balance
from stream_sparsifier.engines.resistance.gram import spike_exceeds, zero_gram
from stream_sparsifier.engines.resistance.lanes import zero_points
from stream_sparsifier.engines.resistance.refresh import Embedder
from stream_sparsifier.engines.resistance.rounding import FIRST_REVIEW, FOLLOW, LENIENT, REVIEW, adopt, round_sets
from stream_sparsifier.engines.resistance.rule import Rule
from stream_sparsifier.engines.resistance.state import State
from stream_sparsifier.engines.resistance.wear import add_losses, find_wear, list_sets_at

_LOST_ENERGY = 0.1
"""A refresh is due when deletions may have taken this share of some smooth vector's energy,"""
_GROWTH = 1.12
"""or when the sparsifier has grown by this factor, or has had as many changes as it has sets. Those pay for it."""
_REGROWTH = 1.25
_MOST_REFRESHES, _MOST_SCANS = 6, 3


class ResistanceEngine:
    """Samples each set by its effective resistance in the sparsifier itself, then balances the degrees.

    Every single-vertex cut is within ε by construction; the rest of the promise is calibrated. A commit costs its
    events' pins and now and then a refresh, which is nearly linear in the sparsifier and does not depend on the input.
    """

    def __init__(self, epsilon: float, seed: int) -> None:
        self._rule = Rule.for_epsilon(epsilon)
        self._state = State.empty(seed)
        self._embedder = Embedder(self._rule)
        self._losses, self._scratch = zero_gram(), zero_points(1)
        self._scan_list, self._refreshed_size = np.zeros(0, np.int32), 0

    @property
    def kept(self) -> Array:
        return self._state.samples["kept"]

    @property
    def memo(self) -> Array:
        return self._state.samples["quantum"].view(np.int64)

    def counters(self) -> dict[str, int]:
        embedder = self._embedder
        return {"work": self._state.count("work"), "refreshes": embedder.refreshes, "unsure": embedder.unsure}

    def update(self, sets: Sets, changed: Array) -> Array:
        # 1. Follow the changes, with the embedding as it stands.
        self._link(sets, changed, resuming=False)
        self._round(changed, FOLLOW)
        fallen = self._fallen()
        # 2. Embed again if that is due, and round again around what has moved.
        if self._refresh_is_due(changed):
            self._refresh(sets, changed, FIRST_REVIEW)
            fallen = self._fallen()
        for _ in range(_MOST_SCANS):  # Coarser quanta leave more to chance, which may call for finer ones.
            if len(fallen):
                self._scan(fallen, REVIEW)
                fallen = self._fallen()
        # 3. Mend the degrees.
        return self._balanced()

    def resume(self, sets: Sets, alive: Array, kept: Array, memo: Array) -> Array:
        self._link(sets, alive, resuming=True)
        adopt(self._state, alive, kept, memo.view(np.float64))
        incidence.tidy(self._state)
        self._refresh(sets, alive[:0], LENIENT)
        self._balanced()
        return alive[(self.kept[alive] != kept) | (self.memo[alive] != memo)]

    def _link(self, sets: Sets, changed: Array, resuming: bool) -> None:
        state = self._state.fitted(sets)
        words = incidence.shift_degrees(state, changed, resuming)
        if words:
            incidence.reclaim_lists(state)
            state = state._replace(lists=state.lists.reserved(words, 0))
        self._state = state
        incidence.link(self._state, changed, resuming)

    def _round(self, sets: Array, mode: int) -> None:
        round_sets(self._state, self._embedder.embedding, self._rule, sets, mode)
        incidence.tidy(self._state)

    def _scan(self, vertices: Array, mode: int) -> None:
        if len(self._scan_list) < len(self._state.rows):
            self._scan_list = mapped_zeros(len(self._state.rows), np.int32)
        self._round(np.sort(self._scan_list[: list_sets_at(self._state, vertices, self._scan_list)]), mode)

    def _fallen(self) -> Array:
        fallen = np.empty(self._state.count("stirred"), np.int32)
        return fallen[: find_wear(self._state, fallen)]

    def _refresh_is_due(self, changed: Array) -> bool:
        state = self._state
        size = state.count("members")
        if state.count("worn") or size > _GROWTH * self._refreshed_size or state.count("republished") > size:
            return True
        add_losses(state, self._embedder.embedding, changed, self._losses, self._scratch)
        return spike_exceeds(self._losses, _LOST_ENERGY - state.tally["lost_leverage"].item())

    def _refresh(self, sets: Sets, changed: Array, mode: int) -> None:
        """Repeats while the sparsifier that was embedded proves to have been a poor likeness of the input."""
        state = self._state
        for _ in range(_MOST_REFRESHES):
            size, state.tally["misled"] = state.count("members"), 0
            moved = self._embedder.refresh(state, sets.vertex_key)
            self._round(changed, mode)
            self._scan(moved, LENIENT if mode == LENIENT else REVIEW)
            if not state.count("misled") and state.count("members") <= _REGROWTH * size:
                break
            changed = changed[:0]
        state.tally[["worn", "republished", "lost_leverage"]], self._losses[:] = 0, 0
        self._refreshed_size = state.count("members")

    def _balanced(self) -> Array:
        state = self._state
        balance(state, self._rule)
        chosen = state.chosen[: state.count("chosen")].copy()
        incidence.close_lists(state)
        return chosen
