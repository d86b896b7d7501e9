"""Reviewing vertices: giving them a new support and price, and rounding again those of their sets that need it."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier._kernels.memory import prefetch
from stream_sparsifier.engines.resistance.embedding.points import Embedding
from stream_sparsifier.engines.resistance.incidence import tidy
from stream_sparsifier.engines.resistance.prefetching import prefetch_points
from stream_sparsifier.engines.resistance.sampling.prices import add_loads, next_prices, renew_supports
from stream_sparsifier.engines.resistance.sampling.quanta import choose_quantum
from stream_sparsifier.engines.resistance.sampling.rounding import round_set, start_pass
from stream_sparsifier.engines.resistance.sampling.staleness import mispriced_vertices
from stream_sparsifier.engines.resistance.sampling.variance import local_quantum, shift_loads
from stream_sparsifier.engines.resistance.state import State, pins_of, quantum_of, sets_at

_FALLING_ROUNDS = 4
"""After so many rounds prices may only rise, so that they cannot swing for ever."""
_MOST_ROUNDS = 40
_AHEAD = 16

_MOST_NEW_PINS = 0.1
"""Where new vertices have more than this share of the pins, prices are far off, and rounding waits for them."""
_MOST_PINS_APART = 0.3
"""Vertices with more than this share of the pins touch most sets, so all are reviewed with them."""


def review(state: State, embedding: Embedding, vertices: Array, *, is_fresh: bool) -> None:
    """Supports rise and prices fall only if the embedding `is_fresh`."""
    if not len(vertices):
        return
    if touch_most_sets(state, vertices):
        vertices = state.live_vertices()
    new_pins = state.vertices["count"][vertices[state.vertices["support"][vertices] <= state.ridge]].sum()
    prices_settle_first = state.count("is_resuming") or new_pins > _MOST_NEW_PINS * state.count("pins")
    reviewed = vertices
    for round_ in range(_MOST_ROUNDS):
        prices = next_prices(state, vertices, round_=round_, may_fall=is_fresh and round_ < _FALLING_ROUNDS)
        # The sets' costs are about to change, so they leave the loads and then enter them again.
        sets = _sets_at_vertices(state, vertices)
        if len(sets) == state.count("sets"):
            state.vertices["load"] = state.vertices["binding_load"] = 0
        else:
            add_loads(state, sets, -1.0)
        state.vertices["price"][vertices] = prices
        if round_ == 0:
            renew_supports(state, embedding, vertices, is_fresh)
        if prices_settle_first:
            add_loads(state, sets, 1.0)
        else:
            round_again(state, embedding, vertices, sets, np.zeros(len(state.vertices)), adds_loads=True)
        tidy(state)
        # A price changes the loads of the vertex's neighbours too.
        touched = state.touched[: state.count("touched")]
        vertices = mispriced_vertices(state, touched, may_fall=is_fresh and round_ + 1 < _FALLING_ROUNDS)
        if not len(vertices):
            break
        reviewed = np.union1d(reviewed, vertices)
    if prices_settle_first:
        sets = _sets_at_vertices(state, reviewed)
        round_again(state, embedding, reviewed, sets, np.zeros(len(state.vertices)), adds_loads=False)
        tidy(state)


def compile_review() -> None:
    _list_sets(State.empty(1.0, 0, 0, 0.0), np.zeros(0, np.int32), np.zeros(0, np.int32))


def touch_most_sets(state: State, vertices: Array) -> bool:
    return state.vertices["count"][vertices].sum() > _MOST_PINS_APART * state.count("pins")


def _sets_at_vertices(state: State, vertices: Array) -> Array:
    """Each set once, in the order of memory. It may list others too."""
    if touch_most_sets(state, vertices):
        return state.live_sets()
    sets = np.empty(state.count("sets"), np.int32)
    return np.sort(sets[: _list_sets(state, vertices, sets)])


@kernel
def _list_sets(state: State, vertices: Array, found: Array) -> int:
    count = 0
    for vertex in vertices:
        sets = sets_at(state, vertex)
        for place in range(len(sets)):
            prefetch(state.samples, sets[min(place + _AHEAD, len(sets) - 1)])
            if sets[place] >= 0 and not state.samples[sets[place]].is_listed:
                state.samples[sets[place]].is_listed = True
                found[count] = sets[place]
                count += 1
        state.status[0].work += len(sets)
    for set_ in found[:count]:
        state.samples[set_].is_listed = False
    return count


@kernel
def round_again(
    state: State, embedding: Embedding, vertices: Array, sets: Array, coarsest: Array, adds_loads: bool
) -> None:
    """Choose the quanta of these sets again. They must include all the sets of `vertices`.

    `coarsest` has an entry for each vertex slot, which is raised to the largest quantum of its sets among these.
    `adds_loads` says that the sets have been taken out of the loads, and are to be put back in the same pass.
    """
    start_pass(state)
    for vertex in vertices:
        state.vertices[vertex].is_sampled = False
    for number in range(len(sets)):
        prefetch_points(state, embedding.sites, embedding.points, sets, number)
        set_ = np.int64(sets[number])
        weight = state.rows[set_].weight
        local, support = shift_loads(state, set_, 0.0, weight) if adds_loads else local_quantum(state, set_)
        memo = choose_quantum(state, embedding, set_, local, support)
        if memo != state.samples[set_].memo:
            round_set(state, set_, weight, memo)
        is_sampled = state.samples[set_].kept != weight
        for vertex in pins_of(state, set_):
            state.vertices[vertex].is_sampled |= is_sampled
            coarsest[vertex] = max(coarsest[vertex], quantum_of(memo))
        state.status[0].work += state.rows[set_].size
    # The old value had to last until now, or fine sets would have leant hard against the errors of coarse ones.
    for vertex in vertices:
        state.vertices[vertex].coarsest = coarsest[vertex]
