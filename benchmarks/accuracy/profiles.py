"""What each engine's streams are drawn from. A stream tests nothing unless the engine drops much of it."""

from typing import NamedTuple

from benchmarks.accuracy.structures import STRUCTURES

# A biased sampler shows first on a weak join, so those shapes are drawn more often.
_WEAK_JOINS = ["planted", "gateways", "small_groups"]


class Profile(NamedTuple):
    """A choice that is listed twice is drawn twice as often."""

    structures: list[str]
    pins: int
    """In a stream at ε = 0.3."""
    density: tuple[float, float]
    """The range of degrees, as a multiple of the least that any sampler must keep."""
    smallest_epsilon: float
    ranks: list[tuple[int, int]]
    weights: list[str]
    light_joins: float
    """The chance that the joins between groups are lighter than the other hyperedges."""
    limited: float
    """The chance that a stream has a size budget or a ridge."""
    spread: float
    """The chance that its refreshes and searches are spread over many small commits."""


PROFILES = {
    "resistance": Profile(
        structures=[*(name for name in STRUCTURES if name != "thin_joins"), *_WEAK_JOINS * 2],
        pins=150_000,
        density=(3, 10),
        smallest_epsilon=0.1,
        ranks=[(2, 2), (2, 2), (3, 3), (3, 3), (4, 4), (2, 5), (2, 5), (6, 6), (10, 10), (2, 30)],
        weights=[*["unit"] * 3, "log-normal", "log-normal", "by rank", "by vertex", "rising", "wide"],
        light_joins=0.73,
        limited=0.25,
        spread=0.25,
    ),
    # It samples only among hyperedges of like size and weight, and only where degrees are far higher.
    "spanner": Profile(
        structures=[*STRUCTURES, *_WEAK_JOINS, *["thin_joins"] * 4],
        pins=400_000,
        density=(15, 60),
        smallest_epsilon=0.2,
        ranks=[(2, 2), (2, 2), (3, 3), (4, 4), (4, 4), (3, 4), (2, 5), (8, 8), (16, 16)],
        weights=[*["unit"] * 9, "by rank", "rising"],
        light_joins=0.2,
        limited=0.0,
        spread=0.0,
    ),
}
