"""Each vertex's sets and degree, as the hypergraph changes."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import copy_bytes
from stream_sparsifier._kernels.pool import allocate, compact, release, size_class
from stream_sparsifier.engines.resistance.fetching import fetch_nodes, fetch_places
from stream_sparsifier.engines.resistance.scales import add_error, exposure, forget_errors
from stream_sparsifier.engines.resistance.state import CHOSEN, State, keep, looseness, pins_of, sets_at, stir

_CANCELLATION = 1e5
"""A running sum is taken afresh once it has been this many times the degree."""


@subkernel(forceinline=True)
def _capacity_for(count: int) -> int:
    return size_class(count + count // 2)[1]


@kernel
def shift_degrees(state: State, changed: Array, resuming: bool) -> int:
    """Move the degrees to the new weights. Returns how many words `link` may take from the pool."""
    tally = state.tally[0]
    for number in range(len(changed)):
        fetch_nodes(state, changed, number)
        row, sample = state.rows[changed[number]], state.samples[changed[number]]
        before = 0.0 if resuming else row.previous
        if sample.epoch != tally.epoch or before == 0:
            sample.base, sample.epoch = before, tally.epoch
        lost = max(sample.base - row.weight, 0.0)
        loosened = looseness(row.weight, sample.quantum) - looseness(before, sample.quantum)
        for vertex in pins_of(state, changed[number]):
            node = state.nodes[vertex]
            node.degree += row.weight - before
            add_error(state.profiles, vertex, node, row.size, before - row.weight)
            node.surviving -= lost * exposure(state.profiles, vertex, node, row.size)
            node.loose += loosened
            node.peak = max(node.peak, node.degree)
            node.incoming += before == 0
            if row.weight > 0 and not 0 < node.lightest <= row.weight:
                node.lightest = row.weight
            stir(state, vertex)
        tally.work += row.size
    words = 0
    for vertex in state.stirred[: tally.stirred]:
        node = state.nodes[vertex]
        if node.count + node.incoming > node.capacity:
            words += _capacity_for(node.count + node.incoming)
    return words


def reclaim_lists(state: State) -> None:
    """Lists that all grow together leave blocks behind that are too short for any of them."""
    if state.lists.words_freed > state.lists.words_in_use // 4 + 8 * len(state.nodes):
        starts, capacities = state.nodes["start"], state.nodes["capacity"]
        vertices = np.flatnonzero(capacities)
        vertices = vertices[np.argsort(starts[vertices])]
        blocks = starts[vertices]
        compact(state.lists, blocks, capacities[vertices].astype(np.int64))
        starts[vertices] = blocks


@kernel
def link(state: State, changed: Array, resuming: bool) -> None:
    """Put the new sets in their vertices' lists, and take the dead ones out of those and of the sparsifier."""
    words = state.lists.words
    for vertex in state.stirred[: state.tally[0].stirred]:
        node = state.nodes[vertex]
        if node.count + node.incoming > node.capacity:
            capacity = _capacity_for(node.count + node.incoming)
            start = allocate(state.lists, capacity)
            copy_bytes(words, start, words, node.start, 4 * node.length)
            if node.capacity:
                release(state.lists, node.start, np.int64(node.capacity))
            node.start, node.capacity = start, capacity
        node.incoming = 0
    for number in range(len(changed)):
        fetch_nodes(state, changed, number)
        fetch_places(state, changed, number)
        set_ = changed[number]
        row = state.rows[set_]
        if row.weight == 0:
            keep(state, set_, 0.0, 0.0)
        elif row.previous > 0 and not resuming:
            continue
        for pin in range(row.start, row.start + row.size):
            node = state.nodes[state.pins[pin]]
            if row.weight == 0:
                words[node.start + state.places[pin]], node.hole = -1 - node.hole, state.places[pin] + 1
                node.count -= 1
                continue
            if node.hole:
                state.places[pin], node.hole = node.hole - 1, -1 - words[node.start + node.hole - 1]
            else:
                state.places[pin] = node.length
                node.length += 1
            words[node.start + state.places[pin]] = set_
            node.count += 1


@kernel
def tidy(state: State) -> None:
    """Mend the sums that cancellation has spoilt, close up lists that are mostly holes, and forget dead vertices."""
    for vertex in state.stirred[: state.tally[0].stirred]:
        node = state.nodes[vertex]
        if node.count == 0:
            if node.capacity:
                release(state.lists, node.start, np.int64(node.capacity))
            node.capacity = node.length = node.hole = node.row = node.scales = 0
            forget_errors(state.profiles, vertex, node)
            node.degree = node.peak = node.surviving = node.refreshed = node.lightest = 0.0
            node.loose, node.coarsest, node.excused, node.sampled = 0.0, 0.0, 0.0, False
        elif node.peak > _CANCELLATION * node.degree or node.length > 4 * node.count + 16:
            sets = sets_at(state, vertex)
            forget_errors(state.profiles, vertex, node)
            node.degree = node.loose = 0.0
            node.length = node.hole = 0
            for set_ in sets:
                if set_ >= 0:
                    row = state.rows[set_]
                    node.degree += row.weight
                    node.loose += looseness(row.weight, state.samples[set_].quantum)
                    add_error(state.profiles, vertex, node, row.size, state.samples[set_].kept - row.weight)
                    if sets[node.length] != set_:
                        sets[node.length], pin = set_, row.start
                        while state.pins[pin] != vertex:
                            pin += 1
                        state.places[pin] = node.length
                    node.length += 1
            node.peak = max(node.degree, abs(node.error))
            state.tally[0].work += len(sets)


@kernel
def close_lists(state: State) -> None:
    tally = state.tally[0]
    for vertex in state.stirred[: tally.stirred]:
        state.nodes[vertex].stirred = False
    for set_ in state.chosen[: tally.chosen]:
        state.samples[set_].listed &= ~CHOSEN
    tally.stirred = tally.chosen = 0
