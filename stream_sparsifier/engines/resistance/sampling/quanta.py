"""A set's quantum: the weight at which it is kept if it is lighter than that."""

import math

import numpy as np

from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.hashing import mix
from stream_sparsifier.engines.resistance.embedding.points import Embedding, smooth_resistance
from stream_sparsifier.engines.resistance.state import State, epoch_tag, make_memo, pins_of, quantum_of, refinement_of
from stream_sparsifier.engines.resistance.tuning import QUANTUM_BAND, RESTART_SLACK, SMOOTH_MIDPOINT, TRUSTED_LEVERAGE

_PHASES = np.array([1, 1.09375, 1.1875, 1.3125, 1.40625, 1.53125, 1.6875, 1.84375])
"""A set's quanta are one of these times the powers of two, so that like sets do not all change at once."""
_SLIGHT = 0.2
"""A smooth term below this share of the local one hardly counts, so its resistance need not be exact."""
_EXPONENT_BITS = 0x7FF << 52


@subkernel(forceinline=True)
def choose_quantum(state: State, embedding: Embedding, set_: int, local: float, support: float) -> int:
    """The set's present quantum if that is still near the ideal one, and else a new one. It is packed as a memo.

    `local` and `support` are from `local_quantum`.
    """
    ideal = _ideal_quantum(state, embedding, set_, local, support)
    if ideal == 0:
        return 0
    status = state.status[0]
    memo = state.samples[set_].memo
    quantum = quantum_of(memo)
    refinement = refinement_of(memo)
    if refinement:
        ideal *= 0.5**refinement
    slack = RESTART_SLACK if status.is_resuming else 1.0
    if QUANTUM_BAND[0] * ideal / slack <= quantum <= QUANTUM_BAND[1] * ideal * slack:
        return memo

    if refinement:  # The set's surroundings have changed, so the repair that refined it is out of date.
        refinement -= 1
        ideal *= 2
    phase = _PHASES[mix(status.seed, state.rows[set_].arrival) & np.uint64(7)]
    new_quantum = phase * _nearest_power_of_two(ideal / phase)
    # A quantum that is one step too fine is safe, and an engine that had kept running might not have seen it yet.
    if status.is_resuming and quantum < new_quantum <= 2 * quantum:
        return memo
    return make_memo(new_quantum, refinement)


@subkernel(forceinline=True)
def _ideal_quantum(state: State, embedding: Embedding, set_: int, local: float, support: float) -> float:
    """The local quantum, made finer by the smooth part of the set's resistance. 0 if it must be kept exactly."""
    if local == 0:
        return 0.0
    status = state.status[0]
    sample = state.samples[set_]
    fewest, most = state.rule[0].smooth_samples
    weight = state.rows[set_].weight
    quantum = quantum_of(sample.memo)
    # The embedding saw a light set at its quantum or not at all. Take that difference out of its resistance.
    surplus = 0.0
    if weight < quantum:
        surplus = quantum * (sample.embedded_at == epoch_tag(status.epoch)) - weight
    resistance = smooth_resistance(state, embedding, pins_of(state, set_), surplus, _SLIGHT / (fewest * local))
    if resistance == np.inf:
        return 0.0
    if sample.kept > weight and sample.kept * resistance > TRUSTED_LEVERAGE:
        status.overrelied += 1  # The embedding leans too much on this one sample, so a refresh is repeated.

    dominance = 1 - SMOOTH_MIDPOINT / (resistance * support + SMOOTH_MIDPOINT)
    smooth = (fewest + (most - fewest) * dominance) * resistance
    # The two terms guard against errors in different directions, so they add as squares.
    return 1 / smooth if smooth * local > 1e8 else local / math.sqrt(1 + (smooth * local) ** 2)


@subkernel(forceinline=True)
def _nearest_power_of_two(value: float) -> float:
    bits = np.float64(value * math.sqrt(2)).view(np.int64)
    return np.int64(bits & _EXPONENT_BITS).view(np.float64)
