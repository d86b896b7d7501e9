"""Debezium's change events, with their rows `before` and `after`, to inserts and deletes."""

from typing import Any

from connectors.records.mapping import debezium
from connectors.records.mapping.fields import Record, find
from connectors.records.mapping.paths import MISSING, ROW, FieldPath, follow
from connectors.records.mapping.row_mapper import DELETING_OPS, RowMapper
from connectors.records.mapping.values import shown
from stream_sparsifier.decoding import packed
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import Event

Outcome = Event | list[Event] | bytes
"""Events that have yet to be checked, or one that is already packed because JSON cannot express it."""

_MARKED_WITHOUT_ID = (
    "--op-field marks the row as deleted: name its primary key with --id-field, to tell it from equal rows"
)


class ChangeMapper:
    def __init__(self, rows: RowMapper, partitions: int) -> None:
        self._rows = rows
        self._partitions = partitions

    def events(self, change: dict[str, Any], record: Record) -> Outcome:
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
            return self.removal(before or {}, record, time)
        after = _row_of(change, "after")
        if after is None:
            raise EventError("the change event has no row in `after`")
        event = self._rows.event(after, record, time)
        if event.id is None and event.op in DELETING_OPS:
            raise EventError(_MARKED_WITHOUT_ID)
        if op != debezium.UPDATE:
            return event
        if event.id is None:
            return [self.removal(before or {}, record, time), event]
        # Unless the id is the primary key, an update can change it.
        old_id = self._old_id(before, record) if before else None
        return event if old_id is None or str(old_id) == str(event.id) else [Event("delete", old_id), event]

    def removal(self, before: dict[str, Any], record: Record, time: int | None) -> Event:
        """Removes an old row, of which the database may have logged only the primary key."""
        if type(record.key) is dict:
            before = record.key | before
        fields = self._rows.fields_among(tuple(before))
        time = self._rows.time(fields, before, record, time, required=False)
        if (identifier := self._old_id(before, record)) is not None:
            return Event("delete", identifier, timestamp=time)
        needed = fields.id or (*fields.edge, *fields.vertices)
        if fields.id or not needed or any(self._is_left_out(path, before, record) for path in needed):
            raise EventError(
                f"the change event lacks the old row's `{'`, `'.join(map(str, needed)) or 'vertices'}`: "
                f"name the primary key with --id-field, or {debezium.FULL_IDENTITY}"
            )
        event = self._rows.event(before, record, time, deletes=True)
        if event.op in DELETING_OPS:
            raise EventError(_MARKED_WITHOUT_ID)
        event.op = "delete"
        return event

    def _old_id(self, before: dict[str, Any], record: Record) -> str | int | None:
        fields = self._rows.fields_among(tuple(before))
        if any(self._is_left_out(path, before, record) for path in fields.id):
            return None
        return self._rows.id(fields, before, record)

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
        fields = self._rows.fields_among(tuple(before))
        others = (*fields.id, *fields.edge, *fields.vertices)
        values = [find(other, before, record) for other in others if other.source == ROW and other.steps[0] not in key]
        has_real_value = any(other and other is not MISSING for other in values)
        if key:
            return not has_real_value
        # With no key to go by, that real value may be the primary key's. An id of zero is taken for one.
        return value != 0 or not (has_real_value or path in fields.id)


def _row_of(change: dict[str, Any], side: str) -> dict[str, Any] | None:
    row = change.get(side)
    if row is not None and type(row) is not dict:
        raise EventError(f"`{side}` of the change event is {shown(row)}, and not a row")
    return row
