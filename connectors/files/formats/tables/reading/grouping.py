"""Gathers the parts of each hyperedge, and puts the hyperedges in order."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import msgspec
import numpy as np

from connectors.files.blocks import Block, Unreadable, line_of, numbered, quote
from connectors.files.formats.tables.reading.rows import NO_TIME, Parts, RowReader, join_runs
from connectors.files.formats.tables.reading.sorting import sorted_on_disk
from connectors.files.formats.tables.table import Cells
from connectors.files.options import ReadOptions
from connectors.files.text.compression import CHUNK_BYTES
from connectors.files.text.source import Source
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.errors import EventError

_FAULT_MARK = "!"
_OTHER_UNITS = {
    range(900_000_000, 4_200_000_000): "if they are seconds, add --time-format s",
    range(36_000, 60_000): "if they are a spreadsheet's day numbers, save them as dates",
}


class _Events(NamedTuple):
    times: Array
    lines: Array
    texts: Array
    """Each event's JSON, or `_FAULT_MARK` and then the fault's."""


def hyperedge_blocks(
    source: Source, reader: RowReader, batches: Iterable[Cells], options: ReadOptions
) -> Iterator[Block]:
    """Hyperedges come in the order of their latest time, or of their first row. One faulty row refuses its own."""
    parts = (part for part in map(reader.parts, batches) if len(part.lines))
    writer = _EventWriter(reader)
    is_grouped = bool(reader.layout.edge) and not reader.layout.matrix
    if not is_grouped and not reader.has_times:
        for part in parts:
            yield from _blocks(source, writer.events(part))
        return
    # Sorting by any number that depends on the id alone brings a hyperedge's parts together.
    keyed = ((np.fromiter(map(hash, part.ids), np.int64) if is_grouped else part.lines, *part) for part in parts)
    together = (Parts(*columns[1:]) for columns in sorted_on_disk(keyed, 1, source.name))
    events = (writer.events(writer.merged(part) if is_grouped else part) for part in together)
    for number, columns in enumerate(sorted_on_disk(events, 2, source.name)):
        if not number:
            _warn_of_oddities(source, reader, writer, options, is_grouped)
            source.bar.restart(writer.count)
        yield from _blocks(source, _Events(*columns))
        source.bar.advance(len(columns[0]))


def _warn_of_oddities(
    source: Source, reader: RowReader, writer: "_EventWriter", options: ReadOptions, is_grouped: bool
) -> None:
    if is_grouped and writer.count == reader.rows > 1 and not writer.has_several_vertices:
        source.description.warn("no hyperedge has two rows; check --edge-column, or use --format lines")
    for usual, advice in _OTHER_UNITS.items():
        if options.needs_order and not options.time_format and writer.latest in usual:
            source.description.warn(f"times were read as milliseconds; {advice}")


class _EventWriter:
    def __init__(self, reader: RowReader) -> None:
        self._reader = reader
        self.count = 0
        self.latest = NO_TIME
        self.has_several_vertices = False

    def merged(self, parts: Parts) -> Parts:
        """One part for each hyperedge. All parts of a hyperedge are among these, in the order of their lines."""
        first_place: dict[str, int] = {}
        groups = np.fromiter(map(first_place.setdefault, parts.ids, count()), np.int64, len(parts.ids))
        if "" in first_place:
            nameless = np.flatnonzero(parts.ids == "")
            groups[nameless] = nameless
        elif len(first_place) == len(groups):
            return parts
        order = np.argsort(groups, kind="stable")
        parts = Parts(*(column[order] for column in parts))
        is_start = np.diff(groups[order], prepend=-1) != 0
        starts = np.flatnonzero(is_start)
        ends = np.append(starts[1:], len(order))
        vertices = np.fromiter(join_runs(parts.vertices.tolist(), starts), object, len(starts))
        times = np.maximum.reduceat(parts.times, starts)
        merged = Parts(
            parts.lines[starts], times, parts.ids[starts], vertices, parts.weights[starts], parts.faults[starts]
        )
        group_of = np.cumsum(is_start) - 1
        needs_care = (parts.weights != merged.weights[group_of]) | (parts.faults != "")
        for group in np.unique(group_of[needs_care]).tolist():
            members = slice(starts[group], ends[group])
            merged.faults[group] = next(filter(None, parts.faults[members]), "")
            merged.weights[group] = "\n".join(dict.fromkeys(filter(None, parts.weights[members])))
        return merged

    def events(self, parts: Parts) -> _Events:
        times = parts.times if self._reader.has_times else np.full(len(parts.lines), NO_TIME)
        vertices = parts.vertices.tolist()
        if max(map(len, vertices)) > CHUNK_BYTES:
            vertices = list(map(_without_repeats, vertices))
        self.count += len(vertices)
        self.latest = max(self.latest, int(times.max()))
        self.has_several_vertices = self.has_several_vertices or any("," in text for text in vertices)
        # The decimal mark is settled for this batch, so each distinct weight is parsed once.
        weight_field = lru_cache(maxsize=None)(self._weight_field)
        endings = list(map(weight_field, parts.weights))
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
        return _Events(times, parts.lines, np.fromiter(texts, object, len(texts)))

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


def _blocks(source: Source, events: _Events) -> Iterator[Block]:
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
