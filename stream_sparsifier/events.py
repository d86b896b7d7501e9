"""An event's fields and limits, and the checks that every event passes once, at the border."""

import math
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, NamedTuple

import msgspec

from stream_sparsifier.errors import EventError

Label = int | str
"""What names a vertex or a hyperedge."""

MAX_LINE_BYTES = 16 * 2**20
MAX_DEPTH = 64
MAX_VERTICES = 100_000
MAX_LABEL_BYTES = 1024
MIN_WEIGHT = 1e-100
MAX_WEIGHT = 1e100
MAX_DELTA_WEIGHT = 1e150
MAX_TIMESTAMP = 253_402_300_799_999  # The end of the year 9999, which also catches microseconds.
MIN_TIMESTAMP = -62_135_596_800_000

OPS = {"insert": "insert", "add": "insert", "update": "insert", "delete": "delete", "remove": "delete"}
"""What each `op` does. `add`, `update` and `remove` make a delta a valid event."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LONGEST_INTEGER = 10**MAX_LABEL_BYTES


def _about(description: str) -> msgspec.Meta:
    return msgspec.Meta(description=description)


class Event(msgspec.Struct, omit_defaults=True, gc=False):
    """The insertion or deletion of a hyperedge. Other fields are ignored, and null is the same as absent."""

    op: Annotated[str | None, _about("insert (the default) or delete; add, update and remove as in a delta")] = None
    id: Annotated[str | int | None, _about("Compared as text. Without one, the event is about a copy")] = None
    vertices: Annotated[list[Label] | None, _about("Needed but to delete by id. Order and repeats mean nothing")] = None
    weight: Annotated[float | None, _about("0, or from 1e-100 to 1e100; 1 by default")] = None
    timestamp: Annotated[Any, _about("ISO 8601 or epoch milliseconds, for a time window")] = None


class CheckedEvent(NamedTuple):
    inserts: bool
    id: bytes | None
    labels: list[bytes]  # Distinct, as JSON text.
    weight: float
    timestamp: int | None


def check_event(fields: object, timed: bool) -> CheckedEvent:
    """Apply every rule to one decoded JSON value. A timestamp that cannot be read matters only if `timed`."""
    event = _typed(fields)
    op = "insert" if event.op is None else event.op.lower()
    if op not in OPS:
        raise EventError(f"op is {_shown(event.op)}, but must be one of {', '.join(OPS)}")
    inserts = OPS[op] == "insert"
    timestamp = _optional_timestamp(event.timestamp, timed)
    identifier = None if event.id is None else label_bytes(event.id, "an id")
    if not inserts and identifier is not None:
        return CheckedEvent(inserts=False, id=identifier, labels=[], weight=1.0, timestamp=timestamp)
    if event.vertices is None:
        raise EventError("an insert needs `vertices`" if inserts else "a delete needs an `id`, or `vertices`")
    weight = _checked_weight(event.weight, MAX_DELTA_WEIGHT if op in ("add", "update") else MAX_WEIGHT)
    return CheckedEvent(inserts, identifier, _checked_labels(event.vertices), weight, timestamp)


def label_order(label: Label) -> tuple[bool, Label]:
    """A sort key: integers, then strings."""
    return isinstance(label, str), label


def label_bytes(label: Label, what: str) -> bytes:
    """An id or a vertex as UTF-8 text."""
    try:
        text = None if isinstance(label, int) and abs(label) >= _LONGEST_INTEGER else str(label).encode()
    except UnicodeEncodeError:
        raise EventError(f"{what} is not valid Unicode: {_shown(label)}") from None
    if text is None or len(text) > MAX_LABEL_BYTES:
        raise EventError(f"{what} is longer than the limit of {MAX_LABEL_BYTES:,} bytes", "limit")
    return text


def parse_timestamp(value: object) -> int:
    """Epoch milliseconds, from those or from ISO 8601. A time without a zone is UTC."""
    moment = value
    if isinstance(value, str):
        try:
            # Eight digits are an ISO 8601 date.
            is_number = len(value) > 8 and value.removeprefix("-").isdigit()
            moment = int(value) if is_number else datetime.fromisoformat(value.strip().upper())
        except ValueError:
            moment = None
    if isinstance(moment, datetime):
        moment = (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(milliseconds=1)
    if isinstance(moment, bool) or not isinstance(moment, int | float):
        raise EventError(f"the timestamp {_shown(value)} is neither ISO 8601 nor epoch milliseconds", "timestamp")
    if not MIN_TIMESTAMP <= moment <= MAX_TIMESTAMP:
        raise EventError("the timestamp is outside the years 1 to 9999: is it in milliseconds?", "timestamp")
    return math.floor(moment)


def _typed(fields: object) -> Event:
    if not isinstance(fields, dict):
        raise EventError(f"an event is a JSON object, not {_shown(fields)}")
    known: dict[str, object] = {}
    for name, value in fields.items():
        name = name.lower()
        if name in Event.__struct_fields__ and value is not None and known.setdefault(name, value) is not value:
            raise EventError(f"the field `{name}` is given twice, in different letter case")
    if "id" in known and OPS.get(str(known.get("op")).lower()) == "delete":
        known.pop("vertices", None)
        known.pop("weight", None)
    try:
        return msgspec.convert(known, Event)
    except msgspec.ValidationError as error:
        raise EventError(str(error), "weight" if "$.weight" in str(error) else "field") from None


def _optional_timestamp(value: object, timed: bool) -> int | None:
    try:
        return None if value is None else parse_timestamp(value)
    except EventError:
        if timed:
            raise
        return None


def _checked_weight(weight: float | None, limit: float) -> float:
    if weight is None:
        return 1.0
    if weight != 0 and not MIN_WEIGHT <= weight <= limit:
        raise EventError(f"the weight {weight!r} is outside the limit: 0, or {MIN_WEIGHT:g} to {limit:g}", "weight")
    return abs(weight)


def _checked_labels(vertices: list[Label]) -> list[bytes]:
    distinct = dict.fromkeys(vertices)
    if len(distinct) > MAX_VERTICES:
        raise EventError(f"{len(distinct):,} vertices are above the limit of {MAX_VERTICES:,} a hyperedge", "limit")
    for label in distinct:
        label_bytes(label, "a vertex")
    return list(map(msgspec.json.encode, distinct))


def _shown(value: object) -> str:
    text = ascii(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
