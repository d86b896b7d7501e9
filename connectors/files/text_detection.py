"""Tells one hyperedge a line from a table, and stops where the text could be something else."""

import re
from collections import Counter

from connectors.files.formats.hmetis import MAX_COUNT, Header, without_comment
from connectors.files.formats.lines import BANNER
from connectors.files.formats.tables.columns import has_header, split_row
from connectors.files.options import ReadOptions
from connectors.files.text.line_syntax import COMMENT_STARTS, NUMBERS_ONLY, guess_separator
from connectors.files.text.source import Source
from stream_sparsifier.errors import InputError

_WEIGHTED_ROW = re.compile(r"(?:[0-9]+[\s,;]+){2,}+[0-9]*\.[0-9]+(?:[eE][+-]?[0-9]+)?")


def text_format(source: Source, options: ReadOptions, suffix: str) -> str:
    sample, is_all = source.sample()
    lines = [line.strip() for line in sample if line.strip(" \t,;") and not line.lstrip().startswith(COMMENT_STARTS)]
    if not lines or sample[0] == BANNER:
        return "lines"
    if any(re.match(r'\[?\s*\{\s*"', line) for line in lines[:10]):
        return "jsonl"
    if sample and "\0" in sample[0]:
        raise InputError(f"{source.name}: not text, or in an encoding that --encoding must name")
    if has_header(sample, options, suffix in ("csv", "tsv")):
        return "csv"
    separator = options.separator or guess_separator(lines)
    rows = [list(filter(None, map(str.strip, split_row(line, separator)))) for line in lines[:1000]]
    if suffix in ("csv", "tsv") and not _is_ragged(rows):
        return "csv"
    if doubt := _doubt(lines, rows, separator, is_all):
        raise InputError(f"{source.name}: {doubt}; or add --format lines if each line is just a hyperedge")
    return "lines"


def _is_ragged(rows: list[list[str]]) -> bool:
    """Rows that are whole hyperedges differ in width. A table with gaps does too, but has its widest row on top."""
    widths = [len(row) for row in rows if len(row) > 1]
    return len(set(widths)) > 1 and (widths[0] < max(widths) or all(NUMBERS_ONLY.fullmatch("".join(r)) for r in rows))


def _doubt(lines: list[str], rows: list[list[str]], separator: str, is_all: bool) -> str | None:
    """Why the file might not be one hyperedge a line."""
    if _could_be_hmetis(lines, is_all):
        return "the first line could be an hMETIS header: add --format hmetis"
    if separator != " " and _could_be_table(rows):
        return "this could be a table of hyperedges and vertices: add --edge-column and --vertex-column, or --no-header"
    if all(_WEIGHTED_ROW.fullmatch(line) for line in lines[len(lines) > 1 :]):
        return "each line ends in what could be a weight: write it as `# weight=2.5`"
    if all("|" in line for line in lines) and all(len(row) == 1 for row in rows):
        return "the lines seem split by pipes: add --separator pipe"
    numeric = [bool(NUMBERS_ONLY.fullmatch(without_comment(line).replace('"', ""))) for line in lines]
    if any(numeric) and 0 < (titles := numeric.index(True)) <= 3 and len(lines) >= titles + 2 and all(numeric[titles:]):
        return "the text above the numbers could be a title or header: begin it with #"
    return None


def _could_be_hmetis(lines: list[str], is_all: bool) -> bool:
    header, body = Header.parse(lines[0]), list(map(without_comment, lines[1:]))
    if not header or not body or len(body) > header.lines or (is_all and len(body) < header.lines):
        return False
    pins = [word for line in body[: header.edges] for word in line.split()[header.edge_weights :]]
    is_small = max(header.edges, header.vertices) <= MAX_COUNT
    return is_small and all(re.fullmatch("[1-9][0-9]{0,9}", pin) and int(pin) <= header.vertices for pin in pins)


def _could_be_table(rows: list[list[str]]) -> bool:
    """Rows mostly of one width, whose first column repeats its values and shares none with the second."""
    width, count = Counter(map(len, rows)).most_common(1)[0]
    if width < 2 or count < max(4, 0.7 * len(rows)):
        return False
    rows = [row for row in rows if len(row) == width]
    first, second = {row[0] for row in rows}, {row[1] for row in rows}
    return len(first) < len(rows) and first.isdisjoint(second)
