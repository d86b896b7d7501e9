"""The formats, and what a user can say about a file that does not speak for itself."""

from dataclasses import dataclass

INPUT_FORMATS = ("jsonl", "json", "lines", "csv", "tsv", "hif", "hmetis", "nverts")
OUTPUT_FORMATS = ("jsonl", "json", "lines", "csv", "tsv", "hif", "hmetis", "npz", "mtx")
SEPARATORS = {"space": " ", "tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|"}


@dataclass(frozen=True)
class ReadOptions:
    """None means: tell it from the file. An empty weight or time column means: there is none."""

    format: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    edge_column: str | None = None
    vertex_column: str | None = None
    weight_column: str | None = None
    time_column: str | None = None
    time_format: str | None = None
    header: bool = True
    needs_order: bool = False
    """A window is on, so times that cannot be read would change the result."""
    records: bool = False
    """The file holds JSON records for a field mapping, one a line or in one array."""
