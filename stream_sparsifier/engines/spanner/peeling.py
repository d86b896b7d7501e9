"""The paper's Algorithm 2, under deletions: sparsify what the last level sampled, again and again."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.engines.spanner.bundle import Chain
from stream_sparsifier.engines.spanner.sampling import add_level
from stream_sparsifier.engines.spanner.size_classes import Plan
from stream_sparsifier.engines.spanner.stars import Hyperedges

# The paper's c·m*: a level with fewer hyperedges a vertex than this is kept whole.
_MIN_DENSITY = 4
# Each level keeps a quarter, so this is more than 2^31 hyperedges need.
MAX_LEVELS = 31


class Layout(NamedTuple):
    """What it takes to build a chain again as it stood."""

    stages: Array
    levels: int
    k: int


def peel(hyperedges: Hyperedges, plan: Plan, former: Layout | None = None) -> tuple[Chain | None, int]:
    """A decremental sparsifier of hyperedges of like size and weight, or None to keep them all; and the work done."""
    count, vertices = len(hyperedges.key), len(hyperedges.vertex_key)
    k = max(2, (vertices - 1).bit_length(), former.k if former else 0)

    def goes_on(level: int, count: int, vertices: int) -> bool:
        # Every spanner takes a hyperedge, so a bundle would take all of t or fewer.
        if count <= plan.bundle_size:
            return False
        return level < former.levels if former else level < MAX_LEVELS and count >= _MIN_DENSITY * vertices

    if not goes_on(0, count, vertices):
        return None, 0
    chain, levels = Chain(hyperedges, plan.bundle_size, k, plan.floor(k)), 0
    while goes_on(levels, count, vertices) and add_level(chain, former.stages if former else None):
        levels += 1
        count, vertices = int(np.count_nonzero(chain.stages >= chain.open_stage)), len(chain.open_vertices())
    work, chain.stars.work[0] = int(chain.stars.work[0]), 0
    if not levels:
        return None, work
    # A bundle that took everything stays a bundle whatever is deleted, so its spanners need no upkeep.
    chain.finish(levels * (plan.bundle_size + 1))
    return chain, work
