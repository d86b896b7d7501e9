"""What every reader yields: events as JSON Lines, with the place that each came from."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from connectors.files.description import quote as quote
from connectors.files.text.compression import CHUNK_BYTES
from connectors.files.text.source import LINE_TOO_LONG
from stream_sparsifier.errors import EventError


class Unreadable(NamedTuple):
    """A record that the reader itself refuses, and its text."""

    error: EventError
    text: str = ""


@dataclass(frozen=True)
class Block:
    data: bytes
    place: Callable[[int], str]
    """Where the record on that line of `data`, counted from 0, stands in the file."""
    unreadable: Mapping[int, Unreadable] = field(default_factory=dict)
    """These lines of `data` hold a stand-in that the decoder refuses, so they count as any refused event does."""


Record = Mapping[str, object] | bytes | Unreadable
"""An event, its JSON on one line, or the reason why there is none."""

TOO_LONG = Unreadable(EventError(LINE_TOO_LONG, "limit"))

_STAND_IN = b"!"


def pack(records: Iterable[tuple[int, Record]], place: Callable[[int], str]) -> Iterator[Block]:
    """Gathers numbered records into blocks. `place` says where the record of a number stands."""
    remaining = iter(records)
    encode = msgspec.json.Encoder().encode
    while True:
        data = bytearray()
        numbers = list[int]()
        unreadable = {}
        for number, record in remaining:
            if isinstance(record, Unreadable):
                unreadable[len(numbers)] = record
                record = _STAND_IN
            data += record if isinstance(record, bytes) else encode(record)
            data += b"\n"
            numbers.append(number)
            if len(data) >= CHUNK_BYTES or len(unreadable) >= 1000:
                break
        if not numbers:
            return
        yield Block(bytes(data), numbered(place, numbers), unreadable)


def numbered(place: Callable[[int], str], numbers: Sequence[int]) -> Callable[[int], str]:
    return lambda record: place(numbers[record])


def line_of(name: str, first: int = 0) -> Callable[[int], str]:
    return lambda line: f"{name}:{first + line}"
