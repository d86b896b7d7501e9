"""Events as JSON Lines."""

import re
from collections.abc import Iterator
from typing import BinaryIO

import msgspec

from connectors.files.blocks import TOO_LONG, Block, line_of, pack
from connectors.files.evidence import CERTAIN, Evidence
from connectors.files.formats.json.start import JsonStart
from connectors.files.formats.json.stream import without_comments
from connectors.files.options import ReadOptions
from connectors.files.text.source import Source, without_inner_marks
from stream_sparsifier.events import MAX_WEIGHT
from stream_sparsifier.hypergraph import Hypergraph

_OBJECT = re.compile(r'\[?\s*\{\s*"')
_TITLE_LINES = 10


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    """Takes any JSON that no other format has claimed, so that each faulty line is refused with its cause."""
    start = JsonStart(source)
    is_json = start.opening in (b"{", b"[") or start.named_as_lines or start.suffix == "json"
    if is_json or (options.records and not start.line) or (not options.format and _has_objects_under_title(source)):
        yield CERTAIN


def _has_objects_under_title(source: Source) -> bool:
    return any(map(_OBJECT.match, source.sample().data[:_TITLE_LINES]))


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    for first, data in source.blocks():
        if data is None:
            yield from pack([(first, TOO_LONG)], line_of(source.name))
        else:
            yield Block(without_comments(without_inner_marks(data)), line_of(source.name, first))


def write_json_lines(hypergraph: Hypergraph, file: BinaryIO) -> None:
    file.writelines(event + b"\n" for event in as_events(hypergraph))


def as_events(hypergraph: Hypergraph) -> Iterator[bytes]:
    for number, (vertices, weight) in enumerate(hypergraph):
        # A sum of weights may be too large for an `insert`; `add` allows it.
        op = "insert" if weight <= MAX_WEIGHT else "add"
        yield msgspec.json.encode({"op": op, "id": str(number), "vertices": vertices, "weight": weight})
