"""SPMF's transaction files: a line of item numbers for each, under lines of metadata that begin with `@`."""

import math
import re
from collections.abc import Iterator

from connectors.files.blocks import Block, Record, line_of, pack, quote
from connectors.files.evidence import CERTAIN, Evidence, Strength
from connectors.files.formats.line_records import line_records
from connectors.files.options import ReadOptions
from connectors.files.text.line_syntax import to_labels
from connectors.files.text.source import Source
from stream_sparsifier.errors import EventError

_METADATA = re.compile(r"@(CONVERTED_FROM_\w+|ITEM=)")
_SEQUENCE = re.compile(r"(?:(?:<?[0-9]++>?|-1)\s++)++-2")
_WITH_UTILITIES = re.compile(r"[0-9 ]++:[0-9.]++:[0-9. ]++")
_WITH_TIME = re.compile(r"[0-9][0-9 ]*+\|[0-9]++")
_ITEMS = re.compile(r"[0-9\s]*+")
# An itemset ends with -1 and a sequence with -2. A time stands in angle brackets.
_NOT_ITEMS = re.compile(r"(?<!\S)(?:-1|-2|<[0-9]+>)(?!\S)|[:#|].*")


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    lines = source.sample().data[:100]
    transactions = [line for line in lines if not line.startswith("@")]
    if options.format or any(map(_METADATA.match, lines[:5])):
        yield CERTAIN
    elif transactions and all(_SEQUENCE.fullmatch(line) and "-1" in line for line in transactions):
        yield Evidence(Strength.LIKELY, "each line ends in -2", "SPMF sequences, each as one hyperedge")
    elif transactions and all(map(_has_utilities, transactions)):
        yield Evidence(Strength.LIKELY, "each line has items:total:utilities", "SPMF items without their utilities")
    elif not options.separator and _have_times(transactions):
        yield Evidence(Strength.LIKELY, "each line has items|time", "SPMF items without their times")


def _have_times(lines: list[str]) -> bool:
    return all(map(_WITH_TIME.fullmatch, lines)) and any(" " in line.partition("|")[0].strip() for line in lines)


def _has_utilities(line: str) -> bool:
    if not _WITH_UTILITIES.fullmatch(line):
        return False
    items, total, utilities = line.split(":")
    try:
        values = list(map(float, utilities.split()))
        return len(items.split()) == len(values) and math.isclose(sum(values), float(total))
    except ValueError:
        return False


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    def parse(line: str) -> list[Record]:
        if line.startswith("@"):
            source.description.skip("metadata line")
            return []
        items = line if _ITEMS.fullmatch(line) else _NOT_ITEMS.sub("", line)
        if not _ITEMS.fullmatch(items):
            raise EventError(f"SPMF's items are whole numbers between spaces, not {quote(items)}", "syntax")
        return [{"vertices": to_labels(items.split())}]

    return pack(line_records(source, parse), line_of(source.name))
