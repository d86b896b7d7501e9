"""JSON that holds just the vertices: a list of lists, or a dictionary of lists whose keys name the hyperedges.

Either may stand under the key `edges` or `hyperedges` of an object, beside a list or dictionary of `weights`.
"""

import re
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from connectors.files.blocks import Block, Record, Unreadable, pack, quote
from connectors.files.evidence import CERTAIN, Evidence, Strength
from connectors.files.formats.final_weights import with_final_weights
from connectors.files.formats.json.start import JsonStart
from connectors.files.formats.json.stream import JsonStream
from connectors.files.formats.json.unread import refuse_other_json
from connectors.files.formats.listed_rows import hyperedges_or_rows
from connectors.files.formats.tables.names import names_role
from connectors.files.options import ReadOptions
from connectors.files.text.labels import parse_label
from connectors.files.text.source import Source
from stream_sparsifier.errors import EventError, InputError

_KEY = rb'"(?:[^"\\]++|\\.)*+"\s*:\s*'
_LIST = rb'(?:\[\s*\]\s*,\s*)*+\[\s*(?:["0-9-]|null)'
_LIST_OF_LISTS = rb"\[\s*(?:\[\s*)?" + _LIST
_DICTIONARY_OF_LISTS = rb"\{\s*(?:%b\[\s*\]\s*,\s*)*+%b%b" % (_KEY, _KEY, _LIST)
_BARE = re.compile(_LIST_OF_LISTS + b"|" + _DICTIONARY_OF_LISTS)
_WRAPPED = re.compile(rb'"(?:hyper[-_]?)?edges"\s*:\s*(?:%b)' % _BARE.pattern, re.IGNORECASE)
_WRAPPER_KEY = re.compile(r"(hyper[-_]?)?edges", re.IGNORECASE)
_OTHER_FORMATS_KEY = re.compile(rb'"(op|vertices|incidences)"\s*:', re.IGNORECASE)
_DESCRIPTION = "lists of vertices"


def recognise(source: Source, options: ReadOptions) -> Iterator[Evidence]:
    start = JsonStart(source)
    if start.opening not in (b"[", b"{") or (start.named_as_lines and not options.format):
        return
    if not options.format:
        refuse_other_json(start)
    if start.opening == b"{" and _WRAPPED.search(start.text) and b'"incidences"' not in start.text:
        if start.is_one_document:
            yield CERTAIN._replace(read=partial(_read_wrapped, options=options))
        return
    if not _BARE.match(start.text) or (start.opening == b"{" and _OTHER_FORMATS_KEY.search(start.text)):
        return
    is_record = isinstance(start.value, dict) and any(memoryview(item)[:1] != b"[" for item in start.value.values())
    if is_record or not start.is_one_document:
        return
    if start.opening == b"[" and options.layout != "adjacency":
        yield from hyperedges_or_rows(source, options, "lists", partial(_rows, source))
        return
    lists = _whole_dictionary(source) if start.opening == b"{" and not options.layout and not options.format else {}
    if _is_table(lists):
        raise InputError(
            f"{source.name}: the lists look like the columns of a table, which is read from CSV or Parquet. "
            "Add --format lists if each is a hyperedge"
        )
    if _is_adjacency(lists):
        yield Evidence(Strength.PLAUSIBLE, choice="--format lists")
        yield Evidence(
            Strength.PLAUSIBLE,
            "each key is listed under all that it lists",
            "each vertex's neighbours",
            "--layout adjacency",
            partial(read, options=replace(options, layout="adjacency")),
        )
    else:
        yield CERTAIN._replace(title="each vertex's neighbours" if options.layout == "adjacency" else "")


def _whole_dictionary(source: Source) -> dict[str, list[Any]]:
    """Empty if the file is longer than a sample."""
    try:
        lists = JsonStream(source.copy_of_start(), _DESCRIPTION).value()
    except InputError:
        return {}
    return lists if all(isinstance(value, list) for value in lists.values()) else {}


