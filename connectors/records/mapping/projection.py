"""The fast way from plain JSON to events: a kernel copies the tokens at the field paths into an event's JSON.

It refuses nothing. Whatever is not plain it declines, and `Mapper`, which defines the result, takes that record.
All that the kernel uses from this package is in this file, since the kernel cache follows only the library's imports.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from connectors.records.mapping import debezium
from connectors.records.mapping.options import Mapping
from connectors.records.mapping.paths import EACH, ROW, FieldPath
from stream_sparsifier._kernels.arrays import Array, starts_of
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier._kernels.memory import PADDING, copy_bytes, load_i64, store_i64
from stream_sparsifier.decoding.decoder import is_utf8
from stream_sparsifier.decoding.scanner import HIGHEST_ASCII
from stream_sparsifier.decoding.tokens import (
    BACKSLASH,
    COLON,
    COMMA,
    MINUS,
    ODD,
    QUOTE,
    ZERO,
    byte_at,
    label_end,
    leading_bytes,
    read_digits,
    read_number,
    read_timestamp,
    scalar_end,
    skip_space,
    string_end,
    word,
)
from stream_sparsifier.events import MAX_DEPTH, MAX_LINE_BYTES, MAX_TIMESTAMP

# The paths form a tree. A node is the value under one name of an object, or every item of a list.
_NODE = np.dtype(
    [
        ("first_child", np.int64),  # among the fields of this object, or _NONE
        ("next_sibling", np.int64),
        ("items", np.int64),  # the node of this list's items, or _NONE
        ("name_start", np.int64),  # in `strings`
        ("name_length", np.int64),
        ("case_bits", np.int64),  # set in every byte of a name that matches in any letter case
        ("role", np.int64),
        ("next_use", np.int64),  # a node that gives this field another role, or _NONE
        ("part", np.int64),  # its place in an id of several fields
        ("prefix_start", np.int64),
        ("prefix_length", np.int64),
        ("seen_at", np.int64),  # where in the text it was last found
    ]
)
_NONE = -1
_PASSED_THROUGH, _VERTEX, _ID, _EDGE, _WEIGHT, _TIME, _OP, _FOR_THE_MAPPER = range(8)
_ROLES = {"id": _ID, "vertices": _VERTEX, "weight": _WEIGHT, "timestamp": _TIME, "op": _OP}
_MOST_PARTS = 8
_MOST_VERTICES = 4096
_ROOM_FOR_NAMES = 160  # For the field names, the punctuation and the time of one event.

_OPEN_OBJECT, _CLOSE_OBJECT, _OPEN_LIST, _CLOSE_LIST, _NEWLINE, _SPACE, _SEPARATOR, _N, _U, _D = b"{}[]\n |nud"
_ESCAPED = tuple(b'"\\/bfnrt')
_INSERTS = (word("insert"),)
_DELETES = (word("delete"), word("remove"))
_CASE_BITS = word(" " * 8)
_AUTOMATIC = 99
_DIGITS_ADDED = {None: _AUTOMATIC, "s": 3, "ms": 0, "us": -3, "ns": -6}
# Names are written a word at a time. JSON allows the spaces that fill each word.
_DELETE_TEXT = (word('"op":"de'), word('lete",  '))
_ID_TEXT = word('"id":   ')
_WEIGHT_TEXT = (word('"weight"'), word(":       "))
_TIME_TEXT = (word('"timesta'), word('mp":    '))
_VERTICES_TEXT = (word('"vertice'), word('s":[    '))


class _Plan(NamedTuple):
    nodes: Array  # _NODE; the first is the record itself
    strings: Array  # uint8: names, prefixes and the values that delete
    delete_values: Array  # the start and the length of each
    id_parts: int
    edge_parts: int
    needs_id: bool
    needs_time: bool
    digits_added: int  # to a number, to make it milliseconds


class _Job(NamedTuple):
    text: Array  # uint8: the records, each followed by a newline, then padding
    starts: Array
    times: Array  # one a record, or empty
    highest_byte: int  # HIGHEST_ASCII unless the whole text is valid UTF-8
    events: Array  # uint8: a line for each record, which is empty if it is declined
    line_starts: Array
    stack: Array  # the node and the start of each open object or list
    tokens: Array  # by role and part: the start and the end of that field's value, or 0
    vertices: Array  # the node, the start and the end of each


class Projected(NamedTuple):
    text: bytes
    declined: list[int]
    gaps: list[int]
    """Where in `text` the line of each declined record belongs."""

    def completed(self, lines: list[bytes]) -> bytes:
        """The text, with these lines for the declined records."""
        pieces: list[bytes] = []
        copied = 0
        for gap, line in zip(self.gaps, lines, strict=True):
            pieces += self.text[copied:gap], line
            copied = gap
        return b"".join([*pieces, self.text[copied:]])


class Projection:
    def __init__(self, plan: _Plan) -> None:
        self._plan = plan

    @classmethod
    def of(cls, mapping: Mapping, id_from_key: bool) -> "Projection | None":
        """None if the kernel would decline every record."""
        if mapping.envelope or mapping.decimal_scale is not None or mapping.timestamp_unit not in _DIGITS_ADDED:
            return None
        id_parts = len(mapping.id_field or ()) or int("id" in mapping.usual_names)
        edge_parts = len(mapping.edge_field or ())
        if any(path.source != ROW for path in mapping.paths) or max(id_parts, edge_parts) > _MOST_PARTS:
            return None
        tree = _Tree()
        named = {
            _ID: mapping.id_field,
            _EDGE: mapping.edge_field,
            _VERTEX: mapping.vertices_field or mapping.vertex_field,
            _WEIGHT: mapping.weight_field,
            _TIME: mapping.timestamp_field,
            _OP: mapping.op_field,
        }
        for role, paths in named.items():
            for part, path in enumerate(paths or ()):
                tree.add(path, role, part if role in (_ID, _EDGE) else 0)
        for name in mapping.usual_names:
            tree.add(FieldPath((name,)), _ROLES[name], any_case=True)
        # These are the marks of an envelope.
        if not mapping.op_field_is_debezium_mark:
            for mark in debezium.MARKS:
                tree.add(FieldPath((mark,)), _FOR_THE_MAPPER)
        if all(path.steps[0] != "payload" for path in mapping.paths):
            tree.add(FieldPath(("payload",)), _FOR_THE_MAPPER)
        if tree.has_overlaps or not all(value.isascii() for value in mapping.delete_value or ()):
            return None
        delete_values = [tree.stored(value.lower()) for value in mapping.delete_value or ()]
        plan = _Plan(
            nodes=np.array(tree.nodes, _NODE),
            strings=np.frombuffer(tree.strings + bytes(PADDING), np.uint8),
            delete_values=np.array(delete_values, np.int64).reshape(-1, 2),
            id_parts=id_parts,
            edge_parts=edge_parts,
            needs_id=bool(mapping.id_field) or id_from_key,
            needs_time=bool(mapping.timestamp_field),
            digits_added=_DIGITS_ADDED[mapping.timestamp_unit],
        )
        return cls(plan)

    def apply(self, values: Sequence[bytes | None], timestamps: Sequence[int] | None) -> Projected:
        parts = [value or b"" for value in values]
        text = b"\n".join([*parts, bytes(PADDING)])
        job = _Job(
            text=np.frombuffer(text, np.uint8),
            starts=starts_of(np.fromiter(map(len, parts), np.int64, len(parts)) + 1),
            times=np.array(timestamps or (), np.int64),
            highest_byte=255 if is_utf8(text) else HIGHEST_ASCII,
            # A token is copied once for each of its roles, and the prefixes may take as much as one more.
            events=np.empty(_FOR_THE_MAPPER * len(text) + len(parts) * _ROOM_FOR_NAMES, np.uint8),
            line_starts=np.zeros(len(parts) + 1, np.int64),
            stack=np.empty((MAX_DEPTH, 2), np.int64),
            tokens=np.empty((_FOR_THE_MAPPER, _MOST_PARTS, 2), np.int64),
            vertices=np.empty((_MOST_VERTICES, 3), np.int64),
        )
        self._plan.nodes["seen_at"] = _NONE
        _project(self._plan, job)
        declined = np.flatnonzero(np.diff(job.line_starts) == 1)
        events = job.events[: job.line_starts[-1]].tobytes()
        return Projected(events, declined.tolist(), job.line_starts[declined].tolist())


class _Tree:
    """Builds the nodes."""

    def __init__(self) -> None:
        self.nodes: list[np.void] = []
        self.strings = bytearray()
        self.has_overlaps = False
        """Paths meet in a way that the kernel does not allow for."""
        self._children: dict[tuple[int, str | None], int] = {}
        self._uses: set[tuple[int, int]] = set()
        self._new_node()

    def stored(self, text: str) -> tuple[int, int]:
        start = len(self.strings)
        self.strings += text.encode()
        return start, len(self.strings) - start

    def add(self, path: FieldPath, role: int, part: int = 0, any_case: bool = False) -> None:
        if any_case and any(parent == 0 and name.lower() == path.steps[0] for parent, name in self._children if name):
            self.has_overlaps = True
        number = 0
        for step in path.steps:
            self.has_overlaps |= bool(self.nodes[number]["role"])
            if (number, step) not in self._children:
                self._children[number, step] = self._new_child(number, step, any_case)
            number = self._children[number, step]
        node = self.nodes[number]
        self.has_overlaps |= bool(node["first_child"] != _NONE or node["items"] != _NONE)
        if node["role"]:
            self.has_overlaps |= role == _FOR_THE_MAPPER or (role, number) in self._uses
            use = self._new_node()
            self.nodes[use]["next_use"] = node["next_use"]
            node["next_use"] = use
            node = self.nodes[use]
        self._uses.add((role, number))
        node["role"] = role
        node["part"] = part
        node["prefix_start"], node["prefix_length"] = self.stored(f"{path.prefix}:" if path.prefix else "")

    def _new_child(self, parent: int, step: str | None, any_case: bool) -> int:
        number = self._new_node()
        node = self.nodes[number]
        if step is EACH:
            self.nodes[parent]["items"] = number
            return number
        node["name_start"], node["name_length"] = self.stored(step)
        node["case_bits"] = _CASE_BITS if any_case else 0
        node["next_sibling"] = self.nodes[parent]["first_child"]
        self.nodes[parent]["first_child"] = number
        return number

    def _new_node(self) -> int:
        node = np.zeros(1, _NODE)[0]
        node["first_child"] = node["next_sibling"] = node["items"] = node["next_use"] = _NONE
        self.nodes.append(node)
        return len(self.nodes) - 1


@kernel
def _project(plan: _Plan, job: _Job) -> None:
    """Fills `events` and `line_starts`."""
    out = 0
    for record in range(len(job.line_starts) - 1):
        start = job.starts[record]
        end = job.starts[record + 1] - 1
        for role in range(_ID, _FOR_THE_MAPPER):
            for part in range(_MOST_PARTS if role <= _EDGE else 1):
                job.tokens[role, part, 0] = 0
        vertices = _walk(plan, job, start, end) if end - start <= MAX_LINE_BYTES // 4 else ODD
        if vertices != ODD:
            written = _write_event(plan, job, record, vertices, out, end - start)
            if written != ODD:
                out = written
        job.events[out] = _NEWLINE
        out += 1
        job.line_starts[record + 1] = out


@subkernel(forceinline=True)
def _walk(plan: _Plan, job: _Job, start: int, end: int) -> int:
    """Checks one record's JSON and notes the tokens at the paths. Returns the number of vertices, or ODD."""
    text = job.text
    at = skip_space(text, start)
    if byte_at(text, at) != _OPEN_OBJECT:
        return ODD
    depth = vertices = node = 0
    while True:
        # A value begins here, and belongs to `node`.
        first = byte_at(text, at)
        role = _PASSED_THROUGH if node == _NONE else plan.nodes[node].role
        if role == _FOR_THE_MAPPER:
            return ODD
        has_opened = first in (_OPEN_OBJECT, _OPEN_LIST)
        if has_opened:
            if depth == MAX_DEPTH or (node != _NONE and not _can_open(plan, job, node, first, depth)):
                return ODD
            job.stack[depth, 0] = node
            job.stack[depth, 1] = at
            depth += 1
            at = skip_space(text, at + 1)
        else:
            token = at
            at = _any_string_end(text, at, job.highest_byte) if first == QUOTE else scalar_end(text, at, HIGHEST_ASCII)
            if first == _N:
                node = _NONE  # A null is as good as absent, or leads to a check that declines the record.
            if at == ODD or (node != _NONE and role == _PASSED_THROUGH):
                return ODD
            vertices = _note_token(plan, job, node, token, at, vertices)
            if vertices == ODD:
                return ODD
            at = skip_space(text, at)
        # In ASCII, each closing bracket is two after its opening one.
        while byte_at(text, at) == byte_at(text, job.stack[depth - 1, 1]) + 2:
            at = skip_space(text, at + 1)
            depth -= 1
            has_opened = False
            if depth == 0:
                return vertices if at == end else ODD
        if not has_opened:
            if byte_at(text, at) != COMMA:
                return ODD
            at = skip_space(text, at + 1)
        at, node = _next_member(plan, job, at, job.stack[depth - 1, 0], job.stack[depth - 1, 1])
        if at == ODD:
            return ODD


