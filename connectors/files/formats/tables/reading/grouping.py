"""Gathers the parts of each hyperedge, and puts the hyperedges in order."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain, count, starmap

import numpy as np

from connectors.files.blocks import Block
from connectors.files.formats.tables.reading.events import Events, EventWriter, event_blocks
from connectors.files.formats.tables.reading.rows import NO_TIME, Parts, RowReader, join_runs
from connectors.files.formats.tables.reading.sorting import Columns, Spool, concatenated, sorted_on_disk
from connectors.files.formats.tables.table import Cells
from connectors.files.options import ReadOptions
from connectors.files.text.compression import CHUNK_BYTES
from connectors.files.text.source import Source
from stream_sparsifier._kernels.arrays import Array

_OTHER_UNITS = {
    range(900_000_000, 4_200_000_000): "if they are seconds, add --time-format s",
    range(36_000, 60_000): "if they are a spreadsheet's day numbers, save them as dates",
}


def hyperedge_blocks(
    source: Source, reader: RowReader, batches: Iterable[Cells], options: ReadOptions
) -> Iterator[Block]:
    """Hyperedges come in the order of their latest time, or of their first row. One faulty row refuses its own.

    Most tables keep each hyperedge's rows together and are in order already, and those are spared the two sorts.
    """
    parts: Iterator[Parts] = (part for part in map(reader.parts, batches) if len(part.lines))
    writer = EventWriter(reader)
    is_grouped = bool(reader.layout.edge) and not reader.layout.matrix
    if not is_grouped and not reader.has_times:
        for part in parts:
            yield from event_blocks(source, writer.events(part))
        return
    with ExitStack() as stack:
        survey = _Survey(Spool(stack, source.name))
        parts = _with_neighbours_merged(parts, survey) if is_grouped else parts
        survey.read(parts, source.name)
        is_scattered = survey.is_scattered
        parts = chain(starmap(Parts, survey.spool), parts)
        events: Iterable[Columns] = map(writer.events, _gathered(parts, source.name) if is_scattered else parts)
        if is_scattered or not survey.are_times_in_order:
            events = sorted_on_disk(events, 2, source.name)
        for number, columns in enumerate(events):
            if not number:
                source.bar.restart(writer.count if is_scattered else survey.count)
            yield from event_blocks(source, Events(*columns))
            source.bar.advance(len(columns[0]))
    _warn_of_oddities(source, reader, writer, options, is_grouped)


class _Survey:
    """Spools parts, to see whether they are whole hyperedges in the order of their times."""

    def __init__(self, spool: Spool) -> None:
        self.spool = spool
        self.count = 0
        self.is_scattered = False
        """Some hyperedge may have parts in several batches."""
        self.are_times_in_order = True
        self._latest_time = NO_TIME

    def read(self, parts: Iterator[Parts], name: str) -> None:
        """If the parts turn out to be scattered, the later ones may be left unread."""
        batches = sorted_on_disk(self._hashes(parts), 1, name)
        self.is_scattered = any(np.any(hashes[1:] == hashes[:-1]) for (hashes,) in batches)

    def _hashes(self, parts: Iterator[Parts]) -> Iterator[Columns]:
        previous = np.zeros(0, np.int64)
        for part in parts:
            self.spool.append(part)
            self.count += len(part.lines)
            if part.times[0] < self._latest_time or np.any(part.times[1:] < part.times[:-1]):
                self.are_times_in_order = False
            self._latest_time = part.times[-1]
            hashes = np.sort(_hashes_of(part.ids[part.ids != ""]))
            if len(hashes):
                yield [hashes]
            if len(np.intersect1d(previous, hashes, assume_unique=True)):
                return
            previous = hashes


def _hashes_of(ids: Array) -> Array:
    return np.fromiter(map(hash, ids.tolist()), np.int64, len(ids))


def _with_neighbours_merged(parts: Iterator[Parts], survey: _Survey) -> Iterator[Parts]:
    """Merges within each batch. The last hyperedge of a batch waits for the next, where its rows may go on."""
    waiting: list[Columns] = []
    for part in parts:
        merged = _merged(Parts(*concatenated([*waiting, part])))
        # A huge hyperedge must not be copied again for every batch.
        may_wait = len(merged.vertices[-1]) < CHUNK_BYTES
        done = len(merged.lines) - may_wait
        waiting = [[column[done:] for column in merged]] if may_wait else []
        if done:
            yield Parts(*(column[:done] for column in merged))
        if survey.is_scattered:
            break  # All will be merged after sorting.
    yield from chain(starmap(Parts, waiting), parts)


def _gathered(parts: Iterator[Parts], name: str) -> Iterator[Parts]:
    """Sorting by any number that depends on the id alone brings a hyperedge's parts together."""
    keyed = ((_hashes_of(part.ids), *part) for part in parts)
    return (_merged(Parts(*columns[1:])) for columns in sorted_on_disk(keyed, 1, name))


def _merged(parts: Parts) -> Parts:
    """One part for each hyperedge. All parts of a hyperedge are among these, in the order of their lines."""
    ids = parts.ids.tolist()
    if len(set(ids)) == len(ids):
        return parts
    first_place: dict[str, int] = {}
    groups = np.fromiter(map(first_place.setdefault, ids, count()), np.int64, len(ids))
    if "" in first_place:
        nameless = np.flatnonzero(parts.ids == "")
        groups[nameless] = nameless
    order = np.argsort(groups, kind="stable")
    parts = Parts(*(column[order] for column in parts))
    is_start = np.diff(groups[order], prepend=-1) != 0
    starts = np.flatnonzero(is_start)
    ends = np.append(starts[1:], len(order))
    vertices = np.fromiter(join_runs(parts.vertices.tolist(), starts), object, len(starts))
    times = np.maximum.reduceat(parts.times, starts)
    merged = Parts(parts.lines[starts], times, parts.ids[starts], vertices, parts.weights[starts], parts.faults[starts])
    group_of = np.cumsum(is_start) - 1
    needs_care = (parts.weights != merged.weights[group_of]) | (parts.faults != "")
    for group in np.unique(group_of[needs_care]).tolist():
        members = slice(starts[group], ends[group])
        merged.faults[group] = next(filter(None, parts.faults[members]), "")
        merged.weights[group] = "\n".join(dict.fromkeys(filter(None, parts.weights[members])))
    return merged


def _warn_of_oddities(
    source: Source, reader: RowReader, writer: EventWriter, options: ReadOptions, is_grouped: bool
) -> None:
    if is_grouped and writer.count == reader.rows > 1 and not writer.has_several_vertices:
        source.description.warn("no hyperedge has two rows; check --edge-column, or use --format lines")
    for usual, advice in _OTHER_UNITS.items():
        if options.needs_order and not options.time_format and writer.latest in usual:
            source.description.warn(f"times were read as milliseconds; {advice}")
