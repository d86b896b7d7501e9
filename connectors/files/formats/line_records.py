"""Reading a format in which each line stands alone, so that a bad one can be refused and the rest read."""

import re
from collections.abc import Callable, Iterator

from connectors.files.blocks import Record, Unreadable
from connectors.files.text.source import NOT_UTF8, Source
from stream_sparsifier.errors import EventError

_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")


def line_records(source: Source, parse: Callable[[str], list[Record]]) -> Iterator[tuple[int, Record]]:
    """The records that `parse` finds in each data line, with its number. An `EventError` refuses the line whole."""
    for number, line in source.data_lines(errors="surrogateescape"):
        try:
            if not line.isascii() and _UNDECODED_BYTE.search(line):
                raise EventError(NOT_UTF8, "syntax")
            records = parse(line)
        except EventError as error:
            records = [Unreadable(error, line.encode(errors="surrogateescape").decode(errors="backslashreplace"))]
        for record in records:
            yield number, record
