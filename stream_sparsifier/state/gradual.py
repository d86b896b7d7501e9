"""A snapshot or a copy that its caller makes in short steps, between which the sparsifier goes on."""

from collections.abc import Callable

from stream_sparsifier.errors import InputError
from stream_sparsifier.hypergraph import Hypergraph
from stream_sparsifier.live.hypergraph_copier import HypergraphCopier
from stream_sparsifier.settings import checked_count

STEP = 1 << 14
"""The hyperedges of a step by default. They take a few milliseconds."""
_FINISHING_STEP = 1 << 16  # Larger ones are no faster, since they leave the processor's cache.

Advance = Callable[[int], bool]
"""Copies up to so many more hyperedges, and says whether that was all."""


class _Gradual:
    def __init__(self, advance: Advance) -> None:
        self._advance: Advance | None = advance

    def step(self, hyperedges: int = STEP) -> bool:
        """Copy up to so many more hyperedges. True once all are copied."""
        hyperedges = checked_count(hyperedges, "the number of hyperedges")
        if self._advance and self._advance(hyperedges):
            self._advance = None
        return self._advance is None

    def finish(self) -> None:
        """Take all the steps that are left."""
        while not self.step(_FINISHING_STEP):
            pass

    def _check_complete(self) -> None:
        if self._advance:
            raise InputError("the copy is not complete: call `step` until it returns True, or call `finish`")


class GradualSave(_Gradual):
    """What `Sparsifier.begin_save` returns."""

    def __init__(self, advance: Advance, pieces: Callable[[], list[bytes]]) -> None:
        super().__init__(advance)
        self._pieces = pieces

    def pieces(self) -> list[bytes]:
        """End to end, they are the snapshot. Joining them is left to the caller, since it takes time."""
        self._check_complete()
        return self._pieces()


class GradualCopy(_Gradual):
    """What `Sparsifier.begin_copy` returns."""

    def __init__(self, advance: Advance, copier: HypergraphCopier) -> None:
        super().__init__(advance)
        self._copier = copier

    def hypergraphs(self) -> tuple[Hypergraph, Hypergraph]:
        """The merged input and the sparsifier, which share their labels. It takes no lock."""
        self._check_complete()
        return self._copier.hypergraphs()
