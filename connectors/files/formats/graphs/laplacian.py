"""The clique expansion's Laplacian, for SciPy or as a Matrix Market file."""

import io
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from stream_sparsifier.errors import InputError
from stream_sparsifier.hypergraph import Hypergraph

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_ENTRIES = 50_000_000
_CAVEAT = "hyperedges of more than two vertices became cliques: the 1 ± ε promise is about the energy, not this matrix"


def checked_laplacian(hypergraph: Hypergraph) -> tuple["csr_array", str | None]:
    """The matrix, and what the user should know about it."""
    sizes = np.diff(hypergraph.starts)
    if min(int(sizes @ sizes), len(hypergraph.labels) ** 2) > MAX_ENTRIES:
        raise InputError(
            f"the cliques would fill more than the limit of {MAX_ENTRIES:,} entries: choose another format"
        )
    return hypergraph.laplacian(), _CAVEAT if np.any(sizes > 2) else None


def write_laplacian(hypergraph: Hypergraph, file: BinaryIO, matrix_market: bool) -> str | None:
    from scipy.io import mmwrite
    from scipy.sparse import save_npz

    laplacian, caveat = checked_laplacian(hypergraph)
    # Both writers may seek, which a pipe cannot.
    buffer = io.BytesIO()
    if matrix_market:
        comment = " Laplacian of a clique expansion" + (f"; {caveat.replace('± ε', '+- epsilon')}" if caveat else "")
        mmwrite(buffer, laplacian, comment=comment, symmetry="symmetric")
    else:
        save_npz(buffer, laplacian)
    file.write(buffer.getbuffer())
    return caveat
