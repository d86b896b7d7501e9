"""Decremental clustering: shortest-path trees of bounded depth around centres (Even and Shiloach, 1981).

A vertex joins its nearest centre within the radius, ties going to the centre that is first in the random order σ.
Its parent is the σ-first neighbour that is one step nearer to that centre. The result is a function of the graph
alone, so a repair and a fresh search agree.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.hashing import mix
from stream_sparsifier.engines.spanner.graph.stars import NONE, Graph, held_from

# A vertex's *distance label* holds its distance in the high bits and its centre's rank below, so the smallest is best.
# A *rank* is a vertex's place in σ: 27 random bits, then the vertex's own number.
VERTEX_BITS = 31
VERTEX_MASK = 2**VERTEX_BITS - 1
DISTANCE_SHIFT = 58
STEP = 1 << DISTANCE_SHIFT
UNCOVERED = 31 * STEP
_ORPHANED = -2


class Clustering(NamedTuple):
    """Each array has one cell a vertex."""

    label: Array  # int64: the distance label, or UNCOVERED beyond the radius
    parent: Array  # int32: the arc to the parent, or NONE
    rank: Array  # int64
    radius: int


@subkernel(forceinline=True)
def precedes(graph: Graph, rank: Array, neighbour: int, arc: int, rival: int) -> bool:
    """Whether `arc`, which leads to `neighbour`, comes before the arc `rival` in σ."""
    other = graph.arcs[rival ^ 1].origin
    if other != neighbour:
        return rank[neighbour] < rank[other]
    # Parallel edges are in random order too, or deleting them oldest first would force a scan each time.
    key = graph.hyperedges[graph.arcs[arc].hyperedge].key
    rival_key = graph.hyperedges[graph.arcs[rival].hyperedge].key
    return mix(key, graph.stage) < mix(rival_key, graph.stage)


@subkernel
def _find_parent(graph: Graph, clustering: Clustering, vertex: int, distance: int) -> bool:
    """Attach the vertex at this distance, if a neighbour is nearer than that."""
    label = clustering.label
    best = distance * STEP - 1
    best_arc = np.int64(NONE)
    for position in range(graph.first[vertex], graph.end[vertex]):
        neighbour = np.int64(graph.adjacency[position].neighbour)
        arc = np.int64(graph.adjacency[position].arc)
        if label[neighbour] <= best and (
            label[neighbour] < best or best_arc == NONE or precedes(graph, clustering.rank, neighbour, arc, best_arc)
        ):
            best = label[neighbour]
            best_arc = arc
    graph.work[0] += graph.end[vertex] - graph.first[vertex]
    if best_arc == NONE:
        return False
    label[vertex] = best + STEP
    clustering.parent[vertex] = best_arc
    return True


@subkernel
def search(graph: Graph, clustering: Clustering, queue: Array, centres: int) -> int:
    """Cluster from scratch around queue[:centres]. Leaves the covered vertices in `queue` and returns their number."""
    label = clustering.label
    parent = clustering.parent
    first = graph.first
    end = graph.end
    unreached_arcs = 0
    for vertex in range(len(label)):
        label[vertex] = UNCOVERED
        parent[vertex] = NONE
        unreached_arcs += end[vertex] - first[vertex]
    for index in range(centres):
        label[queue[index]] = clustering.rank[queue[index]]
    graph.work[0] += len(label)

    start = 0
    count = centres
    for distance in range(1, clustering.radius + 1):
        stop = count
        frontier_arcs = 0
        for index in range(start, stop):
            frontier_arcs += end[queue[index]] - first[queue[index]]
        unreached_arcs -= frontier_arcs
        if frontier_arcs == 0 or unreached_arcs == 0:
            break
        # Cross from the frontier to the rest starting at whichever side has fewer edges.
        if unreached_arcs + len(label) < frontier_arcs:
            graph.work[0] += len(label)
            for vertex in range(len(label)):
                if label[vertex] == UNCOVERED and _find_parent(graph, clustering, vertex, distance):
                    queue[count] = vertex
                    count += 1
        else:
            graph.work[0] += frontier_arcs
            for index in range(start, stop):
                nearer = np.int64(queue[index])
                offer = label[nearer] + STEP
                for position in range(first[nearer], end[nearer]):
                    child = graph.adjacency[position].neighbour
                    arc = graph.adjacency[position].arc ^ 1
                    if offer <= label[child] and (
                        offer < label[child] or precedes(graph, clustering.rank, nearer, arc, np.int64(parent[child]))
                    ):
                        if label[child] == UNCOVERED:
                            queue[count] = child
                            count += 1
                        label[child] = offer
                        parent[child] = arc
        start = stop
    return count


@subkernel(forceinline=True)
def orphan_if_parent(clustering: Clustering, vertex: int, arc: int, orphans: Array, count: int) -> int:
    """Add the vertex to orphans[:count] if this arc led to its parent. Returns the new count."""
    if clustering.parent[vertex] != arc:
        return count
    clustering.parent[vertex] = _ORPHANED
    orphans[count] = vertex
    return count + 1


@subkernel
def repair(graph: Graph, clustering: Clustering, orphans: Array, count: int, old_label: Array) -> int:
    """Find new parents for orphans[:count], nearest first. The stage must hold the rest of the forest.

    A vertex whose label changes orphans its children. Returns the final count, with each one's `old_label` beside it.
    """
    label = clustering.label
    noted = 0
    for distance in range(1, clustering.radius + 1):
        for index in range(noted, count):
            old_label[index] = label[orphans[index]]
        noted = count
        for index in range(noted):
            vertex = np.int64(orphans[index])
            if label[vertex] >> DISTANCE_SHIFT != distance:
                continue
            if not _find_parent(graph, clustering, vertex, distance):
                if distance < clustering.radius:
                    label[vertex] = (distance + 1) * STEP
                else:
                    label[vertex] = UNCOVERED
                    clustering.parent[vertex] = NONE
            if old_label[index] >> DISTANCE_SHIFT == distance and label[vertex] != old_label[index]:
                for position in range(held_from(graph, vertex), graph.end[vertex]):
                    entry = graph.adjacency[position]
                    count = orphan_if_parent(clustering, np.int64(entry.neighbour), entry.arc ^ 1, orphans, count)
                graph.work[0] += graph.end[vertex] - held_from(graph, vertex)
    return count
