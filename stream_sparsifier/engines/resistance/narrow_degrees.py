"""A vertex's narrow degrees, in which large sets count for less.

A large set's energy stops growing once a few of its vertices move, so it cannot stand in for smaller ones. At a scale
of t vertices, a set of k counts min(t / k, 1) times its weight. The rest is its broad part. Sets of up to four have
none, so hypergraphs of low rank do next to no work here.
"""

import numpy as np

from stream_sparsifier._kernels.arrays import Array, Row
from stream_sparsifier._kernels.compiled import subkernel

SCALES = 6
"""They are 4, 16, 64, 256, 1,024 and 4,096 vertices."""
PROFILE = np.dtype(
    [
        ("broad_degree", np.float64),  # The broad part of the vertex's degree,
        ("broad_error", np.float64),  # and of its error.
        ("breadth", np.float64),  # Its degree over its narrow degree, both with the ridge, at its last review.
    ]
)


@subkernel(forceinline=True)
def narrowness(size: int, scale: int) -> float:
    """The share of a set's weight that counts at this scale."""
    return min((4 << 2 * scale) / size, 1.0)


@subkernel(forceinline=True)
def scales_below(size: int) -> int:
    """At how many scales a set has a broad part."""
    count = 0
    while count < SCALES and 4 << 2 * count < size:
        count += 1
    return count


@subkernel(forceinline=True)
def add_degree(profiles: Array, vertex: int, here: Row, size: int, change: float) -> None:
    """`here` is the VERTEX of `vertex`, and `size` that of the set whose weight changes."""
    here.degree += change
    for scale in range(scales_below(size)):
        profile = profiles[vertex, scale]
        if scale == here.scales:
            profile.broad_degree = 0.0
            profile.broad_error = 0.0
            profile.breadth = 1.0
            here.scales += 1
        profile.broad_degree += (1 - narrowness(size, scale)) * change


@subkernel(forceinline=True)
def add_error(profiles: Array, vertex: int, here: Row, size: int, change: float) -> None:
    here.error += change
    for scale in range(scales_below(size)):
        profiles[vertex, scale].broad_error += (1 - narrowness(size, scale)) * change


@subkernel(forceinline=True)
def narrow_degree(profiles: Array, vertex: int, here: Row, scale: int) -> float:
    return here.degree - profiles[vertex, scale].broad_degree


@subkernel(forceinline=True)
def narrow_error(profiles: Array, vertex: int, here: Row, scale: int) -> float:
    """The error of a narrow degree, scaled up so that it compares with that of the whole degree."""
    profile = profiles[vertex, scale]
    return (here.error - profile.broad_error) * profile.breadth


@subkernel(forceinline=True)
def narrow_effect(profiles: Array, vertex: int, size: int, scale: int) -> float:
    """How far a unit of a set's weight moves `narrow_error`."""
    return narrowness(size, scale) * profiles[vertex, scale].breadth


@subkernel(forceinline=True)
def exposure(profiles: Array, vertex: int, here: Row, size: int) -> float:
    """How many times more a set matters to some narrow degree than to the whole one."""
    most = 1.0
    for scale in range(here.scales):
        most = max(most, narrow_effect(profiles, vertex, size, scale))
    return most


@subkernel(forceinline=True)
def worst_error(profiles: Array, vertex: int, here: Row) -> float:
    """The error of the degree or of a narrow degree, whichever is furthest from 0."""
    worst = here.error
    for scale in range(here.scales):
        error = narrow_error(profiles, vertex, here, scale)
        if abs(error) > abs(worst):
            worst = error
    return worst
