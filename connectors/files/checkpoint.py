"""Rebuilds the input and the sparsifier as they were at one commit, from their files."""

from typing import NamedTuple

from connectors.files.delta_file import follow_file
from connectors.files.mapped import open_mapped
from connectors.files.options import ReadOptions
from connectors.files.refusals import Refusals
from connectors.files.text.source import name_of
from connectors.records.mapping.options import Mapping
from connectors.records.rows.grouping import Rows
from stream_sparsifier import Delta, Hypergraph, Mirror, Window
from stream_sparsifier.errors import InputError
from stream_sparsifier.live.live_hypergraph import LiveHypergraph


class Published(NamedTuple):
    hypergraph: Hypergraph
    ridge: float
    commit: int | None
    offset: int | None
    """These two are None unless the deltas are of exactly one partition."""


def read_published(path: str, commit: int | None, offset: int | None, compacted: bool) -> Published:
    """At that commit, at the last one up to that offset, or else at the last of all."""

    def is_later(delta: Delta) -> bool:
        partitions.add(delta.partition)
        return (commit is not None and delta.commit > commit) or (offset is not None and delta.offset > offset)

    mirror = Mirror(compacted=compacted)
    partitions = set[int]()
    for _ in follow_file(path, mirror, stop_before=is_later, progress=True):
        pass
    if commit is not None or offset is not None:
        if len(partitions) > 1:
            raise InputError(f"{name_of(path)} has several partitions, so no one commit or offset can be chosen")
        if not mirror.commits or commit not in (None, *mirror.commits.values()):
            wanted = f"up to offset {offset}" if commit is None else commit
            raise InputError(f"{name_of(path)} has no commit {wanted}")
    if len(mirror.commits) != 1:
        return Published(mirror.hypergraph(), mirror.ridge, None, None)
    return Published(mirror.hypergraph(), mirror.ridge, max(mirror.commits.values()), max(mirror.offsets.values()))


def read_input(
    path: str,
    options: ReadOptions,
    window: Window | None,
    refusals: Refusals,
    offset: int | None,
    mapping: Mapping | None = None,
) -> tuple[Hypergraph, int, bool]:
    """The hypergraph after `offset` events, or after all; how many that were; and whether more follow."""
    mapping = mapping or Mapping()
    rows = Rows(window) if mapping.has_rows else None
    live = LiveHypergraph(None if rows else window)
    read = 0
    has_more = False
    with open_mapped(path, options, mapping, window) as batches:
        for block, batch in batches:
            if offset is not None and read + batch.events > offset:
                batch = batch.split(offset - read)[0]
                has_more = True
            for refusal in (rows or live).apply(batch):
                refusals.handle(block, refusal)
            read += batch.events
            if has_more:
                break
    if offset is not None and read != offset:
        fault = "which is inside an array of events" if read > offset else f"but it has only {read:,} events"
        raise InputError(
            f"the deltas reflect offset {offset:,} of {name_of(path)}, {fault}. "
            "If their offsets count Kafka records, add --whole-input"
        )
    for batch in rows.changes() if rows else ():
        live.apply(batch)
    return live.value(), read, has_more
