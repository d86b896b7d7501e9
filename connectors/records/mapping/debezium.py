"""The shapes of Debezium's records."""

from typing import Any

CREATE, SNAPSHOT_READ, UPDATE, DELETE, TRUNCATE, MESSAGE = OPS = ("c", "r", "u", "d", "t", "m")

UNAVAILABLE = "__debezium_unavailable_value"
"""Stands in an update for a long value that PostgreSQL left out because it did not change."""
UNAVAILABLE_NUMBERS = list(UNAVAILABLE.encode())
"""The same, in an array of integers."""

MARKS = ("__deleted", "__op")
"""The fields that can say, in the unwrapped form, that a row was deleted."""

FULL_IDENTITY = "run ALTER TABLE ... REPLICA IDENTITY FULL"


def is_change_event(value: Any) -> bool:
    """It has the envelope of `op`, `before`, `after` and `source`."""
    return (
        type(value) is dict and value.get("op") in OPS and ("after" in value or "before" in value or "source" in value)
    )


def is_unwrapped(value: Any) -> bool:
    """It bears a mark of the transformation ExtractNewRecordState, which leaves only the row."""
    return type(value) is dict and any(mark in value for mark in MARKS)


def is_unwrapped_delete(row: dict[str, Any]) -> bool:
    return row.get("__deleted") in ("true", True) or row.get("__op") == DELETE
