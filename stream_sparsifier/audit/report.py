"""What an audit finds."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.hypergraph import Label


@dataclass(frozen=True)
class Witness:
    """A vector on which the two energies differ by `error`."""

    error: float = 0.0
    vertices: tuple[Label, ...] = ()
    """Up to ten vertices at which most of the difference arises, the most first."""
    method: str = "none"
    """What found it: `component`, `vertex`, `eigenvector`, `sweep cut` or `ascent`; `none` if the error is 0."""
    _labels: Sequence[Label] = field(default=(), repr=False, compare=False)
    _values: Array = field(default_factory=lambda: np.zeros(0), repr=False, compare=False)
    sign: int = 1
    """The sign of Q_full − Q_sparse: 1 if the sparsifier is too light on this vector, and −1 if it is too heavy."""

    def vector(self) -> dict[Label, float]:
        """The vector itself, without its zeros. Pass it to `energy` of both hypergraphs to check the error.

        With a ridge γ, add γ times the sum of its squares to both energies.
        """
        return {self._labels[vertex]: float(self._values[vertex]) for vertex in np.flatnonzero(self._values).tolist()}


@dataclass(frozen=True)
class Report:
    too_light: Witness
    """The largest Q_full / Q_sparse − 1. It is infinite if the sparsifier has come apart."""
    too_heavy: Witness
    """The largest 1 − Q_full / Q_sparse."""
    complete: bool
    """False if the time ran out first."""

    @property
    def worst(self) -> Witness:
        return max(self.too_light, self.too_heavy, key=lambda witness: witness.error)

    @property
    def error(self) -> float:
        """The largest |Q_full / Q_sparse − 1| found: a lower bound on the true error."""
        return self.worst.error
