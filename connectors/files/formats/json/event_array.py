"""Events as one JSON array."""

from collections.abc import Iterator
from typing import BinaryIO

import msgspec

from connectors.files.blocks import Block, pack
from connectors.files.evidence import CERTAIN, Evidence
from connectors.files.formats.json.event_lines import as_events
from connectors.files.formats.json.start import JsonStart
from connectors.files.formats.json.stream import JsonStream
from connectors.files.options import ReadOptions
from connectors.files.text.source import Source
from stream_sparsifier.events import MAX_LINE_BYTES
from stream_sparsifier.hypergraph import Hypergraph


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    start = JsonStart(source)
    if start.opening != b"[":
        return
    if len(start.line) > MAX_LINE_BYTES or start.value is None:
        is_array = not start.named_as_lines or start.line.strip() == b"["
    else:
        # A whole array on the first line is a packed record, unless it is all that the file holds.
        is_array = (start.suffix == "json" or options.records) and start.is_one_document
    if is_array:
        yield CERTAIN


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    return pack(enumerate(_events(source), 1), lambda number: f"{source.name}, event {number}")


def _events(source: Source) -> Iterator[bytes]:
    stream = JsonStream(source, "a JSON array of events")
    for piece in stream.pieces():
        for event in stream.decode(piece, list[msgspec.Raw]):
            yield bytes(event).replace(b"\n", b" ")
    stream.finish()


def write_json_array(hypergraph: Hypergraph, file: BinaryIO) -> None:
    file.write(b"[\n" + b",\n".join(as_events(hypergraph)) + b"\n]\n")
