"""Parquet files, read in batches, and written as a long table or with a column of lists."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, BinaryIO

import msgspec
import numpy as np

from connectors.files.blocks import Block, quote
from connectors.files.evidence import Evidence
from connectors.files.formats.extras import import_extra
from connectors.files.formats.tables.layouts import recognise_table
from connectors.files.formats.tables.table import HEAD_ROWS, Cells, Row, Table
from connectors.files.options import ReadOptions
from connectors.files.text.compression import check_expansion
from connectors.files.text.labels import from_cell, to_cell
from connectors.files.text.source import Source
from stream_sparsifier.errors import InputError
from stream_sparsifier.hypergraph import Hypergraph

_VALUES_AT_ONCE = 2**18
_EDGES_A_ROW_GROUP = 2**17
# A column has one type. Where labels are both strings and integers, all are written as the cells of a CSV table are.
_LABELS_AS_CELLS = {b"stream-sparsifier.labels": b"cells"}


def recognise(source: Source, options: ReadOptions) -> list[Evidence]:
    return recognise_table(_ParquetTable(source), options, is_only_format=True)


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    """Only a file without columns has no layout."""
    return iter(())


class _ParquetTable(Table):
    """The names of the columns are line 1, as in CSV, so the first row is line 2."""

    is_typed = True

    def __init__(self, source: Source) -> None:
        self.source = source
        self._arrow = import_extra("pyarrow", "parquet", f"{source.name}: reading Parquet")
        from pyarrow import parquet

        self._copy = source.seekable_copy()
        self._size = self._copy.seek(0, 2)
        with self._refusing_damage():
            metadata = parquet.read_metadata(self._copy)
            self._rows_at_once = self._check_limits(metadata)
            # Strings stay in their dictionary, so that one long string in many rows is never copied for each.
            paths = [metadata.schema.column(place).path for place in range(metadata.num_columns)]
            self._file = parquet.ParquetFile(self._copy, read_dictionary=paths)
            self._order = _index_first(self._file.schema_arrow)
            self._names = [self._file.schema_arrow.names[place] for place in self._order]
            self._has_cells = _LABELS_AS_CELLS.items() <= (self._file.schema_arrow.metadata or {}).items()
        head_rows = max(1, min(HEAD_ROWS, self._rows_at_once))
        rows = chain.from_iterable(batch.rows() for batch in self._batches(None, head_rows))
        head = [Row(1, self._names), *(Row(line, cells) for line, cells in islice(rows, head_rows))]
        super().__init__(source, head, metadata.num_rows < len(head))

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (self._arrow.ArrowException, OSError, UnicodeError, OverflowError) as error:
            raise InputError(f"{self.source.name}: the Parquet data is damaged ({quote(str(error))})") from None

    def _check_limits(self, metadata: Any) -> int:
        """Returns how many rows to read at once."""
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        chunks = [group.column(place) for group in groups for place in range(group.num_columns)]
        values = sum(chunk.num_values for chunk in chunks)
        check_expansion(self._size, sum(chunk.total_uncompressed_size for chunk in chunks), self.source.name)
        # Runs of equal values take almost no room in the file, but each value is at least a byte when read.
        check_expansion(self._size, values, self.source.name)
        return max(1, _VALUES_AT_ONCE * metadata.num_rows // max(1, values))

    def batches(self, after_line: int, used: Collection[int] | None) -> Iterator[Cells]:
        with self._copy:
            yield from self._batches(used, self._rows_at_once)

    def _batches(self, used: Collection[int] | None, size: int) -> Iterator[Cells]:
        width = len(self._names)
        places = sorted(used) if used is not None and len(set(self._names)) == width else list(range(width))
        names = [self._names[place] for place in places] if len(places) < width else None
        line = 2
        characters = 0
        with self._refusing_damage():
            # A batch of lists cannot span row groups, since each has a dictionary of its own.
            groups = range(self._file.num_row_groups)
            for batch in (
                b for group in groups for b in self._file.iter_batches(size, [group], names, use_threads=False)
            ):
                columns = batch.columns if names else map(batch.column, self._order)
                cells = [""] * (width * batch.num_rows)
                for place, column in zip(places, columns, strict=True):
                    cells[place::width] = self._to_cells(column)
                characters += sum(map(len, cells))
                check_expansion(self._size, characters // 8, self.source.name)
                yield Cells(line + np.arange(batch.num_rows), cells, np.full(batch.num_rows, width))
                line += batch.num_rows

    def _to_cells(self, column: Any) -> list[str]:
        """Each value as the cell that would mean the same in CSV."""
        types = self._arrow.types
        if types.is_dictionary(column.type):
            used, places = np.unique(column.indices.fill_null(-1).to_numpy(), return_inverse=True)
            texts = [""] * int(np.count_nonzero(used < 0)) + self._to_cells(column.dictionary.take(used[used >= 0]))
            return np.array(texts, object)[places].tolist()
        if types.is_list(column.type) or types.is_large_list(column.type) or types.is_fixed_size_list(column.type):
            return self._lists_to_cells(column)
        if types.is_integer(column.type) or types.is_temporal(column.type) or types.is_boolean(column.type):
            return column.cast(self._arrow.string()).fill_null("").to_pylist()
        return list(map(self._to_cell, column.to_pylist()))

    def _lists_to_cells(self, column: Any) -> list[str]:
        values = column.flatten()
        if self._arrow.types.is_dictionary(values.type):
            used, places = np.unique(values.indices.fill_null(-1).to_numpy(), return_inverse=True)
            distinct = [None] * int(np.count_nonzero(used < 0)) + values.dictionary.take(used[used >= 0]).to_pylist()
            texts = np.array(list(map(self._to_json, distinct)), object)[places].tolist()
            check_expansion(self._size, sum(map(len, texts)) // 8, self.source.name)
        else:
            texts = list(map(self._to_json, values.to_pylist()))
        ends = np.cumsum(column.value_lengths().fill_null(0).to_numpy()).tolist()
        return [f"[{', '.join(texts[start:end])}]" for start, end in zip(chain([0], ends), ends, strict=False)]

    def _to_json(self, value: object) -> str:
        if isinstance(value, bytes):
            value = value.decode(errors="backslashreplace")
        if isinstance(value, str) and self._has_cells:
            value = from_cell(value)
        return msgspec.json.encode(value, enc_hook=str).decode()

    def _to_cell(self, value: object) -> str:
        if isinstance(value, bytes):
            value = value.decode(errors="backslashreplace")
        if isinstance(value, str):
            return value if self._has_cells or not value else to_cell(value)
        return "" if value is None or value != value else str(value)


def _index_first(schema: Any) -> list[int]:
    """The places of the columns, in the order that CSV would have them: pandas stores its index last."""
    try:
        index = list((schema.pandas_metadata or {})["index_columns"])
    except (KeyError, TypeError, ValueError):
        index = []
    return sorted(range(len(schema.names)), key=lambda place: schema.names[place] not in index)


def write_parquet(hypergraph: Hypergraph, file: BinaryIO, as_lists: bool) -> str | None:
    """The columns are `edge`, `node` and `weight`, or with `as_lists` they are `edge`, `vertices` and `weight`."""
    arrow = import_extra("pyarrow", "parquet", "writing Parquet")
    from pyarrow import parquet

    labels = hypergraph.labels
    is_mixed = False
    if all(isinstance(label, int) and -(2**63) <= label < 2**63 for label in labels):
        values = arrow.array(labels, arrow.int64())
    else:
        is_mixed = not all(isinstance(label, str) and label for label in labels)
        values = arrow.array(list(map(to_cell, labels)) if is_mixed else labels, arrow.string())
    vertex_field = ("vertices", arrow.list_(values.type)) if as_lists else ("node", values.type)
    fields = [("edge", arrow.int64()), vertex_field, ("weight", arrow.float64())]
    schema = arrow.schema(fields, _LABELS_AS_CELLS if is_mixed else None)
    with parquet.ParquetWriter(file, schema) as writer:
        for first in range(0, len(hypergraph), _EDGES_A_ROW_GROUP):
            starts = hypergraph.starts[first : first + _EDGES_A_ROW_GROUP + 1]
            edges = np.arange(first, first + len(starts) - 1)
            vertices = values.take(hypergraph.pins[starts[0] : starts[-1]])
            if as_lists:
                vertices = arrow.ListArray.from_arrays((starts - starts[0]).astype(np.int32), vertices)
            else:
                edges = np.repeat(edges, np.diff(starts))
            writer.write_table(arrow.table([edges, vertices, hypergraph.weights[edges]], schema=schema))
    return (
        "a column has one type, so all labels are written as text, in the way that CSV has them" if is_mixed else None
    )
