"""Energies and gradients of 16 vectors at once.

Vector i is `scales * vectors[:, i]`. A vertex's scale is its degree, with the ridge, to the power -1/2. That lets
float32 serve weights of any size, and makes a plain gradient step a Jacobi step.
"""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import prefetch
from stream_sparsifier._kernels.simd import CACHED_ROWS, Lanes, load16, maximum, minimum, store, where_equal, zeros16
from stream_sparsifier.engines.resistance.prefetching import prefetch_rows
from stream_sparsifier.engines.resistance.state import State, pins_of

WITNESSES = 16
# The rows of `sums`, in float64: each vector's true energy with the ridge, and by how much the kept one falls short.
ENERGY = 0
SHORTFALL = 1
# The rows of `lanes`, in float32.
SIGN = 0  # 1 for a vector that looks for a shortfall, and -1 for one that looks for a surplus.
RATIO = 1  # The sign times the shortfall over the energy, as last measured.
STEP = 2
RESCALE = 3  # What brings the energy back to 1.
_SPARE = 4
LANE_ROWS = 5

_MOMENTUM = np.float32(0.6)
_BLOCK = 1024  # Sums move to float64 after so many terms.
_AHEAD = 8


@subkernel(forceinline=True)
def _extremes(vectors: Array, scales: Array, pins: Array, root_weight: float) -> tuple[Lanes, Lanes]:
    highest = lowest = load16(vectors, pins[0]) * (scales[pins[0]] * root_weight)
    for pin in range(1, len(pins)):
        value = load16(vectors, pins[pin]) * (scales[pins[pin]] * root_weight)
        highest = maximum(highest, value)
        lowest = minimum(lowest, value)
    return highest, lowest


@subkernel(forceinline=True)
def _add_to(sums: Array, row: int, value: Lanes, lanes: Array) -> None:
    store(lanes, _SPARE, value)
    for lane in range(WITNESSES):
        sums[row, lane] += lanes[_SPARE, lane]


@subkernel(forceinline=True)
def _prefetch_pins(state: State, vectors: Array, scales: Array, gradients: Array, set_: int) -> None:
    for vertex in pins_of(state, set_)[:4]:
        prefetch(vectors, vertex)
        prefetch(scales, vertex)
        prefetch(gradients, vertex)


@kernel
def measure_ridge(ridge: float, vectors: Array, scales: Array, lanes: Array, gradients: Array, sums: Array) -> None:
    """Start a pass over the input: set `sums` and `gradients` to the ridge's part of them."""
    ratio = load16(lanes, RATIO)
    sums[:] = 0.0
    for first in range(0, len(vectors), _BLOCK):
        energy = zeros16()
        for vertex in range(first, min(first + _BLOCK, len(vectors))):
            pull = load16(vectors, vertex) * (ridge * scales[vertex] ** 2)
            energy += pull * load16(vectors, vertex)
            store(gradients, vertex, zeros16() - ratio * pull)
        _add_to(sums, ENERGY, energy, lanes)


@kernel
def measure_sets(
    state: State, start: int, end: int, vectors: Array, scales: Array, lanes: Array, gradients: Array, sums: Array
) -> int:
    """Add the sets in these slots to `sums`, and to the `gradients` of sign · shortfall - ratio · energy.

    Returns the number of their pins.
    """
    status = state.status[0]
    sign = load16(lanes, SIGN)
    ratio = load16(lanes, RATIO)
    visited = 0
    for first in range(start, end, _BLOCK):
        energy = shortfall = zeros16()
        for set_ in range(first, min(first + _BLOCK, end)):
            prefetch(state.pins, state.rows[min(set_ + 2 * _AHEAD, status.slots - 1)].start)
            if len(vectors) > CACHED_ROWS:
                _prefetch_pins(state, vectors, scales, gradients, min(set_ + _AHEAD, status.slots - 1))
            weight = state.rows[set_].weight
            if weight == 0:
                continue
            pins = pins_of(state, set_)
            visited += len(pins)
            root_weight = np.sqrt(weight)
            missing = 1 - state.samples[set_].kept / weight
            highest, lowest = _extremes(vectors, scales, pins, root_weight)
            gap = highest - lowest
            energy += gap * gap
            shortfall += gap * gap * missing
            force = (sign * missing - ratio) * gap
            for vertex in pins:
                factor = scales[vertex] * root_weight
                value = load16(vectors, vertex) * factor
                push = where_equal(value, highest, force) - where_equal(value, lowest, force)
                store(gradients, vertex, load16(gradients, vertex) + push * factor)
        _add_to(sums, ENERGY, energy, lanes)
        _add_to(sums, SHORTFALL, shortfall, lanes)
    status.work += visited
    return visited


@kernel
def climb(vectors: Array, velocities: Array, gradients: Array, lanes: Array) -> None:
    """One step of gradient ascent with momentum."""
    step = load16(lanes, STEP)
    rescale = load16(lanes, RESCALE)
    for vertex in range(len(vectors)):
        velocity = (load16(velocities, vertex) * _MOMENTUM + load16(gradients, vertex) * step) * rescale
        store(velocities, vertex, velocity)
        store(vectors, vertex, load16(vectors, vertex) * rescale + velocity)


@kernel
def track(
    state: State, vectors: Array, scales: Array, lanes: Array, changed: Array, chosen: Array, sums: Array
) -> None:
    """Bring `sums` up to date with this commit: with the true weights of `changed` and the kept ones of `chosen`."""
    for is_kept_weight, sets in ((False, changed), (True, chosen)):
        energy = zeros16()
        for number in range(len(sets)):
            prefetch_rows(state, sets, number)
            row = state.rows[sets[number]]
            change = state.samples[sets[number]].kept - row.published if is_kept_weight else row.weight - row.previous
            if change != 0:
                highest, lowest = _extremes(vectors, scales, pins_of(state, sets[number]), np.sqrt(abs(change)))
                energy += (highest - lowest) * (highest - lowest) * np.sign(change)
                state.status[0].work += row.size
        if is_kept_weight:
            _add_to(sums, SHORTFALL, zeros16() - energy, lanes)
        else:
            _add_to(sums, SHORTFALL, energy, lanes)
            _add_to(sums, ENERGY, energy, lanes)
