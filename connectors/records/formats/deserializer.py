"""Tells how a key or a value is encoded, and decodes it."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any
from uuid import UUID

from connectors.records.formats.json_values import JsonReader
from connectors.records.formats.logical_types import Names
from stream_sparsifier.errors import EventError

if TYPE_CHECKING:
    from connectors.records.formats.registry import Registry

Headers = Sequence[tuple[bytes, bytes | None]]
HeadersOf = Callable[[int], Headers]
"""Gives the headers of the record at an index."""

SCHEMA_HEADER_ENDING = b"_schema_id"
KEY_SCHEMA_HEADER = b"__key_schema_id"
VALUE_SCHEMA_HEADER = b"__value_schema_id"

# Confluent's framing begins with a version byte. After 0 comes an id of 4 bytes, and after 1 a GUID of 16.
_FRAME_BYTES = {b"\0": 5, b"\1": 17}


def is_framed(data: bytes) -> bool:
    return len(data) >= _FRAME_BYTES.get(data[:1], len(data) + 1)


class Deserializer:
    """`wanted` holds the names along each path whose decimals and times are to be converted."""

    def __init__(self, registry: "Registry | None", wanted: Sequence[Names]) -> None:
        self._json = JsonReader(wanted)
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
        if data.startswith((b"{", b'"')):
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
        assert self.schemas
        if data[0] == 0:
            return self.schemas.reader(int.from_bytes(data[1:5])).read(data[5:])
        return self.schemas.reader(UUID(bytes=data[1:17])).read(data[17:])
