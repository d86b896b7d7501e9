"""The spanner engine's constants. After a change, run `python -m benchmarks.accuracy --engine spanner`.

The default bundle is sized in units of the *tightness* (1 + 1/ε)². The tighter side of the promise lets the sparsifier
fall short by ε / (1 + ε), and the variance of a cut falls in proportion to the hyperedges that the bundle holds of it.
"""

# The default bundle

SPANNERS_PER_TIGHTNESS = 2
"""Divided by the root of the rank, since larger hyperedges cross more cuts each. Calibrated on complete graphs,
power-law degrees, rings and weakly joined groups of rank 2 to 8, each inserted in one commit."""

LARGEST_DISCOUNTED_RANK = 16
"""Above this rank a bundle gets no fewer spanners. The calibration did not go that high."""

FLOOR_PER_TIGHTNESS = 1.75
"""Multiplied by log₂ n: the hyperedges that each vertex has in a bundle. With b of them kept, sampling the rest gives
a degree a relative variance of at most about 3 / (4b). This puts ε at least 4.3 standard deviations away."""

LEAST_FLOOR_LOG = 8
"""A bucket of under 2⁸ vertices gets the floor of 2⁸, which is where those 4.3 standard deviations come from."""

FORESTS_PER_TIGHTNESS = 10
"""The hyperedges that each cut has in a bundle. Set by simulating one cut that has only these, at its worst size."""

# Levels

LEAST_DENSITY = 4
"""A level with fewer hyperedges a vertex is kept whole. It stands for the paper's threshold c·m*."""

# Weight classes

LOWEST_IN_CLASS = 0.75
HIGHEST_IN_CLASS = 2.0
"""A set that entered its class at a weight in [2ᶜ, 2ᶜ⁺¹) stays there between these multiples of 2ᶜ. The overlap with
the class below lets a weight waver at no cost, and raises the stretch by a third."""

MAX_WEIGHT_RATIO = HIGHEST_IN_CLASS / LOWEST_IN_CLASS
