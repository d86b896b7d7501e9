"""The fast decoder: JSON events straight to packed ones.

It refuses nothing. A record that is wrong or unusual is declined, and `records.py` then decides what it means.
Throughout, `at` is a position in the text and `out` one in the packed events.
"""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import copy_bytes, load_i64, load_u32, store_i16, store_i64
from stream_sparsifier.decoding.packed import AT_LABELS, AT_WEIGHT, DELETE, INSERT, NO_ID, NO_TIME
from stream_sparsifier.decoding.packed_header import write_header
from stream_sparsifier.decoding.scanning.escapes import copy_string, escaped_string_end, read_escape
from stream_sparsifier.decoding.scanning.ignored_values import (
    CLOSE_ARRAY,
    CLOSE_OBJECT,
    OPEN_ARRAY,
    OPEN_OBJECT,
    value_end,
)
from stream_sparsifier.decoding.scanning.tokens import (
    BACKSLASH,
    COLON,
    COMMA,
    ODD,
    QUOTE,
    byte_at,
    label_end,
    leading_bytes,
    read_number,
    read_timestamp,
    skip_space,
    string_end,
    word,
)
from stream_sparsifier.events import MAX_LABEL_BYTES, MAX_LINE_BYTES, MAX_VERTICES

DECLINED = -1
HIGHEST_ASCII = 127
_NEWLINE = ord("\n")

# Each known field is a bit, so that one integer can hold those that an event has had.
_OTHER, _OP, _ID, _VERTICES, _WEIGHT, _TIMESTAMP = 0, 1, 2, 4, 8, 16
_SHORT_NAMES = tuple(map(word, ("op", "id", "vertices", "weight")))
_TIMESTAMP_HEAD = word("timestam")
_TIMESTAMP_TAIL = ord("p")
_INSERT_OPS = tuple(map(word, ("insert", "add", "update")))
_DELETE_OPS = tuple(map(word, ("delete", "remove")))
_NULL = word("null")
_DELETED_MARK = word("__delete")  # How `__deleted` begins, which Debezium adds to a row.
_MAY_BEGIN_TRUE = tuple(b"t\\")
_CASE_BIT = 0x20
_CASE_BITS = word(chr(_CASE_BIT) * 8)


class Scan(NamedTuple):
    """The input and output of `scan_records`. Arrays are int64 unless they hold text or packed events."""

    text: Array  # The records and then any keys, each followed by a newline, then padding.
    starts: Array  # Where each record starts in the text, and where the last one ends.
    key_starts: Array  # Likewise for the keys. It is empty if keys are not ids.
    key_present: Array  # 1 for each record that has a key.
    times: Array  # Each record's own time, or empty.
    highest_byte: int  # HIGHEST_ASCII, unless the whole text is known to be valid UTF-8.
    label_budget: int  # The most bytes that one event's labels may take.
    needs_time: bool
    packed: Array  # Receives the packed events.
    sizes: Array  # Receives the bytes of each record's packed events.
    counts: Array  # Receives the number of each record's events, or DECLINED.
    # A weight with too many digits to convert here is left to an exact parser.
    deferred_text: Array  # Receives those weights, each followed by a comma.
    deferred_places: Array  # Receives where in `packed` each belongs.
    deferred_filled: Array  # How much of those two arrays is filled.


@kernel
def find_lines(text: Array, length: int, starts: Array) -> None:
    """Write where each line after the first starts into `starts[1:]`."""
    line = 0
    for at in range(length):
        if text[at] == _NEWLINE:
            line += 1
            starts[line] = at + 1


