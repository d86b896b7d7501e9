"""The steps of a commit."""

from collections.abc import Callable

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.engines.protocol import Sets
from stream_sparsifier.engines.resistance import incidence, tuning
from stream_sparsifier.engines.resistance.budget import RidgeChooser
from stream_sparsifier.engines.resistance.embedding.embedder import Embedder
from stream_sparsifier.engines.resistance.sampling.balancing import balance
from stream_sparsifier.engines.resistance.sampling.changes import adopt_samples, follow_changes
from stream_sparsifier.engines.resistance.sampling.review import outdated_vertices, review, vertices_at_risk
from stream_sparsifier.engines.resistance.state import State
from stream_sparsifier.engines.resistance.witnesses.repair import repair
from stream_sparsifier.engines.resistance.witnesses.search import Witnesses
from stream_sparsifier.engines.self_checking import SelfCheckingEngine

_MOST_REFRESHES = 6
_REGROWTH = 1.25
"""A refresh is repeated if the sparsifier then grows by this factor: it was a poor likeness of the input."""
_FORCED_REFRESHES = 8
"""So many refreshes may be forced by deletions before the changes have paid for one, even with little to gain."""
_CHANGES_A_REFRESH = 1 / 30
"""Changes to this share of the kept sets take about as long as a refresh."""
_COIN_STRIDE = 0xD1B54A32D192ED03