@subkernel(forceinline=True)
def _note_token(plan: _Plan, job: _Job, node: int, start: int, end: int, vertices: int) -> int:
    """Notes a value for each use of its node. Returns the new number of vertices, or ODD."""
    while node != _NONE:
        row = plan.nodes[node]
        if row.role != _VERTEX:
            job.tokens[row.role, row.part, 0] = start
            job.tokens[row.role, row.part, 1] = end
        elif vertices == _MOST_VERTICES:
            return ODD
        else:
            job.vertices[vertices, 0] = node
            job.vertices[vertices, 1] = start
            job.vertices[vertices, 2] = end
            vertices += 1
        node = row.next_use
    return vertices


@subkernel(forceinline=True)
def _can_open(plan: _Plan, job: _Job, node: int, bracket: int, depth: int) -> bool:
    """Whether the paths expect an object or a list at this node."""
    row = plan.nodes[node]
    if bracket == _OPEN_OBJECT:
        return row.first_child != _NONE
    if row.role != _VERTEX:
        return row.items != _NONE
    # A path may end at a list of vertices, unless it is a row's one vertex or is inside a list already.
    for level in range(depth):
        if byte_at(job.text, job.stack[level, 1]) == _OPEN_LIST:
            return False
    return plan.edge_parts == 0 and row.next_use == _NONE


