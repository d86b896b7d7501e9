"""The star graph of a bucket, and the nested subgraphs that its spanners see.

Every hyperedge has a *stage*: the spanner that holds it, or the sampling step that dropped it. Stage s sees the
hyperedges whose stage is s or later. Each vertex's edges are ordered from the latest stage to the earliest, so one
adjacency array serves all stages: the graph of stage s is a prefix, and what stage s holds is that prefix's tail.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.hashing import mix
from stream_sparsifier.errors import InputError

DELETED = -1
UNPLACED = 2**31 - 1
NONE = -1
MAX_DRAW = 2**31 - 1
# Each edge of a star has two arcs, whose numbers and positions are held in 32 bits.
MAX_STAR_EDGES = 2**30 - 1

# An arc is one direction of a star edge; arc ^ 1 is the other.
ARC = np.dtype([("origin", np.int32), ("position", np.int32), ("hyperedge", np.int32)], align=True)
# Each hyperedge has a random positive `draw`, by which the degree floor chooses. A hub has an entry for each leaf, and
# only the first holds the draw. The others hold 0, so that a vertex counts each of its hyperedges once.
ENTRY = np.dtype([("neighbour", np.int32), ("arc", np.int32), ("draw", np.int32)], align=True)
HYPEREDGE = np.dtype(
    [("key", np.uint64), ("first_arc", np.int32), ("end_arc", np.int32), ("stage", np.int32), ("next", np.int32)],
    align=True,
)


class Hyperedges(NamedTuple):
    """Hyperedges on the vertices 0, 1, 2, ..., in order of falling degree, with the keys that coins are hashed from."""

    starts: Array  # int64
    pins: Array  # int32
    key: Array  # uint64
    vertex_key: Array  # uint64


class Stars(NamedTuple):
    """The star graph of a whole bucket, with the stage of each hyperedge."""

    hyperedges: Array  # HYPEREDGE
    arcs: Array  # ARC
    adjacency: Array  # ENTRY
    first: Array  # int64: where each vertex's adjacency starts
    vertex_key: Array  # uint64
    # Tables have a row a stage, at row[s] : row[s + 1], with a cell for each vertex up to the last that has an edge
    # there. Low degrees come last and run out first, so the rows narrow.
    row: Array  # int64
    end: Array  # int32 table: where the vertex's prefix ends
    departed: Array  # int32, one a stage: the head of a list, linked by `next`, of the hyperedges that have left it
    work: Array  # int64, one cell: the pins and edges visited


class Graph(NamedTuple):
    """What one stage sees. The arrays are views of those of `Stars`.

    Vertex v has the edges `adjacency[first[v] : end[v]]`. The stage itself holds those from `next_end[v]` on.
    """

    hyperedges: Array
    arcs: Array
    adjacency: Array
    first: Array
    end: Array
    next_end: Array
    work: Array
    stage: int


def star_graph(hyperedges: Hyperedges) -> Stars:
    """Replace each hyperedge by a star around one of its vertices. Stage 0 sees them all."""
    count = len(hyperedges.key)
    vertices = len(hyperedges.vertex_key)
    sizes = np.diff(hyperedges.starts)
    if (star_edges := int(hyperedges.starts[-1]) - count) > MAX_STAR_EDGES:
        raise InputError(
            f"the spanner engine holds at most {MAX_STAR_EDGES:,} star edges (pins less hyperedges) of like size and "
            f"weight in one bucket, and this one has {star_edges:,}: use more partitions, or the resistance engine"
        )
    first_arc = starts_of(2 * (sizes - 1))
    records = np.zeros(count, HYPEREDGE)
    records["key"] = hyperedges.key
    records["stage"] = UNPLACED
    records["first_arc"] = first_arc[:-1]
    records["end_arc"] = first_arc[1:]
    stars = Stars(
        hyperedges=records,
        arcs=np.zeros(first_arc[-1], ARC),
        adjacency=np.zeros(first_arc[-1], ENTRY),
        first=np.zeros(vertices, np.int64),
        vertex_key=hyperedges.vertex_key,
        row=np.array([0, vertices], np.int64),
        end=np.zeros(vertices, np.int32),
        departed=np.full(1, NONE, np.int32),
        work=np.array([first_arc[-1]], np.int64),
    )
    _connect(stars, hyperedges.starts, hyperedges.pins)
    return stars


@kernel
def _connect(stars: Stars, starts: Array, pins: Array) -> None:
    """Choose each star's hub by its key, and fill in the arcs and the adjacency."""
    arcs = stars.arcs
    end = stars.end
    arc = 0
    for hyperedge in range(len(stars.hyperedges)):
        start = starts[hyperedge]
        stop = starts[hyperedge + 1]
        hub = start + np.int64(stars.hyperedges[hyperedge].key >> np.uint64(1)) % (stop - start)
        for pin in range(start, stop):
            if pin != hub:
                for vertex in (pins[hub], pins[pin]):
                    arcs[arc].origin = vertex
                    arcs[arc].hyperedge = hyperedge
                    end[vertex] += 1
                    arc += 1
    total = 0
    for vertex in range(len(end)):
        stars.first[vertex] = total
        total += end[vertex]
        end[vertex] = stars.first[vertex]
    for arc in range(len(arcs)):
        position = end[arcs[arc].origin]
        end[arcs[arc].origin] += 1
        arcs[arc].position = position
        entry = stars.adjacency[position]
        record = stars.hyperedges[arcs[arc].hyperedge]
        entry.neighbour = arcs[arc ^ 1].origin
        entry.arc = arc
        if arc & 1 or arc == record.first_arc:
            entry.draw = np.int64(mix(record.key, np.int64(-1))) & MAX_DRAW | 1


