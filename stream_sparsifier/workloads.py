"""Generated streams, for the demo, tests and benchmarks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.events import Event


@dataclass(frozen=True)
class Workload:
    """Hyperedge i has the id `e<i>`. In `schedule`, i inserts it and ~i deletes it."""

    vertices: Sequence[Sequence[int]] | Array
    weights: Array
    schedule: Array

    @classmethod
    def sliding(cls, vertices: Sequence[Sequence[int]] | Array, live: int, weights: Array | None = None) -> "Workload":
        """Insert the hyperedges in order, and delete the oldest whenever more than `live` are there."""
        count = len(vertices)
        later = np.arange(min(live, count), count)
        schedule = np.concatenate([np.arange(min(live, count)), np.column_stack([later, ~(later - live)]).ravel()])
        return cls(vertices, np.ones(count) if weights is None else weights, schedule)

    def __len__(self) -> int:
        return len(self.schedule)

    def chunks(self, events: int = 20_000) -> Iterator[bytes]:
        """The events as JSON Lines, so many at a time."""
        encoder = msgspec.json.Encoder(enc_hook=lambda value: value.tolist())
        for start in range(0, len(self), events):
            yield encoder.encode_lines(map(self._event, self.schedule[start : start + events].tolist()))

    def _event(self, number: int) -> Event:
        if number < 0:
            return Event("delete", f"e{~number}")
        return Event("insert", f"e{number}", self.vertices[number], self.weights.item(number))  # type: ignore[arg-type]


def baskets(count: int, products: int, seed: int = 0) -> list[list[int]]:
    """Shopping baskets of two to five draws: some products are far more popular, and most draws stay in one aisle."""
    random = np.random.default_rng(seed)
    aisles = 8
    shelf = (products // aisles * random.random((count, 5)) ** 1.5).astype(np.int64)
    aisle = random.integers(0, aisles, (count, 5))
    aisle = np.where(random.random((count, 5)) < 0.9, aisle[:, :1], aisle)
    draws = (shelf * aisles + aisle).tolist()
    sizes = random.integers(2, 6, count).tolist()
    return [basket[:size] for basket, size in zip(draws, sizes, strict=True)]
