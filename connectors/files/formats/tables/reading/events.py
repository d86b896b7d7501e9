"""Turns whole hyperedges of a table into blocks of events."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import msgspec
import numpy as np

from connectors.files.blocks import Block, Unreadable, line_of, numbered, quote
from connectors.files.formats.tables.reading.rows import NO_TIME, Parts, RowReader
from connectors.files.text.compression import CHUNK_BYTES
from connectors.files.text.source import Source
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.errors import EventError

_FAULT_MARK = "!"


class Events(NamedTuple):
    times: Array
    lines: Array
    texts: Array
    """Each event's JSON, or `_FAULT_MARK` and then the fault's."""


class EventWriter:
    """Writes whole hyperedges as JSON, and notes what they were like."""

    def __init__(self, reader: RowReader) -> None:
        self._reader = reader
        self.count = 0
        self.latest = NO_TIME
        self.has_several_vertices = False

    def events(self, parts: Parts) -> Events:
        times = parts.times if self._reader.has_times else np.full(len(parts.lines), NO_TIME)
        vertices = parts.vertices.tolist()
        if max(map(len, vertices)) > CHUNK_BYTES:
            vertices = list(map(_without_repeats, vertices))
        self.count += len(vertices)
        self.latest = max(self.latest, int(times.max()))
        self.has_several_vertices = self.has_several_vertices or any("," in text for text in vertices)
        # The decimal mark is settled for this batch, so each distinct weight is parsed once.
        weight_field = lru_cache(maxsize=None)(self._weight_field)
        endings = list(map(weight_field, parts.weights.tolist()))
        if self._reader.has_times:
            timed = zip(endings, times.tolist(), strict=True)
            endings = [ending if time == NO_TIME else f'{ending},"timestamp":{time}' for ending, time in timed]
        texts = [
            f'{{"id":"{name}","vertices":[{members}]{ending}}}' if name else f'{{"vertices":[{members}]{ending}}}'
            for name, members, ending in zip(parts.ids.tolist(), vertices, endings, strict=True)
        ]
        faulty = np.flatnonzero(parts.faults != "").tolist()
        if _FAULT_MARK in "".join(endings):
            faulty += [place for place, ending in enumerate(endings) if ending.startswith(_FAULT_MARK)]
        for place in faulty:
            texts[place] = _FAULT_MARK + (parts.faults[place] or self._weight_fault(parts, place))
        return Events(times, parts.lines, np.fromiter(texts, object, len(texts)))

    def _weight_field(self, texts: str) -> str:
        try:
            return f',"weight":{self._weight(texts, "")!r}' if texts else ""
        except EventError:
            return _FAULT_MARK

    def _weight(self, texts: str, name: str) -> float:
        """`texts` has a line for each way in which the hyperedge's rows write their weight."""
        if "\n" not in texts:
            return self._reader.decimal.parse(texts)
        lowest, *others = sorted(set(map(self._reader.decimal.parse, texts.split("\n"))))
        if others:
            raise EventError(
                f"the rows of hyperedge {quote(name)} differ in weight ({lowest} and {others[0]}): name a column of "
                "hyperedge weights with --weight-column, or '' for none",
                "weight",
            )
        return lowest

    def _weight_fault(self, parts: Parts, place: int) -> str:
        name = msgspec.json.decode(f'"{parts.ids[place]}"')
        try:
            self._weight(parts.weights[place], name)
        except EventError as error:
            vertices = msgspec.Raw(f"[{parts.vertices[place]}]")
            record = msgspec.json.encode(
                {"id": name, "vertices": vertices, "weights": parts.weights[place].split("\n")}
            )
            return msgspec.json.encode([parts.lines.item(place), error.cause, str(error), record.decode()]).decode()
        raise AssertionError("the weight was refused before")


def _without_repeats(vertices: str) -> str:
    """Many rows of a few vertices must not make an event longer than a line may be."""
    if len(vertices) <= CHUNK_BYTES:
        return vertices
    return msgspec.json.encode(list(dict.fromkeys(msgspec.json.decode(f"[{vertices}]")))).decode()[1:-1]


def event_blocks(source: Source, events: Events) -> Iterator[Block]:
    sizes = np.cumsum(np.fromiter(map(len, events.texts), np.int64, len(events.texts)))
    starts = np.flatnonzero(np.diff(sizes // CHUNK_BYTES, prepend=-1)).tolist()
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        texts = events.texts[start:end].tolist()
        lines = events.lines[start:end].tolist()
        unreadable = {}
        data = "\n".join(texts)
        if data.startswith(_FAULT_MARK) or f"\n{_FAULT_MARK}" in data:
            for place, text in enumerate(texts):
                if text.startswith(_FAULT_MARK):
                    lines[place], cause, message, record = msgspec.json.decode(text[1:])
                    unreadable[place] = Unreadable(EventError(message, cause), record)
        # The decoder refuses a line that begins with the mark, so it counts as any refused event does.
        yield Block(data.encode() + b"\n", numbered(line_of(source.name), lines), unreadable)
