"""The clique expansion's Laplacian, for SciPy or as a Matrix Market file."""

import io
from typing import BinaryIO

import numpy as np

from stream_sparsifier.errors import InputError
from stream_sparsifier.hypergraph import Hypergraph

MAX_ENTRIES = 50_000_000
_CAVEAT = "hyperedges of more than two vertices became cliques: the 1 ± ε promise is about the energy, not this matrix"


def write_laplacian(hypergraph: Hypergraph, file: BinaryIO, matrix_market: bool) -> str | None:
    from scipy.io import mmwrite
    from scipy.sparse import save_npz

    sizes = np.diff(hypergraph.starts)
    if min(int(sizes @ sizes), len(hypergraph.labels) ** 2) > MAX_ENTRIES:
        raise InputError(
            f"the cliques would fill more than the limit of {MAX_ENTRIES:,} entries: choose another format"
        )
    caveat = _CAVEAT if np.any(sizes > 2) else None
    # Both writers may seek, which a pipe cannot.
    buffer = io.BytesIO()
    if matrix_market:
        comment = " Laplacian of a clique expansion" + (f"; {caveat.replace('± ε', '+- epsilon')}" if caveat else "")
        mmwrite(buffer, hypergraph.laplacian(), comment=comment, symmetry="symmetric")
    else:
        save_npz(buffer, hypergraph.laplacian())
    file.write(buffer.getbuffer())
    return caveat
