"""The engine's arrays."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, Row, grown, moved
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.hashing import uniform
from stream_sparsifier._kernels.pool import Pool
from stream_sparsifier.engines.protocol import Sets
from stream_sparsifier.engines.resistance.rule import Rule
from stream_sparsifier.engines.resistance.scales import PROFILE, SCALES, add_error

SAMPLE = np.dtype(
    [
        ("kept", np.float64),
        ("quantum", np.float64),  # `kept` moves in steps of this; 0 if it is the weight exactly
        ("base", np.float64),  # how much of its weight at refresh number `epoch` has been there ever since
        ("coin", np.float32),
        ("place", np.int32),  # in `members`, while kept
        ("epoch", np.int32),
        ("listed", np.int16),  # flags
        ("tried", np.int16),  # the round of balancing in which a flip of it last failed
    ]
)
CHOSEN, SCANNED = 1, 2
FELL, ROSE = 1 / 1.12, 1.3
"""A vertex's sets are rounded again when its support has changed by these factors. Only a fall is a danger."""
_MOST_BOOST = 2.0
_TOLERATED_QUANTA = 3.0

NODE = np.dtype(
    [
        ("degree", np.float64),
        ("error", np.float64),  # degree in the sparsifier less `degree`
        ("peak", np.float64),  # of those two since they were last summed afresh
        ("surviving", np.float64),  # `refreshed`, less what has been deleted since
        ("refreshed", np.float64),  # degree at the last refresh
        ("loose", np.float64),  # how much of the degree is left to chance
        ("scanned", np.float64),  # its support when its sets were last all rounded,
        ("crest", np.float64),  # and the most that a refresh has seen since
        ("lightest", np.float64),  # of the sets that it has had
        ("coarsest", np.float64),  # the largest quantum of its sets since `scanned`
        ("excused", np.float64),  # a relative error at which balancing has failed
        ("row", np.int32),  # in the embedding, plus one; 0 if it is not embedded
        ("sampled", np.bool_),  # some set of it may be kept at other than its weight
        ("stirred", np.bool_),  # it is in the list of that name
        ("scales", np.int8),  # at how many its profile holds a breadth
        ("start", np.int64),  # of its list of sets, which has holes
        ("capacity", np.int32),
        ("length", np.int32),
        ("hole", np.int32),  # one more than the first hole
        ("count", np.int32),
        ("incoming", np.int32),
    ],
    align=True,
)

TALLY = np.dtype(
    [(name, np.int64) for name in ("seed", "draws", "epoch", "members", "chosen", "stirred", "work", "republished")]
    + [("worn", np.int64), ("misled", np.int64), ("lost_leverage", np.float64), ("round", np.int16)],
    align=True,
)


class State(NamedTuple):
    tally: Array  # one TALLY
    rows: Array  # the hypergraph's SET rows,
    pins: Array  # and their pins
    samples: Array  # SAMPLE, one a set
    nodes: Array  # NODE, one a vertex
    profiles: Array  # PROFILE, one for each vertex and scale
    lists: Pool  # each vertex's sets
    places: Array  # for each pin, where its set stands in that vertex's list
    members: Array  # the sets that are kept
    chosen: Array  # the sets whose sample has changed in this commit
    stirred: Array  # the vertices whose degree or error has

    @classmethod
    def empty(cls, seed: int) -> "State":
        tally, none = np.zeros(1, TALLY), np.zeros(0, np.int32)
        tally["seed"] = seed
        samples, nodes, profiles = np.zeros(0, SAMPLE), np.zeros(0, NODE), np.zeros((0, SCALES), PROFILE)
        return cls(tally, none, none, samples, nodes, profiles, Pool.empty(), none, none, none, none)

    def count(self, name: str) -> int:
        return self.tally[name].item()

    def fitted(self, sets: Sets) -> "State":
        """The state for the hypergraph's present arrays."""
        if sets.rows is self.rows and sets.pins is self.pins and len(sets.vertex_key) <= len(self.nodes):
            return self
        slots, vertices = len(sets.rows), len(sets.vertex_key)
        return self._replace(
            rows=sets.rows,
            pins=sets.pins,
            samples=moved(self.samples, slots),
            nodes=grown(self.nodes, vertices),
            profiles=grown(self.profiles, vertices),
            places=moved(self.places, len(sets.pins)),
            members=moved(self.members, slots),
            chosen=moved(self.chosen, slots),
            stirred=grown(self.stirred, vertices),
        )


