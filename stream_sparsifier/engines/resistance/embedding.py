"""What rounding reads: a point for each core vertex. Squared distances are the smooth part of resistance."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier.engines.resistance.lanes import point, total, zero_points
from stream_sparsifier.engines.resistance.state import State

SITE = np.dtype(
    [
        ("scale", np.float64),  # A vertex is at `scale` times its row of points: float32 could not span the weights.
        ("reach", np.float64),  # A bound on its resistance to its component's root; 0 where that is one cluster.
        ("cluster", np.int64),  # Distances mean something within one.
        ("component", np.int64),
    ]
)


class Embedding(NamedTuple):
    sites: Array
    points: Array

    @classmethod
    def empty(cls) -> "Embedding":
        return cls(np.zeros(0, SITE), zero_points(0))


@subkernel(forceinline=True)
def smooth_resistance(state: State, embedding: Embedding, pins: Array) -> float:
    """The largest squared distance among these vertices; infinite if the embedding does not join them."""
    nodes, sites = state.nodes, embedding.sites
    first, unit, reach, next_reach, split = nodes[pins[0]].row - 1, 0.0, 0.0, 0.0, False
    for vertex in pins:
        if nodes[vertex].row == 0:
            return np.inf
        site = sites[nodes[vertex].row - 1]
        if site.component != sites[first].component:
            return np.inf
        unit, split = max(unit, site.scale), split or site.cluster != sites[first].cluster
        reach, next_reach = max(reach, site.reach), max(next_reach, min(reach, site.reach))
    if split:
        return reach + next_reach
    farthest, per_unit = 0.0, 1 / unit
    for _ in range(min(len(pins) - 1, 2)):  # Two farthest-point sweeps.
        source = first
        here = point(embedding.points, source) * (sites[source].scale * per_unit)
        for vertex in pins:
            row = nodes[vertex].row - 1
            gap = point(embedding.points, row) * (sites[row].scale * per_unit) - here
            distance = total(gap * gap)
            if distance > farthest:
                farthest, first = distance, row
    return farthest * unit * unit
