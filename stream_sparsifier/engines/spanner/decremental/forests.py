"""Spanning forests that end each bundle. They are not in the paper, and only the default setting uses them.

A spanner may cross a cut with a single hyperedge, so a few spanners leave a narrow join to chance. The forests share no
hyperedge, and each connects the vertices of every hyperedge outside the bundle. A cut that is sampled at all therefore
has a hyperedge in every forest: they are a connectivity certificate, as in Nagamochi and Ibaraki (1992).

Their hyperedges sit in the bundle's last spanner, which stays a spanner. A hyperedge is *free* if that stage sees it
and no forest has it. Every forest connects every free hyperedge. A forest holds whole stars, so it may have cycles.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.hashing import mix
from stream_sparsifier.engines.spanner.graph.stars import MAX_DRAW, NONE, Stars, graph_at, move


class Forests(NamedTuple):
    """The spanning forests of one bundle, as adjacency lists."""

    stage: int  # The bundle's last spanner.
    owner: Array  # int32, one a hyperedge: its forest, or NONE
    first_arc: Array  # int32 [forest, vertex]: the head of the list of its arcs in that forest
    next_arc: Array  # int32, one an arc
    # Working space for a search from both ends of an edge.
    queues: Array  # int32 [side, place]
    side: Array  # int8, one a vertex: which search has reached it; all NONE between searches


def grow_forests(stars: Stars, stage: int, count: int, former_owners: Array | None) -> Forests:
    """Build `count` forests in this stage.

    `former_owners` gives each hyperedge's forest before a restart. Those forests are kept if they are still valid.
    """
    vertices = int(stars.row[stage + 1] - stars.row[stage])
    stages = stars.hyperedges["stage"]
    seen = np.flatnonzero(stages >= stage)
    forests = Forests(
        stage=stage,
        owner=np.full(len(stages), NONE, np.int32),
        first_arc=np.full((count, vertices), NONE, np.int32),
        next_arc=np.empty(len(stars.arcs), np.int32),
        queues=np.empty((2, vertices), np.int32),
        side=np.full(vertices, NONE, np.int8),
    )
    parents = np.empty((count, vertices), np.int32)
    if former_owners is not None:
        owners = np.where(stages == stage, former_owners, NONE).astype(np.int32)
        if _restore(stars, forests, parents, seen, owners, np.zeros(vertices, np.uint64)):
            return forests
    preferences = np.empty(len(seen), np.int64)
    _list_preferences(stars, stage, seen, preferences)
    _fill(stars, forests, parents, seen[np.argsort(preferences, kind="stable")])
    return forests


@subkernel
def _preference(stars: Stars, stage: int, hyperedge: int) -> np.int64:
    """Lowest first: what the bundle already holds, then by the floor's draws. The sampling coins play no part."""
    record = stars.hyperedges[hyperedge]
    draw = np.int64(mix(record.key, np.int64(-1))) & MAX_DRAW
    return draw if record.stage == stage else draw + MAX_DRAW + 1


@kernel
def _list_preferences(stars: Stars, stage: int, hyperedges: Array, preferences: Array) -> None:
    for place in range(len(hyperedges)):
        preferences[place] = _preference(stars, stage, hyperedges[place])


@subkernel
def _take(stars: Stars, forests: Forests, hyperedge: int, forest: int) -> None:
    """Put the hyperedge into the bundle, and its star's arcs into this forest's lists."""
    move(stars, hyperedge, forests.stage)
    forests.owner[hyperedge] = forest
    record = stars.hyperedges[hyperedge]
    for arc in range(record.first_arc, record.end_arc):
        origin = stars.arcs[arc].origin
        forests.next_arc[arc] = forests.first_arc[forest, origin]
        forests.first_arc[forest, origin] = arc


# While the forests are built, `parents` (int32 [forest, vertex]) holds a union-find structure for each.


@subkernel
def _separate_all(parents: Array) -> None:
    for forest in range(parents.shape[0]):
        for vertex in range(parents.shape[1]):
            parents[forest, vertex] = vertex


@subkernel
def _root(parents: Array, forest: int, vertex: int) -> int:
    while parents[forest, vertex] != vertex:
        parents[forest, vertex] = parents[forest, parents[forest, vertex]]
        vertex = parents[forest, vertex]
    return vertex


@subkernel
def _spans_components(stars: Stars, parents: Array, forest: int, hyperedge: int) -> bool:
    """Whether the hyperedge reaches several of the forest's components."""
    record = stars.hyperedges[hyperedge]
    hub = _root(parents, forest, np.int64(stars.arcs[record.first_arc].origin))
    spans = False
    for arc in range(record.first_arc + 1, record.end_arc, 2):
        spans |= _root(parents, forest, np.int64(stars.arcs[arc].origin)) != hub
    stars.work[0] += (record.end_arc - record.first_arc) // 2
    return spans


@subkernel
def _unite(stars: Stars, parents: Array, forest: int, hyperedge: int) -> None:
    """Make one component of all that the hyperedge reaches."""
    record = stars.hyperedges[hyperedge]
    hub = _root(parents, forest, np.int64(stars.arcs[record.first_arc].origin))
    for arc in range(record.first_arc + 1, record.end_arc, 2):
        root = _root(parents, forest, np.int64(stars.arcs[arc].origin))
        parents[forest, root] = hub
    stars.work[0] += (record.end_arc - record.first_arc) // 2


