"""Reviewing vertices: giving them a new support and price, and rounding again those of their sets that need it."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array, Row
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import prefetch
from stream_sparsifier.engines.resistance.embedding.points import Embedding
from stream_sparsifier.engines.resistance.incidence import set_support, tidy
from stream_sparsifier.engines.resistance.narrow_degrees import narrow_degree
from stream_sparsifier.engines.resistance.prefetching import prefetch_points, prefetch_vertices
from stream_sparsifier.engines.resistance.sampling.quanta import choose_memo
from stream_sparsifier.engines.resistance.sampling.rounding import round_set, start_pass
from stream_sparsifier.engines.resistance.sampling.variance import (
    local_quantum,
    shift_loads,
)
from stream_sparsifier.engines.resistance.state import State, pins_of, quantum_of, sets_at
from stream_sparsifier.engines.resistance.tuning import (
    HIDDEN_FALL,
    LOAD_BAND,
    LOWEST_PRICE,
    SUPPORT_BAND,
    URGENT_LOAD_BAND,
)

_FALLING_ROUNDS = 4
"""After so many rounds prices may only rise, so that they cannot swing for ever."""
_MOST_ROUNDS = 40
_AHEAD = 16

_MOST_NEW_PINS = 0.1
_LEAST_BINDING = 0.4
"""A vertex that decides less of its load than this would gain little from a lower price."""
_MOST_PINS_APART = 0.3
"""Vertices with more than this share of the pins touch most sets, so all are reviewed with them."""


def review(state: State, embedding: Embedding, vertices: Array, *, is_fresh: bool, slack: float = 1.0) -> None:
    """Supports rise and prices fall only if the embedding `is_fresh`. `slack` widens the band of the quanta."""
    if not len(vertices):
        return
    if _touch_most_sets(state, vertices):
        vertices = state.live_vertices()
    # Where many vertices are new, prices are far off, and rounding waits until they have settled.
    new_pins = state.vertices["count"][vertices[state.vertices["support"][vertices] <= state.ridge]].sum()
    rounds_last = slack > 1 or new_pins > _MOST_NEW_PINS * state.count("pins")
    reviewed = vertices
    for round_ in range(_MOST_ROUNDS):
        prices = np.empty(len(vertices))
        _choose_prices(state, vertices, is_fresh and round_ < _FALLING_ROUNDS, round_, prices)
        # The sets' costs are about to change, so they leave the loads and then enter them again.
        sets = _sets_at_vertices(state, vertices)
        if len(sets) == state.count("sets"):
            state.vertices["load"] = state.vertices["binding_load"] = 0
        else:
            _add_loads(state, sets, -1.0)
        state.vertices["price"][vertices] = prices
        if round_ == 0:
            _renew_supports(state, embedding, vertices, is_fresh)
        if rounds_last:
            _add_loads(state, sets, 1.0)
        else:
            _round_again(state, embedding, vertices, sets, np.zeros(len(state.vertices)), slack, adds_loads=True)
        # A price changes the loads of the vertex's neighbours too.
        mispriced = np.empty(state.count("touched"), np.int32)
        vertices = mispriced[: _list_mispriced(state, is_fresh and round_ + 1 < _FALLING_ROUNDS, mispriced)]
        if not len(vertices):
            break
        reviewed = np.union1d(reviewed, vertices)
    if rounds_last:
        sets = _sets_at_vertices(state, reviewed)
        _round_again(state, embedding, reviewed, sets, np.zeros(len(state.vertices)), slack, adds_loads=False)


def vertices_at_risk(state: State) -> Array:
    """The vertices touched in this commit whose sets may now be too coarse. It also counts the depleted ones."""
    found = np.empty(state.count("touched"), np.int32)
    return found[: _list_at_risk(state, found)]


def outdated_vertices(state: State, vertices: Array) -> Array:
    """Those of these vertices whose support could now rise, or whose price is off."""
    found = np.empty(len(vertices), np.int32)
    return found[: _list_outdated(state, vertices, found)]


def compile_review() -> None:
    _list_sets(State.empty(1.0, 0, 0, 0.0), np.zeros(0, np.int32), np.zeros(0, np.int32))


def _touch_most_sets(state: State, vertices: Array) -> bool:
    return state.vertices["count"][vertices].sum() > _MOST_PINS_APART * state.count("pins")


def _sets_at_vertices(state: State, vertices: Array) -> Array:
    """Each set once, in the order of memory. It may list others too."""
    if _touch_most_sets(state, vertices):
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


@subkernel(forceinline=True)
def _relative_load(state: State, here: Row) -> float:
    return here.load / (here.degree + state.status[0].ridge)


@subkernel(forceinline=True)
def _is_mispriced(state: State, here: Row, band: tuple[float, float], may_fall: bool) -> bool:
    load = _relative_load(state, here)
    could_fall = may_fall and here.price > LOWEST_PRICE and here.binding_load > _LEAST_BINDING * here.load
    return load > band[1] or (could_fall and load < band[0])


@subkernel(forceinline=True)
def _degree_ratios(state: State, vertex: int) -> tuple[float, float]:
    """The least and the most by which its degree and its narrow degrees have grown since its last review."""
    here = state.vertices[vertex]
    ridge = state.status[0].ridge
    least = most = (here.degree + ridge) / here.support
    for scale in range(here.scales):
        narrow_support = here.support / state.profiles[vertex, scale].breadth
        ratio = (narrow_degree(state.profiles, vertex, here, scale) + ridge) / narrow_support
        least = min(least, ratio)
        most = max(most, ratio)
    return least, most


@subkernel(forceinline=True)
def _has_hidden_fall(state: State, here: Row) -> bool:
    """Whether only untrusted weight keeps its degree up. A refresh will tell what that weight is worth."""
    trusted = here.degree + state.status[0].ridge - here.untrusted
    return trusted < HIDDEN_FALL * here.support and here.untrusted > (SUPPORT_BAND[0] - HIDDEN_FALL) * here.support


@kernel
def _list_at_risk(state: State, found: Array) -> int:
    count = 0
    for vertex in state.touched[: state.status[0].touched]:
        here = state.vertices[vertex]
        if here.is_sampled:
            state.status[0].depleted += here.loss_allowed < 0 or _has_hidden_fall(state, here)
            if _degree_ratios(state, vertex)[0] < SUPPORT_BAND[0] or _is_mispriced(
                state, here, URGENT_LOAD_BAND, False
            ):
                found[count] = vertex
                count += 1
    return count


@kernel
def _list_outdated(state: State, vertices: Array, found: Array) -> int:
    count = 0
    for vertex in vertices:
        has_grown = _degree_ratios(state, vertex)[1] > SUPPORT_BAND[1]
        if has_grown or _is_mispriced(state, state.vertices[vertex], LOAD_BAND, True):
            found[count] = vertex
            count += 1
    return count


@kernel
def _list_mispriced(state: State, may_fall: bool, found: Array) -> int:
    tidy(state)
    count = 0
    for vertex in state.touched[: state.status[0].touched]:
        here = state.vertices[vertex]
        if here.count and _is_mispriced(state, here, URGENT_LOAD_BAND, may_fall):
            found[count] = vertex
            count += 1
    return count


@kernel
def _add_loads(state: State, sets: Array, sign: float) -> None:
    for number in range(len(sets)):
        prefetch_vertices(state, sets, number)
        set_ = np.int64(sets[number])
        weight = state.rows[set_].weight
        shift_loads(state, set_, weight if sign < 0 else 0.0, weight if sign > 0 else 0.0)
        state.status[0].work += state.rows[set_].size


@kernel
def _choose_prices(state: State, vertices: Array, may_fall: bool, round_: int, prices: Array) -> None:
    """One step towards the prices at which the loads equal the degrees."""
    for number in range(len(vertices)):
        here = state.vertices[vertices[number]]
        load = _relative_load(state, here)
        # A load goes with the price to the power -1/2 where few sets are kept, and more steeply where most are.
        step = max(load, 0.01) ** (1.3 if round_ < 2 else 0.8)
        if load > LOAD_BAND[1]:
            # Until its demand is the highest, a vertex's price has no effect. Skip most of that range.
            step *= max(here.load / max(here.binding_load, 1e-6 * here.load) / 2, 1.0)
        prices[number] = max(here.price * step, LOWEST_PRICE) if step > 1 or may_fall else here.price


@kernel
def _renew_supports(state: State, embedding: Embedding, vertices: Array, is_fresh: bool) -> None:
    """Growth counts only once the embedding has seen it. It might all be a tie to one neighbour."""
    ridge = state.status[0].ridge
    for vertex in vertices:
        here = state.vertices[vertex]
        if not is_fresh:
            set_support(here, min(here.support, here.degree + ridge))
        else:
            set_support(here, here.degree + ridge if here.row else ridge)
            here.pairing = embedding.sites[here.row - 1].pairing if here.row else 0.0
        for scale in range(here.scales):
            narrow = narrow_degree(state.profiles, vertex, here, scale)
            state.profiles[vertex, scale].breadth = (here.degree + ridge) / (narrow + ridge)


@kernel
def _round_again(
    state: State, embedding: Embedding, vertices: Array, sets: Array, coarsest: Array, slack: float, adds_loads: bool
) -> None:
    """`coarsest` is zeros, one for each vertex slot."""
    start_pass(state)
    for vertex in vertices:
        state.vertices[vertex].is_sampled = False
    for number in range(len(sets)):
        prefetch_points(state, embedding.sites, embedding.points, sets, number)
        set_ = np.int64(sets[number])
        weight = state.rows[set_].weight
        local, support = shift_loads(state, set_, 0.0, weight) if adds_loads else local_quantum(state, set_)
        memo = choose_memo(state, embedding, set_, local, support, slack)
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
    tidy(state)
