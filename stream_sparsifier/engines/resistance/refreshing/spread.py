"""A refresh that is spread over commits. It gives what a refresh at its start would have given, some commits late.

Deletions count against the new embedding from the start, and against the old one until the last set is rounded. So
every quantum is always one that some embedding still vouches for.
"""

import collections
import copy
import enum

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


class Stage(enum.Enum):
    """In their order."""

    GATHERING = enum.auto()  # Copies the sparsifier as it was at the start.
    EMBEDDING = enum.auto()  # Embeds that, and chooses supports in a draft of the vertices.
    PRICING = enum.auto()  # Sums the draft's loads, and adjusts its prices. The engine still uses the old ones.
    ROUNDING = enum.auto()  # The engine has adopted the draft. The sets are rounded again, a range of slots at a time.


class SpreadRefresh:
    """Create it at the end of a commit. In each later one call `start_commit`, `advance` and `end_commit`."""

    def __init__(self, state: State, embedder: Embedder) -> None:
        state.status["epoch"] += 1
        self.stage = Stage.GATHERING
        self.cost = 0
        """Of its steps so far."""
        self.starting_size = state.count("members")
        self.embedder_in_force = embedder
        self._embedder = copy.copy(embedder)
        self._draft = Draft(state)
        self._starting_weights = StartingWeights(state)
        self._uncounted: collections.deque[Changes] = collections.deque()
        """The commits whose deletions the new embedding has yet to be charged with."""
        self._swept_slots = 0
        """How far the present pass, which sums loads or rounds, has come. Changes behind it must be followed."""
        self._coarsest = np.zeros(len(state.vertices))
        # These two are the present commit's. No step keeps them for the next, since their arrays may move.
        self._state = state
        self._vertex_key = np.zeros(0, np.uint64)
        self._steps = self._counted(self._run())

    def start_commit(self, state: State, changed: Array) -> None:
        """Call this before the changed sets are rounded."""
        if self.stage is not Stage.ROUNDING:
            self._uncounted.append(Changes.before_rounding(state, changed))

    def advance(self, state: State, changed: Array, vertex_key: Array, allowance: float) -> bool:
        """Follow the commit, and take some steps. True if the refresh is complete."""
        self._state = state
        self._vertex_key = vertex_key
        self._coarsest = moved(self._coarsest, len(state.vertices))
        swept = changed[changed < self._swept_slots]
        if self.stage is Stage.ROUNDING:
            self._round(swept[state.rows["weight"][swept] > 0])
        else:
            self._uncounted[-1].note_quanta(state, changed)
        if self.stage is Stage.PRICING:
            follow_loads(self._drafted, swept)
            self._count_losses(self._uncounted.pop())
        return allowance > 0 and advance(self._steps, allowance)

    def end_commit(self, state: State) -> None:
        if self.stage is Stage.GATHERING:
            self._starting_weights.note_changes(state)
        if self.stage is not Stage.ROUNDING:
            self._draft.end_commit(state)

    def abandon(self) -> None:
        """Free its arrays now. Its steps refer back to it, so they would wait for the garbage collector."""
        self._steps.close()

    @property
    def _drafted(self) -> State:
        return self._draft.view(self._state)

    def _counted(self, steps: Steps[None]) -> Steps[None]:
        for cost in steps:
            self.cost += cost
            yield cost

    def _run(self) -> Steps[None]:
        core = yield from self._gather()
        yield from self._embed(core)
        del core  # It is as large as the sparsifier, and the later stages take many commits.
        yield from self._choose_supports()
        yield from self._choose_prices()
        yield from self._adopt_and_round()

    def _gather(self) -> Steps[Core]:
        start = self._drafted
        slots = start.count("slots")
        gatherer = CoreGatherer(start, start.count("members"), self._embedder.core_vertices)
        steps = ranges(slots, start.count("pins"))
        del start
        for first, end in steps:
            sets, weights = self._starting_weights.kept_in(self._state, first, end)
            pins = gatherer.add(self._drafted, sets, weights, self._vertex_key)
            yield end - first + SAMPLING_COST * pins
        del self._starting_weights
        return gatherer.close(self._drafted)

    def _embed(self, core: Core) -> Steps[None]:
        self.stage = Stage.EMBEDDING
        for cost in self._embedder.embed(core, self._state.count("seed")):
            self._state.status["work"] += cost
            yield cost

    def _choose_supports(self) -> Steps[None]:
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

    def _choose_prices(self) -> Steps[None]:
        self.stage = Stage.PRICING
        for round_ in range(1, _MOST_PRICE_ROUNDS + 1):
            yield from self._sum_loads()
            self._draft.take_degrees(self._state)
            draft = self._drafted
            vertices = mispriced_vertices(draft, draft.live_vertices(), may_fall=True)
            if round_ == _MOST_PRICE_ROUNDS or draft.vertices["count"][vertices].sum() < tuning.STEP_PINS:
                return
            draft.vertices["price"][vertices] = next_prices(draft, vertices, round_=round_, may_fall=True)

    def _adopt_and_round(self) -> Steps[None]:
        """Until the last set is rounded, some quanta rest on the old embedding. So its losses count that long."""
        self.stage = Stage.ROUNDING
        # Both embeddings have been charged with the deletions since the start, so they differ by the earlier ones.
        old_share = self.embedder_in_force.lost_share(self._state)
        earlier_lost_share = max(old_share - self._embedder.lost_share(self._drafted), 0.0)
        earlier_degree_losses = self._draft.adopt(self._state)
        self._state.status["lost_leverage"] += earlier_lost_share
        self.embedder_in_force = self._embedder
        self._swept_slots = 0
        yield 4 * ROW_COST * len(earlier_degree_losses)

        yield from self._round_all()
        self._state.status["lost_leverage"] -= earlier_lost_share
        self._state.vertices["loss_allowed"][: len(earlier_degree_losses)] += earlier_degree_losses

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
        round_again(self._state, self._embedder.embedding, _NONE, sets, self._coarsest, adds_loads=False)
        tidy(self._state)

    def _next_sets(self) -> Array:
        """The live sets in the next range of slots."""
        state = self._state
        first = self._swept_slots
        self._swept_slots = min(first + slots_a_step(state), state.count("slots"))
        return first + np.flatnonzero(state.rows["weight"][first : self._swept_slots]).astype(np.int32)
