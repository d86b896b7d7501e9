"""Repairing one vector's error, by sampling more finely the sets that can do it the most harm."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.engines.resistance import tuning
from stream_sparsifier.engines.resistance.incidence import tidy
from stream_sparsifier.engines.resistance.sampling.balancing import balance
from stream_sparsifier.engines.resistance.sampling.rounding import round_set, start_pass
from stream_sparsifier.engines.resistance.sampling.variance import rounding_variance
from stream_sparsifier.engines.resistance.state import (
    MOST_REFINEMENT,
    State,
    make_memo,
    pins_of,
    quantum_of,
    refinement_of,
)

_MOST_ATTEMPTS = 12

_RISK = np.dtype(
    [
        ("set", np.int32),
        ("leverage", np.float64),  # The energy of one quantum of it,
        ("variance", np.float64),  # and the variance of its kept energy, both over the true energy.
    ]
)


def repair(state: State, vector: Array, epsilon: float, threshold: float) -> bool:
    """If the error on this vector (float64, one for each vertex slot) is above `threshold` times ε, bring it down.

    True if it was.
    """
    allowed = threshold * epsilon
    target = allowed - tuning.REPAIR_BY * epsilon
    for attempt in range(_MOST_ATTEMPTS):
        true_energy, kept_energy = _energies(state, vector)
        excess = _excess(true_energy, kept_energy, target)
        if not _excess(true_energy, kept_energy, allowed) > 0:
            return attempt > 0
        allowed = target

        risks = np.empty(state.count("sets"), _RISK)
        risks = risks[: _list_risks(state, vector, true_energy, risks)]
        riskiest_first = np.argsort(-risks["leverage"], kind="stable")
        variances = np.cumsum(risks["variance"][riskiest_first])
        share = max(tuning.REPAIRED_SHARE_PER_EXCESS * excess, tuning.LEAST_REPAIRED_SHARE) * (1 + attempt)
        chosen = risks[riskiest_first[: 1 + np.searchsorted(variances, share * variances.max(initial=0))]]
        coarseness = chosen["leverage"] * tuning.SAMPLES_AFTER_REPAIR / epsilon**2
        halvings = np.log2(np.clip(coarseness, 2, 2.0**MOST_REFINEMENT))
        _refine(state, chosen["set"].copy(), halvings.astype(np.int64))
        tidy(state)
        balance(state)
    return True


def compile_repair() -> None:
    state = State.empty(1.0, 0, 0, 0.0)
    _energies(state, np.zeros(0))
    _list_risks(state, np.zeros(0), 1.0, np.zeros(0, _RISK))
    _refine(state, np.zeros(0, np.int32), np.zeros(0, np.int64))


def _excess(true_energy: float, kept_energy: float, error: float) -> float:
    """The share of the difference between the energies that must go for the error to be `error`."""
    difference = kept_energy - true_energy
    if not 0 < abs(difference) < np.inf:
        return 0.0
    allowed = true_energy * error / (1 - error if difference > 0 else 1 + error)
    return 1 - allowed / abs(difference)


@kernel
def _energies(state: State, vector: Array) -> tuple[float, float]:
    """The true and the kept energy, both with the ridge."""
    status = state.status[0]
    true_energy = 0.0
    for vertex in range(len(state.vertices)):
        if state.vertices[vertex].count:
            true_energy += status.ridge * vector[vertex] ** 2
    kept_energy = true_energy
    for set_ in range(status.slots):
        if state.rows[set_].weight > 0:
            squared_gap = _squared_gap(vector, pins_of(state, set_))
            true_energy += state.rows[set_].weight * squared_gap
            kept_energy += state.samples[set_].kept * squared_gap
    status.work += status.pins
    return true_energy, kept_energy


@subkernel(forceinline=True)
def _squared_gap(vector: Array, pins: Array) -> float:
    highest = lowest = vector[pins[0]]
    for vertex in pins:
        highest = max(highest, vector[vertex])
        lowest = min(lowest, vector[vertex])
    return (highest - lowest) ** 2


@kernel
def _list_risks(state: State, vector: Array, true_energy: float, risks: Array) -> int:
    """List the sampled sets that the vector stretches."""
    count = 0
    for set_ in range(state.status[0].slots):
        weight = state.rows[set_].weight
        if weight > 0 and state.samples[set_].kept != weight:
            stretch = _squared_gap(vector, pins_of(state, set_)) / true_energy
            if stretch > 0:
                quantum = quantum_of(state.samples[set_].memo)
                risk = risks[count]
                risk.set = set_
                risk.leverage = quantum * stretch
                risk.variance = rounding_variance(weight, quantum, 1 / stretch) * stretch
                count += 1
    state.status[0].work += state.status[0].pins
    return count


@kernel
def _refine(state: State, sets: Array, halvings: Array) -> None:
    start_pass(state)
    for number in range(len(sets)):
        set_ = np.int64(sets[number])
        memo = state.samples[set_].memo
        refinement = min(refinement_of(memo) + halvings[number], MOST_REFINEMENT)
        round_set(
            state, set_, state.rows[set_].weight, make_memo(quantum_of(memo) * 0.5 ** halvings[number], refinement)
        )
