"""Kernels for JSON strings that have escapes, such as the \\u00e9 that `json.dumps` writes for é (RFC 8259, section 7).

As in `tokens`, `at` is a position in the text, and ODD leaves the record to msgspec.
"""

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier.decoding.scanning.tokens import BACKSLASH, ODD, QUOTE, ZERO, byte_at

_SHORT_ESCAPES = dict(zip(b'"\\/bfnrt', b'"\\/\b\f\n\r\t', strict=True))
_HEX_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_FIRST_PRINTABLE = 0x20
_HIGH_SURROGATES = 0xD800
_LOW_SURROGATES = 0xDC00
_END_OF_SURROGATES = 0xE000
_U = ord("u")


def _byte_table(values: dict[int, int]) -> Array:
    return np.array([values.get(byte, -1) for byte in range(256)], np.int64)


# Each has an entry for every byte, which is -1 where the byte has no such meaning.
_CHARACTER_OF_LETTER = _byte_table(_SHORT_ESCAPES)
_LETTER_OF_CHARACTER = _byte_table({character: letter for letter, character in _SHORT_ESCAPES.items()})
_VALUE_OF_DIGIT = _byte_table({ord(digit): int(digit, 16) for digit in "0123456789abcdefABCDEF"})


@subkernel(forceinline=True)
def _read_code_unit(text: Array, at: int) -> int:
    """The value of four hexadecimal digits, or a negative number. The text's padding makes it safe to read all four."""
    value = 0
    for offset in range(4):
        value = value << 4 | _VALUE_OF_DIGIT[byte_at(text, at + offset)]
    return value


@subkernel(forceinline=True)
def read_escape(text: Array, at: int) -> tuple[int, int]:
    """Where the escape whose backslash is at `at` ends, or ODD, and its code point."""
    letter = byte_at(text, at + 1)
    if letter != _U:
        character = _CHARACTER_OF_LETTER[letter]
        return at + 2 if character >= 0 else ODD, character
    unit = _read_code_unit(text, at + 2)
    if not _HIGH_SURROGATES <= unit < _END_OF_SURROGATES:
        return at + 6 if unit >= 0 else ODD, unit
    if unit >= _LOW_SURROGATES or byte_at(text, at + 6) != BACKSLASH or byte_at(text, at + 7) != _U:
        return ODD, 0
    low = _read_code_unit(text, at + 8)
    if not _LOW_SURROGATES <= low < _END_OF_SURROGATES:
        return ODD, 0
    return at + 12, 0x10000 + ((unit - _HIGH_SURROGATES) << 10) + low - _LOW_SURROGATES


@subkernel
def escaped_string_end(text: Array, at: int, highest_byte: int) -> int:
    """Where the string that starts at `at` ends. ODD if there is no valid string."""
    if byte_at(text, at) != QUOTE:
        return ODD
    at += 1
    while at != ODD:
        byte = byte_at(text, at)
        if byte == QUOTE:
            return at + 1
        if byte == BACKSLASH:
            at = read_escape(text, at)[0]
        else:
            at = at + 1 if _FIRST_PRINTABLE <= byte <= highest_byte else ODD
    return ODD


@subkernel
def copy_string(text: Array, at: int, highest_byte: int, target: Array, out: int, as_json: bool) -> tuple[int, int]:
    """Write the content of the string at `at` to `target[out:]` as UTF-8, which never makes it longer.

    With `as_json`, the escapes that JSON requires are written in the one way that msgspec spells them.
    Returns where the string ends in the text, or ODD, and where it ends in `target`.
    """
    if byte_at(text, at) != QUOTE:
        return ODD, out
    at += 1
    while byte_at(text, at) != QUOTE:
        byte = byte_at(text, at)
        if byte == BACKSLASH:
            at, code_point = read_escape(text, at)
            if at == ODD:
                return ODD, out
            if as_json and (code_point < _FIRST_PRINTABLE or code_point in (QUOTE, BACKSLASH)):
                out = _write_escape(target, out, code_point)
            else:
                out = _write_utf8(target, out, code_point)
        elif _FIRST_PRINTABLE <= byte <= highest_byte:
            target[np.uint64(out)] = byte
            at += 1
            out += 1
        else:
            return ODD, out
    return at + 1, out


@subkernel(forceinline=True)
def _write_escape(target: Array, out: int, character: int) -> int:
    target[out] = BACKSLASH
    if _LETTER_OF_CHARACTER[character] >= 0:
        target[out + 1] = _LETTER_OF_CHARACTER[character]
        return out + 2
    target[out + 1] = _U
    target[out + 2] = target[out + 3] = ZERO
    target[out + 4] = _HEX_DIGITS[character >> 4]
    target[out + 5] = _HEX_DIGITS[character & 15]
    return out + 6


@subkernel(forceinline=True)
def _write_utf8(target: Array, out: int, code_point: int) -> int:
    if code_point < 0x80:
        target[out] = code_point
        return out + 1
    length = 2 if code_point < 0x800 else 3 if code_point < 0x10000 else 4
    for place in range(out + length - 1, out, -1):
        target[np.uint64(place)] = 0x80 | code_point & 0x3F
        code_point >>= 6
    # The first byte starts with as many ones as the character has bytes.
    target[np.uint64(out)] = 0xFF00 >> length & 0xFF | code_point
    return out + length
