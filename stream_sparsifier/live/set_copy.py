"""Copies the vertex sets as they were at one commit, a slice at a time, while later commits go on."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array, mapped_zeros
from stream_sparsifier.live.store import Store
from stream_sparsifier.live.text import gathered


class CopiedSets(NamedTuple):
    """Some sets, and the vertices that no earlier ones of the same copy had."""

    slots: Array  # int32
    rows: Array  # SET. Of its fields, `size`, `arrival`, `previous` and `published` are as they were at the commit.
    pins: Array  # int32: vertex slots, set after set
    vertex_slots: Array  # int32
    label_lengths: Array
    label_text: Array  # uint8: the labels' JSON, each followed by `label_gap` spare bytes


class SetCopy:
    """Sweeps over the slots in order. A set that is about to change or die is copied first, out of turn.

    Sets change only in a commit, and a vertex lives as long as any of its sets, so nothing else needs watching.
    Sets that arrive after the copy began are left out, and with `committed_only` so are those that no commit has seen.
    """

    def __init__(self, store: Store, *, committed_only: bool = False, label_gap: int = 0) -> None:
        self._slots = len(store.sets.used)
        self._positive_field = "previous" if committed_only else "size"
        self._label_gap = label_gap
        self._next_arrival = store.count("arrival")
        self._swept = 0
        self._is_copied = mapped_zeros(self._slots, np.bool_)
        self._has_label = mapped_zeros(len(store.vertices.used), np.bool_)

    @property
    def is_complete(self) -> bool:
        return self._swept == self._slots

    def sweep(self, store: Store, slots: int) -> CopiedSets:
        """Copy what is due among the next so many slots."""
        first = self._swept
        self._swept = min(first + slots, self._slots)
        return self._copy(store, np.arange(first, self._swept, dtype=np.int32))

    def before_change(self, store: Store, slots: Array) -> CopiedSets:
        """Copy what is due among these slots (int32, no repeats), which a commit is about to change."""
        return self._copy(store, slots[(slots >= self._swept) & (slots < self._slots)])

    def _copy(self, store: Store, slots: Array) -> CopiedSets:
        slots = slots[~self._is_copied[slots]]
        self._is_copied[slots] = True
        rows = store.sets.rows.take(slots)
        was_there = (rows[self._positive_field] > 0) & (rows["arrival"] < self._next_arrival)
        if not was_there.all():
            slots = slots[was_there]
            rows = rows.compress(was_there)
        pins = gathered(store.pool, rows["start"], 4 * rows["size"]).view(np.int32)
        vertex_slots = np.unique(pins[~self._has_label[pins]])
        self._has_label[vertex_slots] = True
        vertices = store.vertices.rows.take(vertex_slots)
        text = gathered(store.pool, vertices["start"], vertices["length"] + self._label_gap)
        return CopiedSets(slots, rows, pins, vertex_slots, vertices["length"].copy(), text)
