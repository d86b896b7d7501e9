"""Deciding after each commit's changes which quanta to choose again, and whether to embed again first."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.engines.resistance import tuning
from stream_sparsifier.engines.resistance.embedding.embedder import Embedder
from stream_sparsifier.engines.resistance.embedding.gathering import CoreGatherer
from stream_sparsifier.engines.resistance.refreshing.spread import SpreadRefresh
from stream_sparsifier.engines.resistance.sampling.review import review
from stream_sparsifier.engines.resistance.sampling.staleness import outdated_vertices, vertices_at_risk
from stream_sparsifier.engines.resistance.state import State
from stream_sparsifier.engines.resistance.steps import Pace, finish

_MOST_REFRESHES = 6
_REGROWTH = 1.25
"""A refresh is repeated if the sparsifier then grows by this factor: it was a poor likeness of the input."""
_FORCED_REFRESHES = 8
"""So many refreshes may be forced by deletions before the changes have paid for one, even with little to gain."""
_CHANGES_A_REFRESH = 1 / 30
"""Changes to this share of the kept sets take about as long as a refresh."""


class Refresher:
    def __init__(self) -> None:
        self.embedder = Embedder()
        self.spread: SpreadRefresh | None = None
        """The refresh that is under way."""
        self._should_start = False
        self._refreshed_size = 0
        self._debt = 0.0
        self._is_wearing = False
        """Whether deletions have used so much of what a weak join may lose that a refresh must hurry."""
        self._changes = 0
        """The changed sets since the sparsifier was last gathered."""

    def update_quanta(self, state: State, changed: Array, vertex_key: Array, pace: Pace, *, may_keep_all: bool) -> None:
        """Call this once the changed sets are rounded. `may_keep_all` says that no budget or ridge forbids that."""
        self._changes += len(changed)
        size = state.count("members")
        has_grown = size > tuning.REFRESH_GROWTH * self._refreshed_size or state.count("republished") > size
        if has_grown and not pace.may_spread:
            self._debt = 0.0
            self.refresh(state, vertex_key)
            return
        self._debt = max(self._debt - len(changed) / (_CHANGES_A_REFRESH * size + 1), 0.0)

        has_losses = self.embedder.count_losses(state, changed)
        was_spreading = self.spread is not None
        if self.spread is not None:
            self._advance(self.spread, state, changed, vertex_key, pace)
        lost_share = self.embedder.lost_share(state) if has_losses or was_spreading else 0.0
        at_risk = vertices_at_risk(state)
        most_depleted = tuning.MOST_DEPLETED_PINS * state.count("pins") if pace.may_spread else 0
        if state.count("to_distrust") and not _is_urgent(state, lost_share, most_depleted):
            self.embedder.distrust_depleted(state, most_depleted)
            lost_share = self.embedder.lost_share(state)
            at_risk = vertices_at_risk(state)
        if _is_urgent(state, lost_share, most_depleted):
            self._debt += 1
            has_little_to_gain = size > (1 - tuning.LEAST_GAIN) * state.count("sets")
            keep_all = may_keep_all and has_little_to_gain and self._debt > _FORCED_REFRESHES
            self.refresh(state, vertex_key, keep_all=keep_all)
            return

        self._is_wearing = lost_share > tuning.EARLY_START * tuning.REFRESH_ENERGY_LOSS
        if pace.may_spread and not was_spreading:
            self._should_start = has_grown or self._will_soon_be_urgent(state)
        review(state, self.embedder.embedding, at_risk, is_fresh=False)

    def refresh(
        self, state: State, vertex_key: Array, *, review_all: bool = False, keep_all: bool = False, slack: float = 1.0
    ) -> None:
        """Embed again now, and review what has changed. `keep_all` embeds nothing, which stops sampling for a while."""
        if self.spread is not None:
            self.spread.abandon()
            self.spread = None
            review_all = True  # It may have rounded only some of the sets that it had to.
        self._should_start = False
        self._changes = 0
        for _ in range(_MOST_REFRESHES):
            size = state.count("members")
            members = np.sort(state.members[: 0 if keep_all else size])  # Memory is then read in order.
            moved = self._embed(state, members, vertex_key)
            stale = [moved, vertices_at_risk(state), outdated_vertices(state, self.embedder.real_vertices)]
            vertices = state.live_vertices() if review_all else np.unique(np.concatenate(stale))
            state.status["overrelied"] = 0
            review(state, self.embedder.embedding, vertices, is_fresh=True, slack=slack)
            if keep_all or (not state.count("overrelied") and state.count("members") <= _REGROWTH * size):
                break
            review_all = False
        state.status["republished"] = 0
        self._refreshed_size = state.count("members")

    def end_commit(self, state: State) -> None:
        """Call this when nothing more will change. A spread refresh embeds the sparsifier that is then published."""
        if self.spread is not None:
            self.spread.end_commit(state)
        elif self._should_start:
            self._should_start = False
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

    def _advance(self, spread: SpreadRefresh, state: State, changed: Array, vertex_key: Array, pace: Pace) -> None:
        state.status["overrelied"] = 0
        allowance = tuning.HURRY * pace.allowance if self._is_wearing else pace.allowance
        is_done = spread.advance(state, changed, vertex_key, allowance)
        self.embedder = spread.embedder_in_force
        if state.count("overrelied"):
            self.refresh(state, vertex_key)
        elif is_done:
            self.spread = None
            state.status["republished"] = 0
            # It has not seen what came after its start, so that must count towards the next one.
            self._refreshed_size = min(state.count("members"), spread.starting_size)


def _is_urgent(state: State, lost_share: float, most_depleted_pins: float) -> bool:
    return lost_share > tuning.REFRESH_ENERGY_LOSS or state.count("depleted_pins") > most_depleted_pins
