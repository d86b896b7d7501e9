"""Tells a file's format from its name and content, and stops where two readings are possible."""

import re
from typing import Any

import msgspec

from connectors.files.formats import nverts_names
from connectors.files.options import ReadOptions
from connectors.files.text.source import SAMPLE_BYTES, Source, suffix_of
from stream_sparsifier.errors import InputError
from stream_sparsifier.events import MAX_LINE_BYTES

_BY_SUFFIX = {"hgr": "hmetis", "hmetis": "hmetis", "hif": "hif"}
_NOT_READ = {"graph": "a METIS graph", "metis": "a METIS graph", "mtx": "a matrix"}
_JSON_LINES_SUFFIXES = ("jsonl", "ndjson")
_HIF_KEY = re.compile(rb'"(incidences|network-type|nodes|edges)"\s*:', re.IGNORECASE)
_EVENT_KEY = re.compile(rb'"(op|vertices)"\s*:', re.IGNORECASE)


def detect_format(source: Source, options: ReadOptions) -> str:
    suffix = suffix_of(source.path)
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    if suffix in _NOT_READ:
        raise InputError(f"{source.name}: the name says {_NOT_READ[suffix]}, which is not read; --format overrides it")
    if nverts_names.is_part(source.path):
        return "nverts"
    if nverts_names.is_label_list(source.path):
        raise InputError(f"{source.name}: this lists a data set's labels; its hyperedges are in NAME-nverts.txt")
    if options.edge_column or options.vertex_column or not options.header:
        return "csv"
    first = source.first_line()
    if suffix not in ("csv", "tsv") and (first.startswith((b"{", b"[")) or suffix in ("json", *_JSON_LINES_SUFFIXES)):
        return _json_format(source, first, suffix)
    from connectors.files.text_detection import text_format  # JSON Lines starts sooner without it.

    return text_format(source, options, suffix)


def _json_format(source: Source, first: bytes, suffix: str) -> str:
    named_lines, fields = suffix in _JSON_LINES_SUFFIXES, _parse(first)
    if first.startswith(b"["):
        if len(first) > MAX_LINE_BYTES:
            return "jsonl" if named_lines else "json"
        if fields is None:
            return "jsonl" if named_lines and first.strip() != b"[" else "json"
        # A whole array on the first line is a packed record, unless it is all that a .json file holds.
        is_alone = suffix == "json" and source.peek(len(first) + SAMPLE_BYTES).strip() == first.strip()
        return "json" if is_alone else "jsonl"
    if named_lines or not first.startswith(b"{"):
        return "jsonl"
    if isinstance(fields, dict):
        names = {name.lower() for name in fields}
        is_event = names & {"op", "vertices"} or (suffix != "json" and "incidences" not in names)
        return "jsonl" if is_event else "hif"
    start = source.peek(SAMPLE_BYTES)
    hif_key, event_key = _HIF_KEY.search(start), _EVENT_KEY.search(start)
    if event_key and not (hif_key and (hif_key.start() < event_key.start() or b'"metadata"' in start)):
        return "jsonl"
    return "hif" if hif_key or suffix == "json" else "jsonl"


def _parse(line: bytes) -> Any:
    """The line's outer array or object, or None."""
    try:
        return msgspec.json.decode(line, type=list[msgspec.Raw] | dict[str, msgspec.Raw])
    except (msgspec.MsgspecError, UnicodeError, RecursionError):
        return None
