"""Avro's binary encoding, read with the schema that it was written with."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import fastavro
import msgspec
from fastavro import _read_py

from connectors.records.formats.avro_to_json import AvroToJson
from connectors.records.formats.logical_types import Conversions, Wanted
from stream_sparsifier.errors import EventError


class AvroReader:
    """`imports` holds the texts of the schemas that `text` refers to, each after those that it needs."""

    def __init__(self, text: str, imports: dict[str, str], wanted: Wanted) -> None:
        named_types: dict[str, Any] = {}
        for imported in imports.values():
            fastavro.parse_schema(msgspec.json.decode(imported), named_types)
        parsed = fastavro.parse_schema(msgspec.json.decode(text), named_types)
        self._conversions = Conversions(parsed, wanted.paths, named_types)
        simplifier = _Simplifier(named_types)
        simplified = simplifier.simplified(parsed)
        self._schema = fastavro.parse_schema(simplified)
        self._to_json = None if simplifier.is_recursive else AvroToJson.of(simplified, wanted, self._conversions)
        # The compiled reader has no limit on depth, so damaged bytes could overflow the stack. Python's has one.
        reading: Any = _read_py if simplifier.is_recursive else fastavro
        self._read: Callable[..., Any] = reading.schemaless_reader

    def read(self, data: bytes) -> Any:
        if self._schema == "bytes":
            return data  # Confluent's serializers write these without a length.
        stream = io.BytesIO(data)
        try:
            value = self._read(stream, self._schema, None)
        except Exception as error:  # Damaged bytes lead fastavro into errors of many kinds.
            raise EventError(f"not valid Avro for its schema ({type(error).__name__})", "syntax") from None
        if stream.tell() != len(data):
            raise EventError("not valid Avro for its schema (bytes are left over)", "syntax")
        return self._conversions(value)

    def as_json(self, values: Sequence[bytes]) -> Sequence[bytes]:
        return self._to_json.texts(values) if self._to_json else [b""] * len(values)


class _Simplifier:
    """Rewrites a parsed schema to hold only what decoding needs, with each named type spelt out at its first use.

    Without logical types, fastavro leaves decimals and times to `Conversions`.
    """

    def __init__(self, named_types: dict[str, Any]) -> None:
        self.is_recursive = False
        self._named_types = named_types
        self._unfinished: set[str] = set()
        self._defined: set[str] = set()
        self._take_no_bytes = {"null"}

    def simplified(self, schema: Any) -> Any:
        if isinstance(schema, list):
            return list(map(self.simplified, schema))
        if isinstance(schema, str):
            return self._named(self._named_types[schema]) if schema in self._named_types else schema
        kind = schema["type"]
        if kind in ("record", "error", "enum", "fixed"):
            return self._named(schema)
        if kind == "map":
            return {"type": kind, "values": self.simplified(schema["values"])}
        if kind != "array":
            return self.simplified(kind)
        defined_before = set(self._defined)
        items = self.simplified(schema["items"])
        if self._takes_no_bytes(items):
            # A damaged count of such items would be read for ever. No item fits an empty union, so only [] passes.
            self._defined = defined_before
            items = []
        return {"type": kind, "items": items}

    def _named(self, schema: dict[str, Any]) -> Any:
        name = schema["name"]
        if name in self._defined:
            self.is_recursive |= name in self._unfinished
            return name
        self._defined.add(name)
        plain: dict[str, Any] = {
            keyword: schema[keyword] for keyword in ("type", "name", "symbols", "size") if keyword in schema
        }
        if "fields" in schema:
            self._unfinished.add(name)
            plain["fields"] = [
                {"name": each["name"], "type": self.simplified(each["type"])} for each in schema["fields"]
            ]
            self._unfinished.remove(name)
            if all(self._takes_no_bytes(field["type"]) for field in plain["fields"]):
                self._take_no_bytes.add(name)
        elif schema.get("size") == 0:
            self._take_no_bytes.add(name)
        return plain

    def _takes_no_bytes(self, schema: Any) -> bool:
        name = schema.get("name") if isinstance(schema, dict) else schema
        return isinstance(name, str) and name in self._take_no_bytes
