"""The one way to read events from a file of any format."""

from collections.abc import Iterator
from contextlib import contextmanager
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from connectors.files.blocks import Block
from connectors.files.detection import detect_format
from connectors.files.formats import nverts_names
from connectors.files.options import ReadOptions
from connectors.files.text.source import open_source

if TYPE_CHECKING:
    from stream_sparsifier import Batch, Decoder

# Module and function. Only the reader that is needed is imported, since a short replay is mostly start-up.
_READERS = {
    "jsonl": "json_events:read_json_lines",
    "json": "json_events:read_json_array",
    "lines": "lines:read_lines",
    "csv": "tables.delimited:read_table",
    "tsv": "tables.delimited:read_table",
    "hif": "hif:read_hif",
    "hmetis": "hmetis:read_hmetis",
    "nverts": "nverts:read_nverts",
}


@contextmanager
def open_batches(
    path: str, options: ReadOptions, decoder: "Decoder", *, progress: bool = True
) -> Iterator[Iterator[tuple[Block, "Batch"]]]:
    """The file's events, about a MiB at a time. Record i of a batch is line i of its block."""
    path = nverts_names.resolve(path) if options.format in (None, "nverts") else path
    with open_source(path, options.encoding, progress=progress) as source:
        read = resolve_name(f"connectors.files.formats.{_READERS[options.format or detect_format(source, options)]}")
        yield ((block, decoder.lines(block.data)) for block in read(source, options))
