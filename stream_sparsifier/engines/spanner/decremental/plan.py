"""How much a bundle holds: by the paper's theorem, by our calibration, or as the user says."""

import math
from typing import NamedTuple

from stream_sparsifier.engines.spanner import tuning
from stream_sparsifier.settings import BundleSize

_BEYOND_ANY_BUCKET = 2**31


class Plan(NamedTuple):
    """How much each bundle of a bucket holds."""

    bundle_size: int  # The paper's t: the number of spanners.
    floor_per_k: float = 0.0
    forests: int = 0

    def floor(self, k: int) -> int:
        """The degree floor grows with k = log₂ n, since more vertices are more chances to be unlucky."""
        return _whole(self.floor_per_k * max(k, tuning.LEAST_FLOOR_LOG))


def plan_for(setting: BundleSize, epsilon: float, rank: int, count: int) -> Plan:
    """The plan for a bucket of `count` hyperedges of the size class (rank/2, rank]."""
    if setting is None:
        return _calibrated(epsilon, rank)
    return Plan(_whole(_theorem(epsilon, rank, count) if setting == "theorem" else setting))


def _whole(size: float) -> int:
    return math.ceil(min(size, _BEYOND_ANY_BUCKET))


def _calibrated(epsilon: float, rank: int) -> Plan:
    tightness = (1 + 1 / epsilon) * (1 + 1 / epsilon)
    discount = math.sqrt(min(rank, tuning.LARGEST_DISCOUNTED_RANK))
    return Plan(
        bundle_size=_whole(tuning.SPANNERS_PER_TIGHTNESS * tightness / discount),
        floor_per_k=tuning.FLOOR_PER_TIGHTNESS * tightness,
        forests=_whole(tuning.FORESTS_PER_TIGHTNESS * tightness),
    )


def _theorem(epsilon: float, rank: int, count: int) -> float:
    """16·α·c·r³·ε⁻²·log n with c = 1, at the ε / (2 log m) that Algorithm 2 gives each level.

    n is bounded by the number of pins. The stretch α counts the spanner, the stars and the spread of a weight class.
    """
    log_n = math.ceil(math.log2(rank * count))
    stretch = (2 * log_n - 1) * 2 * tuning.MAX_WEIGHT_RATIO
    inverse_error = 2 * max(1, math.ceil(math.log2(count))) / epsilon
    return 16 * stretch * rank**3 * inverse_error * inverse_error * log_n
