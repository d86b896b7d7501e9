"""Turns a mapping's field paths into the tree of nodes that the kernel follows."""

import numpy as np

from connectors.records.mapping import debezium
from connectors.records.mapping.options import Mapping
from connectors.records.mapping.paths import EACH, ROW, FieldPath
from connectors.records.mapping.projection.layout import (
    AUTOMATIC,
    EDGE,
    FOR_THE_MAPPER,
    ID,
    MOST_PARTS,
    NODE,
    NONE,
    OP,
    TIME,
    VERTEX,
    WEIGHT,
    Plan,
)
from stream_sparsifier._kernels.memory import PADDING
from stream_sparsifier.decoding.scanning.tokens import word

_ROLES = {"id": ID, "vertices": VERTEX, "weight": WEIGHT, "timestamp": TIME, "op": OP}
_CASE_BITS = word(" " * 8)
_DIGITS_ADDED = {None: AUTOMATIC, "s": 3, "ms": 0, "us": -3, "ns": -6}


def plan_for(mapping: Mapping, id_from_key: bool) -> Plan | None:
    """None if the kernel would decline every record."""
    if mapping.envelope or mapping.decimal_scale is not None or mapping.timestamp_unit not in _DIGITS_ADDED:
        return None
    id_parts = len(mapping.id_field or ()) or int("id" in mapping.usual_names)
    edge_parts = len(mapping.edge_field or ())
    if any(path.source != ROW for path in mapping.paths) or max(id_parts, edge_parts) > MOST_PARTS:
        return None
    tree = _Tree()
    named = {
        ID: mapping.id_field,
        EDGE: mapping.edge_field,
        VERTEX: mapping.vertices_field or mapping.vertex_field,
        WEIGHT: mapping.weight_field,
        TIME: mapping.timestamp_field,
        OP: mapping.op_field,
    }
    for role, paths in named.items():
        for part, path in enumerate(paths or ()):
            tree.add(path, role, part if role in (ID, EDGE) else 0)
    for name in mapping.usual_names:
        tree.add(FieldPath((name,)), _ROLES[name], any_case=True)
    # These are the marks of an envelope.
    if not mapping.op_field_is_debezium_mark:
        for mark in debezium.MARKS:
            tree.add(FieldPath((mark,)), FOR_THE_MAPPER)
    if all(path.steps[0] != "payload" for path in mapping.paths):
        tree.add(FieldPath(("payload",)), FOR_THE_MAPPER)
    if tree.has_overlaps or not all(value.isascii() for value in mapping.delete_value or ()):
        return None
    delete_values = [tree.stored(value.lower()) for value in mapping.delete_value or ()]
    return Plan(
        nodes=np.array(tree.nodes, NODE),
        strings=np.frombuffer(tree.strings + bytes(PADDING), np.uint8),
        delete_values=np.array(delete_values, np.int64).reshape(-1, 2),
        id_parts=id_parts,
        edge_parts=edge_parts,
        needs_id=bool(mapping.id_field) or id_from_key,
        needs_time=bool(mapping.timestamp_field),
        digits_added=_DIGITS_ADDED[mapping.timestamp_unit],
    )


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
        self.has_overlaps |= bool(node["first_child"] != NONE or node["items"] != NONE)
        if node["role"]:
            self.has_overlaps |= role == FOR_THE_MAPPER or (role, number) in self._uses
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
        node = np.zeros(1, NODE)[0]
        node["first_child"] = node["next_sibling"] = node["items"] = node["next_use"] = NONE
        self.nodes.append(node)
        return len(self.nodes) - 1
