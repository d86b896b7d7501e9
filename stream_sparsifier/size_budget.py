"""A limit on the sparsifier's size: a number of hyperedges, or a share of the input's distinct vertex sets."""

import math
import re
from fractions import Fraction
from numbers import Integral, Real

from stream_sparsifier.errors import InputError

MaxSize = int | str
"""A number of hyperedges, or a percentage such as `10%`."""

_NUMBER = re.compile(r"[0-9]{1,18}")
_PERCENTAGE = re.compile(r"([0-9]{1,3}(?:\.[0-9]{1,12})?|\.[0-9]{1,12}) *%")


def parse_max_size(value: object) -> MaxSize:
    """Takes `5000`, `"5000"`, `"10%"`, or a share between 0 and 1 as a float.

    >>> parse_max_size("5000"), parse_max_size(0.025), parse_max_size("10 %")
    (5000, '2.5%', '10%')
    """
    text = str(value).strip()
    if isinstance(value, Real) and not isinstance(value, Integral):
        share = float(value)
        if 0 < share < 1:
            text = f"{100 * share:.10f}%"
        elif share > 1 and share.is_integer():
            text = str(int(share))
    if _NUMBER.fullmatch(text) and int(text) > 0:
        return int(text)
    if (match := _PERCENTAGE.fullmatch(text)) and 0 < Fraction(match[1]) <= 100:
        return f"{float(match[1]):.12f}".rstrip("0").rstrip(".") + "%"
    raise InputError(f"the largest size is a number of hyperedges from 1, or a share such as '10%', not {value!r}")


def allowed_size(max_size: MaxSize, distinct_sets: int) -> int:
    """How many hyperedges may be kept. A share is rounded down."""
    if isinstance(max_size, int):
        return max_size
    return math.floor(Fraction(max_size.removesuffix("%")) * distinct_sets / 100)
