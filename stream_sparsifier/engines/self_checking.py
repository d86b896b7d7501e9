"""What an engine may offer beyond the protocol."""

from abc import ABC, abstractmethod

from stream_sparsifier._kernels.arrays import Array


class SelfCheckingEngine(ABC):
    """What an engine has besides if it can keep the (ε, γ) promise, and can repair an error that it is shown."""

    @property
    @abstractmethod
    def ridge(self) -> float:
        """The γ for which `kept` holds."""

    @abstractmethod
    def suspect(self, vector: Array) -> None:
        """Have the next update check a vector (float64, by vertex slot), and repair its error if that nears ε."""

    @abstractmethod
    def republish_one(self) -> Array:
        """Change one kept weight by the least possible. Returns (int32) that set, or none if nothing is kept."""
