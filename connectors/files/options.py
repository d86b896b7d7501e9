"""The formats, and what a user can say about a file that does not speak for itself."""

from dataclasses import dataclass

from connectors.files.formats import BY_NAME

INPUT_FORMATS = tuple(sorted(BY_NAME))
OUTPUT_FORMATS = (
    *("jsonl", "json", "lines", "csv", "tsv", "hif", "hmetis"),
    *("edgelist", "parquet", "parquet-lists", "npz", "mtx"),
)
SEPARATORS = {"space": " ", "tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|"}
SEPARATOR_NAMES = {separator: name for name, separator in SEPARATORS.items()}
TABLE_LAYOUTS = ("long", "wide")
MATRIX_LAYOUTS = ("rows", "columns", "adjacency")


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. Each field is the command line's option of that name, and None means: tell it from the file.

    An empty string in place of a column means that there is none.

    >>> ReadOptions(edge_column="member,date", vertex_column="item").is_about_a_table
    True
    """

    format: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    edge_column: str | None = None
    vertex_column: str | None = None
    weight_column: str | None = None
    time_column: str | None = None
    time_format: str | None = None
    header: bool | None = None
    needs_order: bool = False
    """A window is on, so times that cannot be read would change the result."""
    records: bool = False
    """The file holds JSON records for a field mapping, one a line or in one array."""
    layout: str | None = None
    missing: tuple[str, ...] = ()
    list_separator: str | None = None
    verbatim: bool = False
    hash_labels: bool | None = None
    skip_lines: int = 0
    sheet: str | None = None

    @property
    def is_about_a_table(self) -> bool:
        """Whether an option is set that makes sense only for a table."""
        names_a_column = bool(self.edge_column or self.vertex_column)
        describes_cells = bool(self.missing or self.list_separator)
        return names_a_column or describes_cells or self.header is False or self.layout in TABLE_LAYOUTS
