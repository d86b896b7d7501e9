"""JSON Schemas of the event and the delta, made from the types and limits that the code itself uses."""

from typing import Any

import msgspec

from stream_sparsifier import events
from stream_sparsifier.deltas import Delta

Schema = dict[str, Any]

_DELTA_FIELDS = {
    "op": "What happened to the hyperedge. update gives it a new weight",
    "id": "Made from the vertex set and the input partition alone. On Kafka it is also the key",
    "vertices": "With the labels and types that came in",
    "weight": "After this delta; 0 for remove",
    "previous_weight": "Before this delta; 0 for add",
    "partition": "The input partition; 0 for a file",
    "commit": "Counts the partition's commits that had deltas, from 1",
    "offset": "The input reflected: the next Kafka offset, or the number of events read from a file",
    "ridge": "Absent for the plain promise. Else the γ that this commit's promise adds to each energy, times Σ x²",
    "last": "True on the final delta of the partition's commit. The promise holds once that one is applied",
}


def event_schema() -> Schema:
    event = _of_type(events.Event)
    # An event's bytes, distinct vertices and depth are limited too, which a schema cannot say.
    label = {"type": ["string", "integer"], "maxLength": events.MAX_LABEL_BYTES}
    fields = event["properties"]
    fields["op"] = {"description": fields["op"]["description"], "enum": [*events.OPS, None]}
    fields["id"]["maxLength"] = events.MAX_LABEL_BYTES
    fields["vertices"]["items"] = label
    fields["timestamp"]["type"] = ["string", "number", "null"]
    deleting = [op for op, action in events.OPS.items() if action == "delete"]
    event["allOf"] = [
        {"anyOf": [_has("vertices"), _has("id") | {"allOf": [_op_is(*deleting)]}]},
        {
            "if": _op_is("add", "update"),
            "then": _weight_up_to(events.MAX_DELTA_WEIGHT),
            "else": _weight_up_to(events.MAX_WEIGHT),
        },
    ]
    reference = {"$ref": "#/$defs/Event"}
    return _document(
        "Event",
        description="A record or a line: one event, or an array of events that is applied whole or not at all.",
        anyOf=[reference, {"type": "array", "items": reference}],
        **{"$defs": {"Event": event}},
    )


def delta_schema() -> Schema:
    delta = _of_type(Delta)
    for name, field in delta["properties"].items():
        field["description"] = _DELTA_FIELDS[name]
    delta["properties"]["vertices"] |= {"minItems": 2, "maxItems": events.MAX_VERTICES, "uniqueItems": True}
    delta["properties"]["commit"]["minimum"] = 1
    delta["allOf"] = [
        {
            "if": _op_is(op),
            "then": {"properties": {name: {"const": 0}}},
            "else": {"properties": {name: {"exclusiveMinimum": 0}}},
        }
        for op, name in (("remove", "weight"), ("add", "previous_weight"))
    ]
    return _document(delta.pop("title"), **delta)


def schema_text(name: str) -> bytes:
    return msgspec.json.format(msgspec.json.encode({"event": event_schema, "delta": delta_schema}[name]())) + b"\n"


def _document(title: str, **keywords: Any) -> Schema:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": title, **keywords}


def _of_type(struct: type) -> Schema:
    schema = msgspec.json.schema(struct)["$defs"][struct.__name__]
    # The rest of the docstring is for Python's readers.
    return schema | {"description": schema["description"].partition("\n\n")[0]}


def _has(name: str) -> Schema:
    return {"required": [name], "properties": {name: {"not": {"type": "null"}}}}


def _op_is(*ops: str) -> Schema:
    return {"required": ["op"], "properties": {"op": {"enum": list(ops)}}}


def _weight_up_to(limit: float) -> Schema:
    return {"properties": {"weight": {"anyOf": [{"const": 0}, {"minimum": events.MIN_WEIGHT, "maximum": limit}]}}}
