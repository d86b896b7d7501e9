"""Stateless randomness for kernels: every coin is a hash, so runs repeat and rebuilds agree."""

import numpy as np

from stream_sparsifier._kernels.compiled import subkernel


@subkernel
def mix(key: int, salt: int) -> np.uint64:
    """64 well-mixed bits from two integers (the SplitMix64 finaliser)."""
    bits = np.uint64(key) + (np.uint64(salt) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@subkernel
def uniform(key: int, salt: int) -> float:
    """A number in [0, 1) from two integers."""
    return np.float64(mix(key, salt) >> np.uint64(11)) * 2.0**-53
