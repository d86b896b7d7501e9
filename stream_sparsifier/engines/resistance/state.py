"""The engine's arrays, and the small operations on them that every step needs."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, Row, grown, moved
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.hashing import uniform
from stream_sparsifier._kernels.pool import Pool
from stream_sparsifier.engines.protocol import SET, Sets
from stream_sparsifier.engines.resistance.narrow_degrees import PROFILE, SCALES
from stream_sparsifier.engines.resistance.tuning import rule_for
from stream_sparsifier.events import MAX_VERTICES

SAMPLE = np.dtype(
    [
        ("kept", np.float64),  # The weight to publish.
        ("memo", np.int64),  # Its quantum and refinement: see `make_memo`.
        ("lasting", np.float64),  # How much of its weight at refresh number `epoch` has been there ever since.
        ("epoch", np.int32),
        ("place", np.int32),  # Its index in `members`, while it is kept.
        ("is_chosen", np.bool_),  # It is in `chosen`.
        ("is_listed", np.bool_),  # It is in the list that `_list_sets` in sampling/review.py is making.
        ("embedded_at", np.int16),  # The `epoch_tag` of the last refresh that saw it kept.
        ("failed_round", np.int16),  # The round of balancing in which a flip of it last did not help.
    ]
)

VERTEX = np.dtype(
    [
        ("degree", np.float64),  # In the input.
        ("error", np.float64),  # The sum of kept weight less true weight, over its sets that are rounded.
        ("noise", np.float64),  # The part of `error` that the coins of the present pass over sets have added.
        ("load", np.float64),  # The cost of its sets' variance. It should be about `degree` plus the ridge.
        ("binding_load", np.float64),  # The same, with each set counted as far as this vertex decides its quantum.
        ("support", np.float64),  # The degree, with the ridge, that its sets' quanta count on.
        ("inverse_root", np.float64),  # `support` to the power -1/4.
        ("price", np.float64),  # A higher one makes its sets' quanta finer.
        ("coarsest", np.float64),  # The largest quantum of its sets since its last review.
        ("peak", np.float64),  # The largest that the running sums have been since they were last summed afresh.
        ("loss_allowed", np.float64),  # How much more of its weight may be deleted before a refresh is due.
        ("untrusted", np.float64),  # What it has gained since that refresh in lumps, which may all be ties to one part.
        ("lightest", np.float64),  # Of the sets that it has had.
        ("start", np.int64),  # Of its list of sets, which has holes.
        ("capacity", np.int32),
        ("length", np.int32),
        ("hole", np.int32),  # One more than the place of the first hole; 0 if there is none.
        ("count", np.int32),  # Of its sets,
        ("incoming", np.int32),  # and of those that are about to be added.
        ("row", np.int32),  # One more than its row in the embedding; 0 if it is not embedded.
        ("pairing", np.float32),  # From 0 to 1: how far it was a twin at its last review.
        ("tolerated", np.float32),  # A relative degree error that flips have failed to mend.
        ("is_sampled", np.bool_),  # Some set of it may be kept at another weight than its own.
        ("is_distrusted", np.bool_),  # It is depleted, so its sets count as lost, and its point means nothing.
        ("is_touched", np.bool_),  # It is in `touched`.
        ("scales", np.int8),  # How many of its profiles are in use.
    ],
    align=True,
)

STATUS = np.dtype(
    [
        ("seed", np.int64),  # Of all that must be the same after a restart.
        ("coin_seed", np.int64),  # Of the coins, which must not be.
        ("draws", np.int64),
        ("ridge", np.float64),
        ("members", np.int64),  # These three are the lengths of the lists of those names.
        ("chosen", np.int64),
        ("touched", np.int64),
        ("sets", np.int64),  # The live sets,
        ("pins", np.int64),  # their pins,
        ("slots", np.int64),  # and one more than the highest slot that any has had.
        ("work", np.int64),
        ("changed_pins", np.int64),  # Of the sets whose true or kept weight has changed, since the last search.
        ("epoch", np.int64),  # Counts the refreshes. The next three are since the last one.
        ("republished", np.int64),  # Changes of a kept weight.
        ("lost_leverage", np.float64),  # Of the deleted sets that joined clusters.
        ("overrelied", np.int64),  # Samples with more leverage in the embedding than can be trusted.
        ("depleted_pins", np.int64),  # At the touched vertices that are sampled and depleted,
        ("ageing_pins", np.int64),  # and at those that soon will be.
        ("to_distrust", np.int64),  # The touched vertices that are depleted, and not yet distrusted.
        ("is_resuming", np.bool_),  # The first refresh after a restart is under way.
        ("round", np.int16),  # Counts the rounds of balancing.
    ],
    align=True,
)


class State(NamedTuple):
    status: Array  # One STATUS.
    rule: Array  # One RULE.
    rows: Array  # The hypergraph's SET rows,
    pins: Array  # and their pins.
    samples: Array  # SAMPLE, one for each set.
    vertices: Array  # VERTEX, one for each vertex.
    profiles: Array  # PROFILE, one for each vertex and scale.
    lists: Pool  # Each vertex's sets.
    places: Array  # int32, one for each pin: where its set stands in that vertex's list.
    members: Array  # int32: the sets that are kept.
    chosen: Array  # int32: the sets whose sample has changed in this commit.
    touched: Array  # int32: the vertices whose sums have changed in this commit.
    pin_terms: Array  # float64, two for each pin of the set in hand: see `local_quantum`.

    @classmethod
    def empty(cls, epsilon: float, seed: int, coin_seed: int, ridge: float) -> "State":
        status = np.zeros(1, STATUS)
        status["seed"] = seed
        status["coin_seed"] = coin_seed
        status["ridge"] = ridge
        none = np.zeros(0, np.int32)
        return cls(
            status=status,
            rule=rule_for(epsilon),
            rows=np.zeros(0, SET),
            pins=none,
            samples=np.zeros(0, SAMPLE),
            vertices=np.zeros(0, VERTEX),
            profiles=np.zeros((0, SCALES), PROFILE),
            lists=Pool.empty(),
            places=none,
            members=none,
            chosen=none,
            touched=none,
            pin_terms=np.zeros((0, 2)),
        )

    def count(self, name: str) -> int:
        return self.status[name].item()

    @property
    def ridge(self) -> float:
        return self.status["ridge"].item()

    def live_sets(self) -> Array:
        return np.flatnonzero(self.rows["weight"][: self.count("slots")]).astype(np.int32)

    def live_vertices(self) -> Array:
        return np.flatnonzero(self.vertices["count"]).astype(np.int32)

    def fitted(self, sets: Sets) -> "State":
        """The state for the hypergraph's present arrays."""
        vertex_count = len(sets.vertex_key)
        if sets.rows is self.rows and sets.pins is self.pins and vertex_count <= len(self.vertices):
            return self
        slots = len(sets.rows)
        vertices = moved(self.vertices, vertex_count)
        return self._replace(
            rows=sets.rows,
            pins=sets.pins,
            samples=moved(self.samples, slots),
            vertices=vertices,
            profiles=moved(self.profiles, vertex_count),
            places=moved(self.places, len(sets.pins)),
            members=moved(self.members, slots),
            chosen=moved(self.chosen, slots),
            touched=grown(self.touched, vertex_count),
            pin_terms=grown(self.pin_terms, min(len(vertices), MAX_VERTICES)),
        )


