"""Measures every candidate on the true energies, and keeps the worst of each direction. Nothing else sets an error."""

import math
from collections.abc import Sequence

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.audit.algebra.energy import energies
from stream_sparsifier.audit.algebra.pair import Pair
from stream_sparsifier.audit.report import Witness
from stream_sparsifier.hypergraph import Label

# The sign of Q_full − Q_sparse where the sparsifier is too light, and where it is too heavy.
LIGHT = 1.0
HEAVY = -1.0
_NAMED_VERTICES = 10
_LEAST_INVOLVEMENT = 0.05  # A named vertex has at least this share of the largest vertex's part in the error.
_LEAST_ENERGY = 1e-250  # Below it, terms that underflowed could matter.


class Judge:
    """Holds the worst witness so far for each sign.

    With a ridge the pair has one vertex more than there are labels. That last one is the ground.
    """

    def __init__(self, pair: Pair, labels: Sequence[Label]) -> None:
        self._pair = pair
        self._labels = labels
        self.worst = {sign: Witness(sign=int(sign)) for sign in (LIGHT, HEAVY)}

    def consider(self, x: Array, method: str) -> float:
        """Returns Q_full(x) / Q_sparse(x) − 1, or 0 if that cannot be computed reliably."""
        labelled = len(self._labels)
        if len(x) > labelled:
            x = x - x[-1]
        excess = np.zeros(len(x))
        full, sparse = energies(self._pair, x, excess)
        if not (np.isfinite(x).all() and _LEAST_ENERGY < full + sparse < math.inf):
            return 0.0
        if min(full, sparse) < _LEAST_ENERGY and not ((x == 0) | (abs(x) == 1)).all():
            return 0.0
        difference = (full - sparse) / sparse if sparse else math.inf
        sign = math.copysign(1, difference)
        # A later method has to do better than rounding to take the credit.
        if abs(difference) > self.worst[sign].error * (1 + 1e-9):
            values = x[:labelled]
            vertices = tuple(self._labels[vertex] for vertex in _most_involved(values, sign * excess[:labelled]))
            self.worst[sign] = Witness(abs(difference), vertices, method, self._labels, values, int(sign))
        return difference


def _most_involved(x: Array, excess: Array) -> list[int]:
    if np.count_nonzero(x) == 1:
        return np.flatnonzero(x).tolist()
    involved = np.flatnonzero(excess >= _LEAST_INVOLVEMENT * excess.max())
    return involved[np.argsort(-excess[involved], kind="stable")[:_NAMED_VERTICES]].tolist()
