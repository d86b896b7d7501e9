"""The cells of a dense matrix, as numbers."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from connectors.files.blocks import Block, Unreadable, quote
from connectors.files.formats.graphs.entries import Entries, adjacency_blocks, incidence_blocks
from connectors.files.formats.tables.cells import NUMBER
from connectors.files.formats.tables.layout import Layout
from connectors.files.formats.tables.table import Cells
from connectors.files.options import ReadOptions
from connectors.files.text.labels import from_cell
from connectors.files.text.source import Source
from stream_sparsifier.errors import EventError, InputError
from stream_sparsifier.hypergraph import Label

# Spreadsheets translate TRUE and FALSE, and Weka's baskets have `t` and `?`.
_TRUE = "true t yes y x wahr vrai verdadero vero waar"
_FALSE = "false f no n ? - na nan falsch faux falso onwaar"
TRUTH_VALUES = dict.fromkeys(_TRUE.split(), 1.0) | dict.fromkeys([*_FALSE.split(), ""], 0.0)


@lru_cache(maxsize=4096)
def value_of(cell: str) -> float:
    text = cell.strip().lower()
    if text in TRUTH_VALUES:
        return TRUTH_VALUES[text]
    if not NUMBER.fullmatch(text):
        raise EventError(f"an entry of a matrix is a number, true or false, not {quote(cell)}", "syntax")
    return float(text.replace(",", "."))


def column_labels(layout: Layout) -> list[Label]:
    """Without a header, the columns are numbered from 1."""
    names = (from_cell(layout.body.names[place]) for place in layout.vertices)
    return [number if name is None else name for number, name in enumerate(names, 1)]


def matrix_blocks(
    source: Source, batches: Iterable[tuple[Cells, dict[int, Unreadable]]], layout: Layout, options: ReadOptions
) -> Iterator[Block]:
    """A matrix whose hyperedges are not its rows, so that all of it must be read first."""
    width = layout.body.width
    row_labels: list[Label] = []
    parts = []
    for batch, faults in batches:
        for row, fault in faults.items():
            raise source.error(batch.lines.item(row), str(fault.error))
        values = np.zeros((len(batch.lines), len(layout.vertices)))
        for row, (line, cells) in enumerate(batch.rows()):
            try:
                values[row] = [value_of(cells[place]) for place in layout.vertices]
            except EventError as error:
                raise source.error(line, str(error)) from None
        rows, columns = np.nonzero(values)
        parts.append(Entries(rows + len(row_labels), columns, values[rows, columns], batch.lines[rows]))
        names = map(from_cell, batch.cells[layout.edge[0] :: width]) if layout.edge else [None] * len(batch.lines)
        row_labels += [number if name is None else name for number, name in enumerate(names, len(row_labels) + 1)]
    entries = Entries.joined(parts)
    if layout.matrix == "columns":
        return incidence_blocks(source, entries.transposed(), row_labels)
    labels = column_labels(layout)
    if not source.is_trial and (
        len(labels) != len(row_labels) or (layout.edge and layout.body.header and labels != row_labels)
    ):
        raise InputError(f"{source.name}: an adjacency matrix is square, and its rows are labelled as its columns are")
    return adjacency_blocks(
        source, entries, options, labels if layout.body.header else row_labels + labels[len(row_labels) :]
    )
