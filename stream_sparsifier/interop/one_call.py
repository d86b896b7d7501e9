"""`sparsify`: a whole hypergraph in, a sparsifier of it out."""

import warnings
from typing import Any, Literal

import numpy as np

from stream_sparsifier.decoding.values.integer_arrays import unacceptable_weights
from stream_sparsifier.errors import InputError
from stream_sparsifier.events import MAX_VERTICES, MAX_WEIGHT, MIN_WEIGHT
from stream_sparsifier.interop import containers
from stream_sparsifier.interop.incidence import Choices, Incidence
from stream_sparsifier.interop.result import Sparsified
from stream_sparsifier.interop.vertex_sets import VertexSets
from stream_sparsifier.settings import DEFAULT_EPSILON, BundleSize
from stream_sparsifier.sparsifier import Sparsifier


def sparsify(
    data: Any,
    epsilon: float = DEFAULT_EPSILON,
    max_size: int | float | str | None = None,
    seed: int | None = 0,
    *,
    ridge: float | None = None,
    edge: Any = None,
    vertex: Any = None,
    weight: Any = None,
    matrix: Literal["incidence", "adjacency"] | None = None,
    engine: str = "resistance",
    bundle_size: BundleSize = None,
) -> Sparsified:
    """Choose and reweight hyperedges so that every cut and energy stays within 1 ± ε. The input is not changed.

    Args:
        data: A list, dictionary or Series of vertex collections; a pandas, Polars or Arrow table; a SciPy incidence
            or adjacency matrix; a NetworkX graph; an XGI or HyperNetX hypergraph; or a `Hypergraph`. A vertex may be
            any hashable value.
        epsilon: The error allowed, above 0 and at most 1.
        max_size: The most hyperedges to keep: a number, or a share of the distinct vertex sets such as `"10%"`.
            Where the plain promise needs more, the result has a `ridge` above 0.
        seed: The same input and seed give the same result. None draws a seed.
        ridge: A fixed γ, in place of `max_size`. The promise then holds with γ‖x‖² added to both energies.
        edge: The column of a table that names the hyperedge. Usual names such as `order_id` are found unaided.
        vertex: The column of a table that holds a vertex or a list of them, or a list of columns with one each.
        weight: The name of a table's column or a graph's attribute, `weight` by default. For collections and
            incidence matrices, the weights themselves. False gives every hyperedge the weight 1.
        matrix: What a matrix is, where its shape does not tell. An incidence matrix has a row for each vertex.
        engine: As for `Sparsifier`.
        bundle_size: As for `Sparsifier`.

    Returns:
        A `Sparsified`, whose `data` is of the input's type.

    Raises:
        InputError: A setting or a weight is out of range, or it is not clear how to read the input.

    >>> from itertools import combinations
    >>> result = sparsify(list(combinations(range(40), 3)), epsilon=0.5)
    >>> len(result.data) < 9880 / 2
    True
    >>> 0.5 <= 741 / result.cut([0]) <= 1.5
    True
    """
    sparsifier = Sparsifier(epsilon, seed, engine=engine, bundle_size=bundle_size, max_size=max_size, ridge=ridge)
    incidence = containers.read(data, Choices(edge, vertex, weight, matrix))
    _refuse_bad_weights(incidence)
    sets = VertexSets(incidence)
    _refuse_large_hyperedges(incidence, np.diff(sets.starts))
    _warn_if_nothing_joins(incidence, np.diff(sets.starts))

    # The sparsifier sees numbers in place of labels, which is why any hashable label will do.
    sparsifier.insert_arrays(np.arange(len(incidence.weights)), sets.starts, sets.pins, incidence.weights)
    sparsifier.commit()
    sparse = sparsifier.hypergraph()
    kept = sets.numbers_of(sparse.starts, np.array(sparse.labels, np.int64)[sparse.pins])
    order = np.argsort(kept)
    return Sparsified(
        incidence,
        sets,
        kept[order],
        sparse.weights[order],
        epsilon=sparsifier.epsilon,
        ridge=sparsifier.ridge,
        seed=sparsifier.settings.seed,
    )


def _refuse_bad_weights(incidence: Incidence) -> None:
    for number in np.flatnonzero(unacceptable_weights(incidence.weights))[:1].tolist():
        raise InputError(
            f"hyperedge {incidence.ids[number]!r} has the weight {incidence.weights[number]}, "
            f"but a weight is 0, or {MIN_WEIGHT:g} to {MAX_WEIGHT:g}"
        )


def _refuse_large_hyperedges(incidence: Incidence, sizes: np.ndarray) -> None:
    for number in np.flatnonzero(sizes > MAX_VERTICES)[:1].tolist():
        raise InputError(
            f"hyperedge {incidence.ids[number]!r} has {sizes[number]:,} vertices, above the limit of {MAX_VERTICES:,}"
        )


def _warn_if_nothing_joins(incidence: Incidence, sizes: np.ndarray) -> None:
    """An empty result from an input that has vertices nearly always means that the input was misread."""
    if sizes.max(initial=0) == 1:
        warnings.warn(
            f"no hyperedge has two vertices, so the result is empty. The input was read as {incidence.description}. "
            "Text such as 'a,b' is one vertex: split it into a list first",
            stacklevel=3,
        )
