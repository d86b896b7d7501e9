"""The fast way to read Avro: a kernel writes the fields that the mapping reads as JSON, for `projection` to take.

It refuses nothing. Whatever is not plain it declines, and fastavro, which defines the result, takes that record.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np

from connectors.records.formats.logical_types import Conversions, Decimals, Names, Times, Wanted
from connectors.records.mapping.options import NANOSECONDS_IN
from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import PADDING, copy_bytes, store_i64
from stream_sparsifier.decoding.tokens import BACKSLASH, COMMA, MINUS, ODD, QUOTE, ZERO, byte_at, word

_NODE = np.dtype(
    [
        ("kind", np.int64),
        ("is_written", np.int64),  # Otherwise it is only stepped over.
        ("first_child", np.int64),  # Fields, branches, symbols and the parts of an item stand side by side.
        ("children", np.int64),
        ("text_start", np.int64),  # in `strings`: a field's name and its colon, or a symbol, as JSON
        ("text_length", np.int64),
        ("size", np.int64),  # of a fixed, a float or a double; otherwise _VARIABLE
        ("scale", np.int64),  # of a decimal; or the nanoseconds in a time's unit
    ]
)
_NULL, _BOOLEAN, _INTEGER, _TIME, _FLOAT, _STRING, _BYTES, _DECIMAL, _ENUM, _UNION, _RECORD, _BLOCKS = range(12)
_KINDS = {
    **{"null": _NULL, "boolean": _BOOLEAN, "int": _INTEGER, "long": _INTEGER, "float": _FLOAT, "double": _FLOAT},
    **{"string": _STRING, "bytes": _BYTES, "fixed": _BYTES, "enum": _ENUM, "record": _RECORD},
    **{"array": _BLOCKS, "map": _BLOCKS},
}
_VARIABLE = -1
_MOST_NODES = 5000
_DEEPEST = 32
_NUMBER_WIDTH = 24  # The longest that a double can be as text.
_ROOM_FOR_A_VALUE = 64
_LATEST_MILLISECOND = 10**14 - 1  # Later times would be taken for microseconds.
_MILLISECOND = 10**6
_OPEN_OBJECT, _CLOSE_OBJECT, _OPEN_LIST, _CLOSE_LIST, _NEWLINE, _SPACE, _E = b"{}[]\n e"
_NULL_TEXT, _TRUE_TEXT, _FALSE_TEXT = word("null,"), word("true,"), word("false,")
_ENVELOPE_MARKS = [("__deleted",), ("__op",)]


class _NotPlain(Exception):
    """The kernel cannot write some field that the mapping reads."""


class _Job(NamedTuple):
    nodes: Array  # _NODE; the first is the record itself
    strings: Array
    data: Array  # uint8: the records back to back, then padding
    starts: Array
    text: Array  # uint8: a line for each record, which is empty if it is declined
    stack: Array  # for each open record or list: its node, its next child, and the items left in its block
    floats: Array  # for each number that Python is to spell: its place in `text`, its place in `data`, and its size
    counts: Array  # of `floats`


class AvroToJson:
    def __init__(self, nodes: Array, strings: Array) -> None:
        self._nodes = nodes
        self._strings = strings

    @classmethod
    def of(cls, schema: Any, wanted: Wanted, conversions: Conversions) -> "AvroToJson | None":
        """For a schema in which every named type is defined at its first use. None if all would be declined."""
        tree = _Tree([*wanted.paths, *_ENVELOPE_MARKS], conversions, wanted.time)
        try:
            tree.fill(tree.new_nodes(1), schema, (), is_written=True, depth=0)
        except _NotPlain:
            return None
        return cls(np.array(tree.nodes, _NODE), np.frombuffer(tree.strings + bytes(PADDING), np.uint8))

    def texts(self, values: Sequence[bytes]) -> list[bytes]:
        """The JSON of each value, or empty bytes for one that is declined."""
        data = np.frombuffer(b"".join([*values, bytes(PADDING)]), np.uint8)
        job = _Job(
            nodes=self._nodes,
            strings=self._strings,
            data=data,
            starts=starts_of(np.fromiter(map(len, values), np.int64, len(values))),
            text=np.empty(8 * len(data) + (len(self._strings) + 2 * _ROOM_FOR_A_VALUE) * len(values), np.uint8),
            stack=np.empty((_DEEPEST + 1, 3), np.int64),
            floats=np.empty((len(data) // 4, 3), np.int64),
            counts=np.zeros(1, np.int64),
        )
        end = _transcode(job)
        for size in (4, 8):
            floats = job.floats[: job.counts[0]]
            places, sources, _ = floats[floats[:, 2] == size].T
            if len(places):
                numbers = data[sources[:, None] + np.arange(size)].view(f"<f{size}").ravel()
                spelt = np.array(msgspec.json.encode(numbers.tolist())[1:-1].split(b","), f"S{_NUMBER_WIDTH}")
                padded = np.maximum(spelt.view(np.uint8).reshape(-1, _NUMBER_WIDTH), _SPACE)
                job.text[places[:, None] + np.arange(_NUMBER_WIDTH)] = padded
        return job.text[:end].tobytes().split(b"\n")[:-1]


class _Tree:
    """Builds the nodes."""

    def __init__(self, wanted: list[Names], conversions: Conversions, time_names: Names | None) -> None:
        self.nodes: list[np.void] = []
        self.strings = bytearray()
        self._wanted = [_lowered(names) for names in wanted]
        self._converters = conversions.converters
        self._time_names = time_names and _lowered(time_names)
        self._named_types: dict[str, Any] = {}

    def new_nodes(self, count: int) -> int:
        if len(self.nodes) + count > _MOST_NODES:
            raise _NotPlain
        self.nodes += list(np.zeros(count, _NODE))
        return len(self.nodes) - count

    def fill(self, number: int, schema: Any, names: Names, is_written: bool, depth: int) -> None:
        if depth > _DEEPEST:
            raise _NotPlain
        node = self.nodes[number]
        node["is_written"] = is_written
        if isinstance(schema, list):
            node["kind"] = _UNION
            for child, branch in zip(self._children(node, len(schema)), schema, strict=True):
                self.fill(child, branch, names, is_written, depth + 1)
            return
        if isinstance(schema, str):
            schema = self._named_types.get(schema, {"type": schema})
        if "name" in schema:
            self._named_types[schema["name"]] = schema
        kind = schema["type"]
        if kind not in _KINDS or (kind == "map" and is_written):
            raise _NotPlain
        node["kind"] = _KINDS[kind]
        node["size"] = {"float": 4, "double": 8}.get(kind, schema.get("size", _VARIABLE))
        if kind == "record":
            for child, field in zip(self._children(node, len(schema["fields"])), schema["fields"], strict=True):
                path = (*names, field["name"])
                self._set_text(child, msgspec.json.encode(field["name"]) + b":")
                self.fill(child, field["type"], path, is_written and self._is_wanted(path), depth + 1)
        elif kind == "enum":
            for child, symbol in zip(self._children(node, len(schema["symbols"])), schema["symbols"], strict=True):
                self._set_text(child, msgspec.json.encode(symbol))
        elif kind in ("array", "map"):
            parts = [schema["items"]] if kind == "array" else ["string", schema["values"]]
            for child, part in zip(self._children(node, len(parts)), parts, strict=True):
                self.fill(child, part, names, is_written, depth + 1)
        if is_written:
            self._choose_spelling(node, names)

    def _choose_spelling(self, node: np.void, names: Names) -> None:
        converter = self._converters.get(names)
        if isinstance(converter, Decimals) and node["kind"] == _BYTES and abs(converter.scale) < 100:
            node["kind"] = _DECIMAL
            node["scale"] = converter.scale
        elif isinstance(converter, Times) and node["kind"] == _INTEGER and _lowered(names) == self._time_names:
            node["kind"] = _TIME
            node["scale"] = NANOSECONDS_IN[converter.unit]
        elif node["kind"] == _BYTES or (converter and node["kind"] not in (_NULL, _BLOCKS)):
            raise _NotPlain

    def _is_wanted(self, path: Names) -> bool:
        """It is on the way to a field that the mapping reads, or inside one."""
        path = _lowered(path)
        return any(names[: len(path)] == path[: len(names)] for names in self._wanted)

    def _children(self, node: np.void, count: int) -> range:
        node["first_child"] = first = self.new_nodes(count)
        node["children"] = count
        return range(first, first + count)

    def _set_text(self, number: int, text: bytes) -> None:
        self.nodes[number]["text_start"] = len(self.strings)
        self.nodes[number]["text_length"] = len(text)
        self.strings += text


def _lowered(names: Names) -> Names:
    return tuple(name.lower() for name in names)


@kernel
def _transcode(job: _Job) -> int:
    """Fills `text` and `floats`, and returns the text's length."""
    out = 0
    for record in range(len(job.starts) - 1):
        start = job.starts[record]
        end = job.starts[record + 1]
        floats = job.counts[0]
        written = _write_record(job, start, end, out, out + 8 * (end - start) + len(job.strings) + _ROOM_FOR_A_VALUE)
        if written == ODD:
            job.counts[0] = floats
            written = out + 1
        job.text[written - 1] = _NEWLINE
        out = written
    return out


