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
    """How to read a file. Most fields are the command line's options of the same names.

    None means that the file must show it. A column is given by its name or its number from 1, and `""` means none.

    Args:
        format: One of `INPUT_FORMATS`, such as `csv`.
        encoding: Of the text, such as `cp1252`.
        separator: The character between cells or vertices.
        decimal: The decimal mark of weights, `.` or `,`.
        edge_column: The columns that name the hyperedge, with commas between several.
        vertex_column: The columns that hold vertices.
        weight_column: The column of weights.
        time_column: The column of times.
        time_format: `s`, `ms`, or a pattern such as `%d/%m/%Y`.
        header: Whether the first row names the columns.
        layout: `long` or `wide` for a table, and `rows`, `columns` or `adjacency` for a matrix.
        missing: Cells that are no vertex, such as `NA`.
        list_separator: What splits one cell into several vertices.
        verbatim: Whether each cell is one label, exactly as it is written.
        hash_labels: Whether `#word` is a label, and not the start of a comment.
        skip_lines: How many lines to leave out at the top.
        sheet: The workbook's sheet, by name or number.
        needs_order: Whether a window is on, so that times which cannot be read are an error.
        records: Whether the file holds JSON records for a field mapping, one a line or in one array.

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
    records: bool = False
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
