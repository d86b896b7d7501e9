"""A kernel that checks and steps over any JSON value, for the fields that an event ignores."""

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier.decoding.scanning.escapes import escaped_string_end
from stream_sparsifier.decoding.scanning.tokens import COLON, COMMA, ODD, QUOTE, byte_at, scalar_end, skip_space

OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY = b"{}[]"
_MOST_LEVELS = 60
"""With the event, and an array around it, this stays below the limit on nesting. Deeper values go to msgspec."""


@subkernel
def value_end(text: Array, at: int, highest_byte: int) -> int:
    """Where the value that starts at `at` ends, or ODD."""
    depth = 0
    is_object = 0  # A stack with a bit for each open bracket, the innermost lowest.
    while True:
        first = byte_at(text, at)
        has_opened = first in (OPEN_OBJECT, OPEN_ARRAY)
        if has_opened:
            depth += 1
            is_object = is_object << 1 | (1 if first == OPEN_OBJECT else 0)
            at += 1
        elif first == QUOTE:
            at = escaped_string_end(text, at, highest_byte)
        else:
            at = scalar_end(text, at, highest_byte)
        if at == ODD or depth > _MOST_LEVELS:
            return ODD

        while depth:
            at = skip_space(text, at)
            if byte_at(text, at) != (CLOSE_OBJECT if is_object & 1 else CLOSE_ARRAY):
                break
            depth -= 1
            is_object >>= 1
            has_opened = False
            at += 1
        if not depth:
            return at

        # Another member follows. Unless it is the first, a comma comes before it.
        if not has_opened:
            if byte_at(text, at) != COMMA:
                return ODD
            at = skip_space(text, at + 1)
        if is_object & 1:
            at = escaped_string_end(text, at, highest_byte)
            if at == ODD:
                return ODD
            at = skip_space(text, at)
            if byte_at(text, at) != COLON:
                return ODD
            at = skip_space(text, at + 1)
