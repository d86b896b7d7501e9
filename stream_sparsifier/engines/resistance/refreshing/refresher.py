"""Deciding after each commit's changes which quanta to choose again, and whether to embed again first."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.engines.resistance import tuning
from stream_sparsifier.engines.resistance.embedding.embedder import Embedder
from stream_sparsifier.engines.resistance.embedding.gathering import CoreGatherer
from stream_sparsifier.engines.resistance.refreshing.spread import SpreadRefresh, Stage
from stream_sparsifier.engines.resistance.sampling.review import review
from stream_sparsifier.engines.resistance.sampling.staleness import outdated_vertices, vertices_at_risk
from stream_sparsifier.engines.resistance.state import State
from stream_sparsifier.engines.resistance.steps import Schedule, finish

_MOST_REFRESHES = 6


class Refresher:
    def __init__(self) -> None:
        self.embedder = Embedder()
        self.spread: SpreadRefresh | None = None
        """The refresh that is under way."""
        self._should_start = False
        self._refreshed_size = 0
        self._must_review_all = False
        """Some quanta are out of date although their vertices are not, so the next refresh must look at all."""
        self._unpaid_refreshes = 0.0
        """Those that deletions have forced, less those that the changes since have paid for."""
        self._is_wearing = False
        """Whether deletions have used so much of what a weak join may lose that a refresh must hurry."""
        self._changes = 0
        """The changed sets since the sparsifier was last gathered."""
        self._last_spread_cost = np.inf
        self._needed_cost_a_change = np.inf
        """The pace at which the spread refresh would meet its deadline, if it cost as much as the last."""

    def update_quanta(
        self, state: State, changed: Array, vertex_key: Array, schedule: Schedule, *, may_keep_all: bool
    ) -> None:
        """Call this once the changed sets are rounded. `may_keep_all` says that no budget or ridge forbids that."""
        self._changes += len(changed)
        size = state.count("members")

        # 1. Growth calls for a refresh, so that more can be dropped. Modest growth can wait for a spread one.
        has_grown = size > tuning.REFRESH_GROWTH * self._refreshed_size or state.count("republished") > size
        is_swamped = tuning.MOST_GROWTH * self._refreshed_size < size < tuning.SMALL_SPARSIFIER * state.count("sets")
        if is_swamped or (has_grown and not schedule.may_spread):
            self._unpaid_refreshes = 0.0
            self.refresh(state, vertex_key)
            return
        paid_for = len(changed) / (tuning.CHANGES_A_REFRESH * size + 1)
        self._unpaid_refreshes = max(self._unpaid_refreshes - paid_for, 0.0)

        # 2. Count what was deleted, and take a spread refresh further.
        has_losses = self.embedder.count_losses(state, changed)
        was_spreading = self.spread is not None
        if self.spread is not None:
            self._advance(self.spread, state, changed, vertex_key, schedule)
        lost_share = self.embedder.lost_share(state) if has_losses or was_spreading else 0.0
        at_risk = vertices_at_risk(state)

        # 3. A depleted vertex no longer supports its neighbours, which adds to the losses.
        most_depleted = tuning.MOST_DEPLETED_PINS * state.count("pins") if schedule.may_spread else 0
        if state.count("to_distrust") and not _is_urgent(state, lost_share, most_depleted):
            self.embedder.distrust_depleted(state, most_depleted)
            lost_share = self.embedder.lost_share(state)
            at_risk = vertices_at_risk(state)

        # 4. Large losses call for a refresh that cannot wait.
        if _is_urgent(state, lost_share, most_depleted):
            self._unpaid_refreshes += 1
            has_little_to_gain = size > (1 - tuning.LEAST_GAIN) * state.count("sets")
            is_too_costly = self._unpaid_refreshes > tuning.MOST_UNPAID_REFRESHES
            self.refresh(state, vertex_key, keep_all=may_keep_all and has_little_to_gain and is_too_costly)
            return

        # 5. Otherwise plan a spread refresh if one is due, and review with the embedding as it stands.
        self._is_wearing = lost_share > tuning.EARLY_START * tuning.REFRESH_ENERGY_LOSS
        if schedule.may_spread and not was_spreading:
            self._should_start = has_grown or self._will_soon_be_urgent(state)
        review(state, self.embedder.embedding, at_risk, is_fresh=False)

    def refresh(self, state: State, vertex_key: Array, *, review_all: bool = False, keep_all: bool = False) -> None:
        """Embed again now, and review what has changed. `keep_all` embeds nothing, which stops sampling for a while."""
        review_all |= self._must_review_all
        if self.spread is not None:
            review_all |= self.spread.stage is Stage.ROUNDING  # It has rounded only some of the sets that it had to.
            self.spread.abandon()
            self.spread = None
        self._should_start = False
        self._changes = 0
        for _ in range(_MOST_REFRESHES):
            size = state.count("members")
            members = np.sort(state.members[: 0 if keep_all else size])  # Memory is then read in order.
            moved = self._embed(state, members, vertex_key)
            stale = [moved, vertices_at_risk(state), outdated_vertices(state, self.embedder.real_vertices)]
            vertices = state.live_vertices() if review_all else np.unique(np.concatenate(stale))
            state.status["overrelied"] = 0
            review(state, self.embedder.embedding, vertices, is_fresh=True)
            if keep_all or (not state.count("overrelied") and state.count("members") <= tuning.REGROWTH * size):
                break
            review_all = False
        self._note_end_of_refresh(state, state.count("members"))

    def resume(self, state: State, vertex_key: Array) -> None:
        """The refresh after a restart. It leaves quanta that are one step too fine to the next one, to spare deltas."""
        state.status["is_resuming"] = True
        self.refresh(state, vertex_key, review_all=True)
        state.status["is_resuming"] = False
        self._must_review_all = True

    def end_commit(self, state: State) -> None:
        """Call this when nothing more will change. A spread refresh embeds the sparsifier that is then published."""
        if self.spread is not None:
            self.spread.end_commit(state)
        elif self._should_start:
            self._should_start = False
            self._needed_cost_a_change = self._last_spread_cost / max(tuning.DEADLINE * self._changes, 1)
            self._changes = 0
            self.spread = SpreadRefresh(state, self.embedder)

    def _will_soon_be_urgent(self, state: State) -> bool:
        """Whether deletions call for a spread refresh now. It is not started where it could not end in time."""
        if state.count("depleted_pins") or state.count("ageing_pins") > tuning.AGEING_PINS * state.count("pins"):
            return True
        return self._is_wearing and self._changes > tuning.SLOW_WEAR * state.count("sets")

    def _embed(self, state: State, members: Array, vertex_key: Array) -> Array:
        state.status["epoch"] += 1
        gatherer = CoreGatherer(state, len(members), self.embedder.core_vertices)
        gatherer.add(state, members, state.samples["kept"][members], vertex_key)
        work = finish(self.embedder.embed(gatherer.close(state), state.count("seed")))
        state.status["work"] += work
        return self.embedder.moved_vertices(state)

    def _advance(
        self, spread: SpreadRefresh, state: State, changed: Array, vertex_key: Array, schedule: Schedule
    ) -> None:
        state.status["overrelied"] = 0
        allowance = schedule.allowance
        if self._is_wearing and len(changed):
            needed = self._needed_cost_a_change * len(changed)
            allowance = min(max(needed, allowance), tuning.HURRY * allowance)
        is_done = spread.advance(state, changed, vertex_key, allowance)
        self.embedder = spread.embedder_in_force
        if state.count("overrelied"):
            self.refresh(state, vertex_key)
        elif is_done:
            self.spread = None
            self._last_spread_cost = spread.cost
            # It has not seen what came after its start, so that must count towards the next one.
            self._note_end_of_refresh(state, min(state.count("members"), spread.starting_size))

    def _note_end_of_refresh(self, state: State, size: int) -> None:
        state.status["republished"] = 0
        self._refreshed_size = size
        self._must_review_all = False


def _is_urgent(state: State, lost_share: float, most_depleted_pins: float) -> bool:
    return lost_share > tuning.REFRESH_ENERGY_LOSS or state.count("depleted_pins") > most_depleted_pins