@subkernel(forceinline=True)
def _next_member(plan: _Plan, job: _Job, at: int, parent: int, opened_at: int) -> tuple[int, int]:
    """Steps over the name, if the parent is an object. Returns where the value starts, or ODD, and its node."""
    text = job.text
    if byte_at(text, opened_at) == _OPEN_LIST:
        if parent == _NONE or plan.nodes[parent].role == _VERTEX:
            return at, parent
        return at, plan.nodes[parent].items
    name_end = string_end(text, at, job.highest_byte) if byte_at(text, at) == QUOTE else ODD
    if name_end == ODD:
        return ODD, _NONE
    length = name_end - at - 2
    node = _NONE if parent == _NONE else plan.nodes[parent].first_child
    while node != _NONE:
        row = plan.nodes[node]
        if row.name_length == length and _has_name(plan, node, text, at + 1):
            if row.seen_at > opened_at:
                return ODD, _NONE  # The object has this field twice.
            row.seen_at = at
            break
        node = row.next_sibling
    at = skip_space(text, name_end)
    return skip_space(text, at + 1) if byte_at(text, at) == COLON else ODD, node


@subkernel(forceinline=True)
def _has_name(plan: _Plan, node: int, text: Array, at: int) -> bool:
    row = plan.nodes[node]
    for offset in range(0, row.name_length, 8):
        difference = (load_i64(text, at + offset) | row.case_bits) ^ load_i64(plan.strings, row.name_start + offset)
        if difference << 8 * max(offset + 8 - row.name_length, 0):
            return False
    return True


