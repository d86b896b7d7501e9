"""Edge lists that say what they are: KONECT's, and NetworkX's with a dictionary on each line.

An edge list with no such mark is a table of pairs, and `tables.layouts.pairs` weighs the evidence for that.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

from connectors.files.blocks import Block, Record, line_of, pack, quote
from connectors.files.evidence import CERTAIN, Evidence, Strength
from connectors.files.formats.graphs.laplacian import checked_laplacian
from connectors.files.formats.line_records import line_records
from connectors.files.formats.tables.delimited import DelimitedTable
from connectors.files.formats.tables.layout import Candidate, Layout
from connectors.files.formats.tables.layouts import as_evidence
from connectors.files.formats.tables.layouts.pairs import declared_pairs, named_pairs
from connectors.files.options import ReadOptions
from connectors.files.text.labels import parse_label, to_cell
from connectors.files.text.numbers import parse_time, parse_weight
from connectors.files.text.source import Source
from stream_sparsifier.errors import EventError, InputError
from stream_sparsifier.hypergraph import Hypergraph, Label

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+(\w*(?:weighted|signed|positive|dynamic))\b", re.IGNORECASE)
_DICTIONARY = re.compile(r"[\s,;|](\{(?:['\"].*:.*)?\})$")
_WRITTEN_HEADER = "# source target weight"
_TIME_KEYS = ("timestamp", "time")


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    sample = source.sample()
    if sample.data and all(map(_DICTIONARY.search, sample.data[:20])):
        yield CERTAIN._replace(title="NetworkX's edge list")
        return
    konect = next(filter(None, map(_KONECT.match, sample.top_comments)), None)
    is_written_here = sample.lines[:1] == [_WRITTEN_HEADER]
    if not (konect or options.format or is_written_here):
        return
    if konect and konect[2].lower() == "dynamic":
        yield CERTAIN._replace(title="KONECT's list of added and removed edges", read=_read_dynamic)
        return
    table = DelimitedTable(source, replace(options, separator=" ") if is_written_here else options)
    if not konect and (named := list(named_pairs(table, options))):
        yield from as_evidence(table, [named[0]._replace(strength=Strength.CERTAIN)], options)
        return
    layout = declared_pairs(table, options)
    if konect:
        layout = replace(layout, time_format="s")
    is_bipartite = options.layout in ("rows", "columns") or (konect and konect[1].lower() == "bip")
    if is_bipartite and options.layout != "adjacency":
        candidates = list(_sides(layout, options))
    else:
        candidates = [Candidate(layout, Strength.CERTAIN, "KONECT's edge list" if konect else "an edge list")]
    yield from as_evidence(table, candidates, options)


def _sides(pairs: Layout, options: ReadOptions) -> Iterator[Candidate]:
    """The two sides of a bipartite graph are numbered apart. One is taken as the hyperedges."""
    for name, side, strength in ("columns", 1, Strength.LIKELY), ("rows", 0, Strength.UNLIKELY):
        if options.layout in (None, name):
            layout = replace(pairs, edge=(side,), vertices=(1 - side,), weight=None)
            title = f"a bipartite graph whose {('first', 'second')[side]} column has the hyperedges"
            reason = "members usually come before their groups" if side else ""
            yield Candidate(layout, Strength.CERTAIN if options.layout else strength, title, f"--layout {name}", reason)


def _read_dynamic(source: Source) -> Iterator[Block]:
    def parse(line: str) -> list[Record]:
        words = line.split()
        if len(words) not in (3, 4) or words[2] not in ("1", "+1", "-1"):
            raise EventError(f"a change is `u v +1` or `u v -1`, then any time, not {quote(line)}", "syntax")
        op = "delete" if words[2] == "-1" else "insert"
        time = parse_time(words[3], "s") if words[3:] else None
        return [{"op": op, "vertices": list(map(parse_label, words[:2])), "timestamp": time}]

    if any(comment.lower().split()[1:2] == ["bip"] for comment in source.sample().top_comments):
        raise InputError(f"{source.name}: a bipartite graph with removals is not read: write its changes as events")
    return pack(line_records(source, parse), line_of(source.name))


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    """Lines of the form `u v {'weight': 2.5}`."""
    weight_key = "weight" if options.weight_column is None else options.weight_column
    time_keys = _TIME_KEYS if options.time_column is None else (options.time_column,)
    weight_pattern = _value_pattern(weight_key)
    time_pattern = _value_pattern(*time_keys)
    data = source.sample().data
    if (
        options.weight_column is None
        and not any(map(weight_pattern.search, data))
        and any(":" in line for line in data)
    ):
        source.description.warn("no edge has a weight; --weight-column names another key of the dictionaries")

    def parse(line: str) -> list[Record]:
        if not (dictionary := _DICTIONARY.search(line)):
            raise EventError(f"a line is two vertices and a dictionary, not {quote(line)}", "syntax")
        separator = line[dictionary.start()]
        ends = line[: dictionary.start()].split(None if separator == " " else separator)
        if len(ends) != 2:
            raise EventError(f"{quote(line[: dictionary.start()])} is not two vertices: write it with tabs", "syntax")
        fields: dict[str, object] = {"vertices": [parse_label(end.strip()) for end in ends]}
        if weight := weight_pattern.search(dictionary[1]):
            fields["weight"] = parse_weight(weight[1].strip("'\" "))
        if (options.needs_order or options.time_format) and (time := time_pattern.search(dictionary[1])):
            fields["timestamp"] = parse_time(time[1].strip("'\" "), options.time_format)
        return [fields]

    return pack(line_records(source, parse), line_of(source.name))


def _value_pattern(*keys: str) -> re.Pattern[str]:
    """NumPy 2 prints its numbers as `np.float64(2.5)`."""
    names = "|".join(map(re.escape, keys))
    return re.compile(rf"""[{{,]\s*['"](?:{names})['"]\s*:\s*(?:np\.\w+\()?([^,(){{}}]*)""", re.IGNORECASE)


def write_edge_list(hypergraph: Hypergraph, file: BinaryIO) -> str | None:
    """Lines of `u v weight`, which NetworkX's `read_weighted_edgelist` takes. A larger hyperedge becomes a clique."""
    from scipy.sparse import triu

    laplacian, caveat = checked_laplacian(hypergraph)
    edges = triu(laplacian, 1, format="csr").tocoo()
    written = list(map(_write_label, hypergraph.labels))
    file.write(f"{_WRITTEN_HEADER}\n".encode())
    for tail, head, weight in zip(edges.row.tolist(), edges.col.tolist(), (-edges.data).tolist(), strict=True):
        file.write(f"{written[tail]} {written[head]} {weight!r}\n".encode())
    quoted = "labels with spaces or marks are in quotes" if any(label[0] == '"' for label in written) else None
    return "; ".join(filter(None, [caveat, quoted])) or None


def _write_label(label: Label) -> str:
    if isinstance(label, str) and label.startswith(("#", "%")):
        raise InputError(f"the vertex {quote(label)} would begin a comment in an edge list: choose another format")
    cell = to_cell(label)
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[\s"]', cell) else cell
