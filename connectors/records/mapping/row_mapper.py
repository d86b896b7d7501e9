"""One row, which is a record's object or one side of a change event, to one event."""

import functools
from typing import Any

from connectors.records.mapping import debezium
from connectors.records.mapping.fields import Fields, Record, absent, find
from connectors.records.mapping.options import Mapping
from connectors.records.mapping.paths import KEY, MISSING, FieldPath
from connectors.records.mapping.values import joined_id, shown, to_label, to_milliseconds, to_weight
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import OPS, Event

DELETING_OPS = ("delete", "remove")
_LABEL_TYPES = {str, int}


class RowMapper:
    """Under `--edge-field`, the event's id names the row, and its vertices are the hyperedge's id and the vertex."""

    def __init__(self, mapping: Mapping, *, timed: bool, id_from_key: bool) -> None:
        self._mapping = mapping
        self._has_rows = mapping.has_rows
        self._timed = timed
        self._id_from_key = id_from_key
        self._delete_values = {text.lower() for text in mapping.delete_value or ()}
        self.fields_among = functools.lru_cache(256)(functools.partial(Fields, mapping))

    def event(self, row: dict[str, Any], record: Record, time: int | None, deletes: bool = False) -> Event:
        fields = self.fields_among(tuple(row))
        op = self.op(fields.op[0], row, record) if fields.op else None
        deletes = deletes or op in DELETING_OPS
        identifier = self.id(fields, row, record)
        if fields.timestamp:
            time = self.time(fields, row, record, time, required=not deletes)
        if deletes and identifier is not None:
            return Event(op, identifier, timestamp=time)
        weight = None
        for path in fields.weight:
            if (value := find(path, row, record)) is not MISSING and value is not None:
                weight = self._weight(value, path)
        vertices = self._membership(fields, row, record) if self._has_rows else self._vertices(fields, row, record)
        return Event(op, identifier, vertices, weight, time)

    def _weight(self, value: Any, path: FieldPath) -> float | int:
        try:
            return to_weight(value, path, self._mapping.decimal_scale)
        except EventError as error:
            if self._mapping.weight_field:
                raise
            raise EventError(f"{error}. If it is not the hyperedge's, add --weight-field ''", error.cause) from None

    def op(self, path: FieldPath, row: dict[str, Any], record: Record) -> str | None:
        value = find(path, row, record)
        if value is MISSING or value is None:
            return None
        text = str(value).lower()
        if self._delete_values:
            return "delete" if text in self._delete_values else None
        if text not in OPS:
            raise EventError(
                f"`{path}` is {shown(value)}, and not one of {', '.join(OPS)}: name the values that delete with "
                "--op-field and --delete-value, or pass over the field with --op-field ''"
            )
        return text

    def id(self, fields: Fields, row: dict[str, Any], record: Record) -> str | int | None:
        parts: list[str | int] = []
        for path in fields.id:
            value = find(path, row, record)
            if value is MISSING or value is None:
                if self._mapping.id_field and not self._id_from_key:
                    raise absent(path, "--id-field", value, row)
                parts = []
                break
            parts.append(self.id_part(value, path, record))
        if not parts:
            return self.key_as_id(record) if self._id_from_key and record.key is not None else None
        return parts[0] if len(parts) == 1 else joined_id(parts)

    def id_part(self, value: Any, path: FieldPath, record: Record) -> str | int:
        if type(value) in _LABEL_TYPES:
            return value
        return self.key_as_id(record) if path.source == KEY and not path.steps else to_label(value, path)

    def key_as_id(self, record: Record) -> str:
        key = record.key
        values = [key[name] for name in sorted(key)] if type(key) is dict else [key]
        return joined_id([to_label(value, KEY) for value in values])

    def time(
        self, fields: Fields, row: dict[str, Any], record: Record, default: int | None, required: bool
    ) -> int | None:
        """A time that cannot be read matters only under a time window."""
        if not fields.timestamp:
            return default
        (path,) = fields.timestamp
        value = find(path, row, record)
        try:
            if value is not MISSING and value is not None:
                return to_milliseconds(value, self._mapping.timestamp_unit)
            if not self._mapping.timestamp_field:
                return default
            raise EventError(str(absent(path, "--timestamp-field", value, row)), "timestamp")
        except EventError:
            if self._timed and required:
                raise
            return None

    def _vertices(self, fields: Fields, row: dict[str, Any], record: Record) -> list[str | int]:
        """A field that is null or missing adds no vertex, but one of the fields must be there."""
        if not fields.vertices:
            raise EventError("an insert needs `vertices`")
        vertices: list[str | int] = []
        any_found = False
        for path in fields.vertices:
            found = find(path, row, record)
            if found is MISSING:
                continue
            any_found = True
            vertices += self._labels(found if type(found) is list else [found], path)
        if not any_found:
            raise absent(fields.vertices[0], "--vertices-field", MISSING, row)
        return vertices

    def _labels(self, values: list[Any], path: FieldPath) -> list[str | int]:
        if not _LABEL_TYPES.issuperset(map(type, values)):
            values = [to_label(value, path) for value in values if value is not None]
        if self._mapping.envelope and (debezium.UNAVAILABLE in values or values == debezium.UNAVAILABLE_NUMBERS):
            raise EventError(f"PostgreSQL left `{path}` out, as it is long and unchanged: {debezium.FULL_IDENTITY}")
        return [f"{path.prefix}:{value}" for value in values] if path.prefix else values

    def _membership(self, fields: Fields, row: dict[str, Any], record: Record) -> list[str | int]:
        """The hyperedge's id and the vertex. If either is null, the row is in no hyperedge."""
        parts = []
        for path in fields.edge:
            if (value := find(path, row, record)) is MISSING:
                raise absent(path, "--edge-field", value, row)
            if value is not None:
                parts.append(self.id_part(value, path, record))
        (path,) = fields.vertices
        if (vertex := find(path, row, record)) is MISSING:
            raise absent(path, "--vertex-field", vertex, row)
        if vertex is None or len(parts) < len(fields.edge):
            return []
        return [joined_id(parts), *self._labels([vertex], path)]