@kernel
def scan_records(scan: Scan) -> int:
    """Fill `packed`, `sizes` and `counts`, and return the number of bytes packed."""
    text = scan.text
    out = 0
    for record in range(len(scan.sizes)):
        first_out = out
        deferred_bytes = scan.deferred_filled[0]
        deferred_count = scan.deferred_filled[1]
        end = scan.starts[record + 1] - 1
        at = skip_space(text, scan.starts[record])
        in_array = byte_at(text, at) == OPEN_ARRAY
        at = ODD if end - scan.starts[record] > MAX_LINE_BYTES else at + in_array
        count = 0
        while at != ODD:
            at, out = _scan_event(scan, skip_space(text, at), out, record, in_array)
            count += 1
            if at == ODD or not in_array:
                break
            at = skip_space(text, at)
            if byte_at(text, at) == CLOSE_ARRAY:
                at += 1
                break
            at = at + 1 if byte_at(text, at) == COMMA else ODD
        if at == ODD or skip_space(text, at) != end:
            # Take back whatever the record's earlier events have written.
            out = first_out
            scan.deferred_filled[0] = deferred_bytes
            scan.deferred_filled[1] = deferred_count
            count = DECLINED
        scan.sizes[record] = out - first_out
        scan.counts[record] = count
    return out


@subkernel(forceinline=True)
def _scan_event(scan: Scan, at: int, out: int, record: int, in_array: bool) -> tuple[int, int]:
    """Returns where the object ends in the text, or ODD, and where it ends in `packed`."""
    text = scan.text
    if byte_at(text, at) != OPEN_OBJECT:
        return ODD, out
    op = INSERT
    weight = 1.0
    time = scan.times[record] if len(scan.times) else NO_TIME
    weight_start = weight_end = 0
    id_start = 0
    id_length = NO_ID
    id_has_escapes = False
    label_count = 0
    labels_end = out + AT_LABELS
    seen_fields = 0
    while True:
        name = skip_space(text, at + 1)
        at, field = _read_name(text, name, scan.highest_byte)
        if at == ODD:
            return ODD, out
        at = skip_space(text, at)
        if byte_at(text, at) != COLON or seen_fields & field:
            return ODD, out
        seen_fields |= field
        value = skip_space(text, at + 1)
        quoted = byte_at(text, value) == QUOTE
        if load_u32(text, value) == _NULL:  # A null field counts as absent.
            at = value + 4
        elif field == _VERTICES:
            at, labels_end, label_count = _scan_labels(scan, value, labels_end)
        elif field == _WEIGHT:
            at, weight = read_number(text, value)
            weight_start = value
            weight_end = at
        elif field == _TIMESTAMP:
            at, time = read_timestamp(text, value)
        elif field == _ID:
            at = label_end(text, value, scan.highest_byte)
            id_has_escapes = at == ODD
            if id_has_escapes:
                at = escaped_string_end(text, value, scan.highest_byte)
            id_start = value + quoted
            id_length = at - value - 2 * quoted
        elif field == _OP:
            at, op = _read_op(text, value)
        elif load_i64(text, name + 1) == _DELETED_MARK and byte_at(text, value + quoted) in _MAY_BEGIN_TRUE:
            at = ODD
        else:
            at = value_end(text, value, scan.highest_byte)
        if at == ODD:
            return ODD, out
        at = skip_space(text, at)
        if byte_at(text, at) != COMMA:
            break

    if id_length == NO_ID and len(scan.key_starts) and scan.key_present[record]:
        if in_array or scan.highest_byte == HIGHEST_ASCII:
            return ODD, out
        id_start = scan.key_starts[record]
        id_length = scan.key_starts[record + 1] - 1 - id_start
    lacks_time = op == INSERT and scan.needs_time and time == NO_TIME
    if byte_at(text, at) != CLOSE_OBJECT or lacks_time:
        return ODD, out
    if op == DELETE and id_length != NO_ID:  # A delete by id ignores its vertices and weight.
        weight = 1.0
        label_count = 0
        labels_end = out + AT_LABELS
    elif not label_count:
        return ODD, out
    if id_has_escapes:
        id_end = copy_string(text, id_start - 1, scan.highest_byte, scan.packed, labels_end, as_json=False)[1]
        id_length = id_end - labels_end
    elif 0 < id_length <= MAX_LABEL_BYTES:
        copy_bytes(scan.packed, labels_end, text, id_start, id_length)
    if id_length > MAX_LABEL_BYTES:
        return ODD, out
    if np.isnan(weight):
        _defer_weight(scan, weight_start, weight_end, out + AT_WEIGHT)
    event_end = labels_end + max(id_length, 0)
    write_header(scan.packed, out, event_end, op, id_length, label_count, weight, time)
    return at + 1, event_end


