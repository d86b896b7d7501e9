"""DIMACS graphs: `c` comments, one line `p edge n m`, and a line `e u v` or `a u v weight` for each edge."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from connectors.files.blocks import Block, quote
from connectors.files.evidence import CERTAIN, Evidence
from connectors.files.formats.graphs.entries import Entries, adjacency_blocks
from connectors.files.options import ReadOptions
from connectors.files.text.source import Source

_PROBLEM = re.compile(r"p\s+([a-z]+)\s+([0-9]{1,18})\s+([0-9]{1,18})(?:\s+[0-9]+)?", re.IGNORECASE)
# The PACE challenges leave the letter out.
_EDGE = re.compile(
    r"(?:[ea]\s+)?([0-9]{1,18})\s+([0-9]{1,18})(?:\s+(-?[0-9]+\.?[0-9]*(?:e[+-]?[0-9]+)?))?", re.IGNORECASE
)
_GRAPH_PROBLEMS = ("edge", "edges", "col", "clq", "sp", "max", "asn", "mat", "tw", "td", "ds", "cep", "graph")


def _is_comment(line: str) -> bool:
    return line[0] in "cC" and not line[1:2].isalnum()


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    first = next((line for line in source.sample().data if not _is_comment(line)), "")
    if (problem := _PROBLEM.fullmatch(first)) and problem[1].lower() in (*_GRAPH_PROBLEMS, "cnf", "wcnf", "min"):
        yield CERTAIN


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    lines = _without_comments(source)
    number, line = next(lines, (1, ""))
    if not (problem := _PROBLEM.fullmatch(line)) or problem[1].lower() not in _GRAPH_PROBLEMS:
        raise source.error(number, f"a DIMACS graph begins with `p edge n m` or `p sp n m`, not {quote(line)}")
    vertices = int(problem[2])
    promised = int(problem[3])
    tails = array("q")
    heads = array("q")
    numbers = array("q")
    weights = array("d")
    for number, line in lines:
        if line[0] in "nv":
            source.description.skip("vertex line")
            continue
        if not (edge := _EDGE.fullmatch(line)):
            raise source.error(number, f"an edge is `e u v` or `a u v weight`, not {quote(line)}")
        tails.append(int(edge[1]))
        heads.append(int(edge[2]))
        if not (1 <= tails[-1] <= vertices and 1 <= heads[-1] <= vertices):
            raise source.error(number, f"a vertex is outside the header's 1 to {vertices}")
        weights.append(float(edge[3] or 1))
        numbers.append(number)
    # Some published files count each edge at both its ends, and some list it at both.
    if promised not in (len(tails), 2 * len(tails), len(tails) / 2) and not source.is_cut:
        raise source.error(number, f"the header promises {promised:,} edges, but the file has {len(tails):,}")
    if promised == 2 * len(tails) > 0:
        source.description.warn(f"the header promises {promised:,} edges, and the file has half as many")
    return adjacency_blocks(source, Entries(*map(np.asarray, (tails, heads, weights, numbers))), options)


def _without_comments(source: Source) -> Iterator[tuple[int, str]]:
    for number, line in source.data_lines():
        if _is_comment(line):
            source.description.skip("comment line")
        else:
            yield number, line
