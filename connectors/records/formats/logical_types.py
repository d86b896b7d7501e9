"""Decimals and times, which travel as bytes and integers and mean something only with their schema.

Only the fields that the mapping reads are converted. That is faster, and an odd value in another column, such as
PostgreSQL's time `infinity`, cannot spoil the record.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from connectors.records.mapping.options import NANOSECONDS_IN
from connectors.records.mapping.values import to_decimal, variable_scale_decimal

Names = tuple[str, ...]
Converter = Callable[[Any], Any]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DECIMALS = ("decimal", "org.apache.kafka.connect.data.Decimal")
_TIME_UNITS = {
    "date": "d",
    "timestamp-millis": "ms",
    "timestamp-micros": "us",
    "timestamp-nanos": "ns",
    "local-timestamp-millis": "ms",
    "local-timestamp-micros": "us",
    "local-timestamp-nanos": "ns",
    "org.apache.kafka.connect.data.Date": "d",
    "org.apache.kafka.connect.data.Timestamp": "ms",
    "io.debezium.time.Date": "d",
    "io.debezium.time.Timestamp": "ms",
    "io.debezium.time.MicroTimestamp": "us",
    "io.debezium.time.NanoTimestamp": "ns",
}


@dataclass
class Decimals:
    scale: int

    def __call__(self, value: Any) -> Any:
        return to_decimal(value, self.scale) if isinstance(value, str | bytes) else value


@dataclass
class Times:
    unit: str

    def __call__(self, value: Any) -> Any:
        if type(value) is not int:
            return value
        try:
            moment = _EPOCH + timedelta(microseconds=value * NANOSECONDS_IN[self.unit] // 1000)
        except OverflowError:
            return f"{value} {self.unit} from 1970"  # As a bare number it would be read in another unit.
        return moment.date() if self.unit == "d" else moment


class Wanted(NamedTuple):
    """What a mapping reads."""

    paths: list[Names]
    """The names along every path that it may follow from the top of a value or a key."""
    time: Names | None = None
    """The field that it reads only as a time, in milliseconds by default, if there is one."""


class Conversions:
    """For one schema, which may be Avro's, Kafka Connect's or a JSON Schema, as decoded JSON.

    `wanted` holds the names along each path that the mapping reads. Names match in any letter case.
    """

    def __init__(self, schema: Any, wanted: Iterable[Names], named_types: dict[str, Any] | None = None) -> None:
        self._named_types = named_types or {}
        self.converters: dict[Names, Converter] = {}
        for names in wanted:
            self._search(schema, names, ())

    def __call__(self, value: Any) -> Any:
        """Converts the fields in place, and returns the value."""
        for names, converter in self.converters.items():
            value = _converted(value, names, converter)
        return value

    def _search(self, schema: Any, names: Names, reached: Names) -> None:
        for branch in self._branches(schema, set()):
            if not names:
                if converter := _converter_for(branch):
                    self.converters[reached] = converter
                continue
            for name, child in _children(branch):
                if isinstance(name, str) and name.lower() == names[0].lower():
                    self._search(child, names[1:], (*reached, name))

    def _branches(self, schema: Any, seen: set[str]) -> Iterator[dict[str, Any]]:
        """The types that a value of this schema, or an item in it, can have."""
        if isinstance(schema, str) and schema not in seen:
            seen.add(schema)
            yield from self._branches(self._named_types.get(schema), seen)
        elif isinstance(schema, list):
            for branch in schema:
                yield from self._branches(branch, seen)
        elif isinstance(schema, dict):
            yield schema
            for keyword in ("type", "items", "oneOf", "anyOf"):
                yield from self._branches(schema.get(keyword), seen)


def _children(schema: dict[str, Any]) -> Iterator[tuple[Any, Any]]:
    if isinstance(properties := schema.get("properties"), dict):
        yield from properties.items()
    if isinstance(fields := schema.get("fields"), list):
        for field in fields:
            if isinstance(field, dict):
                # Connect's field is its own schema. Avro's holds one.
                yield (field["field"], field) if "field" in field else (field.get("name"), field.get("type"))


def _converter_for(schema: dict[str, Any]) -> Converter | None:
    for keyword in ("logicalType", "connect.name", "name", "title"):
        name = schema.get(keyword)
        # The short names are Avro's logical types. Under another keyword they are anyone's.
        if not isinstance(name, str) or (keyword != "logicalType" and "." not in name):
            continue
        if name in _TIME_UNITS:
            return Times(_TIME_UNITS[name])
        if name == "io.debezium.data.VariableScaleDecimal":
            return variable_scale_decimal
        if name in _DECIMALS:
            parameters = schema.get("parameters") or schema.get("connect.parameters")
            scale = str((parameters if isinstance(parameters, dict) else schema).get("scale", 0))
            return Decimals(int(scale)) if scale.removeprefix("-").isdecimal() else None
    return None


def _converted(value: Any, names: Names, converter: Converter) -> Any:
    if type(value) is list:
        return [_converted(item, names, converter) for item in value]
    if not names:
        return converter(value)
    if type(value) is dict and names[0] in value:
        value[names[0]] = _converted(value[names[0]], names[1:], converter)
    return value
