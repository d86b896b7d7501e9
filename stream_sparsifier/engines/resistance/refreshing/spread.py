"""A refresh that is spread over commits. It gives what a refresh at its start would have given, some commits late.

1. Gather the sparsifier as it was at the start, and embed it.
2. Choose supports and prices in a draft of the vertices, and sum their loads. The engine still uses the old ones.
3. Adopt the draft, and round the sets again, a range of slots at a time.

Deletions count against the new embedding from the start, and against the old one until the last set is rounded. So
every quantum is always one that some embedding still vouches for.
"""

import collections
import copy

import numpy as np

from stream_sparsifier._kernels.arrays import Array, moved
from stream_sparsifier.engines.resistance import tuning
from stream_sparsifier.engines.resistance.embedding.core import Core
from stream_sparsifier.engines.resistance.embedding.embedder import Embedder
from stream_sparsifier.engines.resistance.embedding.gathering import CoreGatherer
from stream_sparsifier.engines.resistance.incidence import tidy
from stream_sparsifier.engines.resistance.refreshing.draft import Draft
from stream_sparsifier.engines.resistance.refreshing.history import Changes, StartingWeights
from stream_sparsifier.engines.resistance.sampling.changes import count_lumps
from stream_sparsifier.engines.resistance.sampling.prices import add_loads, follow_loads, next_prices, renew_supports
from stream_sparsifier.engines.resistance.sampling.review import round_again, touch_most_sets
from stream_sparsifier.engines.resistance.sampling.staleness import mispriced_vertices, outdated_vertices
from stream_sparsifier.engines.resistance.state import State
from stream_sparsifier.engines.resistance.steps import (
    DELTA_COST,
    ROUNDING_COST,
    ROW_COST,
    SAMPLING_COST,
    SCATTER_COST,
    Steps,
    advance,
    ranges,
    slots_a_step,
)

_MOST_PRICE_ROUNDS = 4
"""Each takes a pass over the input. A load that is still too high after them is mended by an ordinary review."""
_NONE = np.zeros(0, np.int32)


def compile_spread() -> None:
    state = State.empty(1.0, 0, 0, 0.0)
    count_lumps(state, _NONE)
    follow_loads(state, _NONE)


