"""One decoded record to the events that it stands for. This is the definition; `projection` is a faster twin."""

from typing import Any

from connectors.records.mapping import debezium
from connectors.records.mapping.change_mapper import ChangeMapper, Outcome
from connectors.records.mapping.fields import Record, find
from connectors.records.mapping.options import Mapping
from connectors.records.mapping.paths import MISSING
from connectors.records.mapping.row_mapper import DELETING_OPS, RowMapper
from connectors.records.mapping.values import joined_id, shown
from stream_sparsifier.decoding import packed
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import Event, label_bytes


class Mapper:
    """Raises `EventError` for a record that the mapping does not fit."""

    def __init__(self, mapping: Mapping, *, timed: bool, id_from_key: bool, partitions: int) -> None:
        self._mapping = mapping
        self._id_from_key = id_from_key
        self._rows = RowMapper(mapping, timed=timed, id_from_key=id_from_key)
        self._changes = ChangeMapper(self._rows, partitions)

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
        later = events[1:] if self._id_from_key else []
        if any(event.id == self._rows.key_as_id(record) for event in later):
            raise EventError("one key cannot name the several events of an array")
        return events

    def tombstone(self, record: Record, follows_its_key: bool) -> bytes:
        """`follows_its_key` says that the record before had the same key and was a delete, as Debezium's is."""
        key = record.key
        if key is None:
            return b""
        fields = self._rows.fields_among(tuple(key) if type(key) is dict else ())
        parts = [find(path, key, record) for path in fields.id]
        if parts and all(part is not MISSING and part is not None for part in parts):
            identifier = joined_id(
                [self._rows.id_part(part, path, record) for part, path in zip(parts, fields.id, strict=True)]
            )
        elif self._id_from_key:
            identifier = self._rows.key_as_id(record)
        elif follows_its_key:
            return b""
        elif type(key) is dict or self._mapping.has_rows or self._mapping.envelope:
            raise EventError(
                f"a tombstone whose key, {shown(key)}, does not hold the id: if the key is the id, add --id-from-key; "
                "if a field of it is, use --id-field @key.FIELD",
                "tombstone",
            )
        else:
            return packed.pack(packed.PROBE, label_bytes(self._rows.key_as_id(record), "the key"))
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
            return self._rows.event(value, record, record.time)
        if debezium.is_change_event(value):
            return self._changes.events(value, record)
        if debezium.is_unwrapped_delete(value):
            return self._changes.removal(value, record, record.time)
        event = self._rows.event(value, record, record.time)
        if event.id is None:
            raise EventError("in Debezium's unwrapped form an update looks like an insert, so --id-field is needed")
        return event

    def _op_field_follows_mark(self, row: dict[str, Any], record: Record) -> bool:
        """Whether --op-field reads Debezium's mark of a deleted row itself, or at least deletes this row too."""
        if not (paths := self._mapping.op_field):
            return False
        return self._mapping.op_field_is_debezium_mark or self._rows.op(paths[0], row, record) in DELETING_OPS
