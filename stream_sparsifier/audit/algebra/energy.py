"""The two energies of a vector: exactly, and in smooth forms that have a useful gradient."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.audit.algebra.pair import Pair

# A *sharpness* s > 0 replaces a hyperedge's maximum and minimum by 2^s-norms about its mean.
CLIQUE = 0  # The quadratic form of the clique expansion's Laplacian.
SMOOTH = 3
EXACT = -1  # The true energy.


@subkernel
def pair_share(size: int) -> float:
    """The weight of each pair in the clique that stands for a hyperedge of weight 1: an even split costs 1."""
    return 1.0 / ((size // 2) * ((size + 1) // 2))


@kernel
def energies(pair: Pair, x: Array, excess: Array) -> tuple[float, float]:
    """Q_full(x) and Q_sparse(x). `excess` gets each hyperedge's difference at its highest and its lowest vertex.

    Both are sums of terms that are not negative, so nothing cancels, whatever the range of the weights.
    """
    full = sparse = 0.0
    for edge in range(len(pair.full)):
        top = bottom = pair.pins[pair.starts[edge]]
        high = low = x[top]
        for at in range(pair.starts[edge] + 1, pair.starts[edge + 1]):
            vertex = pair.pins[at]
            value = x[vertex]
            top = vertex if value > high else top
            high = value if value > high else high
            bottom = vertex if value < low else bottom
            low = value if value < low else low
        spread = high - low
        in_full = pair.full[edge] * spread * spread
        in_sparse = pair.sparse[edge] * spread * spread
        full += in_full
        sparse += in_sparse
        excess[top] += in_full - in_sparse
        excess[bottom] += in_full - in_sparse
    return full, sparse


@subkernel
def smooth_energies(pair: Pair, x: Array, sharpness: int, gradients: Array, scratch: Array) -> tuple[float, float]:
    """Both energies. Half of their gradients go to the two columns of `gradients`, which is [vertex, side].

    `scratch` has room for the values of the largest hyperedge.
    """
    for vertex in range(len(x)):
        gradients[vertex, 0] = gradients[vertex, 1] = 0.0
    full = sparse = np.float64(0)  # Unlike Python's, this zero can be divided by when the compiler is off.
    for edge in range(len(pair.full)):
        start = pair.starts[edge]
        size = pair.starts[edge + 1] - pair.starts[edge]
        origin = x[pair.pins[start]]
        high = low = mean = 0.0
        for i in range(size):
            value = x[pair.pins[start + i]] - origin
            scratch[i] = value
            high = max(high, value)
            low = min(low, value)
            mean += value
        mean /= size
        if not low < mean < high:
            continue
        if size == 2 or sharpness == CLIQUE:
            energy = _clique_energy(scratch, size, mean)
        elif sharpness == EXACT:
            energy = _exact_energy(scratch, size, low, high)
        else:
            energy = _norm_energy(scratch, size, low, mean, high, sharpness)
        in_full = pair.full[edge]
        in_sparse = pair.sparse[edge]
        full += in_full * energy
        sparse += in_sparse * energy
        for i in range(size):
            vertex = pair.pins[start + i]
            gradients[vertex, 0] += in_full * scratch[i]
            gradients[vertex, 1] += in_sparse * scratch[i]
    return full, sparse


# Each of these returns one hyperedge's energy, and overwrites its `values` with half of the gradient.


@subkernel
def _clique_energy(values: Array, size: int, mean: float) -> float:
    share = size * pair_share(size)
    energy = 0.0
    for i in range(size):
        offset = values[i] - mean
        energy += offset * offset
        values[i] = share * offset
    return share * energy


@subkernel
def _exact_energy(values: Array, size: int, low: float, high: float) -> float:
    highest = lowest = 0.0
    for i in range(size):
        highest += values[i] == high
        lowest += values[i] == low
    up = (high - low) / highest
    down = (high - low) / lowest
    for i in range(size):
        values[i] = up * (values[i] == high) - down * (values[i] == low)
    return (high - low) * (high - low)


@subkernel
def _norm_energy(values: Array, size: int, low: float, mean: float, high: float, sharpness: int) -> float:
    per_above = 1 / (high - mean)
    per_below = 1 / (mean - low)
    above = below = 0.0
    for i in range(size):
        offset = values[i] - mean
        power = offset * (per_above if offset > 0 else per_below)
        slope = 1.0
        for _ in range(sharpness):
            slope *= power
            power *= power
            if power < 1e-30:  # Subnormal numbers are slow.
                slope = power = 0.0
        above += power if offset > 0 else 0.0
        below += 0.0 if offset > 0 else power
        values[i] = slope
    root_above = above
    root_below = below
    for _ in range(sharpness):
        root_above = np.sqrt(root_above)
        root_below = np.sqrt(root_below)
    spread = (high - mean) * root_above + (mean - low) * root_below
    up = spread * root_above / above
    down = spread * root_below / below
    drift = 0.0
    for i in range(size):
        values[i] *= up if values[i] > 0 else down
        drift += values[i]
    drift /= size
    for i in range(size):
        values[i] -= drift
    return spread * spread
