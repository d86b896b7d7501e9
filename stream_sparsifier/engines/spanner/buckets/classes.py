"""Size and weight classes. Hyperedges that share both are sparsified together, as if they were all alike."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.engines.spanner.tuning import HIGHEST_IN_CLASS, LOWEST_IN_CLASS

WEIGHT_CLASS_BITS = 12
_EXPONENT_BIAS = 1100  # Makes the exponent of every float positive.


def size_class(sizes: Array) -> Array:
    """log₂ r, for the power of two r with r/2 < size ≤ r."""
    return np.frexp(sizes - 1)[1].astype(np.int64)


def weight_class(weights: Array) -> Array:
    """The class that a hyperedge enters: one for each range [2^c, 2^(c+1)). Never 0."""
    return np.frexp(weights)[1].astype(np.int64) - 1 + _EXPONENT_BIAS


def fits_class(weights: Array, classes: Array) -> Array:
    """Whether a hyperedge may stay in its class. Classes overlap, so a weight that wavers settles in one."""
    mantissa, exponent = np.frexp(weights)
    relative = np.ldexp(mantissa, np.clip(exponent + _EXPONENT_BIAS - classes, -4, 4).astype(np.int32))
    return (relative >= LOWEST_IN_CLASS) & (relative <= HIGHEST_IN_CLASS)