@subkernel(forceinline=True)
def _write_record(job: _Job, at: int, end: int, out: int, limit: int) -> int:
    """Every value is written with a comma after it. Returns where the last comma ends, or ODD."""
    depth = node = 0
    while True:
        # Here a value of `node` begins.
        while job.nodes[node].kind == _UNION:
            at, branch = _read_long(job.data, at, end)
            if at == ODD or not 0 <= branch < job.nodes[node].children:
                return ODD
            node = job.nodes[node].first_child + branch
        row = job.nodes[node]
        if out > limit:
            return ODD
        if row.kind >= _RECORD:
            job.stack[depth, 0] = node
            job.stack[depth, 1] = 0 if row.kind == _RECORD else row.children
            job.stack[depth, 2] = 0
            depth += 1
            job.text[out] = _OPEN_OBJECT if row.kind == _RECORD else _OPEN_LIST
            out += row.is_written
        else:
            at, out = _write_scalar(job, node, at, end, out, limit)
            if at == ODD:
                return ODD
        # Find the next value, and close all that has ended before it.
        while depth:
            parent = job.nodes[job.stack[depth - 1, 0]]
            if parent.kind == _BLOCKS and job.stack[depth - 1, 1] == parent.children:
                at = _begin_item(job, depth - 1, at, end)
                if at == ODD:
                    return ODD
            if job.stack[depth - 1, 1] < parent.children:
                node = parent.first_child + job.stack[depth - 1, 1]
                job.stack[depth - 1, 1] += 1
                break
            depth -= 1
            if parent.is_written:
                if out > limit:
                    return ODD
                out -= job.text[out - 1] == COMMA
                job.text[out] = _CLOSE_OBJECT if parent.kind == _RECORD else _CLOSE_LIST
                job.text[out + 1] = COMMA
                out += 2
        if depth == 0:
            return out if at == end else ODD
        if job.nodes[node].is_written:
            out = _write_text(job, node, out, limit)
            if out == ODD:
                return ODD


