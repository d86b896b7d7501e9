"""A floor under each vertex's degree in a bundle. It is not in the paper, and only the default setting uses it.

A spanner gives a small vertex beside large ones about three hyperedges, so a bundle that suits the others leaves
that vertex's degree to chance. Such a vertex gets more, in the bundle's last spanner, which stays a spanner.
"""

import numpy as np

from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.engines.spanner.graph.spanner import Scratch
from stream_sparsifier.engines.spanner.graph.stars import MAX_DRAW, NONE, Stars, graph_at, held_from, move


@subkernel
def _top_up(stars: Stars, first_stage: int, last_stage: int, floor: int, vertex: int) -> None:
    """Bring the vertex up to the floor.

    It takes the hyperedges with about the lowest draws. Other vertices and later builds prefer the same ones, which
    keeps the bundle small and the deltas few.
    """
    graph = graph_at(stars, last_stage)
    if vertex >= len(graph.end) or held_from(graph, vertex) == graph.first[vertex]:
        return
    adjacency = graph.adjacency
    first = graph.first[vertex]
    missing = floor
    for position in range(held_from(graph, vertex), stars.end[stars.row[first_stage] + vertex]):
        graph.work[0] += 1
        missing -= adjacency[position].draw > 0
        if missing == 0:
            return
    while missing and held_from(graph, vertex) > first:
        lowest = MAX_DRAW
        candidates = 0
        for position in range(first, held_from(graph, vertex)):
            if adjacency[position].draw:
                lowest = min(lowest, adjacency[position].draw)
                candidates += 1
        limit = lowest + (MAX_DRAW - lowest) // candidates * (missing - 1)
        graph.work[0] += 2 * (held_from(graph, vertex) - first)
        # Backwards, since taking a hyperedge fills its places from the end.
        for position in range(held_from(graph, vertex) - 1, first - 1, -1):
            if 0 < adjacency[position].draw <= limit and missing and position < held_from(graph, vertex):
                move(stars, np.int64(graph.arcs[adjacency[position].arc].hyperedge), last_stage)
                missing -= 1


@kernel
def build_floor(stars: Stars, first_stage: int, last_stage: int, floor: int) -> None:
    """Give every vertex `floor` hyperedges in the bundle of these stages, or all that it has."""
    # Smallest first: what they take often covers the larger ones.
    for vertex in range(stars.row[last_stage + 1] - stars.row[last_stage] - 1, -1, -1):
        _top_up(stars, first_stage, last_stage, floor, vertex)


@subkernel
def repair_floor(stars: Stars, scratch: Scratch, first_stage: int, last_stage: int, floor: int) -> None:
    """Restore the floor at the vertices of the hyperedges that have left these stages."""
    count = 0
    for stage in range(first_stage, last_stage + 1):
        hyperedge = stars.departed[stage]
        while hyperedge != NONE:
            record = stars.hyperedges[hyperedge]
            for arc in range(record.first_arc, record.end_arc):
                vertex = stars.arcs[arc].origin
                if not scratch.is_suspect[vertex]:
                    scratch.is_suspect[vertex] = True
                    scratch.suspects[count] = vertex
                    count += 1
            stars.work[0] += record.end_arc - record.first_arc
            hyperedge = record.next
    for vertex in scratch.suspects[:count]:
        scratch.is_suspect[vertex] = False
        _top_up(stars, first_stage, last_stage, floor, np.int64(vertex))
