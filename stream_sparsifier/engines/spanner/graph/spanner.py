"""A monotone (2k − 1)-spanner of an unweighted multigraph, under deletions.

A spanner is a subgraph in which the ends of every edge are at most 2k − 1 steps apart. This is Baswana, Khurana and
Sarkar's (2012). It is *monotone* as in Abraham, Durfee, Koutis, Krinninger and Peng (2016): an edge leaves it only by
being deleted.

Clustering i, for i from 0 to k − 1, has radius i and about n / 2^i centres. The spanner holds every forest, and a
vertex that clustering i covers but clustering i + 1 does not is *linked*: it has an edge to each cluster beside it.
Taking an edge takes its whole hyperedge.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.hashing import mix
from stream_sparsifier.engines.spanner.graph.clustering import (
    DISTANCE_SHIFT,
    UNCOVERED,
    VERTEX_BITS,
    VERTEX_MASK,
    Clustering,
    orphan_if_parent,
    precedes,
    repair,
    search,
)
from stream_sparsifier.engines.spanner.graph.stars import NONE, Graph, Stars, graph_at, held_from, move

_RANK_SHIFT = 64 - (DISTANCE_SHIFT - VERTEX_BITS)
_LINKED = -2


class Hierarchies(NamedTuple):
    """The k clusterings of every spanner, in tables laid out by `Stars.row`."""

    k: int
    rank: Array  # int64
    label: Array  # int64, k rows a stage
    parent: Array  # int32, k rows a stage


class Scratch(NamedTuple):
    """Working space, one cell a vertex."""

    queue: Array  # int32: the vertices of a search, or the orphans of a repair
    old_label: Array  # int64: each orphan's label before the repair
    suspects: Array  # int32: the vertices that may lack a link
    is_suspect: Array  # bool, all False between calls
    clusters: Array  # int32: those beside the vertex that is being linked
    link: Array  # int32, by centre: the best arc into that cluster so far; all NONE between calls

    @classmethod
    def for_vertices(cls, count: int) -> "Scratch":
        queue, suspects, clusters, link = np.full((4, count), NONE, np.int32)
        return cls(queue, np.zeros(count, np.int64), suspects, np.zeros(count, np.bool_), clusters, link)


@subkernel
def clustering_at(row: Array, hierarchies: Hierarchies, stage: int, radius: int) -> Clustering:
    """A view of one clustering of one spanner."""
    width = row[stage + 1] - row[stage]
    start = row[stage] * hierarchies.k + radius * width
    label = hierarchies.label[start : start + width]
    parent = hierarchies.parent[start : start + width]
    return Clustering(label, parent, hierarchies.rank[row[stage] : row[stage + 1]], radius)


@subkernel(forceinline=True)
def _needs_links(label: Array, label_above: Array, vertex: int) -> bool:
    """Whether this is the widest clustering that covers the vertex. `label_above` is of the next wider, if any."""
    return (len(label_above) == 0 or label_above[vertex] == UNCOVERED) and label[vertex] != UNCOVERED


@subkernel
def _link(stars: Stars, graph: Graph, clustering: Clustering, scratch: Scratch, vertex: int) -> None:
    """Take the σ-first edge into each neighbouring cluster that the vertex has no spanner edge to."""
    label = clustering.label
    link = scratch.link
    own = label[vertex] & VERTEX_MASK
    held = held_from(graph, vertex)
    count = 0
    for position in range(graph.first[vertex], graph.end[vertex]):
        neighbour = np.int64(graph.adjacency[position].neighbour)
        arc = np.int64(graph.adjacency[position].arc)
        centre = label[neighbour] & VERTEX_MASK
        if centre == own or label[neighbour] == UNCOVERED:
            continue
        if link[centre] == NONE:
            scratch.clusters[count] = centre
            count += 1
        if position >= held:
            link[centre] = _LINKED
        elif link[centre] == NONE or precedes(graph, clustering.rank, neighbour, arc, np.int64(link[centre])):
            link[centre] = arc
    graph.work[0] += graph.end[vertex] - graph.first[vertex]
    for index in range(count):
        centre = scratch.clusters[index]
        if link[centre] != _LINKED:
            move(stars, np.int64(graph.arcs[link[centre]].hyperedge), graph.stage)
        link[centre] = NONE


@subkernel
def _take_parents(stars: Stars, stage: int, parent: Array, vertices: Array) -> None:
    """Put the edges from these vertices to their parents into the spanner."""
    for vertex in vertices:
        if parent[vertex] != NONE:
            move(stars, np.int64(stars.arcs[parent[vertex]].hyperedge), stage)


@kernel
def build_spanner(stars: Stars, hierarchies: Hierarchies, scratch: Scratch, stage: int) -> None:
    """Make this stage a spanner of the graph that it sees. It keeps what it already holds."""
    graph = graph_at(stars, stage)
    coins = scratch.old_label
    for vertex in range(len(graph.end)):
        bits = mix(stars.vertex_key[vertex], stage)
        coins[vertex] = np.int64(bits) & VERTEX_MASK
        hierarchies.rank[stars.row[stage] + vertex] = np.int64(bits >> np.uint64(_RANK_SHIFT)) << VERTEX_BITS | vertex
    label_above = hierarchies.label[:0]
    for radius in range(hierarchies.k - 1, -1, -1):
        clustering = clustering_at(stars.row, hierarchies, stage, radius)
        centres = np.int64(0)
        for vertex in range(len(graph.end)):
            # With n rounded up to 2^k, the paper's sampling rate n^(-1/k) is one half.
            if coins[vertex] & ((1 << radius) - 1) == 0:
                scratch.queue[centres] = vertex
                centres += 1
        covered = scratch.queue[: search(graph, clustering, scratch.queue, centres)]
        _take_parents(stars, stage, clustering.parent, covered)
        for vertex in covered:
            if _needs_links(clustering.label, label_above, np.int64(vertex)):
                _link(stars, graph, clustering, scratch, np.int64(vertex))
        label_above = clustering.label


@subkernel(forceinline=True)
def _suspect(scratch: Scratch, vertex: int, count: int) -> int:
    """List the vertex among those that may lack a link. Returns their new number."""
    if scratch.is_suspect[vertex]:
        return count
    scratch.is_suspect[vertex] = True
    scratch.suspects[count] = vertex
    return count + 1


@subkernel
def _lacks_link(graph: Graph, label: Array, vertex: int, other_label: int) -> bool:
    """Whether the vertex has no spanner edge into the cluster of `other_label`, and is not in it."""
    centre = other_label & VERTEX_MASK
    if other_label == UNCOVERED or label[vertex] & VERTEX_MASK == centre:
        return False
    for position in range(held_from(graph, vertex), graph.end[vertex]):
        graph.work[0] += 1
        beside = label[graph.adjacency[position].neighbour]
        if beside & VERTEX_MASK == centre and beside != UNCOVERED:
            return False
    return True


@subkernel
def _suspect_neighbours(
    graph: Graph, label: Array, label_above: Array, scratch: Scratch, vertex: int, old_label: int, count: int
) -> int:
    """The vertex has changed cluster: its neighbours may have lost their link to the old one, or need a new one."""
    held = held_from(graph, vertex)
    for position in range(graph.first[vertex], graph.end[vertex]):
        neighbour = np.int64(graph.adjacency[position].neighbour)
        if _needs_links(label, label_above, neighbour) and not scratch.is_suspect[neighbour]:
            in_doubt = old_label if position >= held else label[vertex]
            if _lacks_link(graph, label, neighbour, in_doubt):
                count = _suspect(scratch, neighbour, count)
    graph.work[0] += graph.end[vertex] - graph.first[vertex]
    return count


@subkernel
def repair_spanner(stars: Stars, hierarchies: Hierarchies, scratch: Scratch, stage: int) -> None:
    """Make this stage a spanner again, after the hyperedges listed in `stars.departed[stage]` have left it."""
    graph = graph_at(stars, stage)
    label_above = hierarchies.label[:0]
    suspects = np.int64(0)
    for radius in range(hierarchies.k - 1, -1, -1):
        clustering = clustering_at(stars.row, hierarchies, stage, radius)
        label = clustering.label
        orphans = np.int64(0)

        hyperedge = stars.departed[stage]
        while hyperedge != NONE:
            record = stars.hyperedges[hyperedge]
            for arc in range(np.int64(record.first_arc), np.int64(record.end_arc)):
                vertex = np.int64(stars.arcs[arc].origin)
                other = stars.arcs[arc ^ 1].origin
                orphans = orphan_if_parent(clustering, vertex, arc, scratch.queue, orphans)
                in_doubt = _needs_links(label, label_above, vertex) and not scratch.is_suspect[vertex]
                if in_doubt and _lacks_link(graph, label, vertex, label[other]):
                    suspects = _suspect(scratch, vertex, suspects)
            stars.work[0] += record.end_arc - record.first_arc
            hyperedge = record.next

        if orphans:
            orphans = repair(graph, clustering, scratch.queue, orphans, scratch.old_label)
        for index in range(orphans):
            vertex = np.int64(scratch.queue[index])
            old_label = scratch.old_label[index]
            if label[vertex] == UNCOVERED or (label[vertex] ^ old_label) & VERTEX_MASK:
                suspects = _suspect(scratch, vertex, suspects)
                suspects = _suspect_neighbours(graph, label, label_above, scratch, vertex, old_label, suspects)
        _take_parents(stars, stage, clustering.parent, scratch.queue[:orphans])

        for index in range(suspects):
            vertex = np.int64(scratch.suspects[index])
            scratch.is_suspect[vertex] = False
            if _needs_links(label, label_above, vertex):
                _link(stars, graph, clustering, scratch, vertex)

        # A vertex that this clustering has lost now needs links in the one below.
        suspects = np.int64(0)
        for index in range(orphans):
            if label[scratch.queue[index]] == UNCOVERED:
                suspects = _suspect(scratch, np.int64(scratch.queue[index]), suspects)
        label_above = label
