"""The public temporal data sets: NAME-nverts, NAME-simplices and NAME-times, each a column of numbers."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice

from connectors.files.blocks import Block, line_of, pack, quote
from connectors.files.evidence import CERTAIN, Evidence
from connectors.files.formats.nverts_names import PART, find_part, is_label_list, is_part
from connectors.files.formats.spill import scratch_database
from connectors.files.options import ReadOptions
from connectors.files.text.line_syntax import COMMENT_STARTS
from connectors.files.text.numbers import parse_time
from connectors.files.text.source import Source, open_source
from stream_sparsifier.errors import EventError, InputError
from stream_sparsifier.events import MAX_VERTICES

_WHOLE_NUMBER = re.compile(r"[0-9]{1,18}")


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    if is_part(source.path):
        yield CERTAIN
    elif is_label_list(source.path) and not options.format:
        raise InputError(f"{source.name}: this lists a data set's labels; its hyperedges are in NAME-nverts.txt")


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    """Hyperedges come in time order, and at equal times in the order of the file."""
    if not (part := PART.fullmatch(source.path)):
        raise InputError(f"{source.name}: this format is read from the files NAME-nverts.txt and NAME-simplices.txt")
    for needed in "nverts", "simplices":
        if not find_part(part[1], needed):
            raise InputError(f"{source.name}: {part[1]}-{needed}.txt is missing")
    with ExitStack() as stack:
        simplices, times = (
            stack.enter_context(open_source(path, options.encoding)) if (path := find_part(part[1], kind)) else None
            for kind in ("simplices", "times")
        )
        assert simplices
        if not times:
            source.description.warn(f"{part[1]}-times.txt is missing, so the order is that of the file")
        database = stack.enter_context(scratch_database(source.name))
        database.execute("CREATE TABLE edges (line, time, event)")
        rows = _hyperedges(source, simplices, times, options)
        count = database.executemany("INSERT INTO edges VALUES (?, ?, ?)", rows).rowcount
        in_order = database.execute("SELECT line, event FROM edges ORDER BY time, line")
        yield from pack(source.bar.track(in_order, count), line_of(source.name))


def _hyperedges(
    sizes: Source, simplices: Source, times: Source | None, options: ReadOptions
) -> Iterator[tuple[int, int | None, bytes]]:
    pins = _whole_numbers(simplices)
    moments = _times(times, options) if times else iter(())
    for line, size in _whole_numbers(sizes):
        if size > MAX_VERTICES:
            raise sizes.error(line, f"the hyperedge has more than the limit of {MAX_VERTICES:,} vertices")
        vertices = [vertex for _, vertex in islice(pins, size)]
        if len(vertices) < size:
            raise sizes.error(line, f"{simplices.name} ends before this hyperedge does")
        _, time = next(moments, (0, None))
        if times and time is None:
            raise sizes.error(line, f"{times.name} has no time for this hyperedge")
        timestamp = f',"timestamp":{time}' if times else ""
        yield line, time, f'{{"vertices":{vertices}{timestamp}}}'.encode()
    for source, rest in (simplices, pins), (times, moments):
        if source and (surplus := next(rest, None)):
            raise source.error(surplus[0], f"the file goes on after the last hyperedge of {sizes.name}")


def _words(source: Source) -> Iterator[tuple[int, str]]:
    for line, text in source.text_lines():
        if not text.startswith(COMMENT_STARTS):
            for word in text.split():
                yield line, word


def _whole_numbers(source: Source) -> Iterator[tuple[int, int]]:
    for line, word in _words(source):
        if not _WHOLE_NUMBER.fullmatch(word):
            raise source.error(line, f"a whole number is due, not {quote(word)}")
        yield line, int(word)


def _times(source: Source, options: ReadOptions) -> Iterator[tuple[int, int]]:
    for line, word in _words(source):
        try:
            yield line, parse_time(word, options.time_format or "ms")
        except EventError as error:
            raise source.error(line, str(error)) from None
