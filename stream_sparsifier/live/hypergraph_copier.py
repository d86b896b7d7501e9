"""Copies the input and the sparsifier of one commit a slice at a time, while later commits go on."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array, mapped_zeros
from stream_sparsifier.events import Label
from stream_sparsifier.hypergraph import Hypergraph
from stream_sparsifier.live.live_hypergraph import LiveHypergraph
from stream_sparsifier.live.set_copy import CopiedSets, SetCopy
from stream_sparsifier.live.text import decoded_labels


class _Builder:
    """A `Hypergraph`'s arrays as they fill. Their spare room costs no memory."""

    def __init__(self, most_sets: int, most_pins: int) -> None:
        self._starts = mapped_zeros(most_sets + 1, np.int64)
        self._pins = mapped_zeros(most_pins, np.int32)
        self._weights = mapped_zeros(most_sets, np.float64)
        self._count = 0

    def add(self, sizes: Array, pins: Array, weights: Array) -> None:
        """Add those of these sets that have a weight."""
        has_weight = weights > 0
        if not has_weight.all():
            pins = pins[np.repeat(has_weight, sizes)]
            sizes = sizes[has_weight]
            weights = weights[has_weight]
        first = self._count
        self._count += len(sizes)
        first_pin = self._starts[first]
        self._starts[first + 1 : self._count + 1] = first_pin + np.cumsum(sizes, dtype=np.int64)
        self._pins[first_pin : first_pin + len(pins)] = pins
        self._weights[first : self._count] = weights

    def hypergraph(self, labels: list[Label]) -> Hypergraph:
        starts = self._starts[: self._count + 1]
        return Hypergraph(labels, starts, self._pins[: starts[-1]], self._weights[: self._count])


class HypergraphCopier:
    """Vertices are numbered as the copy meets them. The `memo` arguments are ignored."""

    def __init__(self, live: LiveHypergraph) -> None:
        store = live.store
        self._live: LiveHypergraph | None = live
        self._sets = SetCopy(store, committed_only=True, label_gap=1)
        self._input = _Builder(store.sets.live, store.pool.words_in_use)
        self._published = _Builder(store.sets.live, store.pool.words_in_use)
        self._number_of_vertex = mapped_zeros(len(store.vertices.used), np.int32)
        self._vertices = 0
        self._labels: list[tuple[Array, Array]] = []  # Text and lengths.

    @property
    def is_complete(self) -> bool:
        return self._live is None

    def before_change(self, sets: Array, memo: Array) -> None:
        assert self._live
        self._add(self._sets.before_change(self._live.store, sets))

    def advance(self, slots: int, memo: Array) -> None:
        assert self._live
        self._add(self._sets.sweep(self._live.store, slots))
        if self._sets.is_complete:
            self._live = None  # Whoever keeps the copy must not keep the original alive.

    def hypergraphs(self) -> tuple[Hypergraph, Hypergraph]:
        labels = [label for text, lengths in self._labels for label in decoded_labels(text, lengths)]
        return self._input.hypergraph(labels), self._published.hypergraph(labels)

    def _add(self, copied: CopiedSets) -> None:
        first = self._vertices
        self._vertices += len(copied.vertex_slots)
        self._number_of_vertex[copied.vertex_slots] = np.arange(first, self._vertices)
        self._labels.append((copied.label_text, copied.label_lengths))
        pins = self._number_of_vertex[copied.pins]
        self._input.add(copied.rows["size"], pins, copied.rows["previous"])
        self._published.add(copied.rows["size"], pins, copied.rows["published"])
