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
        ("broad_error", np.float64),  # the broad part of the vertex's degree error
        ("broad_degree", np.float64),  # in the sparsifier; 0 outside a refresh
        ("breadth", np.float64),  # degree over narrow degree, when its sets were last all rounded
    ]
)


@subkernel(forceinline=True)
def narrowness(size: int, scale: int) -> float:
    return min((4 << 2 * scale) / size, 1.0)


@subkernel(forceinline=True)
def scales_below(size: int) -> int:
    """At how many scales a set has a broad part."""
    count = 0
    while count < SCALES and 4 << 2 * count < size:
        count += 1
    return count


@subkernel(forceinline=True)
def add_error(profiles: Array, vertex: int, node: Row, size: int, change: float) -> None:
    node.error += change
    for scale in range(scales_below(size)):
        profiles[vertex, scale].broad_error += (1 - narrowness(size, scale)) * change


@subkernel(forceinline=True)
def forget_errors(profiles: Array, vertex: int, node: Row) -> None:
    node.error = 0.0
    for scale in range(SCALES):
        profiles[vertex, scale].broad_error = 0.0


@subkernel(forceinline=True)
def narrow_error(profiles: Array, vertex: int, node: Row, scale: int) -> float:
    """Scaled up, so that it compares with the error of the whole degree."""
    return (node.error - profiles[vertex, scale].broad_error) * profiles[vertex, scale].breadth


@subkernel(forceinline=True)
def effect(profiles: Array, vertex: int, size: int, scale: int) -> float:
    """How far a unit of a set's weight moves `narrow_error`."""
    return narrowness(size, scale) * profiles[vertex, scale].breadth


@subkernel(forceinline=True)
def exposure(profiles: Array, vertex: int, node: Row, size: int) -> float:
    """How many times more a set matters to some narrow degree than to the whole one."""
    most = 1.0
    for scale in range(node.scales):
        most = max(most, effect(profiles, vertex, size, scale))
    return most


@subkernel(forceinline=True)
def worst_error(profiles: Array, vertex: int, node: Row) -> float:
    worst = node.error
    for scale in range(node.scales):
        error = narrow_error(profiles, vertex, node, scale)
        worst = error if abs(error) > abs(worst) else worst
    return worst
