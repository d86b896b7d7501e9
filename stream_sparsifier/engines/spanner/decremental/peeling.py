"""The paper's Algorithm 2, under deletions: sparsify what the last level sampled, again and again."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.engines.spanner.decremental.bundle import Chain
from stream_sparsifier.engines.spanner.decremental.plan import Plan
from stream_sparsifier.engines.spanner.decremental.sampling import add_level
from stream_sparsifier.engines.spanner.graph.stars import Hyperedges
from stream_sparsifier.engines.spanner.tuning import LEAST_DENSITY

# Each level keeps a quarter, so this is more than 2^31 hyperedges need.
MAX_LEVELS = 31


class Layout(NamedTuple):
    """What it takes to build a chain again as it stood."""

    stages: Array  # Of each hyperedge.
    owners: Array  # Each hyperedge's forest, or NONE.
    levels: int
    k: int  # The number of clusterings in each spanner.


def peel(hyperedges: Hyperedges, plan: Plan, former: Layout | None = None) -> tuple[Chain | None, int]:
    """Sparsify hyperedges of like size and weight. `former` is their layout from before a restart.

    Returns the chain, or None if they are all kept, and the work done.
    """
    count = len(hyperedges.key)
    vertices = len(hyperedges.vertex_key)
    k = max(2, (vertices - 1).bit_length(), former.k if former else 0)

    def needs_level(level: int, count: int, vertices: int) -> bool:
        # Every spanner takes a hyperedge, so a bundle would take all of t or fewer.
        if count <= plan.bundle_size:
            return False
        if former:
            return level < former.levels
        return level < MAX_LEVELS and count >= LEAST_DENSITY * vertices

    if not needs_level(0, count, vertices):
        return None, 0
    chain = Chain(hyperedges, plan.bundle_size, k, plan.floor(k), plan.forests)
    levels = 0
    remembered = (former.stages, former.owners) if former else ()
    while needs_level(levels, count, vertices) and add_level(chain, *remembered):
        levels += 1
        count = int(np.count_nonzero(chain.stages >= chain.open_stage))
        vertices = len(chain.open_vertices())
    work = int(chain.stars.work[0])
    chain.stars.work[0] = 0
    if not levels:
        return None, work
    # A bundle that took everything stays a bundle whatever is deleted, so its spanners need no upkeep.
    chain.finish(levels * (plan.bundle_size + 1))
    return chain, work
