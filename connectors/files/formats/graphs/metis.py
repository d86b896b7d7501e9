"""METIS graphs: a header `n m [fmt [constraints]]`, then on line i the neighbours of vertex i."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from connectors.files.blocks import Block, Record, line_of, pack, quote
from connectors.files.evidence import CERTAIN, Evidence, Strength
from connectors.files.formats.hmetis import without_comment
from connectors.files.options import ReadOptions
from connectors.files.text.numbers import whole_numbers
from connectors.files.text.source import COMMENT_STARTS, Source, suffix_of
from stream_sparsifier.errors import EventError, InputError

_HEADER = re.compile(r"([0-9]{1,10})\s+([0-9]{1,18})(?:\s+([01]{1,3})(?:\s+([0-9]{1,4}))?)?")
_EDGES_BEYOND_CHANCE = 4


class _Header(NamedTuple):
    vertices: int
    edges: int
    vertex_numbers: int
    """How many numbers at the start of a line are the vertex's size and weights."""
    has_edge_weights: bool

    @classmethod
    def parse(cls, line: str) -> "_Header | None":
        if not (match := _HEADER.fullmatch(without_comment(line))):
            return None
        has_sizes, has_vertex_weights, has_edge_weights = (digit == "1" for digit in (match[3] or "").zfill(3))
        return cls(int(match[1]), int(match[2]), has_sizes + has_vertex_weights * int(match[4] or 1), has_edge_weights)


class _Arc(NamedTuple):
    line: int
    vertex: int
    neighbour: int
    weight: int


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    """Every edge is listed at both its ends, which other files do not do by chance."""
    suffix = suffix_of(source.path)
    data = source.sample().data
    if options.format or suffix == "metis" or not data or not _Header.parse(data[0]):
        return
    start = source.copy_of_start()
    try:
        arcs = {arc[1:] for arc in _arcs(start)}
    except InputError:
        # Under this name, a header over lines of several lengths is a damaged graph, and the reader says how.
        if suffix == "graph" and len({len(line.split()) for line in data}) > 1:
            yield CERTAIN
        return
    last = max((vertex for vertex, _, _ in arcs), default=0)
    within = [(vertex, neighbour, weight) for vertex, neighbour, weight in arcs if neighbour <= last]
    if all((neighbour, vertex, weight) in arcs for vertex, neighbour, weight in within):
        if suffix == "graph" or len(within) >= 2 * _EDGES_BEYOND_CHANCE:
            yield CERTAIN
        elif within:
            yield Evidence(Strength.PLAUSIBLE, "each edge is listed at both its ends")


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    def edges() -> Iterator[tuple[int, Record]]:
        for line, vertex, neighbour, weight in _arcs(source):
            if vertex < neighbour:
                yield line, {"vertices": (vertex, neighbour), "weight": 1 if options.weight_column == "" else weight}

    return pack(edges(), line_of(source.name))


def _arcs(source: Source) -> Iterator[_Arc]:
    # A blank line is a vertex without neighbours, so it counts.
    lines = ((number, line) for number, line in source.text_lines() if not line.lstrip().startswith(COMMENT_STARTS))
    number, line = next(((number, line) for number, line in lines if line.strip()), (1, ""))
    if not (header := _Header.parse(line)):
        raise source.error(number, f"a METIS header is `n m`, then any format code, not {quote(line)}")
    header_line = number
    count = 0
    asymmetry = 0
    for vertex, (number, line) in enumerate(lines, 1):
        if vertex > header.vertices and line.strip():
            raise source.error(number, f"the header promises {header.vertices:,} vertices, and this is one more")
        try:
            numbers = whole_numbers(without_comment(line))[header.vertex_numbers :]
        except EventError as error:
            raise source.error(number, str(error)) from None
        if header.has_edge_weights and len(numbers) % 2:
            raise source.error(number, "a neighbour has no weight after it")
        neighbours = numbers[::2] if header.has_edge_weights else numbers
        weights = numbers[1::2] if header.has_edge_weights else [1] * len(numbers)
        for neighbour, weight in zip(neighbours, weights, strict=True):
            if not 1 <= neighbour <= header.vertices or neighbour == vertex:
                raise source.error(number, f"vertex {vertex} of {header.vertices} cannot have neighbour {neighbour}")
            # The terms cancel if each edge is listed at both ends with one weight.
            asymmetry += hash((vertex, neighbour, weight)) - hash((neighbour, vertex, weight))
            yield _Arc(number, vertex, neighbour, weight)
        count += len(neighbours)
    if source.is_cut:
        return
    if asymmetry:
        raise source.error(header_line, "not a METIS graph: some edge is not listed alike at both its ends")
    if count != 2 * header.edges:
        raise source.error(header_line, f"the header promises {header.edges:,} edges, but the file has {count // 2:,}")
    if header.vertex_numbers:
        source.description.warn("weights of vertices are ignored")
