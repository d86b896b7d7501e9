"""Vertices in formats that have only text."""

import re

from stream_sparsifier.events import MAX_LABEL_BYTES
from stream_sparsifier.hypergraph import Label

MISSING = frozenset({"", "NULL", "\\N"})
"""How databases export a cell without a value."""

_INTEGER = re.compile(r"0|-?[1-9][0-9]*")
_FORMULA_STARTS = ("=", "+", "-", "@")


def parse_label(text: str) -> Label:
    """Digits are an integer, unless a leading zero shows that they are a code."""
    return int(text) if len(text) <= MAX_LABEL_BYTES and _INTEGER.fullmatch(text) else text


def to_cell(label: Label) -> str:
    """An apostrophe in front marks text, as in a spreadsheet, where it also keeps a formula from running."""
    return f"'{label}" if isinstance(label, str) and _needs_mark(label) else str(label)


def from_cell(cell: str) -> Label | None:
    if cell.startswith("'") and _needs_mark(cell[1:]):
        return cell[1:]
    cell = cell.strip()
    return None if cell in MISSING else parse_label(cell)


def _needs_mark(text: str) -> bool:
    # Text that only looks marked is marked again, so that reading takes exactly one apostrophe off.
    text = text.lstrip("'")
    return text in MISSING or text.startswith(_FORMULA_STARTS) or text != text.strip() or bool(_INTEGER.fullmatch(text))
