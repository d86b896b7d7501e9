"""Says what a refused record looks like, and which option to add."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from connectors.records.advice.suggestions import EPOCH_SECONDS, suggest_mapping
from connectors.records.errors import RegistryUnavailable
from connectors.records.formats.deserializer import is_framed
from connectors.records.formats.record import Record
from connectors.records.mapping import debezium
from connectors.records.mapping.fields import find
from connectors.records.mapping.options import Mapping
from connectors.records.mapping.paths import MISSING, FieldPath
from connectors.records.mapping.values import shown, to_milliseconds
from stream_sparsifier.errors import EventError

_BY_FIRST_BYTES = {
    b"Obj\x01": "an Avro container file, which is not read: write single records through a schema registry",
    b"\xc3\x01": "Avro's single-object encoding, which is not read: use Confluent's framing and --schema-registry",
    b"\x03\x00": "the framing of AWS Glue's registry, which is not read: use Confluent's and --schema-registry",
    b"\x03\x05": "the framing of AWS Glue's registry, which is not read: use Confluent's and --schema-registry",
    b"\x1f\x8b": "gzip, which is not read inside a record: leave it to the producer's compression.type",
    b"\xac\xed": "a serialized Java object, which is not read",
    b"<": "XML, which is not read",
    b"Struct{": "a row from Kafka Connect's StringConverter, which is not read: use its JsonConverter",
}
_REMEMBERED_SHAPES = 256


class Adviser:
    def __init__(self, mapping: Mapping, has_registry: bool) -> None:
        self._mapping = mapping
        self._has_registry = has_registry
        self._advice_by_shape: dict[tuple[Any, ...], str | None] = {}

    def explained(self, message: str, data: bytes, record: Record) -> str:
        """The message of a refusal, followed by advice if there is any."""
        try:
            value = record.decoded().value
        except EventError:
            advice = self._about_bytes(data, record)
        else:
            advice = self._about_value(value, record) if type(value) is dict else None
        return f"{message}. It looks like {advice}" if advice else message

    def warnings(self, sample: Sequence[Record], timed: bool) -> Iterator[tuple[str, str]]:
        """Likely mistakes in the options that refuse no record, each as the name of a log event and a message."""
        rows = list(self._rows_of(sample))
        for message in self._unseen_paths(rows):
            yield "path_not_found", message
        if timed and (path := self._time_in_seconds(rows)):
            yield (
                "doubtful_option",
                f"`{path}` looks like epoch seconds, but is read as milliseconds: add --timestamp-unit s",
            )
        for value in self._mapping.delete_value or ():
            if "," in value:
                yield "doubtful_option", f"--delete-value {shown(value)} is one value: repeat the option for several"

    def _time_in_seconds(self, rows: list[tuple[Any, Record]]) -> FieldPath | None:
        if self._mapping.timestamp_unit or self._mapping.timestamp_field == ():
            return None
        (path,) = self._mapping.timestamp_field or (FieldPath(("timestamp",)),)
        for row, record in rows:
            with suppress(EventError, RegistryUnavailable):
                if to_milliseconds(find(path, row, record), None) in EPOCH_SECONDS:
                    return path
        return None

    def _unseen_paths(self, rows: list[tuple[Any, Record]]) -> Iterator[str]:
        for option, paths in self._mapping.named_paths.items() if rows else ():
            for path in paths:
                try:
                    if all(find(path, row, record) is MISSING for row, record in rows):
                        yield f"None of the first {len(rows):,} record(s) has `{path}`: check {option}"
                except (EventError, RegistryUnavailable):
                    continue  # A key cannot be read. Its record is refused with the reason.

    def _rows_of(self, sample: Sequence[Record]) -> Iterator[tuple[Any, Record]]:
        for record in sample:
            try:
                value = record.decoded().value
            except EventError:
                continue
            for item in value if type(value) is list else [value]:
                row = item.get("after") if self._mapping.envelope and debezium.is_change_event(item) else item
                if type(row) is dict:
                    yield row, record

    def _about_bytes(self, data: bytes, record: Record) -> str | None:
        if is_framed(data):
            if self._has_registry:
                return None
            schema = f" (schema id {int.from_bytes(data[1:5])})" if data[0] == 0 else ""
            return f"Avro, Protobuf or JSON Schema in a schema registry's framing{schema}: add --schema-registry URL"
        if self._has_registry and record.raw_headers:
            return None
        for first_bytes, description in _BY_FIRST_BYTES.items():
            if data.startswith(first_bytes):
                return description
        start = data[:200].decode(errors="replace").lstrip("\ufeff \t\r\n")
        if start.startswith(("{", "[")) or not start:
            return None
        if "\ufffd" in start[:-1] or not "".join(start.split()).isprintable():
            if self._has_registry:
                return "binary data without a schema id, in its first bytes or in a header"
            return "binary data: if it is Avro or Protobuf with a schema id in a header, add --schema-registry URL"
        return "plain text, where a JSON object is needed"

    def _about_value(self, value: dict[str, Any], record: Record) -> str | None:
        """On a wrong topic every record comes here, so the advice for each set of field names is remembered."""
        shape = tuple(value)
        if debezium.is_change_event(value):
            shape += tuple(value["after"]) if type(value.get("after")) is dict else ("",)
        if shape not in self._advice_by_shape:
            if len(self._advice_by_shape) >= _REMEMBERED_SHAPES:
                self._advice_by_shape.clear()
            self._advice_by_shape[shape] = self._suggestion(value, record)
        return self._advice_by_shape[shape]

    def _suggestion(self, value: dict[str, Any], record: Record) -> str | None:
        mapping = self._mapping
        is_change = debezium.is_change_event(value)
        row = (value.get("after") or value.get("before")) if is_change else value
        knows_vertices = mapping.vertices_field or mapping.has_rows or _has_field(row, "vertices")
        if not mapping.envelope and (is_change or debezium.is_unwrapped(value)):
            looks = "a Debezium change event" if is_change else "Debezium's unwrapped form"
            if knows_vertices:
                return f"{looks}: add --envelope debezium"
        elif knows_vertices or set(map(str.lower, value)) <= {"op", "id", "weight", "timestamp"}:
            return None
        else:
            looks = "a record with field names of its own"
        suggested = suggest_mapping([record])
        if suggested.vertices_field or suggested.has_rows:
            return f"{looks}: try {suggested}, and check the result with `stream-sparsifier preview`"
        envelope = "add --envelope debezium, and " if suggested.envelope and not mapping.envelope else ""
        return f"{looks}: {envelope}name the vertices with --vertices-field, or --edge-field and --vertex-field"


def _has_field(row: Any, name: str) -> bool:
    return type(row) is dict and name in map(str.lower, row)
