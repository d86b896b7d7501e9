"""A reader for each kind of input to `sparsify`. Each also knows how to make an object of that kind again."""

import sys
from typing import Any

from stream_sparsifier.hypergraph import Hypergraph
from stream_sparsifier.interop.containers import frames, graphs, matrices, python_collections, tables
from stream_sparsifier.interop.incidence import Choices, Incidence


def read(data: Any, choices: Choices) -> Incidence:
    """Raises `InputError` where the meaning of `data` is not clear."""
    if isinstance(data, Hypergraph):
        return graphs.read_hypergraph(data, choices)
    if _is_instance(data, "pandas", "DataFrame"):
        return tables.read_table(frames.PandasFrame(data), choices)
    if _is_instance(data, "polars", "DataFrame", "LazyFrame"):
        return tables.read_table(frames.PolarsFrame(data), choices)
    if _is_instance(data, "pyarrow", "Table", "RecordBatch"):
        return tables.read_table(frames.ArrowFrame(data), choices)
    if _is_instance(data, "networkx", "Graph"):
        return graphs.read_networkx(data, choices)
    if _is_instance(data, "xgi", "Hypergraph", "DiHypergraph"):
        return graphs.read_xgi(data, choices)
    if _is_instance(data, "hypernetx", "Hypergraph"):
        return graphs.read_hypernetx(data, choices)
    if _is_instance(data, "scipy.sparse", "sparray", "spmatrix"):
        return matrices.read_sparse(data, choices)
    if _is_instance(data, "numpy", "ndarray") and data.ndim == 2:
        return matrices.read_dense(data, choices)
    return python_collections.read_collections(data, choices)


def _is_instance(data: Any, package: str, *class_names: str) -> bool:
    # Whoever has such an object has imported its package, so nothing needs to be imported here.
    module = sys.modules.get(package)
    return any(isinstance(data, getattr(module, name, ())) for name in class_names)
