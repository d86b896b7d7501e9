"""How much variance each vertex can bear, and the quantum that this allows a set.

The sampling error is a random matrix with an entry for each pair of vertices. Its norm is about the sum of a row's
norm and a column's norm, after dividing by the square roots of the degrees (Bandeira and van Handel, 2016). So each
vertex may bear only so much of its sets' variance, weighed by how weak its partner in each set is. That sum is its
load. A vertex whose load is too high raises its price, which makes its sets' quanta finer.

A load is a sum over the input, never over the sample. The coins reach a price only through the embedding and the
timing of reviews.
"""

import math

import numpy as np

from stream_sparsifier._kernels.arrays import Array, Row
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier.engines.resistance.narrow_degrees import exposure
from stream_sparsifier.engines.resistance.state import State, pins_of, touch
from stream_sparsifier.engines.resistance.tuning import ABOUT_AS_WEAK, TABULATED_RANKS

COST = 0
"""The column of `pin_terms` that says what a unit of variance adds to the pin's load, times the smallest support."""
DEMAND = 1
"""The column that holds the square of the smallest support over the quantum that the pin's vertex would accept."""
# Until those are known, the same columns hold these.
_EXCESS = COST
"""By what factor the set is worse supported at the vertex than its whole degree says."""
_WEAKNESS = DEMAND
"""The vertex's support for this set, to the power -1/4."""


@subkernel(forceinline=True)
def rounding_variance(weight: float, quantum: float, unit: float) -> float:
    """The variance of a set's kept weight, divided by `unit` early so that it cannot overflow."""
    per_unit = 1 / unit
    if_dropped = weight * ((quantum - weight) * per_unit)
    if_in_steps = min(weight, quantum) * (quantum * per_unit) * 0.125
    return max(if_dropped, if_in_steps)


@subkernel(forceinline=True)
def local_quantum(state: State, set_: int) -> tuple[float, float]:
    """The coarsest quantum that all its vertices accept, and their smallest support. Both are 0 if one has none.

    Among like vertices of support s, each accepts s · ρ / √(price · cost). In a pair the cost is about 6 / ρ², so
    the load equals the degree at a quantum of about ρ² · s / 6. It leaves `COST` and `DEMAND` in `pin_terms`.
    """
    pins = pins_of(state, set_)
    weakest_pin, next_weakest = _note_weaknesses(state, pins)
    weakest = state.pin_terms[weakest_pin, _WEAKNESS]
    if weakest == np.inf:
        return 0.0, 0.0
    per_weakest = 1 / weakest
    rank_cost = _rank_cost(state, len(pins), per_weakest)

    rule = state.rule[0]
    terms = state.pin_terms
    least_discount = 1.0 if len(pins) == 2 else rule.least_skew_discount
    highest_demand = rule.least_demand
    for pin in range(len(pins)):
        # Each vertex is paired with the weakest of the others. Their likeness is 1 if their supports are equal.
        is_weakest = pin == weakest_pin
        likeness = (next_weakest if is_weakest else terms[pin, _WEAKNESS]) * per_weakest
        here = state.vertices[pins[pin]]
        cost = rank_cost * max(likeness, least_discount)
        # Vertices that always occur together act as one, so their sets may be an ordinary graph in disguise.
        cost += here.pairing * max(rule.rank_costs[2] - cost, 0.0)
        # The stronger of the two may use 1 / (1 + likeness) of the error, and the weaker the rest.
        cost *= (1 + likeness) ** 2
        # The weaker one's share is `likeness` times as large, but its partner damps the variance by likeness⁴.
        cost *= likeness**2 if is_weakest else 1.0
        # A price is for a unit of the vertex's own support, and likeness⁴ is the smallest support over that.
        demand = cost * here.price * rule.samples * (1.0 if is_weakest else likeness**4)
        terms[pin, COST] = terms[pin, _EXCESS] * cost
        terms[pin, DEMAND] = demand
        highest_demand = max(highest_demand, demand)
    support = per_weakest**4
    return support / math.sqrt(highest_demand), support


@subkernel(forceinline=True)
def _note_weaknesses(state: State, pins: Array) -> tuple[int, float]:
    """Put `_EXCESS` and `_WEAKNESS` in `pin_terms`. Returns the weakest pin, and the weakness of the next."""
    weakest_pin = 0
    weakest = next_weakest = 0.0
    for pin in range(len(pins)):
        here = state.vertices[pins[pin]]
        weakness = here.inverse_root
        excess = 1.0
        if here.scales:
            excess = max(exposure(state.profiles, pins[pin], here, len(pins)) * state.rule[0].exposure_discount, 1.0)
            weakness *= math.sqrt(math.sqrt(excess))
        state.pin_terms[pin, _EXCESS] = excess
        state.pin_terms[pin, _WEAKNESS] = weakness
        weakest_pin = pin if weakness > weakest else weakest_pin
        next_weakest = max(next_weakest, min(weakest, weakness))
        weakest = max(weakest, weakness)
    return weakest_pin, next_weakest


@subkernel(forceinline=True)
def _rank_cost(state: State, size: int, per_weakest: float) -> float:
    """A large set costs more only as far as its vertices are about as weak as the weakest."""
    rule = state.rule[0]
    rank = size
    if size > 4:
        weak_vertices = 0.5
        for pin in range(size):
            weak_vertices += min(ABOUT_AS_WEAK * (state.pin_terms[pin, _WEAKNESS] * per_weakest) ** 4, 1.0)
        rank = max(int(weak_vertices), 5)
    cost = rule.rank_costs[min(rank, TABULATED_RANKS - 1)]
    if rank >= TABULATED_RANKS:
        cost += rule.rank_cost_growth * math.log(rank / (TABULATED_RANKS - 1))
    return cost


@subkernel(forceinline=True)
def add_load(state: State, here: Row, pin: int, variance: float, relative_quantum: float) -> None:
    """Charge a vertex for the set that `local_quantum` last saw. Both figures are over that set's smallest support."""
    load = variance * state.pin_terms[pin, COST]
    here.load += load
    here.binding_load += load * (state.pin_terms[pin, DEMAND] * relative_quantum**2)
    here.peak = max(here.peak, here.load)


@subkernel(forceinline=True)
def shift_loads(state: State, set_: int, before: float, after: float) -> tuple[float, float]:
    """Account in its vertices' loads for a change of a set's weight. Returns what `local_quantum` does."""
    quantum, support = local_quantum(state, set_)
    if quantum > 0:
        change = rounding_variance(after, quantum, support) - rounding_variance(before, quantum, support)
        relative_quantum = quantum / support
        pins = pins_of(state, set_)
        for pin in range(len(pins)):
            add_load(state, state.vertices[pins[pin]], pin, change, relative_quantum)
            touch(state, pins[pin])
    return quantum, support