@subkernel(forceinline=True)
def _any_string_end(text: Array, at: int, highest_byte: int) -> int:
    """As `string_end`, but with escapes, other than those of surrogates."""
    at += 1
    while byte_at(text, at) != QUOTE:
        byte = byte_at(text, at)
        if byte < _SPACE or byte > highest_byte:
            return ODD
        if byte == BACKSLASH:
            at += 1
            if byte_at(text, at) == _U:
                if byte_at(text, at + 1) | _SPACE == _D or not _are_hexadecimal(text, at + 1):
                    return ODD
            elif byte_at(text, at) not in _ESCAPED:
                return ODD
        at += 1
    return at + 1


@subkernel
def _are_hexadecimal(text: Array, at: int) -> bool:
    for place in range(at, at + 4):
        byte = byte_at(text, place)
        if not (ZERO <= byte <= ZERO + 9 or ord("a") <= byte | _SPACE <= ord("f")):
            return False
    return True


@subkernel(forceinline=True)
def _write_event(plan: _Plan, job: _Job, record: int, vertices: int, out: int, room: int) -> int:
    """Returns where the event ends, or ODD. Beyond the tokens and the names, prefixes may take `room` bytes."""
    events = job.events
    deletes = _deletes(plan, job)
    has_id = job.tokens[_ID, 0, 0] > 0
    if deletes == ODD or (plan.needs_id and not has_id):
        return ODD
    events[out] = _OPEN_OBJECT
    out += 1
    if deletes:
        out = _write_words(events, out, _DELETE_TEXT)
    out = _write_time(plan, job, record, out)
    if out != ODD and has_id:
        store_i64(events, out, _ID_TEXT)
        out = _write_id(job, _ID, plan.id_parts, out + 8)
    if out == ODD:
        return ODD
    if deletes and has_id:
        events[out - 1] = _CLOSE_OBJECT
        return out
    out = _write_weight(job, out)
    if out == ODD or vertices == 0:
        return ODD
    out = _write_words(events, out, _VERTICES_TEXT)
    if plan.edge_parts:
        out = _write_id(job, _EDGE, plan.edge_parts, out)
    for vertex in range(vertices):
        prefix_length = plan.nodes[job.vertices[vertex, 0]].prefix_length
        if prefix_length:
            room -= prefix_length + 2
        if out == ODD or room < 0:
            return ODD
        out = _write_vertex(plan, job, vertex, out)
    if out == ODD:
        return ODD
    events[out - 1] = _CLOSE_LIST
    events[out] = _CLOSE_OBJECT
    return out + 1


