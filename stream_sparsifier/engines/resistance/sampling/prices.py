"""Choosing vertices' supports and prices, and summing the loads that follow from them."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier.engines.resistance.embedding.points import Embedding
from stream_sparsifier.engines.resistance.incidence import set_support
from stream_sparsifier.engines.resistance.narrow_degrees import narrow_degree
from stream_sparsifier.engines.resistance.prefetching import prefetch_vertices
from stream_sparsifier.engines.resistance.sampling.staleness import relative_load
from stream_sparsifier.engines.resistance.sampling.variance import shift_loads
from stream_sparsifier.engines.resistance.state import State
from stream_sparsifier.engines.resistance.tuning import LOAD_BAND, LOWEST_PRICE


def next_prices(state: State, vertices: Array, *, round_: int, may_fall: bool) -> Array:
    """One step towards the prices at which the loads equal the degrees. Later rounds take shorter steps."""
    prices = np.empty(len(vertices))
    _choose_prices(state, vertices, may_fall, round_, prices)
    return prices


@kernel
def follow_loads(state: State, changed: Array) -> None:
    """Move the loads from these sets' previous weights to their present ones."""
    for set_ in changed:
        shift_loads(state, np.int64(set_), state.rows[set_].previous, state.rows[set_].weight)


@kernel
def add_loads(state: State, sets: Array, sign: float) -> None:
    """Put these sets into their vertices' loads or, with a negative `sign`, take them out."""
    for number in range(len(sets)):
        prefetch_vertices(state, sets, number)
        set_ = np.int64(sets[number])
        weight = state.rows[set_].weight
        shift_loads(state, set_, weight if sign < 0 else 0.0, weight if sign > 0 else 0.0)
        state.status[0].work += state.rows[set_].size


@kernel
def _choose_prices(state: State, vertices: Array, may_fall: bool, round_: int, prices: Array) -> None:
    for number in range(len(vertices)):
        here = state.vertices[vertices[number]]
        load = relative_load(state, here)
        # A load goes with the price to the power -1/2 where few sets are kept, and more steeply where most are.
        step = max(load, 0.01) ** (1.3 if round_ < 2 else 0.8)
        if load > LOAD_BAND[1]:
            # Until its demand is the highest, a vertex's price has no effect. Skip most of that range.
            step *= max(here.load / max(here.binding_load, 1e-6 * here.load) / 2, 1.0)
        prices[number] = max(here.price * step, LOWEST_PRICE) if step > 1 or may_fall else here.price


@kernel
def renew_supports(state: State, embedding: Embedding, vertices: Array, is_fresh: bool) -> None:
    """Growth counts only once the embedding has seen it. It might all be a tie to one neighbour."""
    ridge = state.status[0].ridge
    for vertex in vertices:
        here = state.vertices[vertex]
        if is_fresh:
            set_support(here, here.degree + ridge if here.row else ridge)
            here.pairing = embedding.sites[here.row - 1].pairing if here.row else 0.0
            here.is_distrusted = False
        else:
            set_support(here, min(here.support, here.degree + ridge))
        if here.is_distrusted:  # After this review none of its samples rests on the embedding.
            here.loss_allowed = np.inf
            here.untrusted = 0.0
        for scale in range(here.scales):
            narrow = narrow_degree(state.profiles, vertex, here, scale)
            state.profiles[vertex, scale].breadth = (here.degree + ridge) / (narrow + ridge)
