"""The fast decoder: plain JSON events straight to packed ones. It refuses nothing; it only declines a record."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import copy_bytes, load_i64, store_f64, store_i16, store_i64, store_u32
from stream_sparsifier.decoding.packed import (
    AT_COUNT,
    AT_ID_LENGTH,
    AT_LABELS,
    AT_OP,
    AT_SIZE,
    AT_TIME,
    AT_WEIGHT,
    DELETE,
    INSERT,
    NO_ID,
    NO_TIME,
)
from stream_sparsifier.decoding.tokens import (
    COLON,
    COMMA,
    ODD,
    QUOTE,
    byte_at,
    label_end,
    leading_bytes,
    read_number,
    read_timestamp,
    scalar_end,
    skip_space,
    string_end,
    word,
)
from stream_sparsifier.events import MAX_LABEL_BYTES, MAX_LINE_BYTES, MAX_VERTICES

DECLINED = -1
_OPEN_OBJECT, _CLOSE_OBJECT, _OPEN_ARRAY, _CLOSE_ARRAY, _NEWLINE = b"{}[]\n"
_OP, _ID, _VERTICES, _WEIGHT, _TIMESTAMP, _OTHER = 1, 2, 4, 8, 16, 0
_NAMES = tuple(map(word, ("op", "id", "vertices", "weight", "timestam")))
_INSERTS, _DELETES = tuple(map(word, ("insert", "add", "update"))), tuple(map(word, ("delete", "remove")))
_DELETED_MARK = word("__delete")  # How `__deleted` begins, which Debezium adds to a row.
_LOWER_CASE = word(" " * 8)
_P, _T = b"pt"


class Scan(NamedTuple):
    text: Array  # uint8: the records and then any keys, each followed by a newline, then padding
    starts: Array  # of each record, and of what follows
    key_starts: Array  # likewise; empty if keys name nothing
    key_present: Array
    times: Array  # one a record, or empty
    highest_byte: int  # 127 unless the whole text is valid UTF-8
    label_budget: int  # the most bytes that one event's labels may take
    needs_time: bool
    packed: Array
    sizes: Array  # of each record's packed events
    counts: Array  # of each record's events, or DECLINED
    hard_text: Array  # weights left to a careful parser, each followed by a comma
    hard_places: Array  # where in `packed` each belongs
    hard_marks: Array  # how much of those two is filled


@kernel
def find_lines(text: Array, length: int, starts: Array) -> None:
    line = 0
    for at in range(length):
        if text[at] == _NEWLINE:
            line += 1
            starts[line] = at + 1


@kernel
def scan_records(scan: Scan) -> int:
    """Fill `packed`, `sizes` and `counts`, and return the number of bytes packed."""
    text, out = scan.text, 0
    for record in range(len(scan.sizes)):
        at, end = skip_space(text, scan.starts[record]), scan.starts[record + 1] - 1
        first, count, hard_marks = out, 0, (scan.hard_marks[0], scan.hard_marks[1])
        in_array = byte_at(text, at) == _OPEN_ARRAY
        at = ODD if end - scan.starts[record] > MAX_LINE_BYTES else at + in_array
        while at != ODD:
            at, out = _scan_event(scan, skip_space(text, at), out, record, in_array)
            count += 1
            if at == ODD or not in_array:
                break
            at = skip_space(text, at)
            if byte_at(text, at) == _CLOSE_ARRAY:
                at += 1
                break
            at = at + 1 if byte_at(text, at) == COMMA else ODD
        if at == ODD or skip_space(text, at) != end:
            out, count = first, DECLINED
            scan.hard_marks[0], scan.hard_marks[1] = hard_marks
        scan.sizes[record], scan.counts[record] = out - first, count
    return out


@subkernel(forceinline=True)
def _field_named(text: Array, at: int, length: int) -> int:
    # Setting bit 5 lowers ASCII letters, and turns no other printable character into one.
    name = leading_bytes(text, at, length) | (_LOWER_CASE >> 8 * (8 - min(max(length, 1), 8)))
    if length == 9:
        return _TIMESTAMP if name == _NAMES[4] and byte_at(text, at + 8) | 32 == _P else _OTHER
    for number in range(4):
        if name == _NAMES[number] and length <= 8:
            return 1 << number
    return _OTHER


@subkernel(forceinline=True)
def _scan_event(scan: Scan, at: int, out: int, record: int, in_array: bool) -> tuple[int, int]:
    """Returns where the object ends in the text, or ODD, and where it ends in `packed`."""
    text, packed = scan.text, scan.packed
    if byte_at(text, at) != _OPEN_OBJECT:
        return ODD, out
    op, weight, id_start, id_length, count, seen, tail = INSERT, 1.0, 0, NO_ID, 0, 0, out + AT_LABELS
    weight_start = weight_end = 0
    time = scan.times[record] if len(scan.times) else NO_TIME
    while True:
        name = skip_space(text, at + 1)
        at = string_end(text, name, 127) if byte_at(text, name) == QUOTE else ODD
        if at == ODD:
            return ODD, out
        field = _field_named(text, name + 1, at - name - 2)
        at = skip_space(text, at)
        if byte_at(text, at) != COLON or seen & field:
            return ODD, out
        value, seen = skip_space(text, at + 1), seen | field
        quoted = byte_at(text, value) == QUOTE
        if field == _VERTICES:
            at, tail, count = _scan_labels(scan, value, tail)
        elif field == _WEIGHT:
            at, weight = read_number(text, value)
            weight_start, weight_end = value, at
        elif field == _TIMESTAMP:
            at, time = read_timestamp(text, value)
        elif field == _OTHER:
            marks_deleted = load_i64(text, name + 1) == _DELETED_MARK and byte_at(text, value + quoted) == _T
            at = ODD if marks_deleted else scalar_end(text, value, scan.highest_byte)
        elif field == _ID:
            at = label_end(text, value, scan.highest_byte)
            id_start, id_length = value + quoted, at - value - 2 * quoted
        else:
            at = string_end(text, value, 127) if quoted else ODD
            spelt = leading_bytes(text, value + 1, max(at - value - 2, 0))
            op = DELETE if spelt in _DELETES else INSERT
            at = at if op == DELETE or spelt in _INSERTS else ODD
        if at == ODD:
            return ODD, out
        at = skip_space(text, at)
        if byte_at(text, at) != COMMA:
            break
    if id_length == NO_ID and len(scan.key_starts) and scan.key_present[record]:
        if in_array or scan.highest_byte == 127:
            return ODD, out
        id_start = scan.key_starts[record]
        id_length = scan.key_starts[record + 1] - 1 - id_start
    by_id = op == DELETE and id_length != NO_ID
    lacks_time = op == INSERT and scan.needs_time and time == NO_TIME
    if byte_at(text, at) != _CLOSE_OBJECT or id_length > MAX_LABEL_BYTES or lacks_time:
        return ODD, out
    if by_id:
        weight, count, tail = 1.0, 0, out + AT_LABELS
    elif not seen & _VERTICES:
        return ODD, out
    if np.isnan(weight):
        _defer_weight(scan, weight_start, weight_end, out + AT_WEIGHT)
    copy_bytes(packed, tail, text, id_start, max(id_length, 0))
    tail += max(id_length, 0)
    store_u32(packed, out + AT_SIZE, tail - out)
    store_u32(packed, out + AT_COUNT, count)
    store_f64(packed, out + AT_WEIGHT, weight)
    store_i64(packed, out + AT_TIME, time)
    store_i16(packed, out + AT_ID_LENGTH, id_length)
    packed[out + AT_OP] = op
    return at + 1, tail


@subkernel(forceinline=True)
def _scan_labels(scan: Scan, at: int, tail: int) -> tuple[int, int, int]:
    text, first, count = scan.text, tail, 0
    if byte_at(text, at) != _OPEN_ARRAY:
        return ODD, tail, count
    while True:
        start = skip_space(text, at + 1)
        at = label_end(text, start, scan.highest_byte)
        if at == ODD or at - start > MAX_LABEL_BYTES:
            return ODD, tail, count
        store_i16(scan.packed, tail, at - start)
        for offset in range(0, at - start, 8):
            store_i64(scan.packed, tail + 2 + offset, load_i64(text, start + offset))
        tail, count, at = tail + 2 + at - start, count + 1, skip_space(text, at)
        if byte_at(text, at) != COMMA:
            fits = count <= MAX_VERTICES and tail - first <= scan.label_budget
            return at + 1 if fits and byte_at(text, at) == _CLOSE_ARRAY else ODD, tail, count


@subkernel(forceinline=True)
def _defer_weight(scan: Scan, start: int, end: int, place: int) -> None:
    filled, count = scan.hard_marks[0], scan.hard_marks[1]
    copy_bytes(scan.hard_text, filled, scan.text, start, end - start)
    scan.hard_text[filled + end - start] = COMMA
    scan.hard_places[count] = place
    scan.hard_marks[0], scan.hard_marks[1] = filled + end - start + 1, count + 1
