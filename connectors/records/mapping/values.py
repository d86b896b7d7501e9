"""Turns what a field holds into a label, a weight or a time."""

import base64
import binascii
import math
import re
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any
from uuid import UUID

from connectors.records.mapping.options import NANOSECONDS_IN
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import MAX_LABEL_BYTES, MAX_TIMESTAMP, parse_timestamp

ID_SEPARATOR = "|"
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,6})?")
_LONGEST_DECIMAL_BYTES = 512


def shown(value: object) -> str:
    """Someone's value, short and without control characters, for a message."""
    text = repr(value[:80] if isinstance(value, str | bytes) else value)
    return text if len(text) <= 60 else text[:59] + "…"


def to_label(value: Any, field: object) -> str | int:
    """An id or a vertex. Schemas and databases have more types for these than strings and integers."""
    if type(value) is str or type(value) is int:
        return value
    if isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) < MAX_LABEL_BYTES:
        return int(value) if value == value.to_integral_value() else f"{value:f}".rstrip("0")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, UUID):
        return str(value)
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    advice = f": name one of its fields, such as {shown(next(iter(value)))}" if value and type(value) is dict else ""
    raise EventError(f"`{field}` holds {shown(value)}, which is not a string or an integer{advice}")


def joined_id(parts: list[str | int]) -> str:
    """One id for several values. Separators within a value are escaped, so different values give different ids."""
    if len(parts) == 1:
        return str(parts[0])
    escaped = (str(part).replace("\\", "\\\\").replace(ID_SEPARATOR, "\\" + ID_SEPARATOR) for part in parts)
    return ID_SEPARATOR.join(escaped)


def to_decimal(unscaled: str | bytes, scale: int) -> Decimal:
    """From a big-endian two's-complement integer, which JSON carries in base64."""
    try:
        data = base64.b64decode(unscaled, validate=True) if isinstance(unscaled, str) else unscaled
        if not 0 < len(data) <= _LONGEST_DECIMAL_BYTES:
            raise ValueError
        return Decimal(f"{int.from_bytes(data, signed=True)}e{-scale}")
    except (ValueError, ArithmeticError):
        raise EventError(f"{shown(unscaled)} is not a decimal in base64") from None


def variable_scale_decimal(value: Any) -> Any:
    """Debezium's form of a NUMERIC that has no fixed scale. Any other value is returned as it is."""
    if type(value) is dict and type(value.get("scale")) is int and isinstance(value.get("value"), str | bytes):
        return to_decimal(value["value"], value["scale"])
    return value


def to_weight(value: Any, field: object, decimal_scale: int | None) -> float | int:
    """The limits of a weight are left to the checks that every event passes."""
    number = value
    if type(number) is int:
        return number
    # Base64 can consist of digits alone.
    is_encoded = decimal_scale is not None and _looks_like_base64(number)
    if type(number) is str and not is_encoded and _NUMBER.fullmatch(number.strip()):
        number = Decimal(number)
    elif isinstance(number, str | bytes) and decimal_scale is not None:
        number = to_decimal(number, decimal_scale)
    number = variable_scale_decimal(number)
    if isinstance(number, Decimal):
        # A number too small for a float must not pass for 0.
        number = float(number) or (math.ulp(0) if number else 0.0)
    if type(number) is float and math.isfinite(number):
        return number
    advice = ""
    if _looks_like_base64(value):
        advice = ". If it is a decimal in base64, add --decimal-scale with the column's digits after the point"
    raise EventError(f"the weight `{field}` is {shown(value)}, which is not a finite number{advice}", "weight")


def _looks_like_base64(value: object) -> bool:
    try:
        return isinstance(value, str) and bool(base64.b64decode(value, validate=True))
    except (binascii.Error, ValueError):
        return False


def to_milliseconds(value: Any, unit: str | None) -> int:
    """Without a unit a number is in milliseconds, or in the first finer unit that puts it before the year 10000."""
    if type(value) is str and _NUMBER.fullmatch(value) and (unit or len(value) > 8):  # Eight digits are a date.
        value = Decimal(value)
    if type(value) is float and math.isfinite(value):
        value = Decimal(repr(value))
    if type(value) is int or (isinstance(value, Decimal) and value.is_finite() and value.adjusted() < 30):
        if unit is None:
            unit = "ms" if value <= MAX_TIMESTAMP else "us" if value <= 1000 * MAX_TIMESTAMP else "ns"
        value = math.floor(value * NANOSECONDS_IN[unit]) // NANOSECONDS_IN["ms"]
    elif type(value) is date:
        value = datetime.combine(value, time())
    return parse_timestamp(value)
