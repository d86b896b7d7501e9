"""Labels to vertex slots, and the order of labels: integers by value, then strings by their JSON text."""

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.hashing import mix
from stream_sparsifier._kernels.memory import load_i64
from stream_sparsifier._kernels.pool import release
from stream_sparsifier.decoding.scanning.tokens import MINUS, QUOTE, byte_at, leading_bytes
from stream_sparsifier.live.store import Store
from stream_sparsifier.live.table import ABSENT, erase_entry, free_slot, probe, set_entry, take_slot
from stream_sparsifier.live.text import hash_text, same_text, short_hash, stored_text, words_for

# A vertex's `order` is its value for an integer of up to 18 digits. Longer integers and strings start here.
_LONG_INTEGER = 2**60
_STRING = 2**61


@subkernel(forceinline=True)
def vertex_for(store: Store, text: Array, at: int, length: int) -> int:
    """The slot of a label, made if it is new."""
    table = store.vertices
    head = leading_bytes(text, at, length)
    key = hash_text(text, at, length, 0)
    hash_ = short_hash(mix(key, store.status[0].salt))
    place, vertex = probe(table, hash_, hash_)
    while vertex != ABSENT:
        row = table.rows[vertex]
        alike = row.head == head and row.length == length
        if alike and (length <= 8 or same_text(store.pool.words, row.start, text, at, length)):
            return vertex
        place, vertex = probe(table, hash_, place + 1)
    vertex = take_slot(table)
    set_entry(table, hash_, place, vertex)
    store.vertex_key[vertex] = key
    row = table.rows[vertex]
    row.start = stored_text(store.pool, text, at, length)
    row.length = length
    row.sets = 0
    row.head = head
    row.order = _order_of(text, at, length)
    store.fresh[store.status[0].fresh] = vertex
    store.status[0].fresh += 1
    return vertex


@subkernel(forceinline=True)
def drop_if_unused(store: Store, vertex: int) -> None:
    table = store.vertices
    row = table.rows[vertex]
    if row.sets == 0:
        hash_ = short_hash(mix(store.vertex_key[vertex], store.status[0].salt))
        erase_entry(table, hash_, vertex)
        release(store.pool, row.start, words_for(row.length))
        row.length = 0
        free_slot(table, vertex)


@subkernel
def sort_distinct(rows: Array, words: Array, pins: Array, first: int, count: int) -> int:
    """Shell-sort `count` pins by label, drop the repeats, and return how many are left."""
    gap = count
    while gap > 1:
        gap = gap * 4 // 9 | 1 if gap > 12 else 1
        for next_place in range(first + gap, first + count):
            place = next_place
            vertex = pins[next_place]
            while place - gap >= first and _precedes(rows, words, vertex, pins[place - gap]):
                pins[place] = pins[place - gap]
                place -= gap
            pins[place] = vertex
    distinct = min(count, 1)
    for place in range(first + 1, first + count):
        if pins[place] != pins[first + distinct - 1]:
            pins[first + distinct] = pins[place]
            distinct += 1
    return distinct


@subkernel
def _order_of(text: Array, at: int, length: int) -> int:
    """A number that sorts as the label does. Labels that tie in it are compared byte by byte."""
    order = 0
    if byte_at(text, at) == QUOTE:
        for offset in range(1, 8):
            order = order << 8 | (byte_at(text, at + offset) if offset < length - 1 else 0)
        return _STRING + order
    sign_length = 1 if byte_at(text, at) == MINUS else 0
    if length > 18 + sign_length:
        order = _LONG_INTEGER + length
    else:
        for offset in range(sign_length, length):
            order = order * 10 + byte_at(text, at + offset) % 16
    return -order if sign_length else order


@subkernel(forceinline=True)
def _precedes(rows: Array, words: Array, one: int, other: int) -> bool:
    a, b = rows[one], rows[other]
    if a.order != b.order:
        return a.order < b.order
    for offset in range(min(a.length, b.length) - (a.order >= _STRING)):
        left = load_i64(words, a.start + (offset >> 2)) >> 8 * (offset & 3) & 255
        right = load_i64(words, b.start + (offset >> 2)) >> 8 * (offset & 3) & 255
        if left != right:
            return (left < right) != (a.order < 0)
    return a.length < b.length