@subkernel(forceinline=True)
def _read_name(text: Array, at: int, highest_byte: int) -> tuple[int, int]:
    """Where a field's name ends, or ODD, and which field it is."""
    if byte_at(text, at) != QUOTE:
        return ODD, _OTHER
    end = string_end(text, at, highest_byte)
    if end == ODD:
        return _foreign_name_end(text, at, highest_byte), _OTHER
    length = end - at - 2
    # Setting the case bit lowers ASCII letters, and turns no other printable character into one.
    name = leading_bytes(text, at + 1, length) | (_CASE_BITS >> 8 * (8 - min(max(length, 1), 8)))
    if length == 9 and name == _TIMESTAMP_HEAD and byte_at(text, at + 9) | _CASE_BIT == _TIMESTAMP_TAIL:
        return end, _TIMESTAMP
    for number in range(len(_SHORT_NAMES)):
        if name == _SHORT_NAMES[number] and length <= 8:
            return end, 1 << number
    return end, _OTHER


@subkernel
def _foreign_name_end(text: Array, at: int, highest_byte: int) -> int:
    """Where a name with escapes ends, if its first escape is not ASCII. Otherwise it might spell a known name."""
    end = escaped_string_end(text, at, highest_byte)
    if end == ODD:
        return ODD
    while byte_at(text, at) != BACKSLASH:
        at += 1
    return end if read_escape(text, at)[1] > HIGHEST_ASCII else ODD


@subkernel(forceinline=True)
def _read_op(text: Array, at: int) -> tuple[int, int]:
    end = string_end(text, at, HIGHEST_ASCII) if byte_at(text, at) == QUOTE else ODD
    spelling = leading_bytes(text, at + 1, max(end - at - 2, 0))
    if spelling in _DELETE_OPS:
        return end, DELETE
    return end if spelling in _INSERT_OPS else ODD, INSERT


@subkernel(forceinline=True)
def _scan_labels(scan: Scan, at: int, out: int) -> tuple[int, int, int]:
    """Pack an array of one or more labels. Returns its end in the text or ODD, its end in `packed`, and its length."""
    text = scan.text
    first_out = out
    count = 0
    if byte_at(text, at) != OPEN_ARRAY:
        return ODD, out, count
    while True:
        start = skip_space(text, at + 1)
        label_out = out + 2  # The label's length goes before it.
        at = label_end(text, start, scan.highest_byte)
        if at != ODD:
            length = at - start
            for offset in range(0, length, 8):
                store_i64(scan.packed, label_out + offset, load_i64(text, start + offset))
        else:
            at, content_end = copy_string(text, start, scan.highest_byte, scan.packed, label_out + 1, as_json=True)
            scan.packed[label_out] = scan.packed[content_end] = QUOTE
            length = content_end + 1 - label_out
        if at == ODD or length > MAX_LABEL_BYTES:
            return ODD, out, count
        store_i16(scan.packed, out, length)
        out = label_out + length
        count += 1
        at = skip_space(text, at)
        if byte_at(text, at) != COMMA:
            fits = count <= MAX_VERTICES and out - first_out <= scan.label_budget
            return at + 1 if fits and byte_at(text, at) == CLOSE_ARRAY else ODD, out, count


@subkernel(forceinline=True)
def _defer_weight(scan: Scan, start: int, end: int, place: int) -> None:
    filled = scan.deferred_filled[0]
    copy_bytes(scan.deferred_text, filled, scan.text, start, end - start)
    scan.deferred_text[filled + end - start] = COMMA
    scan.deferred_places[scan.deferred_filled[1]] = place
    scan.deferred_filled[0] += end - start + 1
    scan.deferred_filled[1] += 1
