"""The one way to write a hypergraph as a file of any format."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import BinaryIO

import msgspec

from connectors.files.formats import hmetis, lines
from connectors.files.formats.extras import import_extra
from connectors.files.formats.graphs import edge_list, laplacian
from connectors.files.formats.json import event_array, event_lines, hif
from connectors.files.formats.tables import delimited, parquet
from connectors.files.output import is_stream, open_output
from connectors.files.text.source import suffix_of
from stream_sparsifier.errors import InputError
from stream_sparsifier.hypergraph import Hypergraph

# A writer may return something that the user should know.
_WRITERS: dict[str, Callable[[Hypergraph, BinaryIO], str | None]] = {
    "jsonl": event_lines.write_json_lines,
    "json": event_array.write_json_array,
    "lines": lines.write_lines,
    "csv": partial(delimited.write_table, separator=","),
    "tsv": partial(delimited.write_table, separator="\t"),
    "hif": hif.write_hif,
    "hmetis": hmetis.write_hmetis,
    "edgelist": edge_list.write_edge_list,
    "parquet": partial(parquet.write_parquet, as_lists=False),
    "parquet-lists": partial(parquet.write_parquet, as_lists=True),
    "npz": partial(laplacian.write_laplacian, matrix_market=False),
    "mtx": partial(laplacian.write_laplacian, matrix_market=True),
}
_BY_SUFFIX = {name: name for name in _WRITERS} | {
    "ndjson": "jsonl",
    "txt": "lines",
    "json": "hif",
    "hgr": "hmetis",
    "edges": "edgelist",
}
_NUMBERED = ("hmetis", "npz", "mtx")


@contextmanager
def open_writer(
    path: str, format: str | None = None, labels_path: str | None = None
) -> Iterator[Callable[[Hypergraph], list[str]]]:
    """Gives a function that writes one hypergraph, and returns notes for the user.

    The files are opened first, so that a wrong name fails before any work. They appear whole or not at all.

    Args:
        path: Of the file, which is gzipped if the name ends in `.gz`. `-` is standard output.
        format: One of `OUTPUT_FORMATS`. By default the name's suffix tells it.
        labels_path: Where formats that number their vertices put the labels, by default `PATH.labels`.
            Line i holds the label of vertex i as JSON.

    >>> from pathlib import Path
    >>> with open_writer("baskets.txt") as write:
    ...     notes = write(Hypergraph.from_edges([(["tea", "milk"], 2.5)]))
    >>> Path("baskets.txt").read_text().splitlines()
    ['# One hyperedge a line', 'milk tea # weight=2.5']
    """
    format = format or ("jsonl" if path == "-" else _BY_SUFFIX.get(suffix_of(path)))
    if format is None:
        suffixes = ", ".join(
            f".{suffix}" for suffix in ("jsonl", "txt", "csv", "tsv", "hif", "hgr", "edges", "parquet", "npz", "mtx")
        )
        raise InputError(f"cannot tell a format from the name {path}: use one of {suffixes}, or add --output-format")
    if format.startswith("parquet"):
        import_extra("pyarrow", "parquet", "writing Parquet")
    if format in _NUMBERED and not labels_path and path != "-" and not is_stream(path):
        labels_path = f"{path.removesuffix('.gz')}.labels"
    with ExitStack() as stack:
        file = stack.enter_context(open_output(path))
        labels_file = stack.enter_context(open_output(labels_path)) if labels_path else None

        def write(hypergraph: Hypergraph) -> list[str]:
            notes = [_WRITERS[format](hypergraph, file)]
            # A full disk must show before either file takes its place.
            file.flush()
            if labels_file:
                labels_file.write(msgspec.json.Encoder().encode_lines(hypergraph.labels))
                notes.append(f"line i of {labels_path} is the label of vertex i")
            elif format in _NUMBERED:
                notes.append("the vertices were renumbered; --labels FILE would keep their labels")
            return [note for note in notes if note]

        yield write
