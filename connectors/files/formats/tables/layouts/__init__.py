"""The ways in which a table can hold a hypergraph. Each module weighs the evidence for one."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from connectors.files.blocks import quote
from connectors.files.evidence import Evidence, Strength
from connectors.files.formats.tables.layout import Candidate
from connectors.files.formats.tables.layouts import long, matrix, pairs, unnamed, wide
from connectors.files.formats.tables.reading import read_table
from connectors.files.formats.tables.table import Table
from connectors.files.options import MATRIX_LAYOUTS, ReadOptions
from stream_sparsifier.errors import InputError

_Finder = Callable[[Table, ReadOptions], Iterable[Candidate]]


def recognise_table(table: Table, options: ReadOptions, is_only_format: bool) -> list[Evidence]:
    """With `is_only_format` there is always some evidence, or else an error that asks for the columns."""
    candidates: list[Candidate] = []
    try:
        for find in _finders(options) if table.head else ():
            candidates += find(table, options)
            if any(candidate.strength >= Strength.LIKELY for candidate in candidates):
                break
        else:
            if is_only_format and table.rows and _allows_wide_rows(options):
                candidates += unnamed.whole_rows(table, options, has_rivals=bool(candidates))
    except InputError as error:
        raise InputError(f"{table.source.name}: {error}") from None
    if is_only_format and table.head and not candidates:
        raise no_columns(table)
    return list(as_evidence(table, candidates, options))


def as_evidence(table: Table, candidates: list[Candidate], options: ReadOptions) -> Iterator[Evidence]:
    for candidate in candidates:
        read = partial(read_table, table=table, layout=candidate.layout, options=options)
        format = "edgelist" if candidate.is_edge_list and table.separator else ""
        yield Evidence(candidate.strength, candidate.reason, candidate.title, candidate.choice, read, format)


def _finders(options: ReadOptions) -> list[_Finder]:
    """In the order in which they are asked: what a header says goes before what the cells suggest."""
    if options.layout in MATRIX_LAYOUTS:
        return [matrix.given_matrix]
    if options.layout == "wide":
        return [wide.given_wide]
    if options.layout == "long" or options.edge_column or options.vertex_column:
        return [long.named_long, long.first_two_columns]
    if options.header is False:
        return [wide.headerless_wide, long.first_two_columns]
    return [
        matrix.labelled_matrix,
        wide.numbered_header,
        pairs.named_pairs,
        long.named_long,
        unnamed.lone_header,
        unnamed.repeated_index,
        unnamed.unknown_header,
        matrix.bare_matrix,
        pairs.headerless_pairs,
        wide.headerless_wide,
        unnamed.headerless_long,
    ]


def _allows_wide_rows(options: ReadOptions) -> bool:
    return not (options.layout or options.edge_column or options.vertex_column)


def no_columns(table: Table) -> InputError:
    widest = max((row.filled for row in table.head[:50]), key=len, default=[])
    found = f" among {', '.join(map(quote, widest[:12]))}" if len(widest) > 1 else ""
    return InputError(
        f"{table.source.name}: cannot find the columns of the hyperedge and the vertex{found}. Name them with "
        "--edge-column and --vertex-column, add --no-header if there is none, or use --layout wide or --format lines "
        "if each row is a whole hyperedge"
    )
