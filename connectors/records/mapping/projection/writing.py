"""Kernels that write an event's JSON from the values that `walking` has noted."""

from connectors.records.mapping.projection.layout import (
    AUTOMATIC,
    CLOSE_LIST,
    CLOSE_OBJECT,
    EDGE,
    ID,
    OP,
    OPEN_OBJECT,
    SPACE,
    TIME,
    WEIGHT,
    Job,
    Plan,
)
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.memory import copy_bytes, store_i64
from stream_sparsifier.decoding.scanning.scanner import HIGHEST_ASCII
from stream_sparsifier.decoding.scanning.tokens import (
    COMMA,
    MINUS,
    ODD,
    QUOTE,
    ZERO,
    byte_at,
    label_end,
    leading_bytes,
    read_digits,
    read_number,
    read_timestamp,
    word,
)
from stream_sparsifier.events import MAX_TIMESTAMP

_SEPARATOR = ord("|")
_INSERTS = (word("insert"),)
_DELETES = (word("delete"), word("remove"))
# Names are written a word at a time. JSON allows the spaces that fill each word.
_DELETE_TEXT = (word('"op":"de'), word('lete",  '))
_ID_TEXT = word('"id":   ')
_WEIGHT_TEXT = (word('"weight"'), word(":       "))
_TIME_TEXT = (word('"timesta'), word('mp":    '))
_VERTICES_TEXT = (word('"vertice'), word('s":[    '))


@subkernel(forceinline=True)
def write_event(plan: Plan, job: Job, record: int, vertices: int, out: int, room: int) -> int:
    """Returns where the event ends, or ODD. Beyond the tokens and the names, prefixes may take `room` bytes."""
    events = job.events
    deletes = _deletes(plan, job)
    has_id = job.tokens[ID, 0, 0] > 0
    if deletes == ODD or (plan.needs_id and not has_id):
        return ODD
    events[out] = OPEN_OBJECT
    out += 1
    if deletes:
        out = _write_words(events, out, _DELETE_TEXT)
    out = _write_time(plan, job, record, out)
    if out != ODD and has_id:
        store_i64(events, out, _ID_TEXT)
        out = _write_id(job, ID, plan.id_parts, out + 8)
    if out == ODD:
        return ODD
    if deletes and has_id:
        events[out - 1] = CLOSE_OBJECT
        return out
    out = _write_weight(job, out)
    if out == ODD or vertices == 0:
        return ODD
    out = _write_words(events, out, _VERTICES_TEXT)
    if plan.edge_parts:
        out = _write_id(job, EDGE, plan.edge_parts, out)
    for vertex in range(vertices):
        prefix_length = plan.nodes[job.vertices[vertex, 0]].prefix_length
        if prefix_length:
            room -= prefix_length + 2
        if out == ODD or room < 0:
            return ODD
        out = _write_vertex(plan, job, vertex, out)
    if out == ODD:
        return ODD
    events[out - 1] = CLOSE_LIST
    events[out] = CLOSE_OBJECT
    return out + 1


@subkernel(forceinline=True)
def _write_words(events: Array, out: int, words: tuple[int, int]) -> int:
    store_i64(events, out, words[0])
    store_i64(events, out + 8, words[1])
    return out + 16


@subkernel
def _write_bytes(events: Array, out: int, source: Array, start: int, end: int, ending: int) -> int:
    copy_bytes(events, out, source, start, end - start)
    events[out + end - start] = ending
    return out + end - start + 1


@subkernel(forceinline=True)
def _deletes(plan: Plan, job: Job) -> int:
    """1 if the op deletes, 0 if it inserts, or ODD."""
    text = job.text
    start = job.tokens[OP, 0, 0]
    end = job.tokens[OP, 0, 1]
    if start == 0:
        return 0
    # True and false are spelt as they are compared. Other numbers than integers are not.
    if byte_at(text, start) < ord("f") and label_end(text, start, HIGHEST_ASCII) != end:
        return ODD
    quoted = byte_at(text, start) == QUOTE
    start += quoted
    length = end - quoted - start
    if len(plan.delete_values) == 0:
        spelt = leading_bytes(text, start, length)
        return 1 if spelt in _DELETES else 0 if spelt in _INSERTS else ODD
    for value in range(len(plan.delete_values)):
        is_equal = plan.delete_values[value, 1] == length
        for offset in range(length if is_equal else 0):
            byte = byte_at(text, start + offset)
            lowered = byte | SPACE if ord("A") <= byte <= ord("Z") else byte
            is_equal &= lowered == plan.strings[plan.delete_values[value, 0] + offset]
        if is_equal:
            return 1
    return 0