@kernel
def _fill(stars: Stars, forests: Forests, parents: Array, hyperedges: Array) -> None:
    """Give each hyperedge to the first forest that needs it. Later forests connect less, so bisection finds that."""
    _separate_all(parents)
    for hyperedge in hyperedges:
        low = 0
        high = len(parents) - 1
        if _spans_components(stars, parents, high, hyperedge):
            while low < high:
                middle = (low + high) // 2
                if _spans_components(stars, parents, middle, hyperedge):
                    high = middle
                else:
                    low = middle + 1
            _unite(stars, parents, high, hyperedge)
            _take(stars, forests, hyperedge, high)


@kernel
def _restore(stars: Stars, forests: Forests, parents: Array, seen: Array, owners: Array, digests: Array) -> bool:
    """Returns False, and changes nothing, unless these owners make forests that connect every free hyperedge."""
    _separate_all(parents)
    for hyperedge in seen:
        if owners[hyperedge] != NONE:
            _unite(stars, parents, np.int64(owners[hyperedge]), hyperedge)
    # Two vertices get the same digest if they are connected in every forest.
    for forest in range(len(parents)):
        for vertex in range(len(digests)):
            digests[vertex] = mix(digests[vertex], _root(parents, forest, vertex))
    for hyperedge in seen:
        if owners[hyperedge] == NONE:
            for arc in range(stars.hyperedges[hyperedge].first_arc, stars.hyperedges[hyperedge].end_arc, 2):
                if digests[stars.arcs[arc].origin] != digests[stars.arcs[arc + 1].origin]:
                    return False
    for hyperedge in seen:
        if owners[hyperedge] != NONE:
            _take(stars, forests, hyperedge, np.int64(owners[hyperedge]))
    return True


@subkernel
def _unlink(stars: Stars, forests: Forests, forest: int, arc: int) -> None:
    """Take the arc out of its origin's list in this forest."""
    origin = stars.arcs[arc].origin
    before = forests.first_arc[forest, origin]
    if before == arc:
        forests.first_arc[forest, origin] = forests.next_arc[arc]
        return
    while forests.next_arc[before] != arc:
        before = forests.next_arc[before]
        stars.work[0] += 1
    forests.next_arc[before] = forests.next_arc[arc]


@subkernel
def _replacement_leaving(stars: Stars, forests: Forests, side: int, count: int) -> np.int64:
    """The preferred free hyperedge that leaves this side, at the first of its `count` vertices that has any."""
    graph = graph_at(stars, forests.stage)
    best = np.int64(NONE)
    best_preference = np.int64(0)
    for place in range(count):
        vertex = forests.queues[side, place]
        stars.work[0] += graph.end[vertex] - graph.first[vertex]
        for position in range(graph.first[vertex], graph.end[vertex]):
            entry = graph.adjacency[position]
            if forests.side[entry.neighbour] != side:
                hyperedge = np.int64(graph.arcs[entry.arc].hyperedge)
                if forests.owner[hyperedge] == NONE:
                    preference = _preference(stars, forests.stage, hyperedge)
                    if best == NONE or preference < best_preference:
                        best = hyperedge
                        best_preference = preference
        if best != NONE:
            break
    return best


@subkernel
def _replacement(stars: Stars, forests: Forests, forest: int, arc: int, sizes: Array) -> np.int64:
    """A free hyperedge that joins again what the loss of this edge has parted, or NONE.

    Both ends search the forest in turn, so the work is that of the smaller part. `sizes` counts what each has reached.
    """
    for side in range(2):
        forests.queues[side, 0] = stars.arcs[arc + side].origin
        forests.side[stars.arcs[arc + side].origin] = side
        sizes[side] = 1
    step = 0
    have_met = False
    while not have_met and step // 2 < sizes[step % 2]:
        side = step % 2
        following = forests.first_arc[forest, forests.queues[side, step // 2]]
        while following != NONE:
            neighbour = stars.arcs[following ^ 1].origin
            have_met |= forests.side[neighbour] == 1 - side
            if forests.side[neighbour] == NONE:
                forests.side[neighbour] = side
                forests.queues[side, sizes[side]] = neighbour
                sizes[side] += 1
            following = forests.next_arc[following]
            stars.work[0] += 1
        step += 1
    found = np.int64(NONE) if have_met else _replacement_leaving(stars, forests, step % 2, sizes[step % 2])
    for side in range(2):
        for place in range(sizes[side]):
            forests.side[forests.queues[side, place]] = NONE
    return found


@kernel
def repair_forests(stars: Stars, forests: Forests, taken: Array, sizes: Array) -> int:
    """Replace the hyperedges that have left the stage. Lists the replacements in `taken`, and returns their number."""
    count = 0
    hyperedge = stars.departed[forests.stage]
    while hyperedge != NONE:
        record = stars.hyperedges[hyperedge]
        forest = np.int64(forests.owner[hyperedge])
        if forest != NONE:
            forests.owner[hyperedge] = NONE
            # One edge of the star at a time, so that a component falls into two parts at most.
            for arc in range(np.int64(record.first_arc), np.int64(record.end_arc), 2):
                _unlink(stars, forests, forest, arc)
                _unlink(stars, forests, forest, arc + 1)
                found = _replacement(stars, forests, forest, arc, sizes)
                if found != NONE:
                    _take(stars, forests, found, forest)
                    taken[count] = found
                    count += 1
        hyperedge = record.next
    return count
