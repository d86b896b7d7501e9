"""Prefetching for a loop over `sets` that has reached `number`. Each stage reads what the one before has fetched."""

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.memory import prefetch, prefetch_pair
from stream_sparsifier.engines.resistance.embedding import Embedding
from stream_sparsifier.engines.resistance.state import State

CACHED_VERTICES = 4096
"""Up to so many, the vertices' arrays stay in the cache by themselves."""
_ROWS, _PINS, _NODES, _LAST = 20, 14, 8, 3
_FIRST_PINS = 4


@subkernel(forceinline=True)
def _ahead(sets: Array, number: int) -> int:
    return sets[min(number, len(sets) - 1)]


@subkernel(forceinline=True)
def fetch_rows(state: State, sets: Array, number: int) -> None:
    prefetch(state.rows, _ahead(sets, number + _ROWS))
    prefetch(state.samples, _ahead(sets, number + _ROWS))
    prefetch(state.pins, state.rows[_ahead(sets, number + _PINS)].start)


@subkernel(forceinline=True)
def fetch_nodes(state: State, sets: Array, number: int) -> None:
    fetch_rows(state, sets, number)
    row = state.rows[_ahead(sets, number + _NODES)]
    for pin in range(row.start, row.start + min(row.size, _FIRST_PINS) * (len(state.nodes) > CACHED_VERTICES)):
        prefetch_pair(state.nodes, state.pins[pin])


@subkernel(forceinline=True)
def fetch_points(state: State, embedding: Embedding, sets: Array, number: int) -> None:
    fetch_nodes(state, sets, number)
    row = state.rows[_ahead(sets, number + _LAST)]
    for pin in range(row.start, row.start + min(row.size, _FIRST_PINS) * (len(embedding.sites) > CACHED_VERTICES)):
        prefetch(embedding.sites, state.nodes[state.pins[pin]].row - 1)
        prefetch_pair(embedding.points, state.nodes[state.pins[pin]].row - 1)


@subkernel(forceinline=True)
def fetch_places(state: State, sets: Array, number: int) -> None:
    prefetch(state.places, state.rows[_ahead(sets, number + _PINS)].start)
    row = state.rows[_ahead(sets, number + _LAST)]
    for pin in range(row.start, row.start + min(row.size, _FIRST_PINS)):
        node = state.nodes[state.pins[pin]]
        prefetch(state.lists.words, node.start + (state.places[pin] if row.weight == 0 else node.hole or node.length))
