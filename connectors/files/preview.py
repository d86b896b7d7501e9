"""What `preview` shows of a file: its first records, and how it was read."""

from collections.abc import Iterator
from itertools import chain, islice

from connectors.files.blocks import Block
from connectors.files.mapped import open_mapped
from connectors.files.options import ReadOptions
from connectors.files.reading import Batches
from connectors.records.advice.preview import SAMPLE_RECORDS, Preview, Sample, event_lines
from connectors.records.mapping.options import Mapping
from stream_sparsifier import Batch, Window
from stream_sparsifier.live.live_hypergraph import LiveHypergraph


def preview_lines(
    path: str, options: ReadOptions, mapping: Mapping, window: Window | None, count: int
) -> Iterator[str]:
    with open_mapped(path, options, mapping, window, progress=False) as batches:
        wanted = max(count, SAMPLE_RECORDS)
        samples: list[Sample] = []
        read: list[tuple[Block, Batch]] = []
        for block, batch in batches:
            read.append((block, batch))
            samples += _samples_of(block, wanted - len(samples))
            if len(samples) == wanted:
                break
        if batches.description.format not in ("jsonl", "json"):
            yield from _hyperedge_lines(read, count)
        elif samples:
            preview = Preview(samples, None, timed=bool(window and window.timed), warns_of_paths=False)
            yield from preview.lines(mapping, count)
        # Counting reads the whole file, which is not worth it while the options are still being found.
        if mapping.is_native and not any(batch.refusals for _, batch in read):
            _count(read, batches, window)
    yield ""
    yield from batches.description.lines()


def _samples_of(block: Block, count: int) -> list[Sample]:
    lines = ((number, line) for number, line in enumerate(block.data.split(b"\n")) if line.strip())
    return [Sample(block.place(number), line) for number, line in islice(lines, count)]


def _hyperedge_lines(read: list[tuple[Block, Batch]], count: int) -> Iterator[str]:
    """A table or another format has no records of its own to show."""
    for block, batch in read:
        for record in range(min(len(batch), count)):
            count -= 1
            yield block.place(record)
            if unreadable := block.unreadable.get(record):
                yield f"  refused {unreadable.error}"
            else:
                yield from event_lines(batch, record, Mapping())


def _count(read: list[tuple[Block, Batch]], rest: Batches, window: Window | None) -> None:
    """Adds to the description what the whole file holds."""
    live = LiveHypergraph(window)
    for _, batch in chain(read, rest):
        rest.description.skip("refused record", len(live.apply(batch)))
        live.close_commit()
    rest.description.hyperedges = live.store.edges.live
    rest.description.vertices = live.store.vertices.live
