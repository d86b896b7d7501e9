"""Kernels that step over plain JSON tokens. Each returns where its token ends, or ODD to leave it to msgspec.

`text` is uint8, and `at` is where the token starts. A string may have no byte above `highest_byte`.
The text ends in zero bytes, and each record in a newline, so no scan needs a bound of its own.
"""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.memory import load_i64, load_u32

ODD = -1
QUOTE, BACKSLASH, COMMA, COLON, MINUS, PLUS, POINT, ZERO = b'"\\,:-+.0'
_SPACE, _E, _T, _Z = b" eTZ"
_WHITE_SPACE = sum(1 << byte for byte in b" \t\r")
_POWERS_OF_TEN = np.array([float(10**exponent) for exponent in range(23)])
_DAYS_IN_MONTH = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_DAYS_BEFORE_MONTH = np.cumsum(_DAYS_IN_MONTH) - _DAYS_IN_MONTH


def word(text: str) -> int:
    """Up to eight characters as `leading_bytes` reads them."""
    return int.from_bytes(text.encode(), "little")


_DAYS_TO_1970 = 719_163  # The ordinal of 1970-01-01, where 0001-01-01 is day 1.
_TRUE = word("true")
_NULL = word("null")
_FALSE = word("false")


@subkernel(forceinline=True)
def leading_bytes(text: Array, at: int, length: int) -> int:
    """The first eight of `length` bytes, or all of fewer, as a number."""
    return load_i64(text, at) if length >= 8 else load_i64(text, at) & ((1 << 8 * length) - 1)


@subkernel(forceinline=True)
def byte_at(text: Array, at: int) -> np.int64:
    """`text[at]`. The unsigned index spares the check for a negative one."""
    return np.int64(text[np.uint64(at)])


@subkernel(forceinline=True)
def skip_space(text: Array, at: int) -> int:
    """The next position that is not white space. A newline is not skipped, since it ends the record."""
    while byte_at(text, at) <= _SPACE and _WHITE_SPACE >> byte_at(text, at) & 1:
        at += 1
    return at


@subkernel(forceinline=True)
def string_end(text: Array, at: int, highest_byte: int) -> int:
    """A string without escapes, whose opening quote is at `at`."""
    at += 1
    while byte_at(text, at) != QUOTE:
        byte = byte_at(text, at)
        if byte < _SPACE or byte == BACKSLASH or byte > highest_byte:
            return ODD
        at += 1
    return at + 1


@subkernel(forceinline=True)
def read_digits(text: Array, at: int, value: int) -> tuple[int, int]:
    """Append digits to `value`, which overflows past 18 of them."""
    while 0 <= byte_at(text, at) - ZERO <= 9:
        value = value * 10 + byte_at(text, at) - ZERO
        at += 1
    return at, value


@subkernel(forceinline=True)
def label_end(text: Array, at: int, highest_byte: int) -> int:
    """A string or an integer, if spelt in the one way that msgspec would write it."""
    if byte_at(text, at) == QUOTE:
        return string_end(text, at, highest_byte)
    first = at + (byte_at(text, at) == MINUS)
    end = read_digits(text, first, 0)[0]
    return ODD if end == first or (byte_at(text, first) == ZERO and end > at + 1) else end


@subkernel
def read_number(text: Array, at: int) -> tuple[int, float]:
    """A number that is 0 or well within the limits of a weight. Its value is NaN if it needs a careful parser."""
    end, digits = read_digits(text, at, 0)
    count = end - at
    exponent = 0
    if count == 0 or (count > 1 and byte_at(text, at) == ZERO):
        return ODD, 0.0
    if byte_at(text, end) == POINT:
        at = end + 1
        end, digits = read_digits(text, at, digits)
        if end == at:
            return ODD, 0.0
        count += end - at
        exponent = at - end
    if byte_at(text, end) | _SPACE == _E:
        sign = byte_at(text, end + 1)
        at = end + 1 + (sign in (MINUS, PLUS))
        end, power = read_digits(text, at, 0)
        if not 0 < end - at <= 3:
            return ODD, 0.0
        exponent += -power if sign == MINUS else power
    if exponent < -99 or exponent + count > 99 or count > 99:
        return ODD, 0.0
    if count > 15 or abs(exponent) > 22:
        return end, np.nan
    # Both operands are exact, so the one rounding is the right one.
    return end, digits * _POWERS_OF_TEN[exponent] if exponent >= 0 else digits / _POWERS_OF_TEN[-exponent]


@subkernel
def scalar_end(text: Array, at: int, highest_byte: int) -> int:
    """A string without escapes, a number, true, false or null."""
    if byte_at(text, at) == QUOTE:
        return string_end(text, at, highest_byte)
    if load_u32(text, at) in (_TRUE, _NULL):
        return at + 4
    if leading_bytes(text, at, 5) == _FALSE:
        return at + 5
    return read_number(text, at + (byte_at(text, at) == MINUS))[0]


@subkernel
def _date_part(text: Array, at: int, before: int, length: int, limit: int) -> int:
    """The number of `length` digits after the character `before`, or -1."""
    if byte_at(text, at) != before:
        return -1
    end, value = read_digits(text, at + 1, 0)
    return value if end == at + 1 + length and value <= limit else -1


@subkernel
def read_timestamp(text: Array, at: int) -> tuple[int, int]:
    """Whole epoch milliseconds, or "YYYY-MM-DDThh:mm:ss" with an optional fraction and zone."""
    if byte_at(text, at) != QUOTE:
        end, value = read_digits(text, at, 0)
        return end if 0 < end - at <= 14 and byte_at(text, at) != ZERO else ODD, value
    end = string_end(text, at, 127)
    if end - at < 21:
        return ODD, 0
    year = _date_part(text, at, QUOTE, 4, 9998)
    month = _date_part(text, at + 5, MINUS, 2, 12)
    leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    day = 0
    if month > 0:
        day = _date_part(text, at + 8, MINUS, 2, _DAYS_IN_MONTH[month] + (leap and month == 2))
    hour = _date_part(text, at + 11, _T, 2, 23)
    minute = _date_part(text, at + 14, COLON, 2, 59)
    second = _date_part(text, at + 17, COLON, 2, 59)
    milliseconds = 0
    # The years 1 and 9999 are left to msgspec, since a zone could carry them out of range.
    if min(year - 2, day - 1, hour, minute, second) < 0:
        return ODD, 0
    at += 20
    if byte_at(text, at) == POINT:
        after, fraction = read_digits(text, at + 1, 0)
        if not 1 < after - at <= 10:
            return ODD, 0
        milliseconds = fraction * 1000 // np.int64(_POWERS_OF_TEN[after - at - 1])
        at = after
    zone = byte_at(text, at)
    if zone in (PLUS, MINUS):
        hours = _date_part(text, at, zone, 2, 23)
        minutes = _date_part(text, at + 3, COLON, 2, 59)
        if min(hours, minutes) < 0:
            return ODD, 0
        minute += (hours * 60 + minutes) * (1 if zone == MINUS else -1)
        at += 6
    if at + (zone == _Z) + 1 != end:
        return ODD, 0
    past = year - 1
    days = past * 365 + past // 4 - past // 100 + past // 400 + _DAYS_BEFORE_MONTH[month] + (leap and month > 2) + day
    return end, (((days - _DAYS_TO_1970) * 24 + hour) * 60 + minute) * 60_000 + second * 1000 + milliseconds
