"""One module a format, and the list of them all.

To add a format, write a module with two functions and list it below:

- `recognise(source, options)` looks at the start of the file and yields `Evidence` for each reading that it can see.
- `read(source, options)` yields the file's events as `Block`s.

`detection` weighs the evidence. A module is imported only when its turn comes, since a short replay is mostly start-up.
"""

from typing import NamedTuple


class Format(NamedTuple):
    name: str
    """As `--format` names it."""
    title: str
    module: str
    suffixes: tuple[str, ...] = ()
    """A file with one of these is in this format, whatever it holds."""
    has_signature: bool = True
    """Its files have a mark that no other has, so once it gives any evidence the later formats are not asked."""


FORMATS = (
    Format("nverts", "a temporal data set", "nverts"),
    Format("xgi", "XGI's JSON", "json.xgi"),
    Format("lists", "JSON lists of vertices", "json.lists"),
    Format("tuples", "Python tuples, lists or sets", "tuples"),
    Format("hif", "HIF", "json.hif", suffixes=("hif",)),
    Format("json", "a JSON array of events", "json.event_array"),
    Format("jsonl", "JSON Lines", "json.event_lines"),
    Format("mtx", "a Matrix Market file", "graphs.matrix_market", suffixes=("mtx",)),
    Format("dimacs", "a DIMACS graph", "graphs.dimacs"),
    Format("spmf", "SPMF transactions", "spmf"),
    Format("edgelist", "an edge list", "graphs.edge_list"),
    Format("lines", "one hyperedge a line", "lines", has_signature=False),
    Format("patoh", "PaToH", "patoh", suffixes=("patoh",), has_signature=False),
    Format("metis", "a METIS graph", "graphs.metis", suffixes=("metis",), has_signature=False),
    Format("hmetis", "hMETIS", "hmetis", suffixes=("hgr", "hmetis"), has_signature=False),
    Format("csv", "a table", "tables.delimited", has_signature=False),
)
"""The formats of text, in the order in which they are asked."""

CONTAINERS = (
    Format("parquet", "Parquet", "tables.parquet"),
    Format("xlsx", "a workbook", "tables.xlsx"),
)
"""Binary formats, which `Source` tells by their first bytes."""

BY_NAME = {format.name: format for format in FORMATS + CONTAINERS}
BY_NAME["tsv"] = BY_NAME["csv"]
