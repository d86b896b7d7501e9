"""A binary heap of the live hyperedges, by time under a time window and then by age."""

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel


@subkernel(forceinline=True)
def _expires_first(rows: Array, one: int, other: int, timed: int) -> bool:
    a, b = rows[one], rows[other]
    return a.time < b.time if timed and a.time != b.time else a.serial < b.serial


@subkernel
def settle_in_heap(heap: Array, rows: Array, length: int, place: int, edge: int, timed: int) -> None:
    """Put `edge` in the heap's vacant `place`, or as far up or down from there as it belongs."""
    while place > 0 and _expires_first(rows, edge, heap[(place - 1) >> 1], timed):
        heap[place] = heap[(place - 1) >> 1]
        rows[heap[place]].heap_place = place
        place = (place - 1) >> 1
    while 2 * place + 1 < length:
        child = 2 * place + 1
        child += child + 1 < length and _expires_first(rows, heap[child + 1], heap[child], timed)
        if not _expires_first(rows, heap[child], edge, timed):
            break
        heap[place] = heap[child]
        rows[heap[place]].heap_place = place
        place = child
    heap[place] = edge
    rows[edge].heap_place = place
