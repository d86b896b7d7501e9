"""JSON values, with or without the wrapper of `schema` and `payload` that Kafka Connect puts around them."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec

from connectors.records.formats.logical_types import Conversions, Names
from stream_sparsifier.decoding.records import decode_json
from stream_sparsifier.events import MAX_LINE_BYTES


class _Wrapper(msgspec.Struct, forbid_unknown_fields=True):
    schema: msgspec.Raw
    payload: msgspec.Raw


_WRAPPER = msgspec.json.Decoder(_Wrapper)


def split_wrapper(data: bytes) -> tuple[bytes, bytes] | None:
    """The schema and the payload, if the data is Connect's wrapper."""
    if b'"payload"' not in data or len(data) > MAX_LINE_BYTES:
        return None
    try:
        wrapper = _WRAPPER.decode(data)
    except (msgspec.MsgspecError, UnicodeError, RecursionError):
        return None
    schema = bytes(wrapper.schema)
    return (schema, bytes(wrapper.payload)) if schema.startswith((b"{", b"null")) else None


class JsonReader:
    def __init__(self, wanted: Iterable[Names]) -> None:
        self._wanted = list(wanted)
        # Paths that lead through the wrapper show that the user means to see it.
        self._unwraps = not any(names[:1] == ("payload",) for names in self._wanted)
        # The schema is most of a record, and the same in each, so it is decoded only once.
        self._conversions_for = functools.lru_cache(16)(self._conversions)

    def read(self, data: bytes) -> Any:
        if self._unwraps and (parts := split_wrapper(data)):
            schema, payload = parts
            return self._conversions_for(schema)(decode_json(payload))
        return decode_json(data)

    def _conversions(self, schema: bytes) -> Conversions:
        return Conversions(decode_json(schema), self._wanted)


class JsonSchemaReader:
    """The JSON is not validated: the mapping checks all that it uses."""

    def __init__(self, text: str, wanted: Iterable[Names]) -> None:
        self._conversions = Conversions(msgspec.json.decode(text), wanted)

    def read(self, data: bytes) -> Any:
        return self._conversions(decode_json(data))

    def as_json(self, values: Sequence[bytes]) -> Sequence[bytes]:
        return [b""] * len(values) if self._conversions.converters else values
