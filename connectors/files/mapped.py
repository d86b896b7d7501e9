"""Reads a file through a mapping of its records' fields."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from connectors.files.description import Description
from connectors.files.options import ReadOptions
from connectors.files.reading import Batches, open_batches
from connectors.records.decoder import RecordDecoder
from connectors.records.mapping.options import Mapping
from stream_sparsifier import InputError, Sparsifier, Window


@contextmanager
def open_mapped(
    path: str, options: ReadOptions, mapping: Mapping, window: Window | None, *, progress: bool = True
) -> Iterator[Batches]:
    """As `open_batches`. If the mapping has rows, so have the batches."""
    mapping.check_fits_files()
    if not mapping.is_native:
        if options.format not in (None, "jsonl", "json"):
            raise InputError("options such as --id-field are for JSON. For a table, use --edge-column and the like")
        options = replace(options, records=True)
    decoder = RecordDecoder(mapping, timed=bool(window and window.timed))
    with open_batches(path, options, decoder, progress=progress) as batches:
        yield batches
    if mapping.has_rows:
        batches.description.first_hyperedge = None  # What was taken for one is only a row.


def warn_of_single_rows(description: Description, mapping: Mapping, sparsifier: Sparsifier) -> None:
    """Call it after the last commit. Only then is it known whether the rows made anything."""
    if mapping.has_rows and not sparsifier.commit_number:
        description.warn("no commit had a hyperedge of two vertices or more: check --edge-field and --vertex-field")
