"""What a snapshot lacks when it is taken between two commits, as `pickle` and `copy` may ask for.

Such a snapshot has today's hyperedges. The engine, however, knows the sets at their weights of the last commit.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.live.live_hypergraph import LiveHypergraph
from stream_sparsifier.live.store import TOUCHED
from stream_sparsifier.state.journal import Choices
from stream_sparsifier.state.restore import Restored


class Uncommitted(NamedTuple):
    """The sets that have had an event since the last commit."""

    arrival: Array
    previous_weight: Array

    @classmethod
    def of(cls, live: LiveHypergraph) -> "Uncommitted":
        rows = live.store.sets.rows[live.touched_sets]
        return cls(rows["arrival"].copy(), rows["previous"].copy())


@contextmanager
def rewound(restored: Restored, uncommitted: Uncommitted) -> Iterator[Restored]:
    """Show the sets as they were at the last commit. Afterwards the changes since then are pending again."""
    store = restored.live.store
    rows = store.sets.rows
    touched = restored.alive[restored.choices.arrival.searchsorted(uncommitted.arrival)]
    weights = rows["weight"][touched]
    rows["weight"][touched] = rows["previous"][touched] = uncommitted.previous_weight
    was_live = np.flatnonzero(rows["previous"][restored.alive])
    choices = Choices(*(column[was_live] for column in restored.choices))
    yield restored._replace(alive=restored.alive[was_live], choices=choices)
    rows["weight"][touched] = weights
    rows["flags"][touched] |= TOUCHED
    store.touched[: len(touched)] = touched
    store.status["touched"] = len(touched)
