"""Weight classes: hyperedges of about the same weight are sparsified together, as if they had none."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array

WEIGHT_CLASS_BITS = 12
_EXPONENT_BIAS = 1100
_LOWEST = 0.75
_HIGHEST = 2.0
MAX_WEIGHT_RATIO = _HIGHEST / _LOWEST


def weight_class(weights: Array) -> Array:
    """The class that a hyperedge enters: one for each range [2^c, 2^(c+1)). Never 0."""
    return np.frexp(weights)[1].astype(np.int64) - 1 + _EXPONENT_BIAS


def fits_class(weights: Array, classes: Array) -> Array:
    """Whether a hyperedge may stay in its class: from 0.75 · 2^c to 2^(c+1), both included.

    The overlap means that a weight which wavers around a power of two, or between 1 and 2, settles in one class.
    """
    mantissa, exponent = np.frexp(weights)
    relative = np.ldexp(mantissa, np.clip(exponent + _EXPONENT_BIAS - classes, -4, 4).astype(np.int32))
    return (relative >= _LOWEST) & (relative <= _HIGHEST)
