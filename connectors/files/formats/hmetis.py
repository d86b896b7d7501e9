"""hMETIS files, for KaHyPar and Mt-KaHyPar: a header `m n [fmt]`, a line a hyperedge, then any vertex weights."""

import math
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from connectors.files.blocks import Block, Record, Unreadable, line_of, pack, quote
from connectors.files.evidence import Evidence, Strength
from connectors.files.options import ReadOptions
from connectors.files.text.line_syntax import COMMENT_STARTS, distinct
from connectors.files.text.numbers import whole_numbers
from connectors.files.text.source import Source, suffix_of
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import MAX_VERTICES
from stream_sparsifier.hypergraph import Hypergraph

MAX_COUNT = 2**31 - 1

_HEADER = re.compile(r"([0-9]{1,30})\s+([0-9]{1,30})(?:\s+0*(0|1|10|11))?")
_COMMENT = re.compile(f"[{''.join(COMMENT_STARTS)}].*")
# Partitioners add weights up in 32 bits. Half of that leaves room for rounding up.
_WEIGHT_BUDGET = 2**30
_LINES_BEYOND_CHANCE = 20


class Header(NamedTuple):
    edges: int
    vertices: int
    edge_weights: bool
    vertex_weights: bool

    @classmethod
    def parse(cls, line: str) -> "Header | None":
        match = _HEADER.fullmatch(without_comment(line))
        return match and cls(int(match[1]), int(match[2]), match[3] in ("1", "11"), match[3] in ("10", "11"))

    @property
    def lines(self) -> int:
        return self.edges + self.vertices * self.vertex_weights


