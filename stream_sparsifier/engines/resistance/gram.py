"""Sums of outer products of points. The largest eigenvalue tells a concentrated change from a diffuse one."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier.engines.resistance.lanes import DIMENSIONS, point, put, zero_points


def zero_gram() -> Array:
    return zero_points(DIMENSIONS)


@subkernel(forceinline=True)
def add_outer(gram: Array, points: Array, row: int) -> None:
    vector = point(points, row)
    for lane in range(DIMENSIONS):
        put(gram, lane, point(gram, lane) + vector * points[row, lane])


def largest_eigenvalue(gram: Array) -> float:
    return float(np.linalg.eigvalsh(gram.astype(np.float64))[-1]) if np.isfinite(gram).all() else np.inf


def spike_exceeds(gram: Array, limit: float) -> bool:
    """Whether some direction has gained more than `limit` beyond what all have gained alike."""
    spikes = gram - np.trace(gram) / DIMENSIONS * np.eye(DIMENSIONS)
    return not np.linalg.norm(spikes) <= limit and largest_eigenvalue(spikes) > limit  # The norm is a cheap bound.
