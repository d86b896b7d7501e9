"""Finding twins: vertices that nearly always occur together, and so act as one.

A set of two pairs of twins is an ordinary edge in disguise, and must be sampled as finely as one. Smoothing leaves
little of a vertex's distance from its neighbours' mean unless a few of them hold much of its degree. For twins that
residual stays long, and is nearly the same for both.
"""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier._kernels.simd import load32, total
from stream_sparsifier.engines.resistance import tuning
from stream_sparsifier.engines.resistance.embedding.core import Core, zero_points
from stream_sparsifier.engines.resistance.embedding.laplacian import Laplacian, multiply
from stream_sparsifier.engines.resistance.steps import Steps, pieces

_LEAST_COSINE = 0.5
"""Between two twins' residuals it is about 0.8. Between unrelated ones it is 0, give or take 0.18."""
_TWINNED_SHARES = (0.4, 0.8)
"""A vertex counts as a twin as the share of its degree that it has in common with one rises through these."""
_LARGEST_SET = 12
"""Larger sets cost about as much as an edge anyway."""


def pairing_of(core: Core, laplacian: Laplacian, points: Array) -> Steps[Array]:
    """For each core vertex, from 0 to 1: how far it is a twin. `points` are smoothed."""
    residuals = zero_points(len(points))
    yield from multiply(laplacian, points, residuals, less_noise=False)
    squares = np.einsum("pd,pd->p", residuals, residuals).astype(np.float64)
    twinned_degrees = np.zeros(len(points))
    for first, end in pieces(core.starts):
        piece = core._replace(starts=core.starts[first : end + 1], weights=core.weights[first:end])
        _add_twinned_weights(piece, residuals, squares, tuning.TWIN_RESIDUALS[0], twinned_degrees)
        yield int(core.starts[end] - core.starts[first])
    shares = np.divide(twinned_degrees, core.vertices["degree"], out=twinned_degrees, where=twinned_degrees > 0)
    return np.nan_to_num(np.interp(squares, tuning.TWIN_RESIDUALS, (0, 1)) * np.interp(shares, _TWINNED_SHARES, (0, 1)))


@kernel
def _add_twinned_weights(core: Core, residuals: Array, squares: Array, least_square: float, degrees: Array) -> None:
    for set_ in range(len(core.weights)):
        pins = core.pins[core.starts[set_] : core.starts[set_ + 1]]
        if not 2 < len(pins) <= _LARGEST_SET:
            continue
        for vertex in pins:
            if squares[vertex] <= least_square:
                continue
            for other in pins:
                if other != vertex and squares[other] > least_square:
                    product = total(load32(residuals, vertex) * load32(residuals, other))
                    if product > _LEAST_COSINE * np.sqrt(squares[vertex] * squares[other]):
                        degrees[vertex] += core.weights[set_]
                        break
