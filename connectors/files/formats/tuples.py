"""Hyperedges as Python prints them: a tuple, list or set a line, or one list or dictionary of them."""

import re
from collections.abc import Callable, Iterator
from functools import partial

from connectors.files.blocks import Block, Record, line_of, pack, quote
from connectors.files.evidence import Evidence
from connectors.files.formats.final_weights import with_final_weights
from connectors.files.formats.line_records import line_records
from connectors.files.formats.listed_rows import hyperedges_or_rows
from connectors.files.options import ReadOptions
from connectors.files.text.brackets import FLAT_LIST, QUOTED, is_list, parse_list, parse_row
from connectors.files.text.source import Source, suffix_of
from stream_sparsifier.errors import EventError

_NUMBER = r"-?[0-9]++(?:\.[0-9]*+)?(?:e[+-]?[0-9]++)?"
# Between two lists stand only commas, the brackets of what holds them, and a dictionary's keys.
_BETWEEN = re.compile(rf"(?:[\s,\])}}]|(?:{QUOTED}|-?[0-9]++)\s*:)*+")
_WEIGHT_AFTER = re.compile(rf"\s*(?::|,(?=\s*{_NUMBER}\s*[\])]))\s*({_NUMBER})")
_NETWORKX_DATA = re.compile(rf""",\s*\{{(?:'weight':\s*(?:np\.\w+\()?({_NUMBER})\)?)?\}}\)""")
_KEY = re.compile(rb"\A[0-9]++:\s*")
_START = re.compile(rb"[\[({]|frozenset\(")
_JSON_OBJECT = re.compile(rb'[\[\s]*\{\s*("(?:[^"\\]|\\.)*+"\s*:|\}|$)')
_LINES_JUDGED = 20

_Converter = Callable[[str, float | None], Record]
"""Makes a record of a list's text and of the weight after it."""


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    first = _KEY.sub(b"", source.first_data_line())
    if not _START.match(first) or _JSON_OBJECT.match(first) or first.strip() == b"[]":
        return
    lines = [_without_edge_data(line[:10_000]) for line in source.sample().data[:_LINES_JUDGED]]
    if any(_JSON_OBJECT.match(line.encode()) for line in lines) or suffix_of(source.path) == "hif":
        return
    # A label may stand in brackets, as in `(none) tea`, but then it holds no comma.
    lists = (found[0] for line in lines for found in FLAT_LIST.finditer(line))
    has_items = any(is_list(text) and ("," in text or (text[0] == "[" and " " in text)) for text in lists)
    if has_items and all(line[0] in "[]({})'\"f-0123456789" for line in lines):
        is_label = is_list(lines[0].partition(" ")[0]) and "," not in lines[0]
        if not is_label or is_list(lines[0]):
            yield from hyperedges_or_rows(source, options, "tuples", partial(_records, source, _row))


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    return pack(with_final_weights(_records(source, partial(_event, source)), source, options), line_of(source.name))


def _records(source: Source, convert: _Converter) -> Iterator[tuple[int, Record]]:
    return line_records(source, lambda line: list(_events(line, convert)))


def _without_edge_data(line: str) -> str:
    """Turns NetworkX's `(u, v, {'weight': 2})` into `(u, v): 2`."""
    return _NETWORKX_DATA.sub(lambda data: f"): {data[1]}" if data[1] else ")", line) if "{" in line else line


def _events(line: str, convert: _Converter) -> Iterator[Record]:
    line = _without_edge_data(line)
    position = 0
    while position < len(line):
        between = _BETWEEN.match(line, position)
        assert between
        found = FLAT_LIST.match(line, between.end())
        if found and is_list(found[0]):
            if position and found.start() > 0 and line[found.start() - 1] == " " and between[0].isspace():
                raise EventError("lists stand side by side with no comma, so they may be labels", "syntax")
            weight = _WEIGHT_AFTER.match(line, found.end())
            yield convert(found[0], weight and float(weight[1]))
            position = (weight or found).end()
        elif between.end() == len(line) or line[between.end()] in "#%":
            return
        elif line[between.end()] in "[({":
            position = between.end() + 1
        else:
            raise EventError(f"a list in brackets, on one line, is due at {quote(line[between.end() :])}", "syntax")


def _row(text: str, weight: float | None) -> Record:
    return {"vertices": parse_row(text) + ([] if weight is None else [weight])}


def _event(source: Source, text: str, weight: float | None) -> Record:
    vertices = parse_list(text)
    # Among floats alone, the last is no different from the others.
    ends_in_float = re.search(r",\s*[0-9]+\.[0-9]+\)$", text) and not re.match(r"\(\s*[0-9]+\.", text)
    if weight is None and len(vertices) > 2 and ends_in_float:
        source.description.warn("a float at the end of a tuple is read as its weight")
        weight = float(vertices.pop())
    return {"vertices": vertices} if weight is None else {"vertices": vertices, "weight": weight}
