"""Matrix Market files, as an adjacency or an incidence matrix. Vertices keep the file's numbers, which begin at 1."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from connectors.files.blocks import Block, quote
from connectors.files.evidence import Evidence, Strength
from connectors.files.formats.graphs.entries import TITLES, Entries, adjacency_blocks, incidence_blocks
from connectors.files.formats.hmetis import MAX_COUNT
from connectors.files.options import MATRIX_LAYOUTS, ReadOptions
from connectors.files.text.source import Source, suffix_of
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.errors import InputError

# Some collections write one percent sign.
_BANNER = re.compile(r"%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(\w+)(?:\s+([\w-]+))?")
_SIZE = re.compile(r"([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([0-9]{1,18}))?")
_EDGES = r"\b(?:hyper-?)?(?:edges?|nets?)\b"
_VERTICES = r"\b(?:vertex|vertices|nodes?)\b"
_LINES_AT_ONCE = 2**16


class _Header(NamedTuple):
    is_dense: bool
    is_pattern: bool
    symmetry: str
    rows: int
    columns: int
    entries: int


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    comments = "\n".join(source.sample().top_comments).lower()
    if not _BANNER.search(comments) and options.format != "mtx" and suffix_of(source.path) != "mtx":
        return
    for layout, (strength, reason) in _weigh_layouts(source, options, comments).items():
        reader = partial(read, options=replace(options, layout=layout))
        yield Evidence(strength, reason, TITLES[layout], f"--layout {layout}", reader)


def _weigh_layouts(source: Source, options: ReadOptions, comments: str) -> dict[str, tuple[Strength, str]]:
    header = _read_header(source)
    certain = Strength.CERTAIN, ""
    unlikely = Strength.UNLIKELY, ""
    if options.layout in MATRIX_LAYOUTS:
        return {str(options.layout): certain}
    if layout := _layout_in_comments(comments):
        return {layout: certain}
    if header.rows != header.columns or "incidence" in comments:
        return {"columns": (Strength.LIKELY, "incidence matrices usually are"), "rows": unlikely}
    if header.symmetry != "general" or "adjacency" in comments or "laplacian" in comments:
        return {"adjacency": certain}
    start = source.copy_of_start()
    entries = _read_entries(start, header)
    entries = entries.take(entries.values != 0)
    if not start.is_cut and entries.is_symmetric():
        return {"adjacency": certain}
    has_few_loops = np.count_nonzero(entries.rows == entries.columns) == 0
    if has_few_loops or start.is_cut or np.any(entries.values != 1):
        return {"adjacency": (Strength.LIKELY, "it is square"), "columns": unlikely, "rows": unlikely}
    return dict.fromkeys(("adjacency", "columns", "rows"), (Strength.PLAUSIBLE, ""))


def _layout_in_comments(comments: str) -> str | None:
    """From words such as "rows are vertices", "columns: hyperedges" or "nodes x edges"."""
    says = r"(?:\s+(?:are|is|=)\s+(?:an?\s+|the\s+)?|\s*[:=]\s*)"
    patterns = {
        "rows": rf"\brows?{says}{_EDGES}|\bcol(?:umn)?s?{says}{_VERTICES}|{_EDGES}\s+(?:x|by)\s+{_VERTICES}",
        "columns": rf"\brows?{says}{_VERTICES}|\bcol(?:umn)?s?{says}{_EDGES}|{_VERTICES}\s+(?:x|by)\s+{_EDGES}",
    }
    found = [layout for layout, pattern in patterns.items() if re.search(pattern, comments)]
    return found[0] if len(found) == 1 else None


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    header = _read_header(source)
    entries = _read_entries(source, header)
    if options.layout == "adjacency":
        if header.rows != header.columns:
            raise InputError(f"{source.name}: an adjacency matrix is square, not {header.rows} by {header.columns}")
        if header.symmetry == "skew-symmetric":
            entries = entries._replace(values=np.abs(entries.values))
        return adjacency_blocks(source, entries, options)
    if header.symmetry != "general":
        entries = Entries.joined([entries, entries.take(entries.rows != entries.columns).transposed()])
    return incidence_blocks(source, entries if options.layout == "rows" else entries.transposed())


def _read_header(source: Source) -> _Header:
    sample = source.sample()
    if not (banner := _BANNER.search("\n".join(sample.top_comments).lower())):
        raise source.error(1, "a Matrix Market file begins with `%%MatrixMarket matrix`; --format names another format")
    if banner[2] == "complex":
        raise source.error(1, "a complex number is no weight: save the matrix's absolute values")
    is_dense = banner[1] == "array"
    symmetry = banner[3] or "general"
    line = sample.data[0] if sample.data else ""
    size = _SIZE.fullmatch(line)
    if not size or is_dense == bool(size[3]) or max(int(size[1]), int(size[2])) > MAX_COUNT:
        due = "`rows columns`" if is_dense else "`rows columns entries`"
        raise InputError(f"{source.name}: the size is {due}, within the limit of {MAX_COUNT:,}, not {quote(line)}")
    rows, columns = int(size[1]), int(size[2])
    if not is_dense:
        entries = int(size[3])
    elif symmetry == "general":
        entries = rows * columns
    else:
        entries = rows * (rows - 1 if symmetry == "skew-symmetric" else rows + 1) // 2
    return _Header(is_dense, banner[2] == "pattern", symmetry, rows, columns, entries)


def _read_entries(source: Source, header: _Header) -> Entries:
    """Nothing is allocated on the header's word."""
    lines = source.data_lines()
    last_line, _ = next(lines, (1, ""))
    parts: list[Entries] = []
    count = 0
    while part := list(islice(lines, _LINES_AT_ONCE)):
        numbers = np.array([number for number, _ in part])
        table = _parse_numbers(source, part, 1 if header.is_dense else 2 if header.is_pattern else 3)
        if count + len(part) > header.entries:
            surplus = part[header.entries - count][0]
            raise source.error(surplus, f"the header promises {header.entries:,} entries, and this is one more")
        if header.is_dense:
            rows, columns = _dense_places(header, np.arange(count, count + len(part)))
        else:
            rows, columns = table[:, 0], table[:, 1]
            is_valid = (rows >= 1) & (rows <= header.rows) & (columns >= 1) & (columns <= header.columns)
            is_valid &= (rows == np.floor(rows)) & (columns == np.floor(columns))
            if not is_valid.all():
                line, text = part[int(np.argmin(is_valid))]
                raise source.error(
                    line, f"{quote(text)} is outside rows 1 to {header.rows} or columns 1 to {header.columns}"
                )
        values = np.ones(len(part)) if header.is_pattern else table[:, -1]
        parts.append(Entries(rows.astype(np.int64), columns.astype(np.int64), values, numbers).take(values != 0))
        count += len(part)
        last_line = part[-1][0]
    if count < header.entries and not source.is_cut:
        raise source.error(last_line, f"the file ends after {count:,} of the header's {header.entries:,} entries")
    return Entries.joined(parts)


def _parse_numbers(source: Source, lines: list[tuple[int, str]], width: int) -> Array:
    def parse(texts: list[str]) -> Array | None:
        try:
            table = np.loadtxt(texts, ndmin=2, comments="%")
        except ValueError:
            return None
        return table if table.shape == (len(texts), width) else None

    if (table := parse([text for _, text in lines])) is not None:
        return table
    line, text = next(((line, text) for line, text in lines if parse([text]) is None), lines[0])
    raise source.error(line, f"an entry here is {width} number{'s' * (width > 1)}, not {quote(text)}")


def _dense_places(header: _Header, positions: Array) -> tuple[Array, Array]:
    """A dense matrix is stored column by column. A symmetric one has only its lower triangle."""
    if header.symmetry == "general":
        return positions % header.rows + 1, positions // header.rows + 1
    below_diagonal = header.symmetry == "skew-symmetric"
    heights = header.rows - below_diagonal - np.arange(min(header.rows, positions[-1] + 1))
    starts = np.cumsum(heights) - heights
    columns = np.searchsorted(starts, positions, "right") - 1
    return positions - starts[columns] + columns + below_diagonal + 1, columns + 1
