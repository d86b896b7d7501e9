"""Reads a table whose layout is known."""

from collections.abc import Iterator

from connectors.files.blocks import Block
from connectors.files.formats.tables.layout import Layout
from connectors.files.formats.tables.names import fold
from connectors.files.formats.tables.reading.filler import RowFilter
from connectors.files.formats.tables.reading.grouping import hyperedge_blocks
from connectors.files.formats.tables.reading.matrix import matrix_blocks
from connectors.files.formats.tables.reading.rows import RowReader
from connectors.files.formats.tables.table import Cells, Table
from connectors.files.options import SEPARATOR_NAMES, ReadOptions
from connectors.files.text.source import Source


def read_table(source: Source, table: Table, layout: Layout, options: ReadOptions) -> Iterator[Block]:
    _describe(source, table, layout)
    after_line = layout.body.after_line
    if source.is_trial:
        head = [row for row in table.head if row.line > after_line]
        batches = iter([Cells.of([row.line for row in head], [row.cells for row in head])])
    else:
        batches = table.batches(after_line, None if layout.is_open_ended else layout.used)
    if layout.matrix in ("columns", "adjacency"):
        return matrix_blocks(source, map(RowFilter(source, table, layout, options).regular, batches), layout, options)
    return hyperedge_blocks(source, RowReader(source, table, layout, options), batches, options)


def _describe(source: Source, table: Table, layout: Layout) -> None:
    description = source.description
    body = layout.body
    description.separator = SEPARATOR_NAMES.get(table.separator)
    if layout.edge:
        role = "row labels" if layout.matrix else "hyperedge"
        description.columns.append(f"{role}: {' and '.join(map(layout.shown, layout.edge))}")
    first = layout.shown(layout.vertices[0])
    last = layout.shown(layout.vertices[-1])
    if layout.is_open_ended:
        vertices = f"{first} and all after it"
    else:
        vertices = (
            f"{first} to {last}" if len(layout.vertices) > 2 else " and ".join(map(layout.shown, layout.vertices))
        )
    if layout.ends_in_id:
        vertices += ", but for the id that ends each row"
    description.columns.append(f"{'entries' if layout.matrix else 'vertices'}: {vertices}")
    for role, place in ("weight", layout.weight), ("time", layout.time):
        if place is not None:
            description.columns.append(f"{role}: {layout.shown(place)}")
    unused = [place for place in range(body.width) if place not in layout.used]
    description.ignored_columns = [layout.shown(place) for place in unused if body.names[place] or body.values(place)]
    above = [
        row for row in table.head if row.line <= body.after_line and not (body.header and row.line == body.header.line)
    ]
    titles = [row for row in above if not row.is_comment and not row.cells[0].lower().startswith("sep=")]
    description.skip("comment line", sum(row.is_comment for row in above))
    description.skip("title", len(titles))
    if body.header and any(len(row.filled) >= body.width > 1 for row in titles):
        description.warn("this is taken as the header, and the rows above it are left out", body.after_line)
    elif not body.header and any(len(row.filled) > 1 for row in titles):
        description.warn("this is left out as a title", titles[-1].line)
    if "op" in map(fold, body.names) and not layout.matrix:
        description.warn("the column op is ignored, since every row of a table inserts")
