"""The one way to read events from a file of any format."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Protocol

from connectors.files.blocks import Block
from connectors.files.description import Description
from connectors.files.detection import choose_reading
from connectors.files.formats import nverts_names
from connectors.files.options import ReadOptions
from connectors.files.refusals import Refusals
from connectors.files.text.source import open_source

if TYPE_CHECKING:
    from stream_sparsifier import Batch


class LineDecoder(Protocol):
    """A `Decoder`, or a field mapping that stands in for one."""

    def lines(self, text: bytes) -> "Batch": ...


class Batches(Iterator[tuple[Block, "Batch"]]):
    """A file's blocks, each with its decoded events. `description` fills as they are read."""

    def __init__(self, blocks: Iterator[Block], decoder: LineDecoder, description: Description) -> None:
        self.description = description
        self._blocks = blocks
        self._decoder = decoder

    def __next__(self) -> tuple[Block, "Batch"]:
        description = self.description
        if (block := next(self._blocks, None)) is None:
            if not description.first_hyperedge:
                description.warn(f"read as {description.title}, it has no hyperedge of two vertices or more")
            raise StopIteration
        batch = self._decoder.lines(block.data)
        if not description.first_hyperedge:
            events = (event for record in range(len(batch)) for event in batch.record_events(record))
            description.first_hyperedge = next((event for event in events if len(event.get("vertices", ())) > 1), None)
        return block, batch


@contextmanager
def open_batches(path: str, options: ReadOptions, decoder: LineDecoder, *, progress: bool = True) -> Iterator[Batches]:
    """The file's events, about a MiB at a time. Record i of a batch is line i of its block.

    Args:
        path: Of the file, which may be gzipped. `-` is standard input.
        options: What the file does not say by itself.
        decoder: Checks the events. Usually a `Decoder`.
        progress: Whether to show a progress bar, if standard error is a terminal.

    >>> from pathlib import Path
    >>> _ = Path("baskets.txt").write_text("tea milk\\ntea jam figs\\n")
    >>> from stream_sparsifier import Decoder
    >>> with open_batches("baskets.txt", ReadOptions(), Decoder()) as batches:
    ...     [batch for block, batch in batches]
    [<Batch: 2 records, 2 events, 0 refused>]
    """
    path = nverts_names.resolve(path) if options.format in (None, "nverts") else path
    with open_source(path, options.encoding, progress=progress, skip_lines=options.skip_lines) as source:
        reading = choose_reading(source, options)
        assert reading.read
        source.description.format = reading.format
        source.description.title = reading.title
        yield Batches(reading.read(source), decoder, source.description)


def describe_file(
    path: str, options: ReadOptions | None = None, decoder: LineDecoder | None = None, refusals: Refusals | None = None
) -> Description:
    """Reads a whole file without sparsifying it, and says how it was read and what it holds.

    Args:
        path: Of the file, which may be gzipped. `-` is standard input.
        options: What the file does not say by itself.
        decoder: Checks the events. By default a plain `Decoder`.
        refusals: What a refused record does. By default it raises `InputError`.

    >>> from pathlib import Path
    >>> _ = Path("baskets.txt").write_text("tea milk\\ntea jam figs\\n")
    >>> description = describe_file("baskets.txt")
    >>> description.format, description.hyperedges, description.vertices
    ('lines', 2, 4)
    """
    from stream_sparsifier import Decoder
    from stream_sparsifier.live.live_hypergraph import LiveHypergraph

    live = LiveHypergraph()
    refusals = refusals or Refusals()
    with open_batches(path, options or ReadOptions(), decoder or Decoder()) as batches:
        for block, batch in batches:
            for refusal in batch.refusals:
                refusals.handle(block, refusal)
            live.apply(batch)
            live.close_commit()
    description = batches.description
    description.hyperedges = live.store.edges.live
    description.vertices = live.store.vertices.live
    description.skip("refused record", refusals.count)
    return description
