"""PaToH files: a header `base cells nets pins [weights [constraints]]`, a line a hyperedge, then any cell weights."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from connectors.files.blocks import Block, Record, Unreadable, line_of, pack, quote
from connectors.files.evidence import CERTAIN, Evidence, Strength
from connectors.files.formats.hmetis import without_comment
from connectors.files.options import ReadOptions
from connectors.files.text.numbers import whole_numbers
from connectors.files.text.source import Source, suffix_of
from stream_sparsifier.errors import EventError

_HEADER = re.compile(r"([01])\s+([0-9]{1,10})\s+([0-9]{1,10})\s+([0-9]{1,18})(?:\s+([0-3])(?:\s+([0-9]{1,4}))?)?")


class _Header(NamedTuple):
    base: int
    """The number of the first vertex."""
    vertices: int
    edges: int
    pins: int
    has_vertex_weights: bool
    has_edge_weights: bool

    @classmethod
    def parse(cls, line: str) -> "_Header | None":
        if not (match := _HEADER.fullmatch(without_comment(line))):
            return None
        base, vertices, edges, pins = map(int, match.groups()[:4])
        return cls(base, vertices, edges, pins, match[5] in ("1", "3"), match[5] in ("2", "3"))

    def allows(self, vertices: list[int]) -> bool:
        return not vertices or (self.base <= min(vertices) and max(vertices) < self.base + self.vertices)


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    if options.format or suffix_of(source.path) == "patoh":
        return
    sample = source.sample()
    if not sample.data or not (header := _Header.parse(sample.data[0])):
        return
    try:
        rows = [whole_numbers(without_comment(line)) for line in sample.data[1 : 1 + header.edges]]
    except EventError:
        return
    edges = [row[header.has_edge_weights :] for row in rows]
    pins = sum(map(len, edges))
    has_surplus = len(sample.data) > 1 + header.edges and not header.has_vertex_weights
    if not edges or has_surplus or not all(map(header.allows, edges)):
        return
    if len(edges) == header.edges and pins == header.pins:
        yield CERTAIN if header.edges > 3 else Evidence(Strength.PLAUSIBLE, "the first line counts the rest")
    elif not sample.is_all and 0.1 < (pins / len(edges)) / (max(1, header.pins) / header.edges) < 10:
        yield Evidence(Strength.PLAUSIBLE, "the first line could count the rest")


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    return pack(_records(source), line_of(source.name))


def _records(source: Source) -> Iterator[tuple[int, Record]]:
    lines = source.data_lines()
    number, line = next(lines, (1, ""))
    if not (header := _Header.parse(line)):
        raise source.error(number, f"a PaToH header is `base cells nets pins`, with base 0 or 1, not {quote(line)}")
    edges = 0
    pins = 0
    for number, line in lines:
        if edges == header.edges:
            if header.has_vertex_weights:
                continue
            raise source.error(number, f"the header promises {header.edges:,} nets, and this is one more")
        text = without_comment(line)
        edges += 1
        pins += len(text.split()) - header.has_edge_weights
        try:
            numbers = whole_numbers(text)
            vertices = numbers[header.has_edge_weights :]
            if not header.allows(vertices):
                raise EventError(f"a cell is outside the header's {header.base} to {header.base + header.vertices - 1}")
            yield number, {"vertices": vertices, "weight": numbers[0] if header.has_edge_weights else 1}
        except EventError as error:
            yield number, Unreadable(error, line)
    if (edges, pins) != (header.edges, header.pins) and not source.is_cut:
        promise = f"{header.edges:,} nets and {header.pins:,} pins"
        raise source.error(number, f"the header promises {promise}, but the file has {edges:,} and {pins:,}")
    if header.has_vertex_weights:
        source.description.warn("weights of vertices are ignored")
