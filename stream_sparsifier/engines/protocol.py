"""What an engine sees of the live hypergraph, and what it must do."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from stream_sparsifier._kernels.arrays import Array

SET = np.dtype(
    [
        ("start", np.int64),  # Its vertices are pins[start : start + size], in the order of their labels.
        ("size", np.int32),  # At least 2; 0 in a free slot.
        ("copies", np.int32),
        ("weight", np.float64),  # Merged over the live copies; 0 once the last has gone.
        ("weight_low", np.float64),
        ("previous", np.float64),  # `weight` at the last commit; 0 for a set that is new in this one.
        ("arrival", np.int64),  # Counts the sets that have come alive. Coins are hashed from it.
        ("published", np.float64),
        ("hash", np.uint32),
        ("flags", np.uint32),
    ],
    align=True,
)


class Sets(NamedTuple):
    """The distinct vertex sets, read-only. Sets and vertices are slot numbers.

    A slot keeps its meaning through the commit in which its set or vertex dies, and may be reused after it.
    Slot numbers and `start` differ after a restore; `arrival` and `vertex_key` do not.
    """

    rows: Array  # SET, one a slot
    pins: Array  # int32
    vertex_key: Array  # uint64, one a vertex slot: a hash of the label


class Engine(Protocol):
    """Chooses the weight at which each set is published."""

    @property
    def kept(self) -> Array:
        """float64, at least one a set slot: the weight to publish, 0 for a set that is left out or dead."""

    @property
    def memo(self) -> Array:
        """int64, at least one a set slot: the engine's note on the set, saved with `kept` and given to `resume`."""

    def update(self, sets: Sets, changed: Array) -> Array:
        """Follow one commit. `changed` (int32, no repeats, maybe empty) lists the sets whose weight is not `previous`.

        Returns (int32, repeats allowed) every set whose `kept`, or whose memo as far as `resume` needs it, changed.
        """

    def resume(self, sets: Sets, alive: Array, kept: Array, memo: Array) -> Array:
        """Take over from an engine of the same settings, changing as little as possible. Called first, or never.

        `alive` (int32) lists the sets, at the weights `previous`; `kept` and `memo` are as long as it.
        Returns what `update` does. A memo that makes no sense may cost deltas, never the promise.
        """

    def counters(self) -> Mapping[str, int]:
        """Totals since the start: `work` (pins and edges visited), and any of `rebuilds`, `refreshes`, `unsure`."""
