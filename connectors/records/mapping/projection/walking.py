"""Kernels that check one record's JSON, and note where the values at the field paths stand."""

from connectors.records.mapping.projection.layout import (
    FOR_THE_MAPPER,
    MOST_VERTICES,
    NONE,
    OPEN_LIST,
    OPEN_OBJECT,
    PASSED_THROUGH,
    SPACE,
    VERTEX,
    Job,
    Plan,
)
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.memory import load_i64
from stream_sparsifier.decoding.scanning.scanner import HIGHEST_ASCII
from stream_sparsifier.decoding.scanning.tokens import (
    BACKSLASH,
    COLON,
    COMMA,
    ODD,
    QUOTE,
    ZERO,
    byte_at,
    scalar_end,
    skip_space,
    string_end,
)
from stream_sparsifier.events import MAX_DEPTH

_N, _U, _D = b"nud"
_ESCAPED = tuple(b'"\\/bfnrt')


@subkernel(forceinline=True)
def walk(plan: Plan, job: Job, start: int, end: int) -> int:
    """Checks one record's JSON and notes the tokens at the paths. Returns the number of vertices, or ODD."""
    text = job.text
    at = skip_space(text, start)
    if byte_at(text, at) != OPEN_OBJECT:
        return ODD
    depth = vertices = node = 0
    while True:
        # A value begins here, and belongs to `node`.
        first = byte_at(text, at)
        role = PASSED_THROUGH if node == NONE else plan.nodes[node].role
        if role == FOR_THE_MAPPER:
            return ODD
        has_opened = first in (OPEN_OBJECT, OPEN_LIST)
        if has_opened:
            if depth == MAX_DEPTH or (node != NONE and not _can_open(plan, job, node, first, depth)):
                return ODD
            job.stack[depth, 0] = node
            job.stack[depth, 1] = at
            depth += 1
            at = skip_space(text, at + 1)
        else:
            token = at
            at = _any_string_end(text, at, job.highest_byte) if first == QUOTE else scalar_end(text, at, HIGHEST_ASCII)
            if first == _N:
                node = NONE  # A null is as good as absent, or leads to a check that declines the record.
            if at == ODD or (node != NONE and role == PASSED_THROUGH):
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
def _note_token(plan: Plan, job: Job, node: int, start: int, end: int, vertices: int) -> int:
    """Notes a value for each use of its node. Returns the new number of vertices, or ODD."""
    while node != NONE:
        row = plan.nodes[node]
        if row.role != VERTEX:
            job.tokens[row.role, row.part, 0] = start
            job.tokens[row.role, row.part, 1] = end
        elif vertices == MOST_VERTICES:
            return ODD
        else:
            job.vertices[vertices, 0] = node
            job.vertices[vertices, 1] = start
            job.vertices[vertices, 2] = end
            vertices += 1
        node = row.next_use
    return vertices


@subkernel(forceinline=True)
def _can_open(plan: Plan, job: Job, node: int, bracket: int, depth: int) -> bool:
    """Whether the paths expect an object or a list at this node."""
    row = plan.nodes[node]
    if bracket == OPEN_OBJECT:
        return row.first_child != NONE
    if row.role != VERTEX:
        return row.items != NONE
    # A path may end at a list of vertices, unless it is a row's one vertex or is inside a list already.
    for level in range(depth):
        if byte_at(job.text, job.stack[level, 1]) == OPEN_LIST:
            return False
    return plan.edge_parts == 0 and row.next_use == NONE


@subkernel(forceinline=True)
def _next_member(plan: Plan, job: Job, at: int, parent: int, opened_at: int) -> tuple[int, int]:
    """Steps over the name, if the parent is an object. Returns where the value starts, or ODD, and its node."""
    text = job.text
    if byte_at(text, opened_at) == OPEN_LIST:
        if parent == NONE or plan.nodes[parent].role == VERTEX:
            return at, parent
        return at, plan.nodes[parent].items
    name_end = string_end(text, at, job.highest_byte) if byte_at(text, at) == QUOTE else ODD
    if name_end == ODD:
        return ODD, NONE
    length = name_end - at - 2
    node = NONE if parent == NONE else plan.nodes[parent].first_child
    while node != NONE:
        row = plan.nodes[node]
        if row.name_length == length and _has_name(plan, node, text, at + 1):
            if row.seen_at > opened_at:
                return ODD, NONE  # The object has this field twice.
            row.seen_at = at
            break
        node = row.next_sibling
    at = skip_space(text, name_end)
    return skip_space(text, at + 1) if byte_at(text, at) == COLON else ODD, node


@subkernel(forceinline=True)
def _has_name(plan: Plan, node: int, text: Array, at: int) -> bool:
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
        if byte < SPACE or byte > highest_byte:
            return ODD
        if byte == BACKSLASH:
            at += 1
            if byte_at(text, at) == _U:
                if byte_at(text, at + 1) | SPACE == _D or not _are_hexadecimal(text, at + 1):
                    return ODD
            elif byte_at(text, at) not in _ESCAPED:
                return ODD
        at += 1
    return at + 1


@subkernel
def _are_hexadecimal(text: Array, at: int) -> bool:
    for place in range(at, at + 4):
        byte = byte_at(text, place)
        if not (ZERO <= byte <= ZERO + 9 or ord("a") <= byte | SPACE <= ord("f")):
            return False
    return True