@subkernel(forceinline=True)
def _write_words(events: Array, out: int, words: tuple[int, int]) -> int:
    store_i64(events, out, words[0])
    store_i64(events, out + 8, words[1])
    return out + 16


@subkernel
def _write_bytes(events: Array, out: int, source: Array, start: int, end: int, ending: int) -> int:
    copy_bytes(events, out, source, start, end - start)
    events[out + end - start] = ending
    return out + end - start + 1


@subkernel(forceinline=True)
def _deletes(plan: _Plan, job: _Job) -> int:
    """1 if the op deletes, 0 if it inserts, or ODD."""
    text = job.text
    start = job.tokens[_OP, 0, 0]
    end = job.tokens[_OP, 0, 1]
    if start == 0:
        return 0
    # True and false are spelt as they are compared. Other numbers than integers are not.
    if byte_at(text, start) < ord("f") and label_end(text, start, HIGHEST_ASCII) != end:
        return ODD
    quoted = byte_at(text, start) == QUOTE
    start += quoted
    length = end - quoted - start
    if len(plan.delete_values) == 0:
        spelt = leading_bytes(text, start, length)
        return 1 if spelt in _DELETES else 0 if spelt in _INSERTS else ODD
    for value in range(len(plan.delete_values)):
        is_equal = plan.delete_values[value, 1] == length
        for offset in range(length if is_equal else 0):
            byte = byte_at(text, start + offset)
            lowered = byte | _SPACE if ord("A") <= byte <= ord("Z") else byte
            is_equal &= lowered == plan.strings[plan.delete_values[value, 0] + offset]
        if is_equal:
            return 1
    return 0


