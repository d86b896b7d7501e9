"""Size classes (r/2, r], and how much a bundle of each holds."""

import math
from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.engines.spanner.weight_classes import MAX_WEIGHT_RATIO
from stream_sparsifier.settings import BundleSize

SIZE_CLASS_BITS = 5
_BEYOND_ANY_BUCKET = 2**31

# The default setting, in units of the tightness (1 + 1/ε)². The manual's page says how each was set.
SPANNERS_PER_TIGHTNESS = 2  # Divided by the root of the rank.
FLOOR_PER_TIGHTNESS = 1.75  # Multiplied by log₂ n.
FORESTS_PER_TIGHTNESS = 10


def size_class(sizes: Array) -> Array:
    """log₂ r, for the power of two r with r/2 < size ≤ r."""
    return np.frexp(sizes - 1)[1].astype(np.int64)


class Plan(NamedTuple):
    """How much each bundle of a bucket holds."""

    bundle_size: int
    floor_per_k: float = 0.0
    forests: int = 0

    def floor(self, k: int) -> int:
        """The degree floor grows with k = log₂ n, since more vertices are more chances to be unlucky."""
        return _whole(self.floor_per_k * max(k, 8))


def plan_for(setting: BundleSize, epsilon: float, rank: int, count: int) -> Plan:
    """The plan for a bucket of `count` hyperedges of the size class (rank/2, rank]."""
    if setting is None:
        return _calibrated(epsilon, rank)
    return Plan(_whole(_theorem(epsilon, rank, count) if setting == "theorem" else setting))


def _whole(size: float) -> int:
    return math.ceil(min(size, _BEYOND_ANY_BUCKET))


def _calibrated(epsilon: float, rank: int) -> Plan:
    # The tighter side of the promise lets the sparsifier fall short by ε / (1 + ε), and variance goes as 1 / t.
    tightness = (1 + 1 / epsilon) * (1 + 1 / epsilon)
    # Larger hyperedges cross more cuts each, so fewer spanners do.
    spanners = _whole(SPANNERS_PER_TIGHTNESS * tightness / math.sqrt(min(rank, 16)))
    return Plan(spanners, FLOOR_PER_TIGHTNESS * tightness, _whole(FORESTS_PER_TIGHTNESS * tightness))


def _theorem(epsilon: float, rank: int, count: int) -> float:
    """16·α·c·r³·ε⁻²·log n with c = 1, at the ε / (2 log m) that Algorithm 2 gives each level.

    n is bounded by the number of pins. The stretch α counts the spanner, the stars and the spread of a weight class.
    """
    log_n = math.ceil(math.log2(rank * count))
    stretch = (2 * log_n - 1) * 2 * MAX_WEIGHT_RATIO
    tightness = 2 * max(1, math.ceil(math.log2(count))) / epsilon
    return 16 * stretch * rank**3 * tightness * tightness * log_n
