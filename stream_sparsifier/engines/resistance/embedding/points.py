"""What sampling reads: a point for each core vertex. Squared distances are the smooth part of resistance."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, Row
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.simd import load32, total
from stream_sparsifier.engines.resistance.embedding.core import GROUND, zero_points
from stream_sparsifier.engines.resistance.embedding.laplacian import arm_weight
from stream_sparsifier.engines.resistance.state import State

SITE = np.dtype(
    [
        ("scale", np.float64),  # A vertex is at `scale` times its row of points: float32 could not span the weights.
        ("offset", np.float64),  # Its squared distance from its cluster's centre.
        ("pairing", np.float64),  # From 0 to 1: how far it is a twin.
        ("reach", np.float64),  # A bound on its resistance to its component's root; 0 where that is one cluster.
        ("cluster", np.int64),  # Distances mean something only within one.
        ("component", np.int64),
    ]
)
SMOOTHING_STEPS = (1.0, 0.65)
"""The lengths of the Jacobi steps that remove what degrees tell. The second is short, so small groups still show."""


class Embedding(NamedTuple):
    sites: Array  # SITE, one for each core vertex.
    points: Array  # float32, a row for each core vertex.

    @classmethod
    def empty(cls) -> "Embedding":
        return cls(np.zeros(0, SITE), zero_points(0))


@subkernel(forceinline=True)
def row_of(here: Row, ridge: float) -> int:
    """A vertex's row in the embedding. One that has none is at the ground if there is a ridge, and else at -1."""
    return GROUND if ridge and not here.row else here.row - 1


@subkernel(forceinline=True)
def smooth_resistance(state: State, embedding: Embedding, pins: Array, surplus: float, slight: float) -> float:
    """The largest squared distance among a set's vertices; infinite if nothing is known to join them.

    The set weighed `surplus` too much when it was embedded. A result below `slight` is only rough.
    """
    ridge = state.status[0].ridge
    distance = _diameter(state, embedding, pins, surplus, slight) if len(embedding.sites) else np.inf
    if not ridge:
        return distance
    # A vertex that is not embedded may be away from the ground, as far as its degree lets it.
    farthest = next_farthest = 0.0
    for vertex in pins:
        here = state.vertices[vertex]
        if not here.row:
            freedom = here.degree / (here.degree + ridge)
            smoothed = 1.0
            for length in SMOOTHING_STEPS:
                smoothed *= 1 - length * (1 - freedom)
            next_farthest = max(next_farthest, min(farthest, smoothed**2))
            farthest = max(farthest, smoothed**2)
    return min(distance + (farthest + next_farthest) / ridge, 2 / ridge)


@subkernel(forceinline=True)
def _diameter(state: State, embedding: Embedding, pins: Array, surplus: float, slight: float) -> float:
    sites = embedding.sites
    ridge = state.status[0].ridge
    first = row_of(state.vertices[pins[0]], ridge)
    unit = reach = next_reach = offset = next_offset = 0.0
    joins_clusters = False
    for vertex in pins:
        row = row_of(state.vertices[vertex], ridge)
        if row < 0 or state.vertices[vertex].is_distrusted or sites[row].component != sites[first].component:
            return np.inf
        site = sites[row]
        unit = max(unit, site.scale)
        joins_clusters |= site.cluster != sites[first].cluster
        next_reach = max(next_reach, min(reach, site.reach))
        reach = max(reach, site.reach)
        next_offset = max(next_offset, min(offset, site.offset))
        offset = max(offset, site.offset)
    if joins_clusters:
        return reach + next_reach
    if offset + next_offset < slight:  # Unrelated points are about so far apart, and none more than twice as far.
        return offset + next_offset
    # Two sweeps for the farthest point stand in for a look at all pairs.
    farthest = 0.0
    per_unit = 1 / unit
    ends = first, first
    for _ in range(min(len(pins) - 1, 2)):
        source = ends[1]
        origin = load32(embedding.points, source) * (sites[source].scale * per_unit)
        for vertex in pins:
            row = row_of(state.vertices[vertex], ridge)
            gap = load32(embedding.points, row) * (sites[row].scale * per_unit) - origin
            distance = total(gap * gap)
            if distance > farthest:
                farthest = distance
                ends = source, row
    # A kept set pulls its own ends together. Left in, that would refine dropped sets sooner than kept ones: a bias.
    arm = arm_weight(surplus, len(pins)) / 2
    pull = arm * (sites[ends[0]].scale ** 2 + sites[ends[1]].scale ** 2)
    return farthest * (unit * min(max(1 + pull, 0.5), 2.0)) ** 2
