"""One decoded record to the events that it stands for. This is the definition; `projection` is a faster twin."""

import functools
from typing import Any, Protocol

from connectors.records.mapping import debezium
from connectors.records.mapping.options import Mapping
from connectors.records.mapping.paths import HEADER, KEY, MISSING, ROW, FieldPath, follow
from connectors.records.mapping.values import joined_id, shown, to_label, to_milliseconds, to_weight
from stream_sparsifier.decoding import packed
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import OPS, Event, label_bytes

Outcome = Event | list[Event] | bytes
"""Events that have yet to be checked, or one that is already packed because JSON cannot express it."""

_LABEL_TYPES = {str, int}
_DELETING_OPS = ("delete", "remove")
_MARKED_WITHOUT_ID = (
    "--op-field marks the row as deleted: name its primary key with --id-field, to tell it from equal rows"
)


class Record(Protocol):
    """The key and the headers are decoded only when they are asked for."""

    value: Any
    time: int | None

    @property
    def key(self) -> Any: ...

    @property
    def headers(self) -> dict[str, Any]: ...


class Mapper:
    """Raises `EventError` for a record that the mapping does not fit.

    A row becomes an event whose id names the row, and whose vertices are its hyperedge's id and then its vertex.
    """

    def __init__(self, mapping: Mapping, *, timed: bool, id_from_key: bool, partitions: int) -> None:
        self._mapping = mapping
        self._has_rows = mapping.has_rows
        self._timed = timed
        self._id_from_key = id_from_key
        self._partitions = partitions
        self._delete_values = {text.lower() for text in mapping.delete_value or ()}
        self._fields_among = functools.lru_cache(256)(functools.partial(_Fields, mapping))

    def events(self, record: Record) -> Outcome:
        value = record.value
        if type(value) is not list:
            return self._events_of(value, record)
        events: list[Event] = []
        for number, item in enumerate(value, 1):
            try:
                outcome = self._events_of(item, record)
                if isinstance(outcome, bytes):
                    raise EventError("a truncate must be a record of its own")
            except EventError as error:
                raise EventError(f"item {number} of the array: {error}", error.cause) from None
            events += outcome if isinstance(outcome, list) else [outcome]
        if self._id_from_key and len(events) > 1 and any(event.id == self._key_as_id(record) for event in events[1:]):
            raise EventError("one key cannot name the several events of an array")
        return events

    def tombstone(self, record: Record, follows_its_key: bool) -> bytes:
        """`follows_its_key` says that the record before had the same key and was a delete, as Debezium's is."""
        key = record.key
        if key is None:
            return b""
        fields = self._fields_among(tuple(key) if type(key) is dict else ())
        parts = [find(path, key, record) for path in fields.id]
        if parts and all(part is not MISSING and part is not None for part in parts):
            identifier = joined_id(
                [self._id_part(part, path, record) for part, path in zip(parts, fields.id, strict=True)]
            )
        elif self._id_from_key:
            identifier = self._key_as_id(record)
        elif follows_its_key:
            return b""
        elif type(key) is dict or self._has_rows or self._mapping.envelope:
            raise EventError(
                f"a tombstone whose key, {shown(key)}, does not hold the id: if the key is the id, add --id-from-key; "
                "if a field of it is, use --id-field @key.FIELD",
                "tombstone",
            )
        else:
            return packed.pack(packed.PROBE, label_bytes(self._key_as_id(record), "the key"))
        # Kafka's time would move a clock that otherwise follows the times in the records.
        time = None if self._mapping.timestamp_field or self._mapping.envelope else record.time
        op = packed.FORGET if follows_its_key else packed.DELETE
        return packed.pack(op, label_bytes(identifier, "an id"), time=time)

    def _events_of(self, value: Any, record: Record) -> Outcome:
        if type(value) is not dict:
            if value is None and self._mapping.envelope:
                return []  # A dump of a topic shows a tombstone as null.
            raise EventError(f"a record is an object with fields, not {shown(value)}")
        if not self._mapping.envelope:
            if debezium.is_unwrapped_delete(value) and not self._op_field_follows_mark(value, record):
                raise EventError("it would insert a row that is marked as deleted")
            return self._event(value, record, record.time)
        if debezium.is_change_event(value):
            return self._change(value, record)
        if debezium.is_unwrapped_delete(value):
            return self._removal(value, record, record.time)
        event = self._event(value, record, record.time)
        if event.id is None:
            raise EventError("in Debezium's unwrapped form an update looks like an insert, so --id-field is needed")
        return event

    def _op_field_follows_mark(self, row: dict[str, Any], record: Record) -> bool:
        """Whether --op-field reads Debezium's mark of a deleted row itself, or at least deletes this row too."""
        if not (paths := self._mapping.op_field):
            return False
        return self._mapping.op_field_is_debezium_mark or self._op(paths[0], row, record) in _DELETING_OPS

    def _change(self, change: dict[str, Any], record: Record) -> Outcome:
        op = change["op"]
        if op == debezium.MESSAGE:
            return []
        if op == debezium.TRUNCATE:
            if self._partitions > 1:
                raise EventError(
                    f"the table was truncated, but Debezium tells only one of the topic's {self._partitions} "
                    "partitions, so the others would keep their rows. Take a new snapshot into a new topic, and from "
                    "then on empty the table with DELETE or use a topic of one partition",
                    "truncate",
                )
            return packed.pack(packed.CLEAR)
        time = follow(change, ("source", "ts_ms"))
        if type(time) is not int:
            time = record.time
        before = _row_of(change, "before")
        if op == debezium.DELETE:
            return self._removal(before or {}, record, time)
        after = _row_of(change, "after")
        if after is None:
            raise EventError("the change event has no row in `after`")
        event = self._event(after, record, time)
        if event.id is None and event.op in _DELETING_OPS:
            raise EventError(_MARKED_WITHOUT_ID)
        if op != debezium.UPDATE:
            return event
        if event.id is None:
            return [self._removal(before or {}, record, time), event]
        # Unless the id is the primary key, an update can change it.
        old_id = self._old_id(before, record) if before else None
        return event if old_id is None or str(old_id) == str(event.id) else [Event("delete", old_id), event]

    def _removal(self, before: dict[str, Any], record: Record, time: int | None) -> Event:
        """Removes an old row, of which the database may have logged only the primary key."""
        if type(record.key) is dict:
            before = record.key | before
        fields = self._fields_among(tuple(before))
        time = self._time(fields, before, record, time, required=False)
        if (identifier := self._old_id(before, record)) is not None:
            return Event("delete", identifier, timestamp=time)
        needed = fields.id or (*fields.edge, *fields.vertices)
        if fields.id or not needed or any(self._is_left_out(path, before, record) for path in needed):
            raise EventError(
                f"the change event lacks the old row's `{'`, `'.join(map(str, needed)) or 'vertices'}`: "
                f"name the primary key with --id-field, or {debezium.FULL_IDENTITY}"
            )
        event = self._event(before, record, time, deletes=True)
        if event.op in _DELETING_OPS:
            raise EventError(_MARKED_WITHOUT_ID)
        event.op = "delete"
        return event

    def _old_id(self, before: dict[str, Any], record: Record) -> str | int | None:
        fields = self._fields_among(tuple(before))
        if any(self._is_left_out(path, before, record) for path in fields.id):
            return None
        return self._id(fields, before, record)

    def _is_left_out(self, path: FieldPath, before: dict[str, Any], record: Record) -> bool:
        """Whether the old row's value at this path is absent, or may only stand in for the real one.

        By default PostgreSQL logs only the primary key of an old row. Debezium then fills each other column with null
        or, if the column is NOT NULL, with an empty string or a zero. Such a value is believed only if another column
        that the mapping reads, outside the key, has a real one. The rest prove nothing, since they may have defaults.
        """
        value = find(path, before, record)
        if value is MISSING:
            return True
        key = record.key if type(record.key) is dict else {}
        if value or path.source != ROW or path.steps[0] in key:
            return False
        fields = self._fields_among(tuple(before))
        others = (*fields.id, *fields.edge, *fields.vertices)
        values = [find(other, before, record) for other in others if other.source == ROW and other.steps[0] not in key]
        has_real_value = any(other and other is not MISSING for other in values)
        if key:
            return not has_real_value
        # With no key to go by, that real value may be the primary key's. An id of zero is taken for one.
        return value != 0 or not (has_real_value or path in fields.id)

    def _event(self, row: dict[str, Any], record: Record, time: int | None, deletes: bool = False) -> Event:
        fields = self._fields_among(tuple(row))
        op = self._op(fields.op[0], row, record) if fields.op else None
        deletes = deletes or op in _DELETING_OPS
        identifier = self._id(fields, row, record)
        if fields.timestamp:
            time = self._time(fields, row, record, time, required=not deletes)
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

    def _op(self, path: FieldPath, row: dict[str, Any], record: Record) -> str | None:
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

    def _id(self, fields: "_Fields", row: dict[str, Any], record: Record) -> str | int | None:
        parts: list[str | int] = []
        for path in fields.id:
            value = find(path, row, record)
            if value is MISSING or value is None:
                if self._mapping.id_field and not self._id_from_key:
                    raise _absent(path, "--id-field", value, row)
                parts = []
                break
            parts.append(self._id_part(value, path, record))
        if not parts:
            return self._key_as_id(record) if self._id_from_key and record.key is not None else None
        return parts[0] if len(parts) == 1 else joined_id(parts)

    def _id_part(self, value: Any, path: FieldPath, record: Record) -> str | int:
        if type(value) in _LABEL_TYPES:
            return value
        return self._key_as_id(record) if path.source == KEY and not path.steps else to_label(value, path)

    def _key_as_id(self, record: Record) -> str:
        key = record.key
        values = [key[name] for name in sorted(key)] if type(key) is dict else [key]
        return joined_id([to_label(value, KEY) for value in values])

    def _time(
        self, fields: "_Fields", row: dict[str, Any], record: Record, default: int | None, required: bool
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
            raise EventError(str(_absent(path, "--timestamp-field", value, row)), "timestamp")
        except EventError:
            if self._timed and required:
                raise
            return None

    def _vertices(self, fields: "_Fields", row: dict[str, Any], record: Record) -> list[str | int]:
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
            raise _absent(fields.vertices[0], "--vertices-field", MISSING, row)
        return vertices

    def _labels(self, values: list[Any], path: FieldPath) -> list[str | int]:
        if not _LABEL_TYPES.issuperset(map(type, values)):
            values = [to_label(value, path) for value in values if value is not None]
        if self._mapping.envelope and (debezium.UNAVAILABLE in values or values == debezium.UNAVAILABLE_NUMBERS):
            raise EventError(f"PostgreSQL left `{path}` out, as it is long and unchanged: {debezium.FULL_IDENTITY}")
        return [f"{path.prefix}:{value}" for value in values] if path.prefix else values

    def _membership(self, fields: "_Fields", row: dict[str, Any], record: Record) -> list[str | int]:
        """The hyperedge's id and the vertex. If either is null, the row is in no hyperedge."""
        parts = []
        for path in fields.edge:
            if (value := find(path, row, record)) is MISSING:
                raise _absent(path, "--edge-field", value, row)
            if value is not None:
                parts.append(self._id_part(value, path, record))
        (path,) = fields.vertices
        if (vertex := find(path, row, record)) is MISSING:
            raise _absent(path, "--vertex-field", vertex, row)
        if vertex is None or len(parts) < len(fields.edge):
            return []
        return [joined_id(parts), *self._labels([vertex], path)]


def find(path: FieldPath, row: Any, record: Record) -> Any:
    """What the record holds at this path, or `MISSING`."""
    steps, source, _ = path
    if source == ROW:
        return row.get(steps[0], MISSING) if len(steps) == 1 and type(row) is dict else follow(row, steps)
    if source == HEADER:
        return follow(record.headers, steps)
    return follow(record.key if source == KEY else record.value, steps)


class _Fields:
    """The paths to read in a row that has these field names: those of the options, and the usual ones that it has."""

    def __init__(self, mapping: Mapping, names: tuple[str, ...]) -> None:
        usual: dict[str, tuple[FieldPath, ...]] = {}
        usual_names = mapping.usual_names
        for name in names:
            if (lowered := str(name).lower()) in usual_names:
                if lowered in usual:
                    raise EventError(f"the field `{lowered}` is given twice, in different letter case")
                usual[lowered] = (FieldPath((name,)),)
        self.op = mapping.op_field or usual.get("op", ())
        self.id = mapping.id_field or usual.get("id", ())
        self.edge = mapping.edge_field or ()
        self.vertices = mapping.vertex_field or mapping.vertices_field or usual.get("vertices", ())
        self.weight = mapping.weight_field or usual.get("weight", ())
        self.timestamp = mapping.timestamp_field or usual.get("timestamp", ())


def _row_of(change: dict[str, Any], side: str) -> dict[str, Any] | None:
    row = change.get(side)
    if row is not None and type(row) is not dict:
        raise EventError(f"`{side}` of the change event is {shown(row)}, and not a row")
    return row


def _absent(path: FieldPath, option: str, value: object, row: dict[str, Any]) -> EventError:
    if value is None:
        return EventError(f"`{path}` ({option}) is null")
    message = f"the record has no `{path}` ({option})"
    if path.source != ROW:
        return EventError(message)
    # Name what stands at the last step that could be taken.
    steps = path.steps[:-1]
    while (reached := follow(row, steps)) is MISSING:
        steps = steps[:-1]
    place = f"`{FieldPath(steps)}`" if steps else "it"
    if type(reached) is list and None not in steps:
        return EventError(f"{message}: {place} is a list, so write [] after it")
    if type(reached) is list and reached:
        reached = reached[0]
    if type(reached) is dict:
        names = ", ".join(str(FieldPath((str(name)[:40],))) for name in list(reached)[:12])
        return EventError(f"{message}: {place} has {names or 'no fields'}")
    return EventError(f"{message}: {place} is {shown(reached)}")