def _is_table(lists: dict[str, list[Any]]) -> bool:
    is_named = all(any(names_role(key, role) for key in lists) for role in ("edge", "vertex"))
    return is_named and len(set(map(len, lists.values()))) == 1


def _is_adjacency(lists: dict[str, list[Any]]) -> bool:
    arcs = {(key, str(neighbour)) for key, neighbours in lists.items() for neighbour in neighbours}
    return bool(arcs) and all(head != tail and (tail, head) in arcs for head, tail in arcs)


def read(source: Source, options: ReadOptions) -> Iterator[Block]:
    stream = JsonStream(source, _DESCRIPTION)

    def records() -> Iterator[tuple[int, Record]]:
        members = hyperedges(stream)
        events = _edges_to_neighbours(members) if options.layout == "adjacency" else (_event(*m) for m in members)
        # A reading is tried on the start of a file, which may end anywhere.
        with suppress(InputError) if source.is_cut else nullcontext():
            yield from enumerate(events, 1)
            stream.finish()

    return pack(with_final_weights(records(), source, options), partial(_place, source))


def _rows(source: Source) -> Iterator[tuple[int, Record]]:
    """Each list as it stands, since a null in a row holds the place of its column."""
    stream = JsonStream(source, _DESCRIPTION)
    yield from enumerate(({"vertices": items} for _, items in hyperedges(stream)), 1)
    stream.finish()


def _read_wrapped(source: Source, options: ReadOptions) -> Iterator[Block]:
    stream = JsonStream(source, _DESCRIPTION)
    members: list[tuple[str | None, Any]] = []
    weights: Any = None
    for key in stream.keys():  # noqa: SIM118
        if _WRAPPER_KEY.fullmatch(key):
            members += hyperedges(stream)
        elif re.fullmatch(r"((hyper)?edge[-_]?)?weights?", key, re.IGNORECASE) and options.weight_column != "":
            weights = stream.value()
        else:
            stream.skip()
            source.description.skip("other key")
    stream.finish()
    if weights is not None and (not isinstance(weights, list | dict) or len(weights) != len(members)):
        raise InputError(f"{source.name}: the weights are not one for each of the {len(members):,} hyperedges")
    if isinstance(weights, dict):
        weights = [weights.get(name or str(number), "absent") for number, (name, _) in enumerate(members)]
    events = (_event(*member, weights[number] if weights else None) for number, member in enumerate(members))
    return pack(enumerate(events, 1), partial(_place, source))


def hyperedges(stream: JsonStream) -> Iterator[tuple[str | None, Any]]:
    """The name, if any, and the value of each item of the list or dictionary at the cursor."""
    for piece in stream.pieces():
        items = stream.decode(piece, list | dict)
        yield from items.items() if isinstance(items, dict) else ((None, item) for item in items)


def _event(name: str | None, vertices: Any, weight: Any = None) -> Record:
    if not isinstance(vertices, list):
        return Unreadable(EventError(f"a hyperedge is a list of vertices, not {quote(vertices)}"), repr(vertices))
    if len(vertices) == 2 and isinstance(vertices[0], list) and weight is None:
        vertices, weight = vertices
    # pandas pads short rows with nulls, and that turns a column of integers into floats.
    labels = [int(v) if isinstance(v, float) and v.is_integer() else v for v in vertices if v is not None]
    return {"id": name, "vertices": labels, "weight": weight} if name or weight is not None else {"vertices": labels}


def _edges_to_neighbours(members: Iterator[tuple[str | None, Any]]) -> Iterator[Record]:
    seen: set[frozenset[str]] = set()
    for number, (name, neighbours) in enumerate(members):
        for neighbour in neighbours if isinstance(neighbours, list) else [None]:
            # JSON has made every key a string.
            vertex = number if name is None else name if isinstance(neighbour, str) else parse_label(name)
            if (pair := frozenset(map(repr, (vertex, neighbour)))) not in seen:
                seen.add(pair)
                yield {"vertices": [vertex, neighbour]}


def _place(source: Source, number: int) -> str:
    return f"{source.name}, hyperedge {number}"