@subkernel(forceinline=True)
def _begin_item(job: _Job, level: int, at: int, end: int) -> int:
    """Goes back to the first part of an item, if the list or map has another. Items come in counted blocks."""
    if job.stack[level, 2] == 0:
        at, count = _read_long(job.data, at, end)
        if at != ODD and count < 0:
            at = _read_long(job.data, at, end)[0]  # The block's size in bytes follows a negative count.
        job.stack[level, 2] = abs(count)
    if job.stack[level, 2]:
        job.stack[level, 2] -= 1
        job.stack[level, 1] = 0
    return at


@subkernel(forceinline=True)
def _write_scalar(job: _Job, node: int, at: int, end: int, out: int, limit: int) -> tuple[int, int]:
    """Returns where the value ends in the data, or ODD, and in the text."""
    row = job.nodes[node]
    text = job.text
    if row.kind == _NULL:
        store_i64(text, out, _NULL_TEXT)
        return at, out + 5 * row.is_written
    if row.kind == _BOOLEAN:
        store_i64(text, out, _TRUE_TEXT if job.data[at] else _FALSE_TEXT)
        return at + 1 if at < end else ODD, out + (5 if job.data[at] else 6) * row.is_written
    number = row.size
    if number == _VARIABLE:
        at, number = _read_long(job.data, at, end)
    has_bytes = _FLOAT <= row.kind <= _DECIMAL
    if at == ODD or (has_bytes and not 0 <= number <= end - at):
        return ODD, out
    if row.kind == _ENUM and not 0 <= number < row.children:
        return ODD, out
    if row.kind == _STRING and not _is_plain_text(job.data, at, at + number, row.is_written):
        return ODD, out
    after = at + number if has_bytes else at
    if not row.is_written:
        return after, out
    if row.kind == _INTEGER:
        out = _write_integer(text, out, number)
    elif row.kind == _TIME:
        out = _write_time(text, out, number, row.scale)
    elif row.kind == _ENUM:
        out = _write_text(job, row.first_child + number, out, limit)
    elif row.kind == _FLOAT:
        out = _leave_float(job, out, at, number)
    elif row.kind == _DECIMAL:
        out = _write_decimal(job, out, at, number, row.scale)
    elif out + number > limit:
        out = ODD
    else:
        text[out] = text[out + number + 1] = QUOTE
        copy_bytes(text, out + 1, job.data, at, number)
        out += number + 2
    if out == ODD:
        return ODD, out
    text[out] = COMMA
    return after, out + 1


