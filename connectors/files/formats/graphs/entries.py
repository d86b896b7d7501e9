"""The entries of a sparse matrix, as a graph's edges or a hypergraph's incidences."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from connectors.files.blocks import Block, Record, Unreadable, line_of, pack
from connectors.files.options import ReadOptions
from connectors.files.text.source import Source
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.errors import EventError
from stream_sparsifier.hypergraph import Label

TITLES = {
    "adjacency": "an adjacency matrix",
    "rows": "a matrix whose rows are hyperedges",
    "columns": "a matrix whose columns are hyperedges",
}
_SLICE = 2**16


class Entries(NamedTuple):
    rows: Array
    columns: Array
    values: Array
    lines: Array
    """Where each entry stands in the file."""

    @classmethod
    def joined(cls, parts: list["Entries"]) -> "Entries":
        if not parts:
            return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, places: Array | slice) -> "Entries":
        return Entries(*(array[places] for array in self))

    def transposed(self) -> "Entries":
        return self._replace(rows=self.columns, columns=self.rows)

    def is_symmetric(self) -> bool:
        if np.count_nonzero(self.rows < self.columns) != np.count_nonzero(self.rows > self.columns):
            return False
        by_row = self.take(np.lexsort((self.values, self.columns, self.rows)))
        by_column = self.take(np.lexsort((self.values, self.rows, self.columns))).transposed()
        return all(map(np.array_equal, by_row[:3], by_column[:3]))


def adjacency_blocks(
    source: Source, entries: Entries, options: ReadOptions, labels: Sequence[Label] | None = None
) -> Iterator[Block]:
    """An edge for each entry. If every entry has its mirror image, the two are one edge."""
    is_loop = entries.rows == entries.columns
    source.description.skip("loop", int(np.count_nonzero(is_loop & (entries.values != 0))))
    has_positive_diagonal = bool(np.any(entries.values[is_loop] > 0))
    entries = entries.take(~is_loop & (entries.values != 0))
    if has_positive_diagonal and len(entries.values) and np.all(entries.values < 0):
        source.description.warn("all is negative off the diagonal, so it is read as a Laplacian")
        entries = entries._replace(values=-entries.values)
    if entries.is_symmetric():
        source.description.skip("mirrored edge", len(entries.rows) // 2)
        entries = entries.take(entries.rows < entries.columns)
    if options.weight_column == "":
        entries = entries._replace(values=np.ones(len(entries.rows)))
    return pack(_edges(entries, labels), line_of(source.name))


def _edges(entries: Entries, labels: Sequence[Label] | None) -> Iterator[tuple[int, Record]]:
    for start in range(0, len(entries.rows), _SLICE):
        part = entries.take(slice(start, start + _SLICE))
        for row, column, weight, line in zip(*(array.tolist() for array in part), strict=True):
            if 0 < weight < np.inf:
                ends = (labels[row], labels[column]) if labels else (row, column)
                yield line, {"vertices": ends, "weight": weight}
            else:
                message = f"the weight {weight:g} is not a positive number: --weight-column '' gives every edge 1"
                yield line, Unreadable(EventError(message, "weight"), f"{row} {column} {weight}")


def incidence_blocks(source: Source, entries: Entries, labels: Sequence[Label] | None = None) -> Iterator[Block]:
    """A hyperedge for each row. `labels` are those of the columns."""
    entries = entries.take(entries.values != 0)
    if np.any(np.abs(entries.values) != 1):
        source.description.warn("an entry says only that a vertex is in a hyperedge, so its value is ignored")
    entries = entries.take(np.argsort(entries.rows, kind="stable"))
    starts = np.flatnonzero(np.diff(entries.rows, prepend=-1))

    def records() -> Iterator[tuple[int, Record]]:
        for start, end in zip(starts, np.append(starts[1:], len(entries.rows)), strict=False):
            vertices = entries.columns[start:end].tolist()
            yield entries.lines.item(start), {"vertices": [labels[v] for v in vertices] if labels else vertices}

    return pack(records(), line_of(source.name))
