"""Long computations as generators, so that the same code can run at once or a little in each commit.

Each step yields its cost. A cost counts work and never seconds, so that a run repeats byte for byte.
"""

import itertools
from collections.abc import Generator, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.engines.resistance import tuning
from stream_sparsifier.engines.resistance.state import State

Result = TypeVar("Result")
Steps = Generator[int, None, Result]

# A cost of 1 is the time of one pin in a multiplication by the Laplacian. These are rough estimates from a profile.
ROW_COST = 4
"""Of a pass over one vertex's point."""
SCATTER_COST = 2
"""Of a pin in a pass that reads or writes its vertex."""
SAMPLING_COST = 6
"""Of a pin whose set is gathered."""
ROUNDING_COST = 12
"""Of a pin whose set's quantum is checked."""
DELTA_COST = 120
"""Of a new kept weight, which must be balanced and published."""


class Schedule(NamedTuple):
    """How much a commit does of the long computations."""

    may_spread: bool  # Whether one that falls due now may take several commits.
    allowance: float  # The cost that their steps may have in this commit.

    @classmethod
    def of(cls, state: State, changed_pins: int) -> "Schedule":
        pins = state.count("pins")
        may_spread = pins >= tuning.SPREAD_FROM_PINS and changed_pins <= tuning.SPREAD_UP_TO_CHANGES * pins
        allowance = max(tuning.COST_A_CHANGED_PIN * changed_pins, tuning.LEAST_COST_A_COMMIT) if changed_pins else 0
        return cls(may_spread, allowance)


def finish(steps: Steps[Result]) -> Result:
    """Run all the steps now."""
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value


def advance(steps: Steps[None], allowance: float) -> bool:
    """Run steps until they have cost the allowance. True if there are no more."""
    for cost in steps:
        allowance -= cost
        if allowance <= 0:
            return False
    return True


def piece_bounds(starts: Array) -> Array:
    """Where to cut consecutive sets into pieces of about one step. Set i has the pins from `starts[i]` on."""
    if starts[-1] <= tuning.STEP_PINS:
        return np.array([0, len(starts) - 1])
    cuts = np.searchsorted(starts, np.arange(0, starts[-1], tuning.STEP_PINS))
    return np.unique(np.append(cuts, len(starts) - 1))


def pieces(starts: Array) -> Iterator[tuple[int, int]]:
    """The first set of each piece, and the one after its last."""
    return itertools.pairwise(piece_bounds(starts).tolist())


def ranges(count: int, pins: int) -> Iterator[tuple[int, int]]:
    """As `pieces`, for `count` things that share so many pins about evenly."""
    length = _step_length(count, pins)
    return itertools.pairwise([*range(0, count, length), count])


def slots_a_step(state: State) -> int:
    """How many slots of sets a step of a pass over the input takes."""
    return _step_length(state.count("slots"), state.count("pins"))


def _step_length(count: int, pins: int) -> int:
    return max(tuning.STEP_PINS * count // max(pins, count, 1), 1)
