"""Turns an Avro schema into the tree of nodes that the kernel follows."""

from typing import Any

import msgspec
import numpy as np

from connectors.records.formats.avro_to_json.layout import (
    BLOCKS,
    BOOLEAN,
    BYTES,
    DECIMAL,
    DEEPEST,
    ENUM,
    FLOAT,
    INTEGER,
    NODE,
    NULL,
    RECORD,
    STRING,
    TIME,
    UNION,
    VARIABLE,
)
from connectors.records.formats.logical_types import Conversions, Decimals, Names, Times, Wanted
from connectors.records.mapping.options import NANOSECONDS_IN
from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.memory import PADDING

_KINDS = {
    **{"null": NULL, "boolean": BOOLEAN, "int": INTEGER, "long": INTEGER, "float": FLOAT, "double": FLOAT},
    **{"string": STRING, "bytes": BYTES, "fixed": BYTES, "enum": ENUM, "record": RECORD},
    **{"array": BLOCKS, "map": BLOCKS},
}
_MOST_NODES = 5000
_ENVELOPE_MARKS = [("__deleted",), ("__op",)]


class _NotPlain(Exception):
    """The kernel cannot write some field that the mapping reads."""


def plan_for(schema: Any, wanted: Wanted, conversions: Conversions) -> tuple[Array, Array] | None:
    """The nodes and their strings. None if the kernel would decline every record."""
    tree = _Tree([*wanted.paths, *_ENVELOPE_MARKS], conversions, wanted.time)
    try:
        tree.fill(tree.new_nodes(1), schema, (), is_written=True, depth=0)
    except _NotPlain:
        return None
    return (np.array(tree.nodes, NODE), np.frombuffer(tree.strings + bytes(PADDING), np.uint8))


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
        self.nodes += list(np.zeros(count, NODE))
        return len(self.nodes) - count

    def fill(self, number: int, schema: Any, names: Names, is_written: bool, depth: int) -> None:
        if depth > DEEPEST:
            raise _NotPlain
        node = self.nodes[number]
        node["is_written"] = is_written
        if isinstance(schema, list):
            node["kind"] = UNION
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
        node["size"] = {"float": 4, "double": 8}.get(kind, schema.get("size", VARIABLE))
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
        if isinstance(converter, Decimals) and node["kind"] == BYTES and abs(converter.scale) < 100:
            node["kind"] = DECIMAL
            node["scale"] = converter.scale
        elif isinstance(converter, Times) and node["kind"] == INTEGER and _lowered(names) == self._time_names:
            node["kind"] = TIME
            node["scale"] = NANOSECONDS_IN[converter.unit]
        elif node["kind"] == BYTES or (converter and node["kind"] not in (NULL, BLOCKS)):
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
