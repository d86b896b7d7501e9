"""From a set's weight to the weight that is kept, without bias.

The kept weight is one of two neighbours of the true weight, a quantum apart, with the chances that make the mean
right. For a set lighter than its quantum they are 0 and the quantum. A heavier set starts at its own weight, and
follows later changes in steps of the quantum.

Think of each set as having a uniform coin, and being rounded up if the coin is below its chance. The coin is never
stored. The kept weight tells an interval that it lies in, and it is drawn anew from there when the weight or the
quantum changes. That moves as few sets as possible, and leaves nothing for a restart to forget.

A chance p leans against an error g, to p - p(1 - p)g. This is the self-balancing walk of Alweiss, Liu and Sawhney
(2021). It adds no bias as long as g has mean 0 whatever the set's own past, and is not clipped.
"""

import math

from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier.engines.resistance.narrow_degrees import add_error, narrow_effect, narrow_error
from stream_sparsifier.engines.resistance.state import State, draw, pins_of, quantum_of, touch
from stream_sparsifier.events import MIN_WEIGHT

_MOST_STEPS = 1e6
"""Beyond so many quanta, a step would be lost in the rounding of floats."""


@subkernel
def round_set(state: State, set_: int, before: float, memo: int) -> None:
    """Give a set its new memo and kept weight. `before` is the true weight at which it was last rounded."""
    sample = state.samples[set_]
    weight = state.rows[set_].weight
    quantum = quantum_of(memo)
    old_quantum = quantum_of(sample.memo)

    is_light = weight < quantum
    stays_in_step = quantum == old_quantum and abs(weight - before) < quantum and weight < _MOST_STEPS * quantum
    if not (is_light or stays_in_step):
        keep(state, set_, before, weight, memo, 0.0)
        return
    origin = 0.0 if is_light else sample.kept
    steps = math.floor((weight - origin) / quantum)
    chance = (weight - origin) / quantum - steps

    if old_quantum > 0:
        chance = _chance_given_past(chance, before, sample.kept, old_quantum)
    is_up = chance >= 1
    if 0 < chance < 1:
        lean = _lean(state, set_, quantum, is_first=old_quantum == 0)
        is_up = draw(state.status[0]) < chance * (1 - (1 - chance) * lean)
    kept = origin + (steps + is_up) * quantum
    if kept != 0 and kept < MIN_WEIGHT:
        kept = weight
    keep(state, set_, before, kept, memo, (is_up - chance) * quantum)


@subkernel(forceinline=True)
def _chance_given_past(chance: float, weight: float, kept: float, quantum: float) -> float:
    """The probability that the coin is below `chance`, given that it once rounded `weight` to `kept`."""
    lowest = max((weight - kept) / quantum, 0.0)
    highest = min((weight - (kept - quantum)) / quantum, 1.0)
    if chance <= lowest:
        return 0.0
    if chance >= highest:
        return 1.0
    return (chance - lowest) / (highest - lowest)


@subkernel(forceinline=True)
def _lean(state: State, set_: int, quantum: float, is_first: bool) -> float:
    """The errors at the set's vertices, in proportion to what the set can do about them, from -1 to 1.

    A set that is rounded for the first time leans against the whole errors. Any other has had a hand in those, so it
    leans against the noise of the present pass only. A set that is fine beside its neighbours hardly leans at all.
    """
    pins = pins_of(state, set_)
    pull = spread = 0.0
    for vertex in pins:
        here = state.vertices[vertex]
        error = here.noise
        if is_first:
            error = here.error
            for scale in range(here.scales):
                effect = narrow_effect(state.profiles, vertex, len(pins), scale)
                error += effect * narrow_error(state.profiles, vertex, here, scale)
            error /= 1 + here.scales
        per_support = here.inverse_root**4
        pull += (error * per_support) * (quantum * per_support)
        spread += (max(here.coarsest, quantum) * per_support) ** 2
    lean = state.rule[0].steering * pull / spread
    # A vertex that has no support yet makes this NaN.
    return min(max(lean, -1.0), 1.0) if lean == lean else 0.0


@subkernel
def keep(state: State, set_: int, before: float, kept: float, memo: int, noise: float) -> None:
    """Change a sample, and all the sums and lists that follow from it.

    `before` is the true weight that the errors have counted so far. `noise` is the kept weight less its mean.
    """
    status = state.status[0]
    sample = state.samples[set_]
    row = state.rows[set_]
    if (kept != sample.kept or memo != sample.memo) and not sample.is_chosen:
        sample.is_chosen = True
        state.chosen[status.chosen] = set_
        status.chosen += 1
    if kept != sample.kept:
        status.republished += 1
        status.changed_pins += row.size
        _update_members(state, set_, kept)
    change = (kept - row.weight) - (sample.kept - before)
    sample.kept = kept
    sample.memo = memo
    quantum = quantum_of(memo)
    for vertex in pins_of(state, set_):
        here = state.vertices[vertex]
        here.coarsest = max(here.coarsest, quantum)
        here.is_sampled |= kept != row.weight
        here.noise += noise
        add_error(state.profiles, vertex, here, row.size, change)
        here.peak = max(here.peak, abs(here.error))
        touch(state, vertex)
    status.work += row.size


@subkernel(forceinline=True)
def _update_members(state: State, set_: int, kept: float) -> None:
    status = state.status[0]
    sample = state.samples[set_]
    if sample.kept == 0:
        sample.place = status.members
        state.members[status.members] = set_
        status.members += 1
    elif kept == 0:
        status.members -= 1
        last = state.members[status.members]
        state.members[sample.place] = last
        state.samples[last].place = sample.place


@subkernel(forceinline=True)
def start_pass(state: State) -> None:
    """Call this before a pass that rounds each of some sets once."""
    for vertex in state.touched[: state.status[0].touched]:
        state.vertices[vertex].noise = 0.0
