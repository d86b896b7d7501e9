"""The few operations on whole columns that `tables` needs, in the terms of pandas, Polars and Arrow."""

from collections.abc import Collection
from itertools import chain
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.errors import InputError

MISSING = -1
"""The code of a null or a NaN."""


class Frame(Protocol):
    """A table. Columns are the package's own objects."""

    names: list[Any]

    def column(self, name: Any) -> Any: ...

    def row_ids(self) -> Any:
        """A sequence that names the rows."""

    def index_advice(self) -> str:
        """The end of a message about a missing column, if the index may hold what is missing. Otherwise empty."""

    def list_type(self, column: Any) -> type | None:
        """`list` if the cells hold collections, `tuple` if they are tuples, which could also be labels, or None."""

    def flatten(self, column: Any) -> tuple[Array, Any]:
        """The row of each item of a column of collections, and the items as a column."""

    def factorize(self, column: Any) -> tuple[Array, list[Any]]:
        """A code for each row, and the value of each code, in order of first appearance."""

    def numbers(self, column: Any) -> Array | None:
        """Floats, with NaN for null. None if the column is of another type."""

    def with_weights(self, rows: Array, name: Any, weights: Array) -> Any:
        """A new table of these rows, with the named column set or added."""


class PandasFrame:
    def __init__(self, table: Any) -> None:
        self._table = table
        self.names = list(table.columns)

    def column(self, name: Any) -> Any:
        return self._table[name]

    def row_ids(self) -> Any:
        return self._table.index.tolist()

    def index_advice(self) -> str:
        index = self._table.index
        holds_data = any(index.names) or not index.is_unique
        return ". To use the index as a column, pass table.reset_index()" if holds_data else ""

    def list_type(self, column: Any) -> type | None:
        kind = type(_first_present(column))
        if not _is_collection_type(kind):
            return None
        return tuple if issubclass(kind, tuple) else list

    def flatten(self, column: Any) -> tuple[Array, Any]:
        import pandas

        column = column.reset_index(drop=True).dropna()
        if column.dtype != object:
            items = column.explode()
            return items.index.to_numpy(), items
        cells = column.tolist()
        kinds = set(map(type, cells))
        for kind in kinds:
            if not _is_collection_type(kind):
                raise InputError(f"the column {column.name!r} has a {kind.__name__} among its collections")
        # Parquet files give an array in each cell. Joining those is much faster than `explode`.
        if kinds == {np.ndarray} and len(set(map(attrgetter("dtype", "ndim"), cells))) == cells[0].ndim == 1:
            values = np.concatenate(cells)
        else:
            values = np.fromiter(chain.from_iterable(cells), object)
        sizes = np.fromiter(map(len, cells), np.int64, len(cells))
        return np.repeat(column.index.to_numpy(), sizes), pandas.Series(values, dtype=values.dtype, name=column.name)

    def factorize(self, column: Any) -> tuple[Array, list[Any]]:
        try:
            codes, values = column.factorize()
        except TypeError as error:
            raise InputError(f"the values of the column {column.name!r} cannot be labels: {error}") from None
        return codes, values.tolist()

    def numbers(self, column: Any) -> Array | None:
        if column.dtype.kind in "mMc" or isinstance(_first_present(column), str):
            return None
        try:
            return column.to_numpy(np.float64, na_value=np.nan)
        except (TypeError, ValueError):
            return None

    def with_weights(self, rows: Array, name: Any, weights: Array) -> Any:
        table = self._table.take(rows).copy(deep=False)
        table[name] = weights
        return table


def _first_present(column: Any) -> Any:
    present = column.iloc[:1].dropna()
    if present.empty:
        present = column.dropna()
    return None if present.empty else present.iloc[0]


def _is_collection_type(kind: type) -> bool:
    return issubclass(kind, Collection) and not issubclass(kind, str | bytes | dict)


