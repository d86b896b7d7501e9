"""Events as JSON Lines, or as one JSON array."""

import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import msgspec

from connectors.files.blocks import TOO_LONG, Block, line_of, pack
from connectors.files.options import ReadOptions
from connectors.files.text.source import NOT_UTF8, Source, without_inner_marks
from stream_sparsifier.errors import InputError
from stream_sparsifier.events import MAX_DEPTH, MAX_WEIGHT
from stream_sparsifier.hypergraph import Hypergraph

_COMMENT_LINE = re.compile(rb"\n[#%].*")


def read_json_lines(source: Source, options: ReadOptions) -> Iterator[Block]:
    for first, data in source.blocks():
        if data is None:
            yield from pack([(first, TOO_LONG)], line_of(source.name))
        else:
            yield Block(_without_comments(without_inner_marks(data)), line_of(source.name, first))


def read_json_array(source: Source, options: ReadOptions) -> Iterator[Block]:
    events = decode_document(source, source.document(), list[msgspec.Raw], "a JSON array of events")
    lines = (bytes(event).replace(b"\n", b" ") for event in source.bar.track(events, len(events)))
    return pack(enumerate(lines, 1), lambda number: f"{source.name}, event {number}")


def decode_document(source: Source, document: bytes, shape: Any, description: str) -> Any:
    document = _without_comments(document)
    try:
        if not document.isascii():
            document.decode()
        return msgspec.json.decode(document, type=shape)
    except UnicodeDecodeError as error:
        raise source.error(document.count(b"\n", 0, error.start) + 1, NOT_UTF8) from None
    except RecursionError:
        raise InputError(f"{source.name}: nested deeper than the limit of {MAX_DEPTH} levels") from None
    except msgspec.ValidationError as error:
        raise InputError(f"{source.name}: not {description}: {error}") from None
    except msgspec.DecodeError as error:
        byte = re.search(r"\(byte (\d+)\)", str(error))
        line = document.count(b"\n", 0, int(byte[1]) if byte else len(document) - 1) + 1
        raise source.error(line, f"not {description}: {error}") from None


def _without_comments(text: bytes) -> bytes:
    """No line of JSON can begin with a comment's mark, since a string cannot span lines."""
    return _COMMENT_LINE.sub(b"\n", b"\n" + text)[1:] if b"#" in text or b"%" in text else text


def write_json_lines(hypergraph: Hypergraph, file: BinaryIO) -> None:
    file.writelines(event + b"\n" for event in _events(hypergraph))


def write_json_array(hypergraph: Hypergraph, file: BinaryIO) -> None:
    file.write(b"[\n" + b",\n".join(_events(hypergraph)) + b"\n]\n")


def _events(hypergraph: Hypergraph) -> Iterator[bytes]:
    for number, (vertices, weight) in enumerate(hypergraph):
        # A sum of weights may be too large for an `insert`; `add` allows it.
        op = "insert" if weight <= MAX_WEIGHT else "add"
        yield msgspec.json.encode({"op": op, "id": str(number), "vertices": vertices, "weight": weight})
