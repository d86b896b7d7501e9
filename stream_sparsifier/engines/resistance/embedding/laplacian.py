"""The core's normalised Laplacian, applied in time linear in the pins.

A set of k vertices and weight s stands for a clique with s / (⌊k/2⌋·⌈k/2⌉) on each pair, whose energy is never above
the set's own. That is the same as a star around a free centre with k times that weight on each arm.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import prefetch_pair
from stream_sparsifier._kernels.simd import CACHED_ROWS, load32, signs32, store, zeros32
from stream_sparsifier.engines.resistance.embedding.core import Core

_AHEAD = 24


class Laplacian(NamedTuple):
    """Sets of one size are together, which lets the processor predict the loops over them."""

    sizes: Array  # int32, one a set
    pins: Array
    factors: Array  # float32, one a pin: √(arm weight / diagonal)
    noise: Array
    diagonal: Array  # before normalising; 1 at a vertex without sets


@subkernel(forceinline=True)
def arm_weight(weight: float, size: int) -> float:
    return weight * size / ((size // 2) * ((size + 1) // 2))


def build_laplacian(core: Core, refused: Array) -> Laplacian:
    sizes = np.diff(core.starts).astype(np.int32)
    order = np.argsort(np.minimum(sizes, 255).astype(np.uint8), kind="stable")
    order = order[~refused[order]]
    pins = int(sizes[order].sum())
    laplacian = Laplacian(
        sizes=sizes[order],
        pins=np.empty(pins, np.int32),
        factors=np.empty(pins, np.float32),
        noise=np.empty(pins, np.uint32),
        diagonal=np.zeros(len(core.vertices)),
    )
    _fill(core, order, laplacian)
    return laplacian


@kernel
def _fill(core: Core, order: Array, laplacian: Laplacian) -> None:
    diagonal = laplacian.diagonal
    filled = 0
    for set_ in order:
        size = core.starts[set_ + 1] - core.starts[set_]
        share = arm_weight(core.weights[set_], size) * (size - 1) / size
        for vertex in core.pins[core.starts[set_] : core.starts[set_ + 1]]:
            diagonal[vertex] += share
    for vertex in range(len(diagonal)):
        diagonal[vertex] = diagonal[vertex] or 1.0
    for set_ in order:
        arm = arm_weight(core.weights[set_], core.starts[set_ + 1] - core.starts[set_])
        for pin in range(core.starts[set_], core.starts[set_ + 1]):
            laplacian.pins[filled] = core.pins[pin]
            laplacian.noise[filled] = core.noise[pin]
            laplacian.factors[filled] = np.sqrt(arm / diagonal[core.pins[pin]])
            filled += 1


@kernel
def multiply(laplacian: Laplacian, points: Array, result: Array, less_noise: bool) -> None:
    """result = L·points, less the right-hand side (a random projection of the incidence matrix) if asked."""
    pins = laplacian.pins
    factors = laplacian.factors
    first = np.uint64(0)  # Unsigned, so that Numba does not check the indexes for wrapping around.
    for vertex in range(len(result)):
        store(result, vertex, zeros32())
    for size in laplacian.sizes:
        end = first + np.uint64(size)
        centre = zeros32()
        for pin in range(first, end):
            if len(points) > CACHED_ROWS:
                ahead = pins[min(pin + np.uint64(_AHEAD), np.uint64(len(pins) - 1))]
                prefetch_pair(points, ahead)
                prefetch_pair(result, ahead)
            centre += load32(points, pins[pin]) * factors[pin]
            if less_noise:
                centre -= signs32(laplacian.noise[pin])
        centre *= np.float32(1) / np.float32(size)
        for pin in range(first, end):
            pull = load32(points, pins[pin]) * factors[pin] - centre
            if less_noise:
                pull -= signs32(laplacian.noise[pin])
            store(result, pins[pin], load32(result, pins[pin]) + pull * factors[pin])
        first = end
