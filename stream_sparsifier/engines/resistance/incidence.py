"""Each vertex's list of sets and its running sums, as the hypergraph changes."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array, Row
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import copy_bytes
from stream_sparsifier._kernels.pool import allocate, compact, release, size_class
from stream_sparsifier.engines.protocol import Sets
from stream_sparsifier.engines.resistance.narrow_degrees import add_degree, add_error
from stream_sparsifier.engines.resistance.prefetching import prefetch_vertices
from stream_sparsifier.engines.resistance.sampling.variance import add_load, local_quantum, rounding_variance
from stream_sparsifier.engines.resistance.state import State, pins_of, sets_at, touch
from stream_sparsifier.engines.resistance.tuning import LOWEST_PRICE

_CANCELLATION = 1e5
"""A running sum is taken afresh once it has been this many times the degree."""


def prepare(state: State, sets: Sets, changed: Array, *, are_new: bool) -> State:
    """Move the degrees to the changed sets' weights. Returns a state whose lists have room for the new sets."""
    state = state.fitted(sets)
    if words := _shift_degrees(state, changed, are_new):
        _reclaim_lists(state)
        state = state._replace(lists=state.lists.reserved(words, 0))
        _lengthen_lists(state)
    return state


@subkernel(forceinline=True)
def set_support(here: Row, support: float) -> None:
    here.support = support
    here.inverse_root = 1 / np.sqrt(np.sqrt(support))


