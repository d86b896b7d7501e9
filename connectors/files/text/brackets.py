"""Lists in brackets, as Python, NumPy, R, JSON and PostgreSQL print them."""

import ast
import re
import warnings

import msgspec

from connectors.files.description import quote
from connectors.files.text.labels import parse_label
from stream_sparsifier.errors import EventError
from stream_sparsifier.hypergraph import Label

QUOTED = r"""'(?:[^'\\]++|\\.)*+'|"(?:[^"\\]++|\\.)*+\""""
_WRAPPED_SCALAR = rf"np\.\w++\((?:{QUOTED}|[^()]*+)\)"
_INSIDE = rf"""(?:{QUOTED}|{_WRAPPED_SCALAR}|[^][(){{}}'"]|(?<=\w)')*+"""
FLAT_LIST = re.compile(
    rf"(?:frozenset|set|list|array)\((?:\{{({_INSIDE})\}}|\[({_INSIDE})\](?:,\s*dtype=[^()]*+)?|)\)"
    rf"|c?\(({_INSIDE})\)|\[({_INSIDE})\]|\{{({_INSIDE})\}}"
)
"""A list with no other inside it. Its last group holds the items."""

_UNWRAP = re.compile(rf"({QUOTED})|np\.\w++\(({QUOTED}|[^()]*+)\)")
_ITEM_BETWEEN_COMMAS = re.compile(rf"({QUOTED})\s*+(?:,|\Z)|([^,\s][^,]*+)")
_ITEM_BETWEEN_SPACES = re.compile(rf"({QUOTED})|(\S++)")
_FLOAT = re.compile(r"-?[0-9]+\.[0-9]*(?:e[+-]?[0-9]+)?|-?[0-9]+e[+-][0-9]+")
_NO_VALUE = frozenset({"None", "nan", "NaN", "null", "NULL", "<NA>"})
_DICTIONARY_ITEM = re.compile(rf"\s*(?:{QUOTED}|[0-9]+)\s*:")
_JSON_LABELS = msgspec.json.Decoder(list[int | str])


def is_list(text: str) -> bool:
    found = FLAT_LIST.fullmatch(text)
    return bool(found) and not _DICTIONARY_ITEM.match(text, 1)


def parse_list(text: str) -> list[Label | float]:
    """The items of a flat list. Quotes mark text, a whole float is an integer, and a null is left out.

    >>> parse_list("('tea', '7', 7, 8.0, None)"), parse_list("['a' 'b']"), parse_list("{green tea,milk}")
    (['tea', '7', 7, 8], ['a', 'b'], ['green tea', 'milk'])
    """
    return [item for item in parse_row(text) if item is not None]


def parse_row(text: str) -> list[Label | float | None]:
    """As `parse_list`, but a null keeps its place."""
    try:
        # Most lists are JSON but for their quotes and brackets.
        if text[:1] + text[-1:] in ("[]", "()") and ("'" not in text or not ('"' in text or "\\" in text)):
            return list(_JSON_LABELS.decode("[" + text[1:-1].replace("'", '"') + "]"))
    except (msgspec.DecodeError, RecursionError):
        pass
    if not (found := FLAT_LIST.fullmatch(text)) or _DICTIONARY_ITEM.match(text, 1):
        raise EventError(f"{quote(text)} is not a list of labels in brackets", "syntax")
    inside = _UNWRAP.sub(lambda match: match[1] or match[2], found[found.lastindex] if found.lastindex else "")
    # NumPy prints an array without commas.
    is_spaced = text[0] == "[" and "," not in re.sub(QUOTED, "", inside)
    is_array = is_spaced and bool(re.fullmatch(rf"(?:{QUOTED}|nan|[-+0-9.e\s])*+", inside))
    items = (_ITEM_BETWEEN_SPACES if is_array else _ITEM_BETWEEN_COMMAS).findall(inside)
    return [_unquote(quoted) if quoted else _bare(bare) for quoted, bare in items]


def _unquote(quoted: str) -> str:
    if "\\" not in quoted:
        return quoted[1:-1]
    try:
        with warnings.catch_warnings(action="ignore"):
            text = ast.literal_eval(quoted)
        # JSON writes a character beyond 16 bits as two escapes.
        return text.encode("utf-16", "surrogatepass").decode("utf-16")
    except (SyntaxError, ValueError):
        raise EventError(f"the label {quote(quoted)} has a faulty escape", "syntax") from None


def _bare(text: str) -> Label | float | None:
    text = text.strip()
    if text in _NO_VALUE:
        return None
    if text == "..." or text[0] in "'\"":
        cause = "the list was shortened with ... when it was printed" if text == "..." else "a comma is missing"
        raise EventError(f"{cause}, at {quote(text)}", "syntax")
    if not _FLOAT.fullmatch(text):
        return parse_label(text)
    return int(number) if (number := float(text)).is_integer() and abs(number) < 2**53 else number