class ResistanceEngine(SelfCheckingEngine):
    """Samples each set by its effective resistance in the sparsifier itself, balances the degrees, and checks itself.

    Every single-vertex cut is within ε by construction. The rest of the promise is calibrated.

    Parameters:
        epsilon: the error allowed.
        seed: fixes every random choice.
        sequence: the number of commits before this engine took over. It makes the coins new after a restart.
        ridge: the γ of the (ε, γ) promise. With a budget, it is only the one to start from.
        budget: gives the most sets that may be kept, from the number of live sets.
    """

    def __init__(
        self,
        epsilon: float,
        seed: int,
        *,
        sequence: int = 0,
        ridge: float = 0.0,
        budget: Callable[[int], int] | None = None,
    ) -> None:
        coin_seed = ((seed + 1) * _COIN_STRIDE + sequence * _COIN_STRIDE**2 >> 17) % 2**63
        self._epsilon = epsilon
        self._budget = budget
        self._state = State.empty(epsilon, seed, coin_seed, ridge)
        self._embedder = Embedder()
        self._witnesses = Witnesses(epsilon, coin_seed)
        self._ridge_chooser = RidgeChooser()
        self._suspects: list[Array] = []
        self._has_restarted = False
        self._refreshed_size = 0
        self._refresh_debt = 0.0
        self._searches = 0
        self._repairs = 0

    @property
    def kept(self) -> Array:
        return self._state.samples["kept"]

    @property
    def memo(self) -> Array:
        return self._state.samples["memo"]

    @property
    def ridge(self) -> float:
        return self._state.ridge

    def counters(self) -> dict[str, int]:
        return {
            "work": self._state.count("work"),
            "refreshes": self._embedder.refreshes,
            "unsure": self._embedder.eliminations,
            "repairs": self._repairs,
        }

    def update(self, sets: Sets, changed: Array) -> Array:
        # 1. Follow the changes, with the embedding as it stands.
        self._state = state = incidence.prepare(self._state, sets, changed, are_new=False)
        follow_changes(state, self._embedder.embedding, changed)
        # 2. Choose quanta again where they are out of date.
        self._update_quanta(sets, changed)
        # 3. Mend the degrees.
        balance(state)
        # 4. Fit the budget, and look for errors near ε. A repair makes the sparsifier larger, so it may undo the fit.
        tries = self._fit_budget(sets, tries=0)
        self._repair_suspects()
        if self._witnesses.need_search(state, changed):
            self._search()
        while (more_tries := self._fit_budget(sets, tries)) > tries:
            tries = more_tries
            self._search()
        return self._end_commit()

    def resume(self, sets: Sets, alive: Array, kept: Array, memo: Array) -> Array:
        self._state = state = incidence.prepare(self._state, sets, alive, are_new=True)
        adopt_samples(state, alive, kept, memo)
        incidence.end_commit(state)
        self._has_restarted = True
        return alive[(self.kept[alive] != kept) | (self.memo[alive] != memo)]

    def suspect(self, vector: Array) -> None:
        self._suspects.append(vector)

    def republish_one(self) -> Array:
        sets = self._state.members[: min(self._state.count("members"), 1)].copy()
        self.kept[sets] = np.nextafter(self.kept[sets], np.inf)
        return sets

    def _update_quanta(self, sets: Sets, changed: Array) -> None:
        state = self._state
        if self._has_restarted:
            self._has_restarted = False
            self._refresh(sets, review_all=True, slack=tuning.RESTART_SLACK)
            return
        size = state.count("members")
        if size > tuning.REFRESH_GROWTH * self._refreshed_size or state.count("republished") > size:
            self._refresh_debt = 0.0
            self._refresh(sets)
            return
        self._refresh_debt = max(self._refresh_debt - len(changed) / (_CHANGES_A_REFRESH * size + 1), 0.0)
        has_lost_energy = self._embedder.count_losses(state, changed)
        at_risk = vertices_at_risk(state)
        if not (has_lost_energy or state.count("depleted")):
            review(state, self._embedder.embedding, at_risk, is_fresh=False)
            return
        self._refresh_debt += 1
        self._refresh(sets, keep_all=self._refresh_debt > _FORCED_REFRESHES and self._has_little_to_gain())

    def _has_little_to_gain(self) -> bool:
        state = self._state
        sets = state.count("sets")
        may_keep_all = not state.ridge and (self._budget is None or self._budget(sets) >= sets)
        return may_keep_all and state.count("members") > (1 - tuning.LEAST_GAIN) * sets

    def _refresh(self, sets: Sets, *, review_all: bool = False, keep_all: bool = False, slack: float = 1.0) -> None:
        """Embed again, and review what has changed. `keep_all` embeds nothing, which stops sampling until next time."""
        state = self._state
        for _ in range(_MOST_REFRESHES):
            size = state.count("members")
            members = np.sort(state.members[: 0 if keep_all else size])  # Memory is then read in order.
            moved = self._embedder.refresh(state, members, sets.vertex_key)
            embedded = self._embedder.vertices
            stale = [moved, vertices_at_risk(state), outdated_vertices(state, embedded[embedded >= 0])]
            vertices = state.live_vertices() if review_all else np.unique(np.concatenate(stale))
            state.status["overrelied"] = 0
            review(state, self._embedder.embedding, vertices, is_fresh=True, slack=slack)
            if keep_all or (not state.count("overrelied") and state.count("members") <= _REGROWTH * size):
                break
            review_all = False
        state.status["depleted"] = state.status["republished"] = 0
        self._refreshed_size = state.count("members")

    def _fit_budget(self, sets: Sets, tries: int) -> int:
        """Change the ridge until the size fits. Returns `tries` plus the number of changes."""
        if self._budget is None:
            return tries
        state = self._state
        budget = self._budget(state.count("sets"))
        while (ridge := self._ridge_chooser.next_ridge(state, budget, tries, self._searches)) is not None:
            tries += 1
            state.status["ridge"] = ridge
            state.status["changed_pins"] += state.count("pins")  # The witnesses' sums are for the old ridge.
            self._refresh(sets, review_all=True)
            balance(state)
        return tries

    def _repair_suspects(self) -> None:
        while self._suspects:
            vector = self._suspects.pop()
            vector = np.pad(vector, (0, max(len(self._state.vertices) - len(vector), 0)))
            self._repair(vector)

    def _search(self) -> None:
        self._searches += 1
        self._witnesses.search(self._state, self._embedder, self._repair)

    def _repair(self, vector: Array) -> bool:
        was_needed = repair(self._state, vector, self._epsilon)
        self._repairs += was_needed
        return was_needed

    def _end_commit(self) -> Array:
        state = self._state
        chosen = state.chosen[: state.count("chosen")].copy()
        incidence.end_commit(state)
        return chosen