class SpreadRefresh:
    """Create it at the end of a commit. In each later one call `start_commit`, `advance` and `end_commit`."""

    def __init__(self, state: State, embedder: Embedder) -> None:
        state.status["epoch"] += 1
        self.starting_size = state.count("members")
        self.embedder_in_force = embedder
        self._embedder = copy.copy(embedder)
        self._draft = Draft(state)
        self._starting_weights: StartingWeights | None = StartingWeights(state)
        self._uncounted: collections.deque[Changes] = collections.deque()
        """The commits whose deletions the new embedding has yet to be charged with."""
        self._is_embedded = False
        self._swept_slots = 0
        """How far the present pass, which sums loads or rounds, has come. Changes behind it must be followed."""
        self._coarsest = np.zeros(len(state.vertices))
        # These three are the present commit's. No step keeps them for the next, since their arrays may move.
        self._state = state
        self._vertex_key = np.zeros(0, np.uint64)
        self._changes: Changes | None = None
        self._steps = self._run()

    def start_commit(self, state: State, changed: Array) -> None:
        """Call this before the changed sets are rounded."""
        if not self._is_adopted:
            self._changes = Changes.before_rounding(state, changed)

    def advance(self, state: State, changed: Array, vertex_key: Array, allowance: float) -> bool:
        """Follow the commit, and take some steps. True if the refresh is complete."""
        self._state = state
        self._vertex_key = vertex_key
        self._coarsest = moved(self._coarsest, len(state.vertices))
        swept = changed[changed < self._swept_slots]
        if self._changes is None:  # The draft has been adopted.
            self._round(swept[state.rows["weight"][swept] > 0])
        else:
            self._changes.note_quanta(state, changed)
            self._uncounted.append(self._changes)
            self._changes = None
            follow_loads(self._draft.view(state), swept)
            if self._is_embedded:
                self._count_losses(self._uncounted.pop())
        return allowance > 0 and advance(self._steps, allowance)

    def end_commit(self, state: State) -> None:
        if self._starting_weights is not None:
            self._starting_weights.note_changes(state)
        if not self._is_adopted:
            self._draft.end_commit(state)

    def abandon(self) -> None:
        """Free its arrays now. Its steps refer back to it, so they would wait for the garbage collector."""
        self._steps.close()

    @property
    def _is_adopted(self) -> bool:
        return self.embedder_in_force is self._embedder

    @property
    def _drafted(self) -> State:
        return self._draft.view(self._state)

    def _run(self) -> Steps[None]:
        core = yield from self._gather()
        for cost in self._embedder.embed(core, self._state.count("seed")):
            self._state.status["work"] += cost
            yield cost
        del core
        yield from self._choose_supports_and_prices()

        # Both embeddings have been charged with the deletions since the start, so the difference is about what the old
        # one had lost before. That stays on the books until no quantum rests on it, and so do its vertices' losses.
        state = self._state
        carried = max(self.embedder_in_force.lost_share(state) - self._embedder.lost_share(self._drafted), 0.0)
        credits = self._draft.adopt(state)
        state.status["lost_leverage"] += carried
        self.embedder_in_force = self._embedder
        self._swept_slots = 0
        yield 4 * ROW_COST * len(credits)
        yield from self._round_all()
        state = self._state
        state.status["lost_leverage"] -= carried
        state.vertices["loss_allowed"][: len(credits)] += credits

    def _gather(self) -> Steps[Core]:
        assert self._starting_weights is not None
        start = self._drafted
        slots = start.count("slots")
        gatherer = CoreGatherer(start, start.count("members"), self._embedder.core_vertices)
        steps = ranges(slots, start.count("pins"))
        del start
        for first, end in steps:
            sets, weights = self._starting_weights.kept_in(self._state, first, end)
            pins = gatherer.add(self._drafted, sets, weights, self._vertex_key)
            yield end - first + SAMPLING_COST * pins
        self._starting_weights = None
        return gatherer.close(self._drafted)

    def _choose_supports_and_prices(self) -> Steps[None]:
        draft = self._drafted
        moved_vertices = self._embedder.moved_vertices(draft)
        vertices = np.union1d(moved_vertices, outdated_vertices(draft, self._embedder.real_vertices))
        if touch_most_sets(draft, vertices):
            vertices = draft.live_vertices()
        draft.vertices["price"][vertices] = next_prices(draft, vertices, round_=0, may_fall=True)
        renew_supports(draft, self._embedder.embedding, vertices, is_fresh=True)
        yield 4 * ROW_COST * len(draft.vertices)

        while self._uncounted:
            changes = self._uncounted.popleft()
            self._count_losses(changes)
            yield SAMPLING_COST * len(changes.pins)
        self._is_embedded = True

        for round_ in range(1, _MOST_PRICE_ROUNDS + 1):
            yield from self._sum_loads()
            self._draft.take_degrees(self._state)
            draft = self._drafted
            vertices = mispriced_vertices(draft, draft.live_vertices(), may_fall=True)
            if round_ == _MOST_PRICE_ROUNDS or draft.vertices["count"][vertices].sum() < tuning.STEP_PINS:
                return
            draft.vertices["price"][vertices] = next_prices(draft, vertices, round_=round_, may_fall=True)

    def _count_losses(self, changes: Changes) -> None:
        draft = changes.view(self._drafted)
        count_lumps(draft, changes.sets)
        self._embedder.count_losses(draft, changes.sets)

    def _sum_loads(self) -> Steps[None]:
        vertices = self._drafted.vertices
        vertices["load"] = vertices["binding_load"] = 0
        del vertices
        self._swept_slots = 0
        while self._swept_slots < self._state.count("slots"):
            yield SCATTER_COST * tuning.STEP_PINS
            add_loads(self._drafted, self._next_sets(), 1.0)

    def _round_all(self) -> Steps[None]:
        deltas = 0
        while self._swept_slots < self._state.count("slots"):
            yield ROUNDING_COST * tuning.STEP_PINS + DELTA_COST * deltas
            republished = self._state.count("republished")
            self._round(self._next_sets())
            deltas = self._state.count("republished") - republished
        coarsest = self._state.vertices["coarsest"]
        np.minimum(coarsest, self._coarsest[: len(coarsest)], out=coarsest)

    def _round(self, sets: Array) -> None:
        round_again(self._state, self._embedder.embedding, _NONE, sets, self._coarsest, 1.0, adds_loads=False)
        tidy(self._state)

    def _next_sets(self) -> Array:
        """The live sets in the next range of slots."""
        state = self._state
        first = self._swept_slots
        self._swept_slots = min(first + slots_a_step(state), state.count("slots"))
        return first + np.flatnonzero(state.rows["weight"][first : self._swept_slots]).astype(np.int32)
