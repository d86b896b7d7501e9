"""Tells how a key or a value is encoded, and decodes it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from uuid import UUID

from connectors.records.formats.json_values import JsonReader
from connectors.records.formats.logical_types import Wanted
from stream_sparsifier.errors import EventError

if TYPE_CHECKING:
    from connectors.records.formats.registry import Registry
    from connectors.records.formats.schemas import Reader

Headers = Sequence[tuple[bytes, bytes | None]]
HeadersOf = Callable[[int], Headers]
"""Gives the headers of the record at an index."""

JSON_KEY_STARTS = (b"{", b'"')
SCHEMA_HEADER_ENDING = b"_schema_id"
KEY_SCHEMA_HEADER = b"__key_schema_id"
VALUE_SCHEMA_HEADER = b"__value_schema_id"

# Confluent's framing begins with a version byte. After 0 comes an id of 4 bytes, and after 1 a GUID of 16.
_FRAME_BYTES = {b"\0": 5, b"\1": 17}


def is_framed(data: bytes) -> bool:
    return len(data) >= _FRAME_BYTES.get(data[:1], len(data) + 1)


class Deserializer:
    """Decimals and times are converted only in the fields that are `wanted`."""

    def __init__(self, registry: "Registry | None", wanted: Wanted) -> None:
        self._json = JsonReader(wanted.paths)
        self.schemas = None
        if registry:
            from connectors.records.formats.schemas import Schemas  # Loading HTTP and TLS would slow every start.

            self.schemas = Schemas(registry, wanted)

    def value(self, data: bytes, headers: Headers) -> Any:
        if framed := self._framed(data, headers, VALUE_SCHEMA_HEADER):
            return self._read_framed(framed)
        return self._json.read(data)

    def key(self, data: bytes, headers: Headers) -> Any:
        """A key that is neither framed nor a JSON object or string is text."""
        if framed := self._framed(data, headers, KEY_SCHEMA_HEADER):
            return self._read_framed(framed)
        if data.startswith(JSON_KEY_STARTS):
            try:
                return self._json.read(data)
            except EventError:
                pass
        if is_framed(data):
            raise EventError("the key is in a schema registry's framing: add --schema-registry URL", "syntax")
        try:
            return data.decode()
        except UnicodeDecodeError:
            raise EventError("the key is not UTF-8 text", "syntax") from None

    def as_json(self, values: Sequence[bytes | None], headers: HeadersOf | None) -> Sequence[bytes | None]:
        """The values, with each framed one as JSON that the mapping reads in the same way, or else as empty bytes."""
        if not self.schemas:
            return values
        texts = list(values)
        by_frame: dict[bytes, tuple[list[int], list[bytes]]] = defaultdict(lambda: ([], []))
        for index, data in enumerate(values):
            if data is not None and headers:
                texts[index] = b""
                with suppress(EventError):
                    texts[index] = self._framed(data, headers(index), VALUE_SCHEMA_HEADER) or data
                data = texts[index]
            if data and len(data) >= (size := _FRAME_BYTES.get(data[:1], 0)) > 0:
                indexes, bodies = by_frame[data[:size]]
                indexes.append(index)
                bodies.append(data[size:])
        for frame, (indexes, bodies) in by_frame.items():
            # The kernels decline the framed bytes that are left. They are refused later, with the reason.
            with suppress(EventError):
                for index, text in zip(indexes, self._reader(frame).as_json(bodies), strict=True):
                    texts[index] = text
        return texts

    def _framed(self, data: bytes, headers: Headers, header_name: bytes) -> bytes | None:
        """The data with its frame in front, wherever the frame was. None if it has none."""
        if not self.schemas:
            return None
        if headers and (frame := dict(headers).get(header_name)):
            if not is_framed(frame):
                raise EventError(f"the header {header_name.decode()} does not hold a schema id", "syntax")
            return frame + data
        return data if is_framed(data) else None

    def _read_framed(self, data: bytes) -> Any:
        size = _FRAME_BYTES[data[:1]]
        return self._reader(data[:size]).read(data[size:])

    def _reader(self, frame: bytes) -> "Reader":
        assert self.schemas
        return self.schemas.reader(UUID(bytes=frame[1:]) if frame[0] else int.from_bytes(frame[1:]))