# A memo is a quantum's bits. A quantum has few significant ones, so the lowest are free for two more things.
MOST_REFINEMENT = 1023
_UNBIASED = 1024  # Absent from the memos of format version 1, whose samples may be biased.
_QUANTUM_BITS = ~2047


@subkernel(forceinline=True)
def make_memo(quantum: float, refinement: int) -> int:
    """A quantum of 0 keeps a set exactly. Its refinement is how often a repair has halved its quantum."""
    if quantum == 0:
        return 0
    bits: int = np.float64(quantum).view(np.int64)  # type: ignore[assignment]
    return bits & _QUANTUM_BITS | _UNBIASED | refinement


@subkernel(forceinline=True)
def quantum_of(memo: int) -> float:
    return np.int64(memo & _QUANTUM_BITS).view(np.float64)


@subkernel(forceinline=True)
def refinement_of(memo: int) -> int:
    return memo & MOST_REFINEMENT


@subkernel(forceinline=True)
def is_unbiased(memo: int) -> bool:
    return memo & _UNBIASED != 0


@subkernel(inline="always")
def pins_of(state: State, set_: int) -> Array:
    row = state.rows[set_]
    return state.pins[row.start : row.start + row.size]


@subkernel(inline="always")
def sets_at(state: State, vertex: int) -> Array:
    """The vertex's list of sets. Holes are negative."""
    here = state.vertices[vertex]
    return state.lists.words[here.start : here.start + here.length]


@subkernel(forceinline=True)
def draw(status: Row) -> float:
    """The next coin, uniform in [0, 1)."""
    status.draws += 1
    return uniform(status.coin_seed, status.draws)


@subkernel(forceinline=True)
def epoch_tag(epoch: int) -> int:
    """An epoch in 15 bits, and never 0."""
    return 1 + epoch % 32767


@subkernel(forceinline=True)
def touch(state: State, vertex: int) -> None:
    if not state.vertices[vertex].is_touched:
        state.vertices[vertex].is_touched = True
        state.touched[state.status[0].touched] = vertex
        state.status[0].touched += 1
