"""How far deletions have outdated the embedding."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier._kernels.memory import prefetch
from stream_sparsifier.engines.resistance.embedding import Embedding
from stream_sparsifier.engines.resistance.fetching import fetch_points
from stream_sparsifier.engines.resistance.gram import add_outer
from stream_sparsifier.engines.resistance.lanes import origin, point, put
from stream_sparsifier.engines.resistance.laplacian import arm_weight
from stream_sparsifier.engines.resistance.state import FELL, SCANNED, State, pins_of, sets_at, support

_WORN = 0.62
"""A refresh is due when a vertex with a sampled set has only this much left of its degree."""


@kernel
def find_wear(state: State, fallen: Array) -> int:
    """Count the worn vertices, and list those whose degree has fallen since their sets were rounded."""
    count = 0
    for vertex in state.stirred[: state.tally[0].stirred]:
        node = state.nodes[vertex]
        if node.sampled:
            state.tally[0].worn += node.surviving < _WORN * node.refreshed
            if support(node, node.degree) < FELL * node.crest:
                fallen[count], count = vertex, count + 1
    return count


@kernel
def add_losses(state: State, embedding: Embedding, changed: Array, gram: Array, scratch: Array) -> None:
    """Add the smooth energy of what was deleted: to `gram` within a cluster, and to `lost_leverage` across them."""
    sites, points = embedding.sites, embedding.points
    for number in range(len(changed)):
        fetch_points(state, embedding, changed, number)
        sample, pins = state.samples[changed[number]], pins_of(state, changed[number])
        lost = sample.base - state.rows[changed[number]].weight
        if lost <= 0:
            continue
        sample.base, size, cluster, split, reach = state.rows[changed[number]].weight, 0, -1, False, 0.0
        for vertex in pins:
            if state.nodes[vertex].row:
                site = sites[state.nodes[vertex].row - 1]
                split = split or (size > 0 and site.cluster != cluster)
                size, cluster, reach = size + 1, site.cluster, max(reach, site.reach)
        if split:
            state.tally[0].lost_leverage += lost * reach
        elif size > 1:
            root_arm, centre = np.sqrt(arm_weight(lost, size)), origin()
            for sweep in range(2):
                for vertex in pins:
                    row = state.nodes[vertex].row - 1
                    if row >= 0 and sweep == 0:
                        centre += point(points, row) * (sites[row].scale * root_arm / size)
                    elif row >= 0:
                        put(scratch, 0, point(points, row) * (sites[row].scale * root_arm) - centre)
                        add_outer(gram, scratch, 0)
        state.tally[0].work += len(pins)


@kernel
def list_sets_at(state: State, vertices: Array, sets: Array) -> int:
    """List each set at these vertices once, for a scan."""
    count = 0
    for vertex in vertices:
        node = state.nodes[vertex]
        node.scanned = node.crest = support(node, node.degree)
        node.coarsest, node.sampled = 0.0, False
        here = sets_at(state, vertex)
        for place in range(len(here)):
            prefetch(state.samples, here[min(place + 16, len(here) - 1)])
            if here[place] >= 0 and not state.samples[here[place]].listed & SCANNED:
                state.samples[here[place]].listed |= SCANNED
                sets[count], count = here[place], count + 1
        state.tally[0].work += len(here)
    return count
