"""The core's normalised Laplacian, applied in time linear in the pins.

A set of k vertices and weight s stands for a clique with s / (⌊k/2⌋·⌈k/2⌉) on each pair, whose energy is never above
the set's own. That is the same as a star around a free centre with k times that weight on each arm.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import prefetch_pair
from stream_sparsifier._kernels.simd import CACHED_ROWS, load32, signs32, store, zeros32
from stream_sparsifier.engines.resistance.embedding.core import Core
from stream_sparsifier.engines.resistance.steps import SCATTER_COST, Steps, piece_bounds, pieces

_AHEAD = 24


class Laplacian(NamedTuple):
    """Sets of one size are together, which lets the processor predict the loops over them."""

    sizes: Array  # int32, one a set
    pins: Array
    factors: Array  # float32, one a pin: √(arm weight / diagonal)
    noise: Array
    diagonal: Array  # before normalising; 1 at a vertex without sets
    bounds: Array  # int64: the set and the pin at which each step of a pass starts, and then the ends


@subkernel(forceinline=True)
def arm_weight(weight: float, size: int) -> float:
    return weight * size / ((size // 2) * ((size + 1) // 2))


def build_laplacian(core: Core, refused: Array) -> Steps[Laplacian]:
    """`refused` marks the sets to leave out."""
    sizes = np.diff(core.starts).astype(np.int32)
    order = np.argsort(np.minimum(sizes, 255).astype(np.uint8), kind="stable")
    yield len(sizes)
    order = order[~refused[order]]
    sizes = sizes[order]
    starts = starts_of(sizes)
    yield len(sizes)
    first_sets = piece_bounds(starts)
    laplacian = Laplacian(
        sizes=sizes,
        pins=np.empty(starts[-1], np.int32),
        factors=np.empty(starts[-1], np.float32),
        noise=np.empty(starts[-1], np.uint32),
        diagonal=np.zeros(len(core.vertices)),
        bounds=np.column_stack([first_sets, starts[first_sets]]),
    )
    for first, end in pieces(starts):
        _add_to_diagonal(core, order[first:end], laplacian.diagonal)
        yield int(starts[end] - starts[first])
    laplacian.diagonal[laplacian.diagonal == 0] = 1.0
    for first, end in pieces(starts):
        _fill(core, order[first:end], laplacian, int(starts[first]))
        yield SCATTER_COST * int(starts[end] - starts[first])
    return laplacian


@kernel
def _add_to_diagonal(core: Core, sets: Array, diagonal: Array) -> None:
    for set_ in sets:
        size = core.starts[set_ + 1] - core.starts[set_]
        share = arm_weight(core.weights[set_], size) * (size - 1) / size
        for vertex in core.pins[core.starts[set_] : core.starts[set_ + 1]]:
            diagonal[vertex] += share


@kernel
def _fill(core: Core, sets: Array, laplacian: Laplacian, filled: int) -> None:
    for set_ in sets:
        arm = arm_weight(core.weights[set_], core.starts[set_ + 1] - core.starts[set_])
        for pin in range(core.starts[set_], core.starts[set_ + 1]):
            laplacian.pins[filled] = core.pins[pin]
            laplacian.noise[filled] = core.noise[pin]
            laplacian.factors[filled] = np.sqrt(arm / laplacian.diagonal[core.pins[pin]])
            filled += 1


def multiply(laplacian: Laplacian, points: Array, result: Array, *, less_noise: bool) -> Steps[None]:
    """result = L·points, less the right-hand side (a random projection of the incidence matrix) if asked."""
    result[:] = 0
    for piece in range(len(laplacian.bounds) - 1):
        yield _add_product(laplacian, piece, points, result, less_noise)


@kernel
def _add_product(laplacian: Laplacian, piece: int, points: Array, result: Array, less_noise: bool) -> int:
    """Returns the number of the piece's pins."""
    pins = laplacian.pins
    factors = laplacian.factors
    bounds = laplacian.bounds
    first = np.uint64(bounds[piece, 1])  # Unsigned, so that Numba does not check the indexes for wrapping around.
    for size in laplacian.sizes[bounds[piece, 0] : bounds[piece + 1, 0]]:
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
    return bounds[piece + 1, 1] - bounds[piece, 1]
