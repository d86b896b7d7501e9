"""Kernels that read one of Avro's simple values, and write it as JSON."""

from connectors.records.formats.avro_to_json.layout import (
    BOOLEAN,
    DECIMAL,
    ENUM,
    FLOAT,
    INTEGER,
    NULL,
    NUMBER_WIDTH,
    SPACE,
    STRING,
    TIME,
    VARIABLE,
    Job,
)
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.memory import copy_bytes, store_i64
from stream_sparsifier.decoding.scanning.tokens import BACKSLASH, COMMA, MINUS, ODD, QUOTE, ZERO, byte_at, word

_LATEST_MILLISECOND = 10**14 - 1  # Later times would be taken for microseconds.
_MILLISECOND = 10**6
_E = ord("e")
_NULL_TEXT = word("null,")
_TRUE_TEXT = word("true,")
_FALSE_TEXT = word("false,")


@subkernel(forceinline=True)
def write_scalar(job: Job, node: int, at: int, end: int, out: int, limit: int) -> tuple[int, int]:
    """Returns where the value ends in the data, or ODD, and in the text."""
    row = job.nodes[node]
    text = job.text
    if row.kind == NULL:
        store_i64(text, out, _NULL_TEXT)
        return at, out + 5 * row.is_written
    if row.kind == BOOLEAN:
        store_i64(text, out, _TRUE_TEXT if job.data[at] else _FALSE_TEXT)
        return at + 1 if at < end else ODD, out + (5 if job.data[at] else 6) * row.is_written
    number = row.size
    if number == VARIABLE:
        at, number = read_long(job.data, at, end)
    has_bytes = FLOAT <= row.kind <= DECIMAL
    if at == ODD or (has_bytes and not 0 <= number <= end - at):
        return ODD, out
    if row.kind == ENUM and not 0 <= number < row.children:
        return ODD, out
    if row.kind == STRING and not _is_plain_text(job.data, at, at + number, row.is_written):
        return ODD, out
    after = at + number if has_bytes else at
    if not row.is_written:
        return after, out
    if row.kind == INTEGER:
        out = _write_integer(text, out, number)
    elif row.kind == TIME:
        out = _write_time(text, out, number, row.scale)
    elif row.kind == ENUM:
        out = write_text(job, row.first_child + number, out, limit)
    elif row.kind == FLOAT:
        out = _leave_float(job, out, at, number)
    elif row.kind == DECIMAL:
        out = _write_decimal(job, out, at, number, row.scale)
    elif out + number > limit:
        out = ODD
    else:
        text[out] = text[out + number + 1] = QUOTE
        copy_bytes(text, out + 1, job.data, at, number)
        out += number + 2
    if out == ODD:
        return ODD, out
    text[out] = COMMA
    return after, out + 1


@subkernel(forceinline=True)
def read_long(data: Array, at: int, end: int) -> tuple[int, int]:
    """Where a zigzag varint of up to 63 bits ends, or ODD, and its value."""
    bits = 0
    for shift in range(0, 63, 7):
        if at >= end:
            break
        byte = byte_at(data, at)
        bits |= (byte & 0x7F) << shift
        at += 1
        if byte < 0x80:
            return at, (bits >> 1) ^ -(bits & 1)
    return ODD, 0


@subkernel(forceinline=True)
def _is_plain_text(data: Array, at: int, end: int, is_written: int) -> bool:
    """It is valid UTF-8 (RFC 3629) and, if it is to be written, needs no escape."""
    while at < end:
        first = byte_at(data, at)
        at += 1
        if first < 0x80:
            if is_written and (first < SPACE or first in (QUOTE, BACKSLASH)):
                return False
            continue
        more = 1 + (first >= 0xE0) + (first >= 0xF0)
        lowest = 0xA0 if first == 0xE0 else 0x90 if first == 0xF0 else 0x80
        highest = 0x9F if first == 0xED else 0x8F if first == 0xF4 else 0xBF
        if not 0xC2 <= first <= 0xF4 or at + more > end or not lowest <= byte_at(data, at) <= highest:
            return False
        for place in range(at + 1, at + more):
            if byte_at(data, place) & 0xC0 != 0x80:
                return False
        at += more
    return True


@subkernel(forceinline=True)
def write_text(job: Job, node: int, out: int, limit: int) -> int:
    row = job.nodes[node]
    if out + row.text_length > limit:
        return ODD
    copy_bytes(job.text, out, job.strings, row.text_start, row.text_length)
    return out + row.text_length


@subkernel
def _write_integer(text: Array, out: int, number: int) -> int:
    text[out] = MINUS
    out += number < 0
    number = abs(number)
    digits = 1
    rest = number
    while rest >= 10:
        rest //= 10
        digits += 1
    for place in range(out + digits - 1, out - 1, -1):
        text[place] = ZERO + number % 10
        number //= 10
    return out + digits


@subkernel(forceinline=True)
def _write_time(text: Array, out: int, number: int, nanoseconds: int) -> int:
    multiplier = max(nanoseconds // _MILLISECOND, 1)
    number //= max(_MILLISECOND // nanoseconds, 1)
    return _write_integer(text, out, number * multiplier) if 0 <= number <= _LATEST_MILLISECOND // multiplier else ODD


@subkernel(forceinline=True)
def _write_decimal(job: Job, out: int, at: int, size: int, scale: int) -> int:
    """With an exponent, so that it can pass for a weight but never for an integer."""
    if not 0 < size <= 32 or job.data[at] >= 0x80:
        return ODD
    unscaled = 0
    for place in range(at, at + size):
        if unscaled >> 54:
            return ODD
        unscaled = unscaled << 8 | byte_at(job.data, place)
    out = _write_integer(job.text, out, unscaled)
    job.text[out] = _E
    return _write_integer(job.text, out + 1, -scale)


@subkernel(forceinline=True)
def _leave_float(job: Job, out: int, at: int, size: int) -> int:
    """Leaves room for a number. JSON has no infinity or NaN, so the largest exponents are declined."""
    if job.data[at + size - 1] & 0x7F == 0x7F:
        return ODD
    count = job.counts[0]
    job.floats[count, 0] = out
    job.floats[count, 1] = at
    job.floats[count, 2] = size
    job.counts[0] = count + 1
    return out + NUMBER_WIDTH
