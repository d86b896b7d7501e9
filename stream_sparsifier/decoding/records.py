"""The full decoder of one record, on msgspec. It defines what is valid, and words every refusal."""

import codecs
import math
import re
from dataclasses import dataclass

import msgspec

from stream_sparsifier.decoding import packed
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import MAX_DEPTH, MAX_LABEL_BYTES, MAX_LINE_BYTES, check_event

DELTA_OVERHEAD = 320
"""An upper bound on the bytes of a delta and its key, but for the vertices."""

_ZERO = re.compile(r"-?[0.]+([eE].*)?")


def _read_float(text: str) -> float:
    """A number too small for a float must not pass for 0, nor one too large spoil a field that is ignored."""
    number = float(text)
    return number if number or _ZERO.fullmatch(text) else math.ulp(0)


_JSON = msgspec.json.Decoder(float_hook=_read_float)


@dataclass(frozen=True)
class RecordRules:
    timed: bool = False
    id_from_key: bool = False
    max_delta_bytes: int | None = None

    def pack_record(self, value: bytes, key: bytes | None = None, time: int | None = None) -> tuple[bytes, int]:
        """The packed events of one record, and their number. Raises `EventError`."""
        decoded = decode_json(value)
        key = key if self.id_from_key else None
        if not isinstance(decoded, list):
            return self.pack_event(_named(decoded, key), time), 1
        events = []
        for number, fields in enumerate(decoded, 1):
            try:
                if len(decoded) > 1 and key is not None and _lacks_id(fields):
                    raise EventError("it has no id, and one key cannot name the several events of an array")
                events.append(self.pack_event(_named(fields, key), time))
            except EventError as error:
                raise EventError(f"event {number} of the array: {error}", error.cause) from None
        return b"".join(events), len(events)

    def pack_event(self, fields: object, time: int | None = None) -> bytes:
        event = check_event(fields, self.timed)
        if event.inserts and isinstance(fields, dict) and fields.get("__deleted") in ("true", True):
            raise EventError("it would insert a row that `__deleted` marks as deleted")
        time = time if event.timestamp is None else event.timestamp
        if event.inserts and self.timed and time is None:
            raise EventError("with a time window, an insert needs a `timestamp`", "timestamp")
        if self.max_delta_bytes is not None and event.inserts and event.weight and len(event.labels) > 1:
            size = DELTA_OVERHEAD + sum(map(len, event.labels)) + len(event.labels)
            if size > self.max_delta_bytes:
                limit = f"the output's limit of {self.max_delta_bytes:,} a message"
                raise EventError(f"its delta could take {size:,} bytes, above {limit}", "delta_size")
        op = packed.INSERT if event.inserts else packed.DELETE
        return packed.pack(op, event.id, event.labels, event.weight, time)

    def pack_tombstone(self, key: bytes | None, time: int | None, follows_its_key: bool) -> bytes:
        if key is None:
            return b""
        if self.id_from_key:
            # In a delta topic each `remove` is followed by a tombstone, which is then no unknown delete.
            return packed.pack(packed.FORGET if follows_its_key else packed.DELETE, _key_text(key).encode(), time=time)
        try:
            return packed.pack(packed.PROBE, _key_text(key).encode())
        except EventError:
            return b""  # It cannot be an id, so it is not a live one.


def decode_json(value: bytes) -> object:
    """One record's JSON, within the limits on size and depth. Raises `EventError`."""
    if len(value) > MAX_LINE_BYTES:
        raise EventError(f"{len(value):,} bytes are above the limit of 16 MiB a line or record", "limit")
    too_deep = EventError(f"nested deeper than the limit of {MAX_DEPTH} levels", "limit")
    try:
        decoded = _JSON.decode(value.removeprefix(codecs.BOM_UTF8))
    except RecursionError:
        raise too_deep from None
    except UnicodeDecodeError:
        raise EventError("not valid UTF-8", "syntax") from None
    except msgspec.ValidationError as error:
        raise EventError(f"a number is above the limit of {MAX_LABEL_BYTES:,} bytes ({error})", "limit") from None
    except msgspec.DecodeError as error:
        raise EventError(f"not valid JSON ({error})", "syntax") from None
    if value.count(b"[") + value.count(b"{") > MAX_DEPTH and _too_deep(decoded):
        raise too_deep
    return decoded


def _too_deep(decoded: object) -> bool:
    level = [decoded] if isinstance(decoded, list | dict) else []
    for _ in range(MAX_DEPTH):
        inside = (item for parent in level for item in (parent.values() if isinstance(parent, dict) else parent))
        level = [item for item in inside if isinstance(item, list | dict)]
    return bool(level)


def _lacks_id(fields: object) -> bool:
    return isinstance(fields, dict) and all(name.lower() != "id" or value is None for name, value in fields.items())


def _named(fields: object, key: bytes | None) -> object:
    if key is None or not isinstance(fields, dict) or not _lacks_id(fields):
        return fields
    return {**fields, "id": _key_text(key)}


def _key_text(key: bytes) -> str:
    if len(key) > MAX_LABEL_BYTES:
        raise EventError(f"the key, an id, is longer than the limit of {MAX_LABEL_BYTES:,} bytes", "limit")
    try:
        return key.decode()
    except UnicodeDecodeError:
        raise EventError("the key is not UTF-8 text, so it cannot be an id") from None