@subkernel(forceinline=True)
def _capacity_for(count: int) -> int:
    return size_class(count + count // 2)[1]


@kernel
def _shift_degrees(state: State, changed: Array, are_new: bool) -> int:
    """Returns how many words the lists need from the pool."""
    status = state.status[0]
    for number in range(len(changed)):
        prefetch_vertices(state, changed, number)
        row = state.rows[changed[number]]
        before = 0.0 if are_new else row.previous
        for vertex in pins_of(state, changed[number]):
            here = state.vertices[vertex]
            if here.count + here.incoming == 0:
                set_support(here, status.ridge)
                here.price = LOWEST_PRICE
                here.loss_allowed = np.inf
                here.lightest = np.inf
            add_degree(state.profiles, vertex, here, row.size, row.weight - before)
            here.peak = max(here.peak, here.degree)
            here.incoming += before == 0
            if row.weight > 0:
                here.lightest = min(here.lightest, row.weight)
            touch(state, vertex)
        status.work += row.size
        status.changed_pins += row.size
    words = 0
    for vertex in state.touched[: status.touched]:
        here = state.vertices[vertex]
        if here.count + here.incoming > here.capacity:
            words += _capacity_for(here.count + here.incoming)
    return words


def _reclaim_lists(state: State) -> None:
    """Lists that all grow together leave blocks behind that are too short for any of them."""
    if state.lists.words_freed > state.lists.words_in_use // 4 + 8 * len(state.vertices):
        starts = state.vertices["start"]
        capacities = state.vertices["capacity"]
        vertices = np.flatnonzero(capacities)
        vertices = vertices[np.argsort(starts[vertices])]
        blocks = starts[vertices]
        compact(state.lists, blocks, capacities[vertices].astype(np.int64))
        starts[vertices] = blocks


@kernel
def _lengthen_lists(state: State) -> None:
    for vertex in state.touched[: state.status[0].touched]:
        here = state.vertices[vertex]
        if here.count + here.incoming > here.capacity:
            capacity = _capacity_for(here.count + here.incoming)
            start = allocate(state.lists, capacity)
            copy_bytes(state.lists.words, start, state.lists.words, here.start, 4 * here.length)
            if here.capacity:
                release(state.lists, here.start, np.int64(here.capacity))
            here.start = start
            here.capacity = capacity


@subkernel(forceinline=True)
def link(state: State, set_: int) -> None:
    """Put a new set in its vertices' lists. A hole holds -1 less the `hole` that comes after it."""
    status = state.status[0]
    row = state.rows[set_]
    for pin in range(row.start, row.start + row.size):
        here = state.vertices[state.pins[pin]]
        if here.hole:
            state.places[pin] = here.hole - 1
            here.hole = -1 - state.lists.words[here.start + here.hole - 1]
        else:
            state.places[pin] = here.length
            here.length += 1
        state.lists.words[here.start + state.places[pin]] = set_
        here.count += 1
        here.incoming -= 1
    status.sets += 1
    status.pins += row.size
    status.slots = max(status.slots, set_ + 1)


@subkernel(forceinline=True)
def unlink(state: State, set_: int) -> None:
    row = state.rows[set_]
    for pin in range(row.start, row.start + row.size):
        here = state.vertices[state.pins[pin]]
        state.lists.words[here.start + state.places[pin]] = -1 - here.hole
        here.hole = state.places[pin] + 1
        here.count -= 1
    state.status[0].sets -= 1
    state.status[0].pins -= row.size


@kernel
def tidy(state: State) -> None:
    """Forget dead vertices, close up lists that are mostly holes, and mend the sums that cancellation has spoilt."""
    for vertex in state.touched[: state.status[0].touched]:
        here = state.vertices[vertex]
        if here.count == 0:
            _forget(state, here)
            continue
        if here.length > 4 * here.count + 16:
            _close_holes(state, np.int64(vertex))
        if here.peak > _CANCELLATION * here.degree:
            _sum_afresh(state, np.int64(vertex))


@subkernel(forceinline=True)
def _forget(state: State, here: Row) -> None:
    if here.capacity:
        release(state.lists, here.start, np.int64(here.capacity))
    here.capacity = here.length = here.hole = here.row = here.scales = 0
    here.degree = here.error = here.load = here.binding_load = here.peak = here.coarsest = here.tolerated = 0.0
    here.untrusted = here.pairing = 0.0
    here.is_sampled = here.is_distrusted = False


@subkernel(forceinline=True)
def _pin_of(state: State, set_: int, vertex: int) -> int:
    """The vertex's place among the set's."""
    pins = pins_of(state, set_)
    place = 0
    while pins[place] != vertex:
        place += 1
    return place


@subkernel(forceinline=True)
def _close_holes(state: State, vertex: int) -> None:
    here = state.vertices[vertex]
    sets = sets_at(state, vertex)
    here.length = here.hole = 0
    for set_ in sets:
        if set_ >= 0:
            sets[here.length] = set_
            state.places[state.rows[set_].start + _pin_of(state, set_, vertex)] = here.length
            here.length += 1
    state.status[0].work += len(sets)


@subkernel(forceinline=True)
def _sum_afresh(state: State, vertex: int) -> None:
    here = state.vertices[vertex]
    here.degree = here.error = here.load = here.binding_load = 0.0
    for scale in range(here.scales):
        state.profiles[vertex, scale].broad_degree = 0.0
        state.profiles[vertex, scale].broad_error = 0.0
    for set_ in sets_at(state, vertex):
        if set_ >= 0:
            row = state.rows[set_]
            add_degree(state.profiles, vertex, here, row.size, row.weight)
            add_error(state.profiles, vertex, here, row.size, state.samples[set_].kept - row.weight)
            quantum, support = local_quantum(state, np.int64(set_))
            if quantum > 0:
                variance = rounding_variance(row.weight, quantum, support)
                add_load(state, here, _pin_of(state, set_, vertex), variance, quantum / support)
            state.status[0].work += row.size
    here.peak = max(here.degree, abs(here.error))


@kernel
def end_commit(state: State) -> None:
    """Empty the lists of touched vertices and chosen sets."""
    status = state.status[0]
    for vertex in state.touched[: status.touched]:
        state.vertices[vertex].is_touched = False
        state.vertices[vertex].noise = 0.0
    for set_ in state.chosen[: status.chosen]:
        state.samples[set_].is_chosen = False
    status.touched = status.chosen = 0
