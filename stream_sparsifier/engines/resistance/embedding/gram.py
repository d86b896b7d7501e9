"""Sums of outer products of points. The largest eigenvalue tells a concentrated change from a diffuse one."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.simd import load32, store
from stream_sparsifier.engines.resistance.embedding.core import DIMENSIONS, zero_points


def zero_gram() -> Array:
    return zero_points(DIMENSIONS)


@subkernel(forceinline=True)
def add_outer(gram: Array, points: Array, row: int) -> None:
    vector = load32(points, row)
    for lane in range(DIMENSIONS):
        store(gram, lane, load32(gram, lane) + vector * points[row, lane])


def largest_eigenvalue(gram: Array) -> float:
    return float(np.linalg.eigvalsh(gram.astype(np.float64))[-1]) if np.isfinite(gram).all() else np.inf


def largest_spike(gram: Array, slight: float) -> float:
    """The most that some direction has gained beyond what all have gained alike. Up to `slight` it is only a bound."""
    if not np.isfinite(gram).all():
        return np.inf
    gram = gram.astype(np.float64)
    spikes = gram - np.trace(gram) / DIMENSIONS * np.eye(DIMENSIONS)
    bound = float(np.linalg.norm(spikes))
    return bound if bound <= slight else largest_eigenvalue(spikes)


def principal_coordinates(points: Array, count: int) -> Array:
    """Each point's coordinates along the `count` directions in which the points spread most, each of length 1."""
    gram = zero_gram()
    largest = np.abs(points).max(initial=0)
    if not 0 < largest < np.inf:
        return np.zeros((len(points), count), np.float32)
    points = points / largest
    _add_all(gram, points)
    directions, spreads, _ = np.linalg.svd(gram.astype(np.float64))  # `eigh` would wake BLAS's threads, which spin.
    axes = directions[:, :count] / np.sqrt(np.maximum(spreads[:count], 1e-6))
    return np.einsum("pd,dc->pc", points, axes.astype(np.float32))  # BLAS could round by the number of threads.


@kernel
def _add_all(gram: Array, points: Array) -> None:
    for row in range(len(points)):
        add_outer(gram, points, row)
