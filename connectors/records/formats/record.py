"""One record, whose parts are decoded when they are needed."""

from typing import Any

import msgspec

from connectors.records.formats.deserializer import Deserializer, Headers
from connectors.records.formats.logical_types import Wanted
from connectors.records.mapping.options import Mapping
from connectors.records.mapping.paths import HEADER, MISSING, ROW


class Record(msgspec.Struct, gc=False):
    deserializer: Deserializer
    value_bytes: bytes | None
    key_bytes: bytes | None = None
    raw_headers: Headers = ()
    time: int | None = None
    """Kafka's, in epoch milliseconds."""
    value: Any = None
    """Set by `decoded`."""
    _key: Any = MISSING

    def decoded(self) -> "Record":
        if self.value_bytes is not None:
            self.value = self.deserializer.value(self.value_bytes, self.raw_headers)
        return self

    @property
    def key(self) -> Any:
        if self._key is MISSING:
            self._key = None if self.key_bytes is None else self.deserializer.key(self.key_bytes, self.raw_headers)
        return self._key

    @property
    def headers(self) -> dict[str, Any]:
        """The last header of each name: as text where it is UTF-8, and otherwise as bytes."""
        return {name.decode(errors="replace"): _as_text(value) for name, value in self.raw_headers}


def _as_text(data: bytes | None) -> str | bytes | None:
    try:
        return None if data is None else data.decode()
    except UnicodeDecodeError:
        return data


def wanted_by(mapping: Mapping) -> Wanted:
    paths = [path for path in mapping.paths if path.source != HEADER]
    wanted = [path.names for path in paths] + [(name,) for name in mapping.usual_names]
    if mapping.envelope:
        in_row = [path.names for path in paths if path.source == ROW] + [(name,) for name in mapping.usual_names]
        wanted += [(side, *names) for side in ("before", "after") for names in in_row]
    time = mapping.timestamp_field[0].names if mapping.timestamp_field else ("timestamp",)
    uses = [".".join(names).lower() for names in wanted]
    is_only_a_time = uses.count(".".join(time).lower()) == 1 and mapping.timestamp_field != ()
    return Wanted(wanted, time if is_only_a_time and not mapping.timestamp_unit else None)
