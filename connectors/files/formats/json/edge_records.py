"""Gathers hyperedges from a document that lists their vertices in one place and their attributes in another."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from connectors.files.blocks import Block, Record, Unreadable, pack, quote
from connectors.files.options import ReadOptions
from connectors.files.text.numbers import parse_time
from connectors.files.text.source import Source
from stream_sparsifier.errors import EventError
from stream_sparsifier.hypergraph import Label

_encode = msgspec.json.Encoder().encode


class _Attributes(NamedTuple):
    weight: Any = None
    time: int | None = None


_NONE = _Attributes()
_UNIT_WEIGHT = _Attributes(1.0)


class EdgeRecords:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._source = source
        self._options = options
        # The vertices are kept as JSON, each with a comma after it. That takes far less room than a list of labels.
        self._vertices: defaultdict[Label, bytearray] = defaultdict(bytearray)
        self._attributes: dict[Label, _Attributes | Unreadable] = {}
        self.first_with_two_weights: Label | None = None

    def add_vertex(self, edge: Label, vertex: Label) -> None:
        self._vertices[edge] += _encode(vertex) + b","

    def add_vertices(self, edge: Label, vertices: list[Any]) -> None:
        self._vertices[edge] += _encode(vertices)[1:-1] + b"," if vertices else b""

    def describe(self, edge: Label, weight: float | None, attributes: dict[str, Any]) -> None:
        """`weight` goes before the one among the attributes."""
        known = self._attributes.get(edge, _NONE)
        if isinstance(known, Unreadable):
            return
        attributes = {key.lower(): value for key, value in attributes.items()}
        if weight is None:
            weight = attributes.get("weight")
        elif attributes.get("weight") not in (None, weight) and self.first_with_two_weights is None:
            self.first_with_two_weights = edge
        try:
            # JSON would turn such a weight into null, and that into 1.
            if isinstance(weight, float) and not math.isfinite(weight):
                raise EventError(f"the weight {weight} is not a finite number", "weight")
            if weight is not None and known.weight not in (None, weight):
                raise EventError("the edge is listed twice, with different weights", "weight")
            time = self._time(attributes.get("timestamp"))
        except EventError as error:
            self._attributes[edge] = Unreadable(error)
            return
        found = _Attributes(known.weight if weight is None else weight, known.time if time is None else time)
        # Most edges share one of two values.
        is_unit = found == _UNIT_WEIGHT and weight is not True
        self._attributes[edge] = _NONE if found == _NONE else _UNIT_WEIGHT if is_unit else found

    def blocks(self) -> Iterator[Block]:
        """In time order if all have a time, else in the order in which they were described or first named."""
        edges = [*self._attributes, *(edge for edge in self._vertices if edge not in self._attributes)]
        times = [getattr(self._attributes.get(edge), "time", None) for edge in edges]
        if None not in times:
            edges = [edge for _, edge in sorted(zip(times, edges, strict=True), key=lambda pair: pair[0] or 0)]
        records = enumerate(map(self._event, self._source.bar.track(edges, len(edges))))
        return pack(records, lambda number: f"{self._source.name}, edge {quote(edges[number])}")

    def _time(self, value: Any) -> int | None:
        try:
            return None if value is None else parse_time(str(value), self._options.time_format)
        except EventError:
            if self._options.needs_order or self._options.time_format:
                raise
            return None

    def _event(self, edge: Label) -> Record:
        attributes = self._attributes.get(edge, _NONE)
        if isinstance(attributes, Unreadable):
            return attributes
        event: dict[str, object] = {"vertices": msgspec.Raw(b"[" + self._vertices.get(edge, b"")[:-1] + b"]")}
        # Ids of events are compared as text, so the edge 2 would replace the edge "2". It does without.
        if isinstance(edge, str) or not (str(edge) in self._vertices or str(edge) in self._attributes):
            event["id"] = edge
        if attributes.weight is not None:
            event["weight"] = attributes.weight
        if attributes.time is not None:
            event["timestamp"] = attributes.time
        return event
