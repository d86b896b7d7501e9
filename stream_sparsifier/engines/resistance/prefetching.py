"""Prefetching for a loop over `sets` that has reached `number`. Each stage reads what the one before has fetched."""

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.memory import prefetch, prefetch_pair
from stream_sparsifier._kernels.simd import CACHED_ROWS
from stream_sparsifier.engines.resistance.state import State

# How many sets ahead each stage is.
_ROWS_AHEAD = 20
_PINS_AHEAD = 14
_VERTICES_AHEAD = 8
_LAST_AHEAD = 3
_FIRST_PINS = 4


@subkernel(forceinline=True)
def _ahead(sets: Array, number: int) -> int:
    return sets[min(number, len(sets) - 1)]


@subkernel(forceinline=True)
def prefetch_rows(state: State, sets: Array, number: int) -> None:
    prefetch(state.rows, _ahead(sets, number + _ROWS_AHEAD))
    prefetch(state.samples, _ahead(sets, number + _ROWS_AHEAD))
    prefetch(state.pins, state.rows[_ahead(sets, number + _PINS_AHEAD)].start)


@subkernel(forceinline=True)
def prefetch_vertices(state: State, sets: Array, number: int) -> None:
    prefetch_rows(state, sets, number)
    if len(state.vertices) > CACHED_ROWS:
        row = state.rows[_ahead(sets, number + _VERTICES_AHEAD)]
        for pin in range(row.start, row.start + min(row.size, _FIRST_PINS)):
            prefetch_pair(state.vertices, state.pins[pin])


@subkernel(forceinline=True)
def prefetch_points(state: State, sites: Array, points: Array, sets: Array, number: int) -> None:
    prefetch_vertices(state, sets, number)
    if len(sites) > CACHED_ROWS:
        row = state.rows[_ahead(sets, number + _LAST_AHEAD)]
        for pin in range(row.start, row.start + min(row.size, _FIRST_PINS)):
            prefetch(sites, state.vertices[state.pins[pin]].row - 1)
            prefetch_pair(points, state.vertices[state.pins[pin]].row - 1)


@subkernel(forceinline=True)
def prefetch_list_places(state: State, sets: Array, number: int) -> None:
    prefetch_vertices(state, sets, number)
    prefetch(state.places, state.rows[_ahead(sets, number + _PINS_AHEAD)].start)
    row = state.rows[_ahead(sets, number + _LAST_AHEAD)]
    for pin in range(row.start, row.start + min(row.size, _FIRST_PINS)):
        here = state.vertices[state.pins[pin]]
        place = state.places[pin] if row.weight == 0 else here.hole or here.length
        prefetch(state.lists.words, here.start + place)
