"""Finding the vertices whose support or price no longer fits, and so need a review."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array, Row
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.engines.resistance.narrow_degrees import narrow_degree
from stream_sparsifier.engines.resistance.state import State
from stream_sparsifier.engines.resistance.tuning import (
    EARLY_START,
    HIDDEN_FALL,
    LEAST_BINDING,
    LOAD_BAND,
    LOWEST_PRICE,
    REFRESH_DEGREE_LOSS,
    SUPPORT_BAND,
    URGENT_LOAD_BAND,
)


def vertices_at_risk(state: State) -> Array:
    """The vertices touched in this commit whose sets may now be too coarse. It also counts the depleted ones."""
    found = np.empty(state.count("touched"), np.int32)
    return found[: _list_at_risk(state, found)]


def outdated_vertices(state: State, vertices: Array) -> Array:
    """Those of these vertices whose support could now rise, or whose price is off."""
    found = np.empty(len(vertices), np.int32)
    return found[: _list_outdated(state, vertices, found)]


def mispriced_vertices(state: State, vertices: Array, *, may_fall: bool) -> Array:
    """Those of these vertices whose load is far too high or, if their price `may_fall`, far too low."""
    found = np.empty(len(vertices), np.int32)
    return found[: _list_mispriced(state, vertices, may_fall, found)]


@subkernel(forceinline=True)
def relative_load(state: State, here: Row) -> float:
    return here.load / (here.degree + state.status[0].ridge)


@subkernel(forceinline=True)
def _is_mispriced(state: State, here: Row, band: tuple[float, float], may_fall: bool) -> bool:
    load = relative_load(state, here)
    could_fall = may_fall and here.price > LOWEST_PRICE and here.binding_load > LEAST_BINDING * here.load
    return load > band[1] or (could_fall and load < band[0])


@subkernel(forceinline=True)
def _degree_ratios(state: State, vertex: int) -> tuple[float, float]:
    """The least and the most by which its degree and its narrow degrees have grown since its last review."""
    here = state.vertices[vertex]
    ridge = state.status[0].ridge
    least = most = (here.degree + ridge) / here.support
    for scale in range(here.scales):
        narrow_support = here.support / state.profiles[vertex, scale].breadth
        ratio = (narrow_degree(state.profiles, vertex, here, scale) + ridge) / narrow_support
        least = min(least, ratio)
        most = max(most, ratio)
    return least, most


@subkernel(forceinline=True)
def _has_hidden_fall(state: State, here: Row) -> bool:
    """Whether only untrusted weight keeps its degree up. A refresh will tell what that weight is worth."""
    trusted = here.degree + state.status[0].ridge - here.untrusted
    return trusted < HIDDEN_FALL * here.support and here.untrusted > (SUPPORT_BAND[0] - HIDDEN_FALL) * here.support


@subkernel(forceinline=True)
def is_depleted(state: State, here: Row) -> bool:
    """Whether it has lost so much that the embedding no longer tells how well it is tied to the rest."""
    return here.loss_allowed < 0 or (here.is_sampled and _has_hidden_fall(state, here))


@kernel
def _list_at_risk(state: State, found: Array) -> int:
    status = state.status[0]
    status.depleted_pins = status.ageing_pins = status.to_distrust = 0
    count = 0
    for vertex in state.touched[: state.status[0].touched]:
        here = state.vertices[vertex]
        has_lost_too_much = is_depleted(state, here)
        status.to_distrust += has_lost_too_much and here.count > 0 and not here.is_distrusted
        if not here.is_sampled:
            continue
        if has_lost_too_much:
            status.depleted_pins += here.count
        if here.loss_allowed < (1 - EARLY_START) * REFRESH_DEGREE_LOSS * here.support:
            status.ageing_pins += here.count
        has_fallen = _degree_ratios(state, vertex)[0] < SUPPORT_BAND[0]
        if has_lost_too_much or has_fallen or _is_mispriced(state, here, URGENT_LOAD_BAND, False):
            found[count] = vertex
            count += 1
    return count


@kernel
def _list_outdated(state: State, vertices: Array, found: Array) -> int:
    count = 0
    for vertex in vertices:
        has_grown = _degree_ratios(state, vertex)[1] > SUPPORT_BAND[1]
        if has_grown or _is_mispriced(state, state.vertices[vertex], LOAD_BAND, True):
            found[count] = vertex
            count += 1
    return count


@kernel
def _list_mispriced(state: State, vertices: Array, may_fall: bool, found: Array) -> int:
    count = 0
    for vertex in vertices:
        here = state.vertices[vertex]
        if here.count and _is_mispriced(state, here, URGENT_LOAD_BAND, may_fall):
            found[count] = vertex
            count += 1
    return count
