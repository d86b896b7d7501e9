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
    owners: Array  # Each hyperedge's forest, or NONE.
    levels: int
    k: int


def peel(hyperedges: Hyperedges, plan: Plan, former: Layout | None = None) -> tuple[Chain | None, int]:
    """A decremental sparsifier of hyperedges of like size and weight, or None to keep them all; and the work done."""
    count = len(hyperedges.key)
    vertices = len(hyperedges.vertex_key)
    k = max(2, (vertices - 1).bit_length(), former.k if former else 0)

    def goes_on(level: int, count: int, vertices: int) -> bool:
        # Every spanner takes a hyperedge, so a bundle would take all of t or fewer.
        if count <= plan.bundle_size:
            return False
        return level < former.levels if former else level < MAX_LEVELS and count >= _MIN_DENSITY * vertices

    if not goes_on(0, count, vertices):
        return None, 0
    chain = Chain(hyperedges, plan.bundle_size, k, plan.floor(k), plan.forests)
    levels = 0
    remembered = (former.stages, former.owners) if former else ()
    while goes_on(levels, count, vertices) and add_level(chain, *remembered):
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
