"""The shapes of Debezium's records."""

from typing import Any

CREATE, SNAPSHOT_READ, UPDATE, DELETE, TRUNCATE, MESSAGE = OPS = ("c", "r", "u", "d", "t", "m")

UNAVAILABLE = "__debezium_unavailable_value"
"""Stands in an update for a long value that PostgreSQL left out because it did not change."""
UNAVAILABLE_NUMBERS = list(UNAVAILABLE.encode())
"""The same, in an array of integers."""

FULL_IDENTITY = "run ALTER TABLE ... REPLICA IDENTITY FULL"


def is_change_event(value: Any) -> bool:
    """It has the envelope of `op`, `before`, `after` and `source`."""
    return (
        type(value) is dict and value.get("op") in OPS and ("after" in value or "before" in value or "source" in value)
    )


def is_unwrapped(value: Any) -> bool:
    """It bears a mark of the transformation ExtractNewRecordState, which leaves only the row."""
    return type(value) is dict and ("__deleted" in value or "__op" in value)


def is_unwrapped_delete(row: dict[str, Any]) -> bool:
    return row.get("__deleted") in ("true", True) or row.get("__op") == DELETE


def may_be_left_out(value: Any, before: dict[str, Any], key: Any) -> bool:
    """Whether this value of an old row may only stand in for the real one.

    By default PostgreSQL logs only the primary key of an old row. Debezium then fills each other column with null or,
    if the column is NOT NULL, with an empty string or a zero.
    """
    if value:
        return False
    if type(key) is not dict:
        return value != 0
    columns = {name: column for name, column in before.items() if name not in key and not name.startswith("__")}
    return value not in key.values() and all(column in _STAND_INS for column in columns.values())


_STAND_INS: tuple[object, ...] = (None, "", 0, [], b"", "AA==", "1970-01-01T00:00:00Z", "1970-01-01T00:00:00.000000Z")
