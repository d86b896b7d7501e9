"""The core: the part of the sparsifier that a refresh works on."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.simd import zero_rows

DIMENSIONS = 32
"""Of the random projection (Johnson and Lindenstrauss). A squared distance is off by about a quarter."""

CORE_VERTEX = np.dtype(
    [
        ("vertex", np.int32),  # Its slot; -1 for the ground.
        ("old_row", np.int32),  # In the last embedding, or -1.
        ("key", np.uint64),
        ("degree", np.float64),  # In the core's sets.
        ("whole_degree", np.float64),  # In the sparsifier.
    ]
)
GROUND = 0
"""With a ridge, the row of one more vertex, to which every other has an edge that weighs the ridge."""


class Core(NamedTuple):
    """The kept sets, cut down to their core vertices, which are numbered from 0."""

    vertices: Array  # CORE_VERTEX
    starts: Array  # Set i has the vertices pins[starts[i] : starts[i + 1]].
    pins: Array
    weights: Array
    noise: Array  # uint32, one for each pin: random signs that last as long as the set does.


def zero_points(count: int) -> Array:
    return zero_rows(count, DIMENSIONS)