@subkernel
def _write_id(job: _Job, role: int, parts: int, out: int) -> int:
    """Writes one string: the values of the fields, with separators between them."""
    text = job.text
    job.events[out] = QUOTE
    out += 1
    for part in range(parts):
        start = job.tokens[role, part, 0]
        end = job.tokens[role, part, 1]
        if start == 0 or label_end(text, start, job.highest_byte) != end:
            return ODD
        for at in range(start, end if parts > 1 else start):
            if byte_at(text, at) == _SEPARATOR:
                return ODD
        quoted = byte_at(text, start) == QUOTE
        out = _write_bytes(job.events, out, text, start + quoted, end - quoted, _SEPARATOR)
    job.events[out - 1] = QUOTE
    job.events[out] = COMMA
    return out + 1


@subkernel(forceinline=True)
def _write_vertex(plan: _Plan, job: _Job, vertex: int, out: int) -> int:
    text = job.text
    row = plan.nodes[job.vertices[vertex, 0]]
    start = job.vertices[vertex, 1]
    end = job.vertices[vertex, 2]
    quoted = byte_at(text, start) == QUOTE
    if not quoted and label_end(text, start, HIGHEST_ASCII) != end:
        return ODD
    if row.prefix_length == 0:
        return _write_bytes(job.events, out, text, start, end, COMMA)
    job.events[out] = QUOTE
    copy_bytes(job.events, out + 1, plan.strings, row.prefix_start, row.prefix_length)
    out = _write_bytes(job.events, out + 1 + row.prefix_length, text, start + quoted, end - quoted, QUOTE)
    job.events[out] = COMMA
    return out + 1


@subkernel(forceinline=True)
def _write_weight(job: _Job, out: int) -> int:
    start = job.tokens[_WEIGHT, 0, 0]
    if start == 0:
        return out
    quoted = byte_at(job.text, start) == QUOTE
    end = job.tokens[_WEIGHT, 0, 1] - quoted
    if read_number(job.text, start + quoted)[0] != end:
        return ODD
    return _write_bytes(job.events, _write_words(job.events, out, _WEIGHT_TEXT), job.text, start + quoted, end, COMMA)


@subkernel(forceinline=True)
def _write_time(plan: _Plan, job: _Job, record: int, out: int) -> int:
    text = job.text
    start = job.tokens[_TIME, 0, 0]
    end = job.tokens[_TIME, 0, 1]
    if start == 0:
        if plan.needs_time:
            return ODD
        if len(job.times) == 0 or not 0 <= job.times[record] <= MAX_TIMESTAMP:
            return out
        return _write_milliseconds(job.events, out, job.times[record])
    if byte_at(text, start) == QUOTE:
        after, time = read_timestamp(text, start)
        return _write_milliseconds(job.events, out, time) if after == end and time >= 0 else ODD
    digits = end - start
    added = plan.digits_added
    if added == _AUTOMATIC:
        added = 0 if digits <= 15 else -3 if digits <= 18 else -6
    # With 15 digits a time may be past the last year, or be in the next finer unit.
    if byte_at(text, start) == MINUS or read_digits(text, start, 0)[0] != end or digits + added > 14:
        return ODD
    time = 0
    for at in range(start, end + added):
        time = 10 * time + (byte_at(text, at) - ZERO if at < end else 0)
    return _write_milliseconds(job.events, out, time)


@subkernel
def _write_milliseconds(events: Array, out: int, time: int) -> int:
    """Right-aligns the number in 16 places."""
    out = _write_words(events, out, _TIME_TEXT)
    for place in range(15, -1, -1):
        events[out + place] = ZERO + time % 10 if time or place == 15 else _SPACE
        time //= 10
    events[out + 16] = COMMA
    return out + 17
