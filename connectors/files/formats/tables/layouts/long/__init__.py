"""Long tables: columns name the hyperedge, and one holds a vertex or a list of them."""

import re
from collections.abc import Iterator
from dataclasses import replace

from connectors.files.evidence import Strength
from connectors.files.formats.tables.layout import Candidate, Layout, given_columns, with_weight_and_time
from connectors.files.formats.tables.layouts.long.header import check_is_header, reads_as_header
from connectors.files.formats.tables.layouts.long.roles import Roles, with_long_rows
from connectors.files.formats.tables.names import names_role
from connectors.files.formats.tables.table import Body, Row, Table
from connectors.files.options import ReadOptions
from stream_sparsifier.errors import InputError

TITLE = "a long table"


def long_candidate(layout: Layout, strength: Strength, options: ReadOptions, reason: str = "") -> Candidate:
    if set(layout.edge) & set(layout.vertices):
        raise InputError("the hyperedge and the vertex need a column each")
    choice = f"{layout.option('edge', *layout.edge)} {layout.option('vertex', *layout.vertices)}"
    title = TITLE if layout.edge else "a table with a hyperedge a row"
    if strength < Strength.CERTAIN and layout.edge:
        title += f" whose hyperedges are named by {' and '.join(map(layout.shown, layout.edge))}"
    if not layout.body.header or re.search(r"--vertex-column [0-9]+$", choice):
        choice += f" {layout.header_option}"
    return Candidate(with_weight_and_time(layout, options), strength, title, choice, reason)


def first_two_columns(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """Where options say that the table is long or has no header, the hyperedge comes first and then the vertex."""
    if options.header is False:
        body = table.headerless
        # An order may well be called #1001, so rows that look like comments but fit the table are data.
        fitting = [row for row in table.head if len(row.cells) == table.usual_width(body) or not table.rows]
        if first := next((row for row in fitting if re.match(r"#[0-9]", row.cells[0])), None):
            after_line = min(body.after_line, first.line - 1) if table.rows else first.line - 1
            body = Body(after_line, [""] * len(first.cells), [row.cells for row in fitting])
    elif options.layout == "long" and not (options.edge_column or options.vertex_column) and table.rows:
        body = table.under(table.top_rows[0])
        check_is_header(body, (0, 1), options)
    else:
        return
    body = replace(body, names=body.names if body.header else [""] * table.usual_width(body))
    edge = given_columns(body, "1" if options.edge_column is None else options.edge_column, "edge")
    vertices = given_columns(body, options.vertex_column or "2", "vertex")
    if edge is not None and vertices:
        yield long_candidate(Layout(body, vertices, edge), Strength.CERTAIN, options)


def named_long(table: Table, options: ReadOptions) -> Iterator[Candidate]:
    """The header is the first row that names both columns, or else the first that leaves one choice for the other."""
    if options.header is False:
        return
    for may_infer in (False, True):
        for header in table.possible_headers:
            if _may_be_header(table, header, options) and (found := list(_readings(table, header, options, may_infer))):
                yield from found
                return


def _may_be_header(table: Table, header: Row, options: ReadOptions) -> bool:
    if options.edge_column or options.vertex_column:
        names_series = not header.cells[0] and header in table.top_rows[:1]
        return (
            len(header.filled) > 1
            or names_series
            or (options.edge_column == "" or (not options.edge_column and header in table.top_rows[:1]))
        )
    return any(names_role(name, role) for name in header.cells[:1000] for role in ("edge", "vertex"))


def _readings(table: Table, header: Row, options: ReadOptions, may_infer: bool) -> Iterator[Candidate]:
    body = table.under(header)
    roles = Roles(table, body, options)
    if not roles.has_given_columns:
        return
    is_explicit = bool(options.edge_column or options.vertex_column)
    if is_explicit and header not in table.top_rows[:1] and _is_by_number(options):
        return
    choices = list(roles.inferred() if may_infer else roles.named())
    if not choices or not reads_as_header(table, body, choices[0][0], is_explicit, may_infer):
        return
    if is_explicit and _is_by_number(options):
        check_is_header(body, (*choices[0][0].edge, *choices[0][0].vertices), options)
    for layout, strength, reason in choices:
        if may_infer and not table.is_declared and strength == Strength.CERTAIN:
            strength = Strength.LIKELY
            reason = "the first row names a column"
        yield long_candidate(with_long_rows(layout), strength, options, reason)


def _is_by_number(options: ReadOptions) -> bool:
    given = f"{options.edge_column or ''},{options.vertex_column or ''}"
    return bool(re.fullmatch("[0-9,]+", given))