@subkernel(forceinline=True)
def _read_long(data: Array, at: int, end: int) -> tuple[int, int]:
    """Where a zigzag varint of up to 63 bits ends, or ODD, and its value."""
    bits = 0
    for shift in range(0, 63, 7):
        if at >= end:
            break
        byte = byte_at(data, at)
        bits |= (byte & 0x7F) << shift
        at += 1
        if byte < 0x80:
            return at, (bits >> 1) ^ -(bits & 1)
    return ODD, 0


@subkernel(forceinline=True)
def _is_plain_text(data: Array, at: int, end: int, is_written: int) -> bool:
    """It is valid UTF-8 (RFC 3629) and, if it is to be written, needs no escape."""
    while at < end:
        first = byte_at(data, at)
        at += 1
        if first < 0x80:
            if is_written and (first < _SPACE or first in (QUOTE, BACKSLASH)):
                return False
            continue
        more = 1 + (first >= 0xE0) + (first >= 0xF0)
        lowest = 0xA0 if first == 0xE0 else 0x90 if first == 0xF0 else 0x80
        highest = 0x9F if first == 0xED else 0x8F if first == 0xF4 else 0xBF
        if not 0xC2 <= first <= 0xF4 or at + more > end or not lowest <= byte_at(data, at) <= highest:
            return False
        for place in range(at + 1, at + more):
            if byte_at(data, place) & 0xC0 != 0x80:
                return False
        at += more
    return True


@subkernel(forceinline=True)
def _write_text(job: _Job, node: int, out: int, limit: int) -> int:
    row = job.nodes[node]
    if out + row.text_length > limit:
        return ODD
    copy_bytes(job.text, out, job.strings, row.text_start, row.text_length)
    return out + row.text_length


@subkernel
def _write_integer(text: Array, out: int, number: int) -> int:
    text[out] = MINUS
    out += number < 0
    number = abs(number)
    digits = 1
    rest = number
    while rest >= 10:
        rest //= 10
        digits += 1
    for place in range(out + digits - 1, out - 1, -1):
        text[place] = ZERO + number % 10
        number //= 10
    return out + digits


@subkernel(forceinline=True)
def _write_time(text: Array, out: int, number: int, nanoseconds: int) -> int:
    multiplier = max(nanoseconds // _MILLISECOND, 1)
    number //= max(_MILLISECOND // nanoseconds, 1)
    return _write_integer(text, out, number * multiplier) if 0 <= number <= _LATEST_MILLISECOND // multiplier else ODD


@subkernel(forceinline=True)
def _write_decimal(job: _Job, out: int, at: int, size: int, scale: int) -> int:
    """With an exponent, so that it can pass for a weight but never for an integer."""
    if not 0 < size <= 32 or job.data[at] >= 0x80:
        return ODD
    unscaled = 0
    for place in range(at, at + size):
        if unscaled >> 54:
            return ODD
        unscaled = unscaled << 8 | byte_at(job.data, place)
    out = _write_integer(job.text, out, unscaled)
    job.text[out] = _E
    return _write_integer(job.text, out + 1, -scale)


@subkernel(forceinline=True)
def _leave_float(job: _Job, out: int, at: int, size: int) -> int:
    """Leaves room for a number. JSON has no infinity or NaN, so the largest exponents are declined."""
    if job.data[at + size - 1] & 0x7F == 0x7F:
        return ODD
    count = job.counts[0]
    job.floats[count, 0] = out
    job.floats[count, 1] = at
    job.floats[count, 2] = size
    job.counts[0] = count + 1
    return out + _NUMBER_WIDTH


def warm_up_avro() -> None:
    """Compiles or loads the kernel."""
    to_json = AvroToJson.of("long", Wanted([]), Conversions(None, []))
    assert to_json
    to_json.texts([b"\0"])
