"""XGI's own JSON, in which xgi-data is published: `edge-dict` has the vertices, and `edge-data` any weight and time."""

import re
from collections.abc import Iterator
from typing import Any

from connectors.files.blocks import Block
from connectors.files.evidence import CERTAIN, Evidence
from connectors.files.formats.json.edge_records import EdgeRecords
from connectors.files.formats.json.lists import hyperedges
from connectors.files.formats.json.start import JsonStart
from connectors.files.formats.json.stream import JsonStream, quote_nan
from connectors.files.options import ReadOptions
from connectors.files.text.source import Source
from stream_sparsifier.errors import InputError

_KEY = re.compile(rb'"(edge-dict|edge-data|node-data|hypergraph-data)"\s*:\s*\{')
_DESCRIPTION = "XGI's JSON"


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    start = JsonStart(source)
    if start.opening == b"{" and _KEY.search(start.text) and not re.search(rb'"incidences"\s*:\s*\[', start.text):
        yield CERTAIN


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    stream = JsonStream(source, _DESCRIPTION)
    edges = EdgeRecords(source, options)
    has_members = False
    for key in stream.keys():  # noqa: SIM118
        if key == "edge-dict":
            has_members = True
            for name, vertices in hyperedges(stream):
                if name is None or not isinstance(vertices, list):
                    raise InputError(f"{source.name}: not {_DESCRIPTION}: edge-dict is a dictionary of lists")
                edges.add_vertices(name, vertices)
        elif key == "edge-data":
            for piece in stream.pieces():
                for name, attributes in stream.decode(quote_nan(piece), dict[str, dict[str, Any]]).items():
                    edges.describe(name, None, attributes)
        else:
            stream.skip()
    stream.finish()
    if not has_members:
        raise InputError(f"{source.name}: not {_DESCRIPTION}: it has no edge-dict")
    return edges.blocks()
