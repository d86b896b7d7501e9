"""The Hypergraph Interchange Format of XGI, HyperNetX and others."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from typing import Any, BinaryIO, Literal

import msgspec

from connectors.files.blocks import Block, Record, Unreadable, pack, quote
from connectors.files.formats.json_events import decode_document
from connectors.files.options import ReadOptions
from connectors.files.text.numbers import parse_time
from connectors.files.text.source import Source
from stream_sparsifier.errors import EventError, InputError
from stream_sparsifier.hypergraph import Hypergraph, Label

_log = logging.getLogger(__name__)

# Python's json module writes these, though JSON has no such values.
_STRING_OR_NAN = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|(NaN|-?Infinity)')


class _Described(msgspec.Struct, forbid_unknown_fields=True, kw_only=True, gc=False):
    weight: float | msgspec.UnsetType = msgspec.UNSET
    attrs: dict[str, Any] | msgspec.UnsetType = msgspec.UNSET


class _Node(_Described):
    node: Label


class _Edge(_Described):
    edge: Label


class _Incidence(_Edge):
    node: Label
    direction: Literal["head", "tail"] | msgspec.UnsetType = msgspec.UNSET


class _Document(msgspec.Struct, forbid_unknown_fields=True, rename="kebab", kw_only=True):
    network_type: Literal["undirected", "directed", "asc"] = "undirected"
    metadata: dict[str, Any] = {}
    nodes: list[_Node] = []
    edges: list[_Edge] = []
    incidences: list[_Incidence]


def read_hif(source: Source, options: ReadOptions) -> Iterator[Block]:
    document = _load(source)
    if document.network_type == "directed" or any(incidence.direction for incidence in document.incidences):
        _log.warning("%s: the hypergraph is directed, and is read as undirected", source.name)
    if any(incidence.weight not in (1, msgspec.UNSET) for incidence in document.incidences):
        _log.warning("%s: weights of incidences are ignored; only those of edges count", source.name)
    events = list(_events(document, source.name, options).items())
    if all(isinstance(event, dict) and "timestamp" in event for _, event in events):
        events.sort(key=lambda pair: pair[1]["timestamp"])
    records = enumerate(event for _, event in source.bar.track(events, len(events)))
    return pack(records, lambda number: f"{source.name}, edge {quote(events[number][0])}")


def _load(source: Source) -> _Document:
    text = source.document()
    if b"NaN" in text or b"Infinity" in text:
        text = _STRING_OR_NAN.sub(lambda match: b'"%s"' % match[1] if match[1] else match[0], text)
    with suppress(InputError):
        return decode_document(source, text, _Document, "HIF")
    loose = decode_document(source, text, dict[str, Any], "HIF")
    try:
        document = msgspec.convert(_essentials(loose), _Document, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"{source.name}: not HIF: {error}") from None
    try:
        msgspec.convert(loose, _Document)
    except msgspec.ValidationError as error:
        _log.warning("%s: read, though it is not valid HIF: %s", source.name, repr(str(error))[1:-1][:200])
    return document


def _essentials(loose: dict[str, Any]) -> dict[str, Any]:
    """What decides the hypergraph, in any letter case. A fault elsewhere leaves its meaning plain."""
    document = _only(loose, "network-type", "edges", "incidences")
    if document.get("network-type") != "directed":
        document.pop("network-type", None)
    for part, fields in ("edges", ("edge", "weight", "attrs")), ("incidences", ("edge", "node")):
        if isinstance(document.get(part), list):
            document[part] = [_only(entry, *fields) if isinstance(entry, dict) else entry for entry in document[part]]
    return document


def _only(entry: dict[str, Any], *fields: str) -> dict[str, Any]:
    return {key.lower(): value for key, value in entry.items() if key.lower() in fields and value is not None}


def _events(document: _Document, name: str, options: ReadOptions) -> dict[Label, Any]:
    events: dict[Label, Any] = {edge.edge: {"vertices": []} for edge in document.edges}
    for incidence in document.incidences:
        events.setdefault(incidence.edge, {"vertices": []})["vertices"].append(incidence.node)
    for edge_id, event in events.items():
        # Ids of events are compared as text, so the edge 2 would replace the edge "2". It does without.
        if isinstance(edge_id, str) or str(edge_id) not in events:
            event["id"] = edge_id
    disagreeing = [edge.edge for edge in document.edges if _describe(events, edge, options)]
    if disagreeing:
        _log.warning("%s: weight is used where attrs.weight differs, as in edge %s", name, quote(disagreeing[0]))
    return events


def _describe(events: dict[Label, Any], edge: _Edge, options: ReadOptions) -> bool:
    """Adds the edge's weight and time to its event. True if it states two weights."""
    event: Record = events[edge.edge]
    if not isinstance(event, dict):
        return False
    attrs = _only(edge.attrs or {}, "weight", "timestamp")
    weights = [weight for weight in (edge.weight, attrs.get("weight", msgspec.UNSET)) if weight is not msgspec.UNSET]
    try:
        # JSON would turn such a weight into null, and that into 1.
        if weights and isinstance(weights[0], float) and not math.isfinite(weights[0]):
            raise EventError(f"the weight {weights[0]} is not a finite number", "weight")
        if weights and event.setdefault("weight", weights[0]) != weights[0]:
            raise EventError("the edge is listed twice, with different weights", "weight")
        if "timestamp" in attrs:
            with nullcontext() if options.needs_order or options.time_format else suppress(EventError):
                event["timestamp"] = parse_time(str(attrs["timestamp"]), options.time_format)
    except EventError as error:
        events[edge.edge] = Unreadable(error)
    return len(weights) == 2 and weights[0] != weights[1]


def write_hif(hypergraph: Hypergraph, file: BinaryIO) -> None:
    edges = list(enumerate(hypergraph))
    document = _Document(
        nodes=[_Node(label) for label in hypergraph.labels],
        # XGI keeps only the second weight.
        edges=[_Edge(number, weight=weight, attrs={"weight": weight}) for number, (_, weight) in edges],
        incidences=[_Incidence(number, vertex) for number, (vertices, _) in edges for vertex in vertices],
    )
    file.write(msgspec.json.encode(document) + b"\n")
