"""Rows that are held as columns and do not fit in memory: an external merge sort, and a spool."""

import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import chain
from typing import IO, NamedTuple

import msgspec
import numpy as np

from connectors.errors import OperationError
from stream_sparsifier._kernels.arrays import Array

Columns = Sequence[Array]
"""Arrays of one length, each of int64 or of strings."""

RUN_ROWS = 2**16
_RUN_BATCHES = 8
"""Rows may be long, so a run also ends after this many batches."""
_PAGES_A_RUN = 64
_Key = tuple[int, ...]


class _Page(NamedTuple):
    first_key: _Key
    offset: int
    size: int


def sorted_on_disk(batches: Iterable[Columns], keys: int, name: str) -> Iterator[Columns]:
    """Sorts by the first `keys` columns, and keeps the order of equal rows, which come out in one batch.

    Sorted runs go to a temporary file in pages. Then each range of keys is gathered from all runs and sorted.
    `name` is that of the input, for a message.
    """
    runs = _sorted_runs(batches, keys)
    first_runs = [run for run in (next(runs, None), next(runs, None)) if run is not None]
    if len(first_runs) < 2:
        yield from first_runs
        return
    with _temporary_file(name) as file:
        all_runs = chain((first_runs.pop(0) for _ in range(2)), runs)
        yield from _merge(file, [_write_run(file, run, keys) for run in all_runs], keys)


class Spool:
    """Batches that wait in a temporary file, and are read back in their order. The latest stays in memory."""

    def __init__(self, stack: ExitStack, name: str) -> None:
        self._open_file = cache(lambda: stack.enter_context(_temporary_file(name)))
        self._pages: list[_Page] = []
        self._latest: list[Columns] = []

    def append(self, batch: Columns) -> None:
        if self._latest:
            self._pages.append(_write_page(self._open_file(), self._latest.pop(), keys=0))
        self._latest.append(batch)

    def __iter__(self) -> Iterator[Columns]:
        return chain((_read_page(self._open_file(), page) for page in self._pages), self._latest)


@contextmanager
def _temporary_file(name: str) -> Iterator[IO[bytes]]:
    try:
        with tempfile.TemporaryFile() as file:
            yield file
    except OSError as error:
        raise OperationError(f"cannot sort {name} in the temporary folder: {error}. TMPDIR names another") from None


def _sorted_runs(batches: Iterable[Columns], keys: int) -> Iterator[Columns]:
    held: list[Columns] = []
    for batch in batches:
        held.append(batch)
        if len(held) >= _RUN_BATCHES or sum(len(columns[0]) for columns in held) >= RUN_ROWS:
            yield _sorted(held, keys)
            held = []
    if held:
        yield _sorted(held, keys)


def concatenated(batches: list[Columns]) -> Columns:
    return batches[0] if len(batches) == 1 else list(map(np.concatenate, zip(*batches, strict=True)))


def _sorted(batches: list[Columns], keys: int) -> Columns:
    columns = concatenated(batches)
    order = np.lexsort(columns[:keys][::-1])
    return [column[order] for column in columns]


def _write_run(file: IO[bytes], run: Columns, keys: int) -> deque[_Page]:
    rows = -(-len(run[0]) // _PAGES_A_RUN)
    pages = ([column[start : start + rows] for column in run] for start in range(0, len(run[0]), rows))
    return deque(_write_page(file, page, keys) for page in pages)


def _write_page(file: IO[bytes], columns: Columns, keys: int) -> _Page:
    offset = file.tell()
    size = file.write(msgspec.msgpack.encode([_packed(column) for column in columns]))
    return _Page(tuple(column.item(0) for column in columns[:keys]), offset, size)


def _packed(column: Array) -> bytes | list[str] | dict[str, int]:
    if column.dtype != object:
        return column.tobytes()
    texts = column.tolist()
    # Often a whole column is empty, or has one weight.
    return {texts[0]: len(texts)} if texts[0] == texts[-1] and texts.count(texts[0]) == len(texts) else texts


def _read_page(file: IO[bytes], page: _Page) -> Columns:
    file.seek(page.offset)
    return list(map(_unpacked, msgspec.msgpack.decode(file.read(page.size))))


def _unpacked(column: bytes | list[str] | dict[str, int]) -> Array:
    if isinstance(column, bytes):
        return np.frombuffer(column, np.int64)
    if isinstance(column, dict):
        [(text, length)] = column.items()
        return np.array([text], object).repeat(length)
    return np.fromiter(column, object, len(column))


def _merge(file: IO[bytes], runs: list[deque[_Page]], keys: int) -> Iterator[Columns]:
    first_keys = sorted(page.first_key for run in runs for page in run)
    # What has been read of each run, but lies beyond the range.
    ahead: list[list[Columns]] = [[] for _ in runs]
    for bound in [*first_keys[_PAGES_A_RUN::_PAGES_A_RUN], None]:
        within: list[Columns] = []
        for pages, loaded in zip(runs, ahead, strict=True):
            while pages and (bound is None or pages[0].first_key < bound):
                loaded.append(_read_page(file, pages.popleft()))
            if not loaded:
                continue
            # Only the last page can reach the bound.
            last = loaded.pop()
            cut = len(last[0]) if bound is None else _count_below(last, bound)
            within += [*loaded, [column[:cut] for column in last]] if cut else loaded
            loaded[:] = [[column[cut:] for column in last]] if cut < len(last[0]) else []
        if within:
            yield _sorted(within, keys)


def _count_below(columns: Columns, bound: _Key) -> int:
    start = 0
    end = len(columns[0])
    for column, value in zip(columns, bound, strict=False):
        equal = column[start:end]
        end = start + int(equal.searchsorted(value, "right"))
        start += int(equal.searchsorted(value, "left"))
    return start
