"""Compiling ahead of need: a small input never reaches the kernels that repair a bundle."""

import numpy as np

from stream_sparsifier.engines.spanner.decremental.bundle import Chain
from stream_sparsifier.engines.spanner.decremental.sampling import add_level
from stream_sparsifier.engines.spanner.graph.stars import NONE, Hyperedges


def compile_spanner() -> None:
    keys = np.arange(20, dtype=np.uint64)
    parallel_edges = Hyperedges(np.arange(0, 41, 2), np.tile(np.arange(2, dtype=np.int32), 20), keys, keys[:2])
    chain = Chain(parallel_edges, bundle_size=1, k=2, floor=2, forest_count=2)
    # Owners that do not fit are tried first, and then the forests are built afresh, so both ways are compiled.
    add_level(chain, former_owners=np.full(20, NONE))
    chain.finish(chain.open_stage)
    chain.delete(np.arange(2))
