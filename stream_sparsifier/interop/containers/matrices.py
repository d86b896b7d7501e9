"""Incidence and adjacency matrices, and arrays with a hyperedge in each row. Vertices of a matrix are row numbers."""

from typing import Any

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.errors import InputError
from stream_sparsifier.interop.containers.python_collections import read_collections
from stream_sparsifier.interop.incidence import Choices, Incidence, weight_array

_ASK_FOR_KIND = "pass `matrix='incidence'` or `matrix='adjacency'`"
_SYMMETRY_TOLERANCE = 1e-9


def read_sparse(data: Any, choices: Choices) -> Incidence:
    """Unless told, a symmetric matrix is read as adjacency and one that is not square as incidence."""
    from scipy.sparse import csc_array

    choices.allow_only("a matrix", "weight", "matrix")
    if choices.matrix not in (None, "incidence", "adjacency"):
        raise InputError(f"{choices.matrix!r} is no kind of matrix: {_ASK_FOR_KIND}")
    if data.ndim != 2 or data.dtype.kind not in "biuf":
        raise InputError(f"a matrix must have two dimensions and real entries, not {data.shape} of {data.dtype}")
    matrix = csc_array(data.astype(np.float64), copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    _refuse_bad_entries(matrix)
    is_square = matrix.shape[0] == matrix.shape[1]
    is_symmetric = is_square and _is_symmetric(matrix)
    if choices.matrix is None and is_square and not is_symmetric:
        raise InputError(f"the matrix is square but not symmetric: {_ASK_FOR_KIND}")
    if choices.matrix == "adjacency" or (choices.matrix is None and is_symmetric):
        choices.allow_only("an adjacency matrix, whose entries are the weights", "matrix")
        incidence = _read_adjacency(matrix, is_symmetric)
    else:
        incidence = _read_incidence(matrix, choices.weight)
    return incidence._replace(rebuild=lambda kept, weights: type(data)(incidence.rebuild(kept, weights)))


def read_dense(data: Array, choices: Choices) -> Incidence:
    """Each row lists the vertices of a hyperedge, unless `matrix` says that the array is a matrix."""
    from scipy.sparse import csc_array

    if np.ma.is_masked(data):
        raise InputError("the array has masked entries: pass [row.compressed() for row in array], or fill a matrix")
    data = np.asarray(data)
    if choices.matrix is not None and data.dtype.kind in "biuf":
        as_matrix = read_sparse(csc_array(data.astype(np.float64)), choices)
        return as_matrix._replace(rebuild=lambda kept, weights: as_matrix.rebuild(kept, weights).toarray())
    if _looks_like_a_matrix(data):
        raise InputError(
            f"this array looks like a matrix: {_ASK_FOR_KIND}. If its rows list vertices, pass lists of integers"
        )
    if data.dtype.kind not in "iuU":
        return read_collections(data.tolist(), choices)._replace(rebuild=lambda kept, _: data[kept])
    choices.allow_only("rows of vertices", "weight")
    count, rank = data.shape
    labels, pins = np.unique(data.ravel(), return_inverse=True)
    starts = rank * np.arange(count + 1)
    weights = weight_array(choices.weight, count)
    return Incidence(
        labels.tolist(), starts, pins, weights, range(count), lambda kept, _: data[kept], "rows of vertices"
    )


def _looks_like_a_matrix(data: Array) -> bool:
    if data.dtype.kind not in "iu":
        return data.dtype.kind in "bfc"
    is_wide = data.shape[1] > 2 and data.size > 0
    return is_wide and (np.array_equal(data, data.T) or 0 <= data.min() <= data.max() <= 1)


def _refuse_bad_entries(matrix: Any) -> None:
    is_bad = ~np.isfinite(matrix.data) | (matrix.data < 0)
    if is_bad.any():
        place = is_bad.argmax()
        column = matrix.indptr.searchsorted(place, "right") - 1
        raise InputError(
            f"the entry at ({matrix.indices[place]}, {column}) is {matrix.data[place]}, but entries are finite and "
            "0 or more: for a Laplacian or an oriented incidence matrix, pass abs(matrix)"
        )


def _is_symmetric(matrix: Any) -> bool:
    excess = abs(matrix - matrix.T) - _SYMMETRY_TOLERANCE * matrix
    return not (excess.data > 0).any()


def _read_adjacency(matrix: Any, is_symmetric: bool) -> Incidence:
    """An edge's id is its place in the matrix. The diagonal is in no cut, and is dropped."""
    from scipy.sparse import coo_array, tril, triu

    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix is square, but this has the shape {matrix.shape}")
    upper = triu(matrix, 1, "csr").tocoo()
    lower = tril(matrix, -1, "csr").tocoo()
    if not is_symmetric and upper.nnz and lower.nnz:
        raise InputError("the adjacency matrix is neither symmetric nor triangular: pass matrix + matrix.T")
    edges = upper if upper.nnz else lower

    def rebuild(kept: Array, new_weights: Array) -> Any:
        half = coo_array((new_weights, (edges.row[kept], edges.col[kept])), shape=matrix.shape)
        return half + half.T if is_symmetric else half

    return Incidence(
        labels=list(range(matrix.shape[0])),
        starts=2 * np.arange(edges.nnz + 1),
        pins=np.column_stack([edges.row, edges.col]).ravel(),
        weights=edges.data,
        ids=list(zip(edges.row.tolist(), edges.col.tolist(), strict=True)),
        rebuild=rebuild,
        description="an adjacency matrix",
    )


def _read_incidence(matrix: Any, weight: Any) -> Incidence:
    """A column is a hyperedge. Unless `weight` is given, its entries are all its weight, and so they are rebuilt."""
    vertex_count, edge_count = matrix.shape
    weights = weight_array(weight, edge_count)
    if weight is None:
        edge_of_pin = np.repeat(np.arange(edge_count), np.diff(matrix.indptr))
        weights[edge_of_pin] = matrix.data
        disagrees = weights[edge_of_pin] != matrix.data
        if disagrees.any():
            raise InputError(
                f"the entries of column {edge_of_pin[disagrees.argmax()]} differ, so they are not its weight: "
                "pass `weight`, or `weight=False` to give every column the weight 1"
            )

    def rebuild(kept: Array, new_weights: Array) -> Any:
        columns = matrix[:, kept]
        columns.data = np.repeat(new_weights, np.diff(columns.indptr))
        return columns

    description = "an incidence matrix with a row a vertex"
    labels = list(range(vertex_count))
    return Incidence(labels, matrix.indptr, matrix.indices, weights, range(edge_count), rebuild, description)
