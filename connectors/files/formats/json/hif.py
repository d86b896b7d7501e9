"""The Hypergraph Interchange Format of XGI, HyperNetX and others."""

import re
from collections.abc import Iterator
from typing import Any, BinaryIO, Literal

import msgspec

from connectors.files.blocks import Block, quote
from connectors.files.evidence import CERTAIN, Evidence
from connectors.files.formats.json.edge_records import EdgeRecords
from connectors.files.formats.json.start import JsonStart
from connectors.files.formats.json.stream import JsonStream, quote_nan
from connectors.files.options import ReadOptions
from connectors.files.text.source import Source
from stream_sparsifier.errors import InputError
from stream_sparsifier.hypergraph import Hypergraph, Label

_HIF_KEY = re.compile(rb'"(incidences|network-type|nodes|edges)"\s*:', re.IGNORECASE)
_EVENT_KEY = re.compile(rb'"(op|vertices)"\s*:', re.IGNORECASE)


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


_ENTRIES: dict[str, Any] = {"nodes": list[_Node], "edges": list[_Edge], "incidences": list[_Incidence]}
_ESSENTIAL_FIELDS = {"edges": ("edge", "weight", "attrs"), "incidences": ("edge", "node")}
"""What decides the hypergraph. A fault elsewhere leaves its meaning plain."""


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    start = JsonStart(source)
    if start.opening != b"{" or start.named_as_lines:
        return
    if start.value is not None:
        names = {name.lower() for name in start.value}
        is_named = start.suffix == "json" and not names & {"op", "vertices"} and start.is_one_document
        is_hif = is_named or ("incidences" in names and not names & {"op", "vertices"})
    else:
        hif_key = _HIF_KEY.search(start.text)
        event_key = _EVENT_KEY.search(start.text)
        if event_key:
            is_hif = bool(hif_key and (hif_key.start() < event_key.start() or b'"metadata"' in start.text))
        else:
            is_hif = bool(hif_key or start.suffix == "json")
    if is_hif:
        yield CERTAIN


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    return _Reader(source, options).read()


class _Reader:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._source = source
        self._stream = JsonStream(source, "HIF")
        self._edges = EdgeRecords(source, options)
        self._faults: list[str] = []
        self._is_directed = False
        self._weighs_incidences = False

    def read(self) -> Iterator[Block]:
        # What is not a list of entries is kept, to be checked against the standard at the end.
        outline: dict[str, Any] = {}
        for key in self._stream.keys():  # noqa: SIM118
            if key.lower() in _ENTRIES and self._stream.peek() == b"[":
                outline[key] = []
                self._read_entries(key.lower())
            else:
                outline[key] = self._stream.value()
        self._stream.finish()
        self._check_outline(outline)
        warn = self._source.description.warn
        if self._faults:
            warn(f"read, though it is not valid HIF: {repr(self._faults[0])[1:-1][:200]}")
        if self._is_directed:
            warn("the hypergraph is directed, and is read as undirected")
        if self._weighs_incidences:
            warn("weights of incidences are ignored; only those of edges count")
        if (edge := self._edges.first_with_two_weights) is not None:
            warn(f"weight is used where attrs.weight differs, as in edge {quote(edge)}")
        return self._edges.blocks()

    def _check_outline(self, outline: dict[str, Any]) -> None:
        self._is_directed |= _only(outline, "network-type").get("network-type") == "directed"
        try:
            msgspec.convert(_only(outline, *_ESSENTIAL_FIELDS), _Document)
        except msgspec.ValidationError as error:
            raise InputError(f"{self._source.name}: not HIF: {error}") from None
        try:
            msgspec.convert(outline, _Document)
        except msgspec.ValidationError as error:
            self._faults.append(str(error))

    def _read_entries(self, part: str) -> None:
        count = 0
        for piece in self._stream.pieces():
            entries = self._decode_entries(quote_nan(piece), part, count)
            count += len(entries)
            if part == "edges":
                for edge in entries:
                    weight = None if edge.weight is msgspec.UNSET else edge.weight
                    self._edges.describe(edge.edge, weight, edge.attrs or {})
            elif part == "incidences":
                self._is_directed |= any(entry.direction for entry in entries)
                self._weighs_incidences |= any(entry.weight not in (msgspec.UNSET, 1) for entry in entries)
                for entry in entries:
                    self._edges.add_vertex(entry.edge, entry.node)

    def _decode_entries(self, piece: bytes, part: str, first: int) -> list[Any]:
        """`first` is the number of the piece's first entry in the whole list."""

        def placed(error: Exception) -> str:
            return re.sub(r"`\$\[(\d+)", lambda match: f"`$.{part}[{first + int(match[1])}", str(error))

        try:
            return self._stream.decode(piece, _ENTRIES[part])
        except InputError:
            entries = self._stream.decode(piece, list)
        try:
            msgspec.convert(entries, _ENTRIES[part])
        except msgspec.ValidationError as error:
            self._faults = self._faults or [placed(error)]
        if part not in _ESSENTIAL_FIELDS:
            return entries
        essentials = [_only(entry, *_ESSENTIAL_FIELDS[part]) if isinstance(entry, dict) else entry for entry in entries]
        try:
            return msgspec.convert(essentials, _ENTRIES[part], strict=False)
        except msgspec.ValidationError as error:
            raise InputError(f"{self._source.name}: not HIF: {placed(error)}") from None


def _only(entry: dict[str, Any], *fields: str) -> dict[str, Any]:
    """These fields, in any letter case."""
    return {key.lower(): value for key, value in entry.items() if key.lower() in fields and value is not None}


def write_hif(hypergraph: Hypergraph, file: BinaryIO) -> None:
    edges = list(enumerate(hypergraph))
    document = _Document(
        nodes=[_Node(label) for label in hypergraph.labels],
        # XGI keeps only the second weight.
        edges=[_Edge(number, weight=weight, attrs={"weight": weight}) for number, (_, weight) in edges],
        incidences=[_Incidence(number, vertex) for number, (vertices, _) in edges for vertex in vertices],
    )
    file.write(msgspec.json.encode(document) + b"\n")