class PolarsFrame:
    def __init__(self, table: Any) -> None:
        import polars

        self._polars = polars
        self._is_lazy = isinstance(table, polars.LazyFrame)
        self._table = table.collect() if self._is_lazy else table
        self.names = self._table.columns

    def column(self, name: Any) -> Any:
        return self._table.get_column(name)

    def row_ids(self) -> Any:
        return range(self._table.height)

    def index_advice(self) -> str:
        return ""

    def list_type(self, column: Any) -> type | None:
        return list if isinstance(column.dtype, self._polars.List | self._polars.Array) else None

    def flatten(self, column: Any) -> tuple[Array, Any]:
        lists = column.arr.to_list() if isinstance(column.dtype, self._polars.Array) else column
        sizes = lists.list.len().fill_null(0)
        # Versions differ on whether an empty list explodes to a null, so none is left in.
        return np.repeat(np.arange(len(lists)), sizes.to_numpy()), lists.filter(sizes > 0).explode()

    def factorize(self, column: Any) -> tuple[Array, list[Any]]:
        polars = self._polars
        if column.dtype == polars.Object:
            return _factorize_objects(column.to_list(), column.name)
        if column.dtype.is_nested():
            raise InputError(f"the values of the column {column.name!r} cannot be labels: they are {column.dtype}")
        if column.null_count() == len(column):
            return np.full(len(column), MISSING), []
        column = column.fill_nan(None) if column.dtype.is_float() else column
        rows = column.to_frame("value").with_row_index("row")
        first_row = rows.select(polars.col("row").first().over("value")).to_series().to_numpy()
        is_present = column.is_not_null().to_numpy()
        is_first = is_present & (first_row == np.arange(len(column)))
        codes = np.where(is_present, np.cumsum(is_first)[first_row] - 1, MISSING)
        return codes, column.gather(np.flatnonzero(is_first)).to_list()

    def numbers(self, column: Any) -> Array | None:
        is_numeric = column.dtype.is_numeric() or column.dtype == self._polars.Boolean or not len(column)
        return column.cast(self._polars.Float64).to_numpy() if is_numeric else None

    def with_weights(self, rows: Array, name: Any, weights: Array) -> Any:
        table = self._table[rows].with_columns(self._polars.Series(name, weights))
        return table.lazy() if self._is_lazy else table


def _factorize_objects(cells: list[Any], name: str) -> tuple[Array, list[Any]]:
    """For Python objects such as UUIDs, which Polars holds but cannot compare."""
    try:
        values = [value for value in dict.fromkeys(cells) if value is not None]
    except TypeError as error:
        raise InputError(f"the values of the column {name!r} cannot be labels: {error}") from None
    codes = dict(zip(values, range(len(values)), strict=True)) | {None: MISSING}
    return np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells)), values


class ArrowFrame:
    def __init__(self, table: Any) -> None:
        import pyarrow
        import pyarrow.compute

        self._arrow = pyarrow
        self._table = table
        self.names = table.column_names

    def column(self, name: Any) -> Any:
        column = self._table.column(name)
        return column.combine_chunks() if isinstance(column, self._arrow.ChunkedArray) else column

    def row_ids(self) -> Any:
        return range(self._table.num_rows)

    def index_advice(self) -> str:
        return ""

    def list_type(self, column: Any) -> type | None:
        types = self._arrow.types
        tests: tuple[Any, ...] = types.is_list, types.is_large_list, types.is_fixed_size_list
        tests += types.is_list_view, types.is_large_list_view
        return list if any(test(column.type) for test in tests) else None

    def flatten(self, column: Any) -> tuple[Array, Any]:
        sizes = self._arrow.compute.list_value_length(column).fill_null(0)
        return np.repeat(np.arange(len(column)), sizes.to_numpy()), column.flatten()

    def factorize(self, column: Any) -> tuple[Array, list[Any]]:
        arrow = self._arrow
        if isinstance(column, arrow.ExtensionArray):  # Such as UUIDs. Arrow encodes only their storage.
            codes, values = self.factorize(column.storage)
            return codes, column.type.wrap_array(arrow.array(values, column.type.storage_type)).to_pylist()
        if arrow.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        if arrow.types.is_nested(column.type):
            raise InputError(f"values of the type {column.type} cannot be labels")
        if column.null_count == len(column):
            return np.full(len(column), MISSING), []
        if arrow.types.is_floating(column.type):
            column = arrow.compute.if_else(column.is_nan(), None, column)
        encoded = column.dictionary_encode()
        return encoded.indices.fill_null(MISSING).to_numpy(), encoded.dictionary.to_pylist()

    def numbers(self, column: Any) -> Array | None:
        types = self._arrow.types
        tests = types.is_integer, types.is_floating, types.is_decimal, types.is_boolean, types.is_null
        if not any(test(column.type) for test in tests):
            return None
        return column.cast(self._arrow.float64(), safe=False).to_numpy(zero_copy_only=False)

    def with_weights(self, rows: Array, name: Any, weights: Array) -> Any:
        columns = [self._take(column, rows) for column in self._table.columns]
        table = type(self._table).from_arrays(columns, schema=self._table.schema)
        if name in self.names:
            return table.set_column(self.names.index(name), name, self._arrow.array(weights))
        return table.append_column(name, self._arrow.array(weights))

    def _take(self, column: Any, rows: Array) -> Any:
        try:
            return column.take(rows)
        except self._arrow.ArrowNotImplementedError:  # Arrow cannot take from string views, which Polars exports.
            if isinstance(column, self._arrow.ChunkedArray):
                column = column.combine_chunks()
            kept_rows = [column.slice(row, 1) for row in rows.tolist()]
            return self._arrow.concat_arrays(kept_rows) if kept_rows else column.slice(0, 0)
