"""Other packages' numbers, strings and times as Python's own."""

from datetime import date, datetime
from decimal import Decimal
from numbers import Integral, Real
from typing import Any
from uuid import UUID

import numpy as np

_BUILT_IN = frozenset((int, str, float, bool, type(None)))


def plain(value: Any) -> Any:
    """A built-in number or string for one of NumPy's or Arrow's, or a subclass, and the text of a UUID.

    Anything else is returned as it is, for the checks to name.
    """
    if type(value) in _BUILT_IN:
        return value
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, np.timedelta64):  # NumPy counts it among the integers.
        return value
    if isinstance(value, Real | Decimal):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, UUID):
        return str(value)
    if hasattr(value, "as_py"):
        return plain(value.as_py())
    return value


def plain_time(value: Any) -> Any:
    """As `plain`, and a `datetime64` or a date as something that an event's timestamp may be."""
    value = plain(value)
    if isinstance(value, np.datetime64 | datetime) and value != value:
        return "NaT"  # No date reads so, and the refusal quotes it.
    if isinstance(value, np.datetime64):
        return int(value.astype("datetime64[ms]").astype(np.int64))
    if isinstance(value, date) and not isinstance(value, datetime):
        return value.isoformat()
    return value


def is_table(value: Any) -> bool:
    """Whether iterating would give column names, columns or rows, where single values are wanted."""
    kind = type(value)
    return hasattr(kind, "columns") or getattr(value, "ndim", 1) > 1
