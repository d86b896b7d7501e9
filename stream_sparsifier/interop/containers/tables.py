"""A table with a row for each vertex of a hyperedge (a long one), or with a row for each hyperedge."""

from typing import Any

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.errors import InputError
from stream_sparsifier.interop.containers.frames import MISSING, Frame
from stream_sparsifier.interop.containers.table_layout import Layout, find_layout
from stream_sparsifier.interop.incidence import Choices, Incidence, sorted_labels


def read_table(frame: Frame, choices: Choices) -> Incidence:
    """A null is no vertex. The rebuilt table has the rows of the kept hyperedges, with all their columns."""
    from scipy.sparse import coo_array

    choices.allow_only("a table", "edge", "vertex", "weight")
    layout = find_layout(frame, choices)
    edge_of_row, ids = _hyperedges(frame, layout)
    row_of_pin, pins, labels = _vertices(frame, layout)
    is_present = pins != MISSING
    labels, pins = sorted_labels(labels, pins[is_present])
    # The conversion groups the pins by hyperedge, in linear time.
    places = edge_of_row[row_of_pin[is_present]], pins
    matrix = coo_array((np.ones(len(pins), bool), places), shape=(len(ids), len(labels))).tocsr()

    def rebuild(kept: Array, new_weights: Array) -> Any:
        weight_of_edge = np.zeros(len(ids))
        weight_of_edge[kept] = new_weights
        weight_of_row = weight_of_edge[edge_of_row]
        rows = np.flatnonzero(weight_of_row)
        return frame.with_weights(rows, _output_column(frame, layout), weight_of_row[rows])

    weights = _weights(frame, layout, edge_of_row, ids)
    return Incidence(labels, matrix.indptr, matrix.indices, weights, ids, rebuild, str(layout))


def _hyperedges(frame: Frame, layout: Layout) -> tuple[Array, Any]:
    """The number of each row's hyperedge, and the id of each number."""
    if layout.edge is None:
        ids = frame.row_ids()
        return np.arange(len(ids)), ids
    codes, ids = frame.factorize(frame.column(layout.edge))
    if (codes == MISSING).any():
        raise InputError(f"row {(codes == MISSING).argmax()}, counting from 0, has no value in {layout.edge!r}")
    if layout.is_long:
        return codes, ids
    return np.arange(len(codes)), list(map(ids.__getitem__, codes.tolist()))


def _vertices(frame: Frame, layout: Layout) -> tuple[Array, Array, list[Any]]:
    """The row and the code of each vertex that the table mentions, and the label of each code."""
    if layout.has_lists:
        rows, items = frame.flatten(frame.column(layout.vertices[0]))
        return rows, *frame.factorize(items)
    codes, labels = frame.factorize(frame.column(layout.vertices[0]))
    columns = [codes]
    for name in layout.vertices[1:]:
        codes, values = frame.factorize(frame.column(name))
        labels = list(dict.fromkeys(labels + values))
        numbers = dict(zip(labels, range(len(labels)), strict=True))
        # MISSING is -1, so it picks the last entry.
        columns.append(np.array([*map(numbers.__getitem__, values), MISSING])[codes])
    return np.tile(np.arange(len(codes)), len(columns)), np.concatenate(columns), labels


def _weights(frame: Frame, layout: Layout, edge_of_row: Array, ids: Any) -> Array:
    """A hyperedge's rows must agree on its weight, or leave it empty."""
    if layout.weight is None:
        return np.ones(len(ids))
    weight_of_row = frame.numbers(frame.column(layout.weight))
    if weight_of_row is None:
        raise InputError(f"the column {layout.weight!r} must hold numbers: convert it, or pass `weight=False`")
    is_given = ~np.isnan(weight_of_row)
    weights = np.full(len(ids), np.nan)
    weights[edge_of_row[is_given]] = weight_of_row[is_given]
    disagrees = is_given & (weights[edge_of_row] != weight_of_row)
    if disagrees.any():
        row = disagrees.argmax()
        raise InputError(
            f"the rows of hyperedge {ids[edge_of_row[row]]!r} have the weights {weight_of_row[row]} and "
            f"{weights[edge_of_row[row]]} in {layout.weight!r}: give it one, or pass `weight=False`"
        )
    return weights


def _output_column(frame: Frame, layout: Layout) -> Any:
    """The column of the new weights. One that was not read as the weight is never overwritten."""
    if layout.weight is not None:
        return layout.weight
    name = "weight"
    while name in frame.names:
        name = f"sparsifier_{name}"
    return name
