"""Avro's binary encoding, read with the schema that it was written with."""

import io
from collections.abc import Iterable
from typing import Any

import fastavro
import msgspec

from connectors.records.formats.logical_types import Conversions, Names
from stream_sparsifier.errors import EventError


class AvroReader:
    """`imports` are the texts of the schemas that `text` refers to, each after those that it needs."""

    def __init__(self, text: str, imports: dict[str, str], wanted: Iterable[Names]) -> None:
        schemas = [msgspec.json.decode(each) for each in (*imports.values(), text)]
        named_types: dict[str, Any] = {}
        for schema in schemas:
            parsed = fastavro.parse_schema(schema, named_types)
        self._conversions = Conversions(parsed, wanted, named_types)
        self._schema = fastavro.parse_schema(_self_contained(parsed, named_types, set()))

    def read(self, data: bytes) -> Any:
        if self._schema == "bytes":
            return data  # Confluent's serializers write these without a length.
        stream = io.BytesIO(data)
        try:
            value = fastavro.schemaless_reader(stream, self._schema, None)
        except Exception as error:  # Damaged bytes lead fastavro into errors of many kinds.
            raise EventError(f"not valid Avro for its schema ({type(error).__name__})", "syntax") from None
        if stream.tell() != len(data):
            raise EventError("not valid Avro for its schema (bytes are left over)", "syntax")
        return self._conversions(value)


def _self_contained(schema: Any, named_types: dict[str, Any], defined: set[str]) -> Any:
    """A parsed schema with each named type spelt out at its first use, and with only what decoding needs.

    Without logical types, fastavro leaves decimals and times to `Conversions`.
    """
    if isinstance(schema, list):
        return [_self_contained(branch, named_types, defined) for branch in schema]
    if isinstance(schema, str):
        if schema not in named_types or schema in defined:
            return schema
        schema = named_types[schema]
    kind = schema["type"]
    if kind in ("array", "map"):
        inner = "items" if kind == "array" else "values"
        return {"type": kind, inner: _self_contained(schema[inner], named_types, defined)}
    if kind not in ("record", "error", "enum", "fixed"):
        return _self_contained(kind, named_types, defined)
    if schema["name"] in defined:
        return schema["name"]
    defined.add(schema["name"])
    plain = {keyword: schema[keyword] for keyword in ("type", "name", "symbols", "size") if keyword in schema}
    if "fields" in schema:
        plain["fields"] = [
            {"name": field["name"], "type": _self_contained(field["type"], named_types, defined)}
            for field in schema["fields"]
        ]
    return plain
