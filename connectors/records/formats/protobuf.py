"""Protobuf messages, as plain Python values."""

import functools
from collections.abc import Callable, Sequence
from datetime import UTC
from typing import Any

from google.protobuf import descriptor_pool, json_format, message_factory
from google.protobuf.message import DecodeError

from connectors.records.formats.protobuf_files import file_descriptors
from connectors.records.mapping.values import to_decimal
from stream_sparsifier.errors import EventError

Converter = Callable[[Any], Any]


class ProtobufReader:
    """`imports` holds the text of each file that `text` refers to, by its name."""

    def __init__(self, text: str, imports: dict[str, str]) -> None:
        self._pool = descriptor_pool.DescriptorPool()
        for file in file_descriptors(text, imports):
            self._pool.Add(file)
        self._file = file
        self._classes: dict[tuple[int, ...], Any] = {}
        self._converters: dict[str, Converter] = dict(_WELL_KNOWN)

    def read(self, data: bytes) -> Any:
        """`data` begins with Confluent's message indexes, which say which of the file's messages it is."""
        indexes, start = ((0,), 1) if data.startswith(b"\0") else _message_indexes(data)
        if indexes not in self._classes:
            self._classes[indexes] = self._class_at(indexes)
        try:
            message = self._classes[indexes].FromString(data[start:])
            return self._converter(message.DESCRIPTOR)(message)
        except (DecodeError, ValueError) as error:
            raise EventError(f"not valid Protobuf for its schema ({error})", "syntax") from None

    def as_json(self, values: Sequence[bytes]) -> Sequence[bytes]:
        return [b""] * len(values)

    def _class_at(self, indexes: tuple[int, ...]) -> Any:
        names = [self._file.package] if self._file.package else []
        messages = self._file.message_type
        for index in indexes:
            if not 0 <= index < len(messages):
                raise EventError(f"its Protobuf schema has no message at the indexes {list(indexes)}", "syntax")
            names.append(messages[index].name)
            messages = messages[index].nested_type
        return message_factory.GetMessageClass(self._pool.FindMessageTypeByName(".".join(names)))

    def _converter(self, descriptor: Any) -> Converter:
        """Several times faster than `MessageToDict`, which also turns 64-bit integers into strings."""
        if descriptor.full_name not in self._converters:
            fields: list[tuple[str, bool, Converter | None]] = []
            # It is listed before its fields are, since a message can contain its own type.
            self._converters[descriptor.full_name] = functools.partial(_as_dict, fields)
            fields += [(field.name, field.has_presence, self._field_converter(field)) for field in descriptor.fields]
        return self._converters[descriptor.full_name]

    def _field_converter(self, field: Any) -> Converter | None:
        """None for a value that is plain already."""
        if field.message_type and field.message_type.GetOptions().map_entry:
            convert = self._field_converter(field.message_type.fields_by_name["value"]) or (lambda value: value)
            return lambda entries: {str(key): convert(entries[key]) for key in entries}
        if field.message_type:
            convert = self._converter(field.message_type)
        elif field.enum_type:
            names = {value.number: value.name for value in field.enum_type.values}
            convert = lambda number: names.get(number, number)  # noqa: E731
        else:
            return list if field.is_repeated else None
        return (lambda values: list(map(convert, values))) if field.is_repeated else convert


def _as_dict(fields: list[tuple[str, bool, Converter | None]], message: Any) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, can_be_unset, convert in fields:
        if can_be_unset and not message.HasField(name):
            values[name] = None
        else:
            value = getattr(message, name)
            values[name] = convert(value) if convert else value
    return values


def _timestamp(message: Any) -> Any:
    try:
        return message.ToDatetime(UTC)
    except (ValueError, OverflowError):
        return f"{message.seconds} s from 1970"


_WRAPPED = ("Double", "Float", "Int64", "UInt64", "Int32", "UInt32", "Bool", "String", "Bytes")
_WELL_KNOWN: dict[str, Converter] = {
    "google.protobuf.Timestamp": _timestamp,
    "confluent.type.Decimal": lambda message: to_decimal(message.value or b"\0", message.scale),
    **{f"google.protobuf.{name}": json_format.MessageToDict for name in ("Struct", "Value", "ListValue")},
    **{f"google.protobuf.{name}Value": lambda message: message.value for name in _WRAPPED},
}


def _message_indexes(data: bytes) -> tuple[tuple[int, ...], int]:
    """A count and so many indexes, all zigzag varints; and where they end."""
    numbers: list[int] = []
    bits = shift = 0
    for at, byte in enumerate(data[:256]):
        bits |= (byte & 0x7F) << shift
        shift += 7
        if byte < 0x80:
            numbers.append((bits >> 1) ^ -(bits & 1))
            bits = shift = 0
            if len(numbers) == numbers[0] + 1:
                return tuple(numbers[1:]) or (0,), at + 1
    raise EventError("not valid Protobuf in Confluent's framing (its message indexes are damaged)", "syntax")
