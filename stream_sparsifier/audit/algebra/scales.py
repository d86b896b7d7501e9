"""Splits weights of very different sizes into bands, each of which floating-point algebra can handle."""

from collections.abc import Iterator

import numpy as np

from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier.audit.algebra.cuts import components
from stream_sparsifier.audit.algebra.pair import Pair
from stream_sparsifier.audit.budget import Budget

# In powers of ten. Bands overlap, so that every scale lies well inside one.
_WIDTH = 16  # About the digits of a float.
_STRIDE = 8  # From one band to the next.
_MARGIN = 3  # A band reaches this far above its heaviest reweighted hyperedge.


def _scales(pair: Pair) -> Array:
    return np.log10(np.maximum(pair.full, pair.sparse))


def is_one_band(pair: Pair) -> bool:
    return np.ptp(_scales(pair)) <= _WIDTH - _MARGIN


def bands(pair: Pair, budget: Budget) -> Iterator[tuple[Pair, Array]]:
    """Smaller pairs, each with the map from this pair's vertices to its own.

    In a band, heavier hyperedges are contracted, as a vector at that scale has to be constant on them. Much lighter
    ones are dropped, and a weak tie from each vertex to a common ground takes their place.
    """
    budget.check()
    if is_one_band(pair):
        yield pair, np.arange(pair.vertex_count)
        return
    scale = _scales(pair)
    reweighted = scale[pair.full != pair.sparse]
    highest = reweighted.max()
    for stride in np.flatnonzero(np.bincount(((highest - reweighted) // _STRIDE).astype(int))):
        budget.check()
        top = highest - stride * _STRIDE + _MARGIN
        component, across = components(pair, scale > top)
        kept = pair.select(across & (scale > top - _WIDTH - _MARGIN))
        if (kept.full != kept.sparse).any():
            yield _contracted(kept, component, 10.0 ** (top - _WIDTH))


def _contracted(pair: Pair, component: Array, tie: float) -> tuple[Pair, Array]:
    used = np.zeros(pair.vertex_count, bool)
    used[component[pair.pins]] = True
    ground = int(used.sum())
    vertex_map = np.where(used, np.cumsum(used) - 1, ground)[component]
    edge_of_pin = np.repeat(np.arange(len(pair.full)), np.diff(pair.starts))
    keys = np.sort(edge_of_pin * ground + vertex_map[pair.pins])
    edge_of_pin, pins = np.divmod(keys[np.diff(keys, prepend=-1) > 0], ground)
    merged = Pair(starts_of(np.bincount(edge_of_pin)), pins.astype(np.uint32), pair.full, pair.sparse, ground)
    return merged.grounded(tie), vertex_map
