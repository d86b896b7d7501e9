"""Weights and times as people and spreadsheets write them."""

import math
import re
from datetime import datetime
from functools import lru_cache

from connectors.files.blocks import quote
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import MAX_WEIGHT, MIN_WEIGHT, parse_timestamp

_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[, '’\xa0\u202f][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[. '’\xa0\u202f][0-9]{3})+(?:,[0-9]*)?"),
}
_COMPACT_DATE = re.compile(r"(19|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])")
_NOT_A_WHOLE_NUMBER = re.compile(r"[^0-9\s]|[0-9]{19}")
_EPOCH_UNITS = {None: 1, "ms": 1, "s": 1000}


@lru_cache(maxsize=16)
def parse_weight(text: str, decimal: str = ".") -> float:
    plain = re.sub(rf"[^0-9+\-{decimal}]", "", text) if _GROUPED[decimal].fullmatch(text) else text
    if decimal == ",":
        plain = "" if "." in plain else plain.replace(",", ".")
    if not _PLAIN.fullmatch(plain):
        raise EventError(f"the weight {quote(text)} is not a number with the decimal mark {decimal!r}", "weight")
    weight = float(plain)
    # Beyond a float's range, so the decoder would never see the true value.
    if math.isinf(weight) or (not weight and re.match(r"[^eE]*[1-9]", plain)):
        raise EventError(f"the weight {quote(text)} is outside the limits {MIN_WEIGHT} to {MAX_WEIGHT}", "weight")
    return weight


class DecimalMark:
    """Learns a column's decimal mark from all its values, since `1,234` alone can be read in two ways."""

    def __init__(self, given: str | None, separator: str) -> None:
        self._given = given
        self._seen = set[str]()
        # Semicolons separate where the comma is the decimal mark; there a point may group thousands.
        self._doubtful = ".," if separator == ";" else ","

    def observe(self, text: str) -> None:
        if len(self._seen) < 2 and ("." in text or "," in text) and not _EITHER_WAY.fullmatch(text):
            self._seen.update(mark for mark in ".," if _is_weight(text, mark))

    @property
    def is_point(self) -> bool:
        """Whether a number such as `1.234` is known to mean what it does in JSON."""
        if self._given or len(self._seen) == 1:
            return (self._given or min(self._seen)) == "."
        return not self._seen and "." not in self._doubtful

    def parse(self, text: str) -> float:
        if self._given or len(self._seen) == 1:
            return parse_weight(text, self._given or min(self._seen))
        if _EITHER_WAY.fullmatch(text) and (self._seen or text[-4] in self._doubtful):
            raise EventError(f"the weight {text} can be read in two ways: name the mark with --decimal", "weight")
        return parse_weight(text, "," if _is_weight(text, ",") and not _is_weight(text, ".") else ".")


def whole_numbers(text: str) -> list[int]:
    """The numbers on a line of a partitioner's file."""
    if fault := _NOT_A_WHOLE_NUMBER.search(text):
        word = text[text.rfind(" ", 0, fault.start()) + 1 :].partition(" ")[0]
        raise EventError(f"a whole number is due, not {quote(word)}", "syntax")
    return list(map(int, text.split()))


def parse_time(text: str, time_format: str | None) -> int:
    """Epoch milliseconds."""
    try:
        if time_format not in _EPOCH_UNITS:
            return parse_timestamp(datetime.strptime(text, str(time_format)))
        if _PLAIN.fullmatch(text) and (time_format or not _COMPACT_DATE.fullmatch(text)):
            return parse_timestamp(float(text) * _EPOCH_UNITS[time_format])
        return parse_timestamp(text)
    except (ValueError, re.error):
        expected = "ISO 8601 or an epoch time" if time_format in _EPOCH_UNITS else f"of the form {time_format}"
        message = f"the time {quote(text)} is not {expected}: give its form with --time-format, such as %d/%m/%Y"
        raise EventError(message, "timestamp") from None


def _is_weight(text: str, decimal: str) -> bool:
    try:
        parse_weight(text, decimal)
    except EventError:
        return False
    return True
