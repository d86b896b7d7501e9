"""The steps of a commit."""

from collections.abc import Callable

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.engines.protocol import Sets
from stream_sparsifier.engines.resistance import incidence, tuning
from stream_sparsifier.engines.resistance.budget import RidgeChooser
from stream_sparsifier.engines.resistance.refreshing.refresher import Refresher
from stream_sparsifier.engines.resistance.sampling.balancing import balance
from stream_sparsifier.engines.resistance.sampling.changes import adopt_samples, follow_changes
from stream_sparsifier.engines.resistance.state import State
from stream_sparsifier.engines.resistance.steps import Schedule
from stream_sparsifier.engines.resistance.witnesses.repair import repair
from stream_sparsifier.engines.resistance.witnesses.search import Witnesses
from stream_sparsifier.engines.self_checking import SelfCheckingEngine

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
        self._refresher = Refresher()
        self._witnesses = Witnesses(epsilon, coin_seed)
        self._ridge_chooser = RidgeChooser()
        self._suspects: list[Array] = []
        self._has_restarted = False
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
            "refreshes": self._refresher.embedder.refreshes,
            "unsure": self._refresher.embedder.eliminations,
            "repairs": self._repairs,
        }

    def update(self, sets: Sets, changed: Array) -> Array:
        # 1. Follow the changes, with the embedding as it stands.
        schedule = self._follow(sets, changed)
        state = self._state
        # 2. Choose quanta again where they are out of date.
        self._update_quanta(sets, changed, schedule)
        # 3. Mend the degrees.
        balance(state)
        # 4. Fit the budget, and look for errors near ε. A repair makes the sparsifier larger, so it may undo the fit.
        tries = self._fit_budget(sets, tries=0)
        self._repair_suspects()
        if tries:
            self._search()
        else:
            self._check_witnesses(changed, schedule)
        while (more_tries := self._fit_budget(sets, tries)) > tries:
            tries = more_tries
            self._search()
        return self._end_commit()

    def resume(self, sets: Sets, alive: Array, kept: Array, memo: Array) -> Array:
        self._state = state = incidence.prepare(self._state, sets, alive, are_new=True)
        adopt_samples(state, alive, kept, memo)
        incidence.tidy(state)
        incidence.end_commit(state)
        self._has_restarted = True
        return alive[(self.kept[alive] != kept) | (self.memo[alive] != memo)]

    def suspect(self, vector: Array) -> None:
        self._suspects.append(vector)

    def republish_one(self) -> Array:
        sets = self._state.members[: min(self._state.count("members"), 1)].copy()
        self.kept[sets] = np.nextafter(self.kept[sets], np.inf)
        return sets

    def _follow(self, sets: Sets, changed: Array) -> Schedule:
        """Returns how much this commit may do of the long computations."""
        pins_before = self._state.count("changed_pins")
        self._state = state = incidence.prepare(self._state, sets, changed, are_new=False)
        changed_pins = state.count("changed_pins") - pins_before
        spread = self._refresher.spread
        if spread is not None:
            spread.start_commit(state, changed)
        follow_changes(state, self._refresher.embedder.embedding, changed)
        incidence.tidy(state)
        return Schedule.of(state, changed_pins)

    def _update_quanta(self, sets: Sets, changed: Array, schedule: Schedule) -> None:
        state = self._state
        if self._has_restarted:
            self._has_restarted = False
            self._refresher.resume(state, sets.vertex_key)
            return
        live_sets = state.count("sets")
        may_keep_all = not state.ridge and (self._budget is None or self._budget(live_sets) >= live_sets)
        self._refresher.update_quanta(state, changed, sets.vertex_key, schedule, may_keep_all=may_keep_all)

    def _check_witnesses(self, changed: Array, schedule: Schedule) -> None:
        state = self._state
        witnesses = self._witnesses
        is_due = witnesses.is_search_due(state)
        is_mostly_unchanged = state.count("chosen") <= tuning.SPREAD_UP_TO_ROUNDINGS * state.count("sets")
        may_spread = schedule.may_spread and is_mostly_unchanged
        cannot_wait = (is_due or witnesses.is_searching) and not may_spread
        if cannot_wait or witnesses.track(state, changed):
            self._search()
        elif witnesses.is_searching:
            share = 1.0 if self._refresher.spread is None else tuning.SEARCH_SHARE_BESIDE_A_REFRESH
            witnesses.advance_search(state, share * schedule.allowance)
        elif is_due:
            self._start_search()

    def _fit_budget(self, sets: Sets, tries: int) -> int:
        """Change the ridge until the size fits. Returns `tries` plus the number of changes."""
        if self._budget is None:
            return tries
        state = self._state
        budget = self._budget(state.count("sets"))
        while (ridge := self._ridge_chooser.next_ridge(state, budget, tries, self._searches)) is not None:
            tries += 1
            state.status["ridge"] = ridge
            state.status["changed_pins"] += state.count("pins")  # To the witnesses, all is new.
            self._refresher.refresh(state, sets.vertex_key, review_all=True)
            balance(state)
        return tries

    def _repair_suspects(self) -> None:
        while self._suspects:
            vector = self._suspects.pop()
            vector = np.pad(vector, (0, max(len(self._state.vertices) - len(vector), 0)))
            self._repair(vector)

    def _search(self) -> None:
        self._start_search()
        self._witnesses.advance_search(self._state, np.inf)

    def _start_search(self) -> None:
        self._searches += 1
        self._witnesses.start_search(self._state, self._refresher.embedder, self._repair)

    def _repair(self, vector: Array) -> bool:
        was_needed = repair(self._state, vector, self._epsilon, self._witnesses.repair_threshold(self._state))
        self._repairs += was_needed
        return was_needed

    def _end_commit(self) -> Array:
        state = self._state
        chosen = state.chosen[: state.count("chosen")].copy()
        self._refresher.end_commit(state)
        incidence.end_commit(state)
        return chosen