@subkernel(inline="always")
def pins_of(state: State, set_: int) -> Array:
    row = state.rows[set_]
    return state.pins[row.start : row.start + row.size]


@subkernel(inline="always")
def sets_at(state: State, vertex: int) -> Array:
    """Holes are negative."""
    node = state.nodes[vertex]
    return state.lists.words[node.start : node.start + node.length]


@subkernel(forceinline=True)
def draw(state: State) -> float:
    state.tally[0].draws += 1
    return uniform(state.tally[0].seed, -state.tally[0].draws)


@subkernel(forceinline=True)
def stir(state: State, vertex: int) -> None:
    if not state.nodes[vertex].stirred:
        state.nodes[vertex].stirred = True
        state.stirred[state.tally[0].stirred] = vertex
        state.tally[0].stirred += 1


@subkernel(forceinline=True)
def looseness(weight: float, quantum: float) -> float:
    """The variance of a rounding, over its quantum."""
    return weight * (1 - weight / quantum) if weight < quantum else 0.0


@subkernel(forceinline=True)
def support(node: Row, degree: float) -> float:
    """A degree, counted for more where part of it is exact: that part's share of the error is there to spend."""
    return degree * (node.degree / node.loose if node.degree < _MOST_BOOST * node.loose else _MOST_BOOST)


@subkernel(forceinline=True)
def keep(state: State, set_: int, kept: float, quantum: float) -> None:
    """Change a sample, and all that follows from it."""
    sample, tally = state.samples[set_], state.tally[0]
    change, inexact = kept - sample.kept, kept != state.rows[set_].weight
    if (change != 0 or quantum != sample.quantum) and not sample.listed & CHOSEN:
        sample.listed |= CHOSEN
        state.chosen[tally.chosen] = set_
        tally.chosen += 1
    if kept > 0 and sample.kept == 0:
        state.members[tally.members], sample.place = set_, tally.members
        tally.members += 1
    elif kept == 0 and sample.kept > 0:
        tally.members -= 1
        last = state.members[tally.members]
        state.members[sample.place], state.samples[last].place = last, sample.place
    weight, requantised = state.rows[set_].weight, quantum != sample.quantum
    loosened = looseness(weight, quantum) - looseness(weight, sample.quantum) if requantised else 0.0
    sample.kept, sample.quantum = kept, quantum
    tally.republished += change != 0
    for vertex in pins_of(state, set_):
        node = state.nodes[vertex]
        node.sampled |= inexact
        node.coarsest = max(node.coarsest, quantum)
        if change != 0 or requantised:
            node.loose += loosened
            add_error(state.profiles, vertex, node, state.rows[set_].size, change)
            node.peak = max(node.peak, abs(node.error))
            stir(state, vertex)
    tally.work += state.rows[set_].size


@subkernel(forceinline=True)
def redraw_coin(state: State, set_: int) -> None:
    """A uniform coin among those that give the weight that is kept."""
    sample = state.samples[set_]
    shortfall = (state.rows[set_].weight - sample.kept) / sample.quantum
    low, high = max(shortfall, 0.0), min(shortfall + 1, 1.0)
    sample.coin = low + (high - low) * draw(state)


@subkernel(forceinline=True)
def tolerance_at(node: Row, rule: Rule, quantum: float) -> float:
    """The degree error that a vertex may have. Fine quanta mean a weak join, which bears less of it."""
    return min(rule.balance * node.degree, _TOLERATED_QUANTA * max(node.coarsest, quantum))