@subkernel
def graph_at(stars: Stars, stage: int) -> Graph:
    row = stars.row
    end = stars.end[row[stage] : row[stage + 1]]
    next_end = stars.end[row[stage + 1] : row[stage + 2]]
    return Graph(stars.hyperedges, stars.arcs, stars.adjacency, stars.first, end, next_end, stars.work, stage)


@subkernel(forceinline=True)
def held_from(graph: Graph, vertex: int) -> int:
    """Where the edges that this stage holds start in the vertex's adjacency."""
    return graph.next_end[vertex] if vertex < len(graph.next_end) else graph.first[vertex]


@subkernel
def move(stars: Stars, hyperedge: int, stage: int) -> None:
    """Give a hyperedge to an earlier stage, or to DELETED. All its star edges leave the stages after that one."""
    record = stars.hyperedges[hyperedge]
    old_stage = min(record.stage, len(stars.row) - 2)
    if old_stage <= stage:
        return
    arcs = stars.arcs
    adjacency = stars.adjacency
    for arc in range(record.first_arc, record.end_arc):
        hole = arcs[arc].position
        neighbour = adjacency[hole].neighbour
        draw = adjacency[hole].draw
        for left in range(old_stage, stage, -1):
            cell = stars.row[left] + arcs[arc].origin
            stars.end[cell] -= 1
            last = stars.end[cell]
            if last != hole:
                adjacency[hole] = adjacency[last]
                arcs[adjacency[hole].arc].position = hole
                hole = last
        adjacency[hole].neighbour = neighbour
        adjacency[hole].arc = arc
        adjacency[hole].draw = draw
        arcs[arc].position = hole
    stars.work[0] += (record.end_arc - record.first_arc) * (old_stage - stage)
    record.stage = stage
    record.next = stars.departed[old_stage]
    stars.departed[old_stage] = hyperedge


@kernel
def move_all(stars: Stars, hyperedges: Array, stage: int) -> None:
    for hyperedge in hyperedges:
        move(stars, np.int64(hyperedge), stage)