class _MetisSigns:
    """In a METIS graph the header is `n m`, and line i lists the neighbours of vertex i: each edge appears twice."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._possible = True
        self._ends = 0
        self._asymmetry = 0

    def observe(self, vertex: int, numbers: list[int]) -> None:
        if self._possible:
            neighbours = numbers[:: 1 + self._header.edge_weights]
            self._possible = vertex not in neighbours and max(neighbours) <= self._header.edges
            self._ends += len(neighbours)
            self._asymmetry += sum(hash((vertex, other)) - hash((other, vertex)) for other in neighbours)

    def __bool__(self) -> bool:
        return self._possible and not self._asymmetry and 0 < self._ends == 2 * self._header.vertices


def without_comment(line: str) -> str:
    return _COMMENT.sub("", line).strip()


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    """A first line whose counts fit the rest may be a header, or a hyperedge that fits by chance."""
    if options.format or suffix_of(source.path) in ("hgr", "hmetis"):
        return
    sample = source.sample()
    header = Header.parse(sample.data[0]) if sample.data else None
    if not header or max(header.edges, header.vertices) > MAX_COUNT:
        return
    body = list(map(without_comment, sample.data[1:]))
    if not body or len(body) > header.lines or (sample.is_all and len(body) < header.lines):
        return
    pins = [word for line in body[: header.edges] for word in line.split()[header.edge_weights :]]
    if all(re.fullmatch("[1-9][0-9]{0,9}", pin) and int(pin) <= header.vertices for pin in pins):
        fits_exactly = sample.is_all and len(body) >= _LINES_BEYOND_CHANCE and str(header.vertices) in pins
        yield Evidence(Strength.LIKELY if fits_exactly else Strength.PLAUSIBLE, "the first line counts the rest")


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    return pack(_hyperedges(source), line_of(source.name))


def _hyperedges(source: Source) -> Iterator[tuple[int, Record]]:
    lines = source.text_lines()
    header_line, header = _read_header(source, lines)
    signs = _MetisSigns(header)
    last_line = header_line
    count = 0
    blanks = 0
    blanks_between = 0
    for number, line in lines:
        if not (text := without_comment(line)):
            blanks += not line.strip()
            continue
        last_line = number
        count = count + 1
        blanks_between = blanks
        if count > header.lines:
            raise source.error(number, f"the header promises {header.lines:,} lines, and this is one more")
        if count > header.edges:
            if not text.isdigit():
                raise source.error(number, f"a vertex weight is due, not {quote(text)}")
            continue
        try:
            numbers = _numbers(text, header)
            signs.observe(count + blanks, numbers)
            yield number, _event(numbers, header)
        except EventError as error:
            yield number, Unreadable(error, line)
    if source.is_cut:
        return
    if signs and header.vertices != header.edges:
        raise source.error(header_line, "this is a METIS graph, not hMETIS: add --format metis")
    if signs:
        source.description.warn("read as hMETIS, though it is also a valid METIS graph: --format metis chooses that")
    if count < header.lines:
        if header.edge_weights or header.vertex_weights or count + blanks_between != header.edges:
            raise source.error(last_line, f"the file ends after {count:,} of the header's {header.lines:,} lines")
        source.description.warn(f"{blanks_between} blank lines were read as empty hyperedges")
    if header.vertex_weights:
        source.description.warn("weights of vertices are ignored")


def _read_header(source: Source, lines: Iterator[tuple[int, str]]) -> tuple[int, Header]:
    number, line = next(((number, line) for number, line in lines if without_comment(line)), (1, ""))
    if not (header := Header.parse(line)):
        raise source.error(number, f"an hMETIS header is `m n`, then 1, 10 or 11 for weights, not {quote(line)}")
    if max(header.edges, header.vertices) > MAX_COUNT:
        claim = f"{header.edges:,} hyperedges and {header.vertices:,} vertices"
        raise source.error(number, f"the header claims {claim}, beyond the format's limit of {MAX_COUNT:,}")
    return number, header


def _numbers(text: str, header: Header) -> list[int]:
    if len(text) > 2 * MAX_VERTICES:
        words = text.split()
        text = " ".join([*words[: header.edge_weights], *distinct(words[header.edge_weights :])])
    return whole_numbers(text)


def _event(numbers: list[int], header: Header) -> Record:
    vertices = numbers[header.edge_weights :]
    if vertices and not min(vertices):
        raise EventError("there is no vertex 0: hMETIS counts from 1")
    if vertices and max(vertices) > header.vertices:
        raise EventError(f"vertex {max(vertices)} is above the header's {header.vertices} vertices")
    return {"vertices": vertices, "weight": numbers[0] if header.edge_weights else 1}


class IntegerWeights(NamedTuple):
    weights: Array
    scale: float
    error: float
    """The largest relative change of a weight, which bounds the change of any cut or energy."""


def integer_weights(hypergraph: Hypergraph) -> IntegerWeights:
    """Weights for a partitioner that takes only 32-bit integers, with their scale and the error that this adds.

    The scale is the least power of ten that makes the weights whole, or else the greatest at which no cut overflows.

    Args:
        hypergraph: The weights come in the order of its hyperedges.

    >>> integer_weights(Hypergraph.from_edges([([1, 2], 2.5), ([2, 3], 4)]))
    IntegerWeights(weights=array([25, 40]), scale=10.0, error=0.0)
    """
    if not len(hypergraph):
        return IntegerWeights(np.zeros(0, np.int64), 1.0, 0.0)
    worst_cut = float(hypergraph.weights @ (np.diff(hypergraph.starts) - 1))
    greatest = math.floor(math.log10(_WEIGHT_BUDGET / worst_cut))
    for exponent in range(min(0, greatest), greatest + 1):
        scaled = hypergraph.weights * 10.0**exponent
        rounded = np.maximum(1, np.rint(scaled))
        if (error := float(np.max(np.abs(rounded / scaled - 1)))) < 1e-12:
            error = 0.0
            break
    return IntegerWeights(rounded.astype(np.int64), 10.0**exponent, error)


def write_hmetis(hypergraph: Hypergraph, file: BinaryIO) -> str:
    weights, scale, error = integer_weights(hypergraph)
    note = f"weights are multiplied by {scale:g} and rounded, which adds an error of at most {error:.2g}"
    file.write(f"% The {note}\n{len(hypergraph)} {len(hypergraph.labels)} 1\n".encode())
    pins = (hypergraph.pins + 1).tolist()
    starts = hypergraph.starts.tolist()
    for edge, weight in enumerate(weights.tolist()):
        file.write(f"{weight} {' '.join(map(str, pins[starts[edge] : starts[edge + 1]]))}\n".encode())
    return note