@subkernel
def _write_id(job: Job, role: int, parts: int, out: int) -> int:
    """Writes one string: the values of the fields, with separators between them."""
    text = job.text
    job.events[out] = QUOTE
    out += 1
    for part in range(parts):
        start = job.tokens[role, part, 0]
        end = job.tokens[role, part, 1]
        if start == 0 or label_end(text, start, job.highest_byte) != end:
            return ODD
        for at in range(start, end if parts > 1 else start):
            if byte_at(text, at) == _SEPARATOR:
                return ODD
        quoted = byte_at(text, start) == QUOTE
        out = _write_bytes(job.events, out, text, start + quoted, end - quoted, _SEPARATOR)
    job.events[out - 1] = QUOTE
    job.events[out] = COMMA
    return out + 1


@subkernel(forceinline=True)
def _write_vertex(plan: Plan, job: Job, vertex: int, out: int) -> int:
    text = job.text
    row = plan.nodes[job.vertices[vertex, 0]]
    start = job.vertices[vertex, 1]
    end = job.vertices[vertex, 2]
    quoted = byte_at(text, start) == QUOTE
    if not quoted and label_end(text, start, HIGHEST_ASCII) != end:
        return ODD
    if row.prefix_length == 0:
        return _write_bytes(job.events, out, text, start, end, COMMA)
    job.events[out] = QUOTE
    copy_bytes(job.events, out + 1, plan.strings, row.prefix_start, row.prefix_length)
    out = _write_bytes(job.events, out + 1 + row.prefix_length, text, start + quoted, end - quoted, QUOTE)
    job.events[out] = COMMA
    return out + 1


@subkernel(forceinline=True)
def _write_weight(job: Job, out: int) -> int:
    start = job.tokens[WEIGHT, 0, 0]
    if start == 0:
        return out
    quoted = byte_at(job.text, start) == QUOTE
    end = job.tokens[WEIGHT, 0, 1] - quoted
    if read_number(job.text, start + quoted)[0] != end:
        return ODD
    return _write_bytes(job.events, _write_words(job.events, out, _WEIGHT_TEXT), job.text, start + quoted, end, COMMA)


@subkernel(forceinline=True)
def _write_time(plan: Plan, job: Job, record: int, out: int) -> int:
    text = job.text
    start = job.tokens[TIME, 0, 0]
    end = job.tokens[TIME, 0, 1]
    if start == 0:
        if plan.needs_time:
            return ODD
        if len(job.times) == 0 or not 0 <= job.times[record] <= MAX_TIMESTAMP:
            return out
        return _write_milliseconds(job.events, out, job.times[record])
    if byte_at(text, start) == QUOTE:
        after, time = read_timestamp(text, start)
        return _write_milliseconds(job.events, out, time) if after == end and time >= 0 else ODD
    digits = end - start
    added = plan.digits_added
    if added == AUTOMATIC:
        added = 0 if digits <= 15 else -3 if digits <= 18 else -6
    # With 15 digits a time may be past the last year, or be in the next finer unit.
    if byte_at(text, start) == MINUS or read_digits(text, start, 0)[0] != end or digits + added > 14:
        return ODD
    time = 0
    for at in range(start, end + added):
        time = 10 * time + (byte_at(text, at) - ZERO if at < end else 0)
    return _write_milliseconds(job.events, out, time)


@subkernel
def _write_milliseconds(events: Array, out: int, time: int) -> int:
    """Right-aligns the number in 16 places."""
    out = _write_words(events, out, _TIME_TEXT)
    for place in range(15, -1, -1):
        events[out + place] = ZERO + time % 10 if time or place == 15 else SPACE
        time //= 10
    events[out + 16] = COMMA
    return out + 17
