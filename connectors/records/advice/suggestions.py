"""Guesses a mapping from the names and types of a few records' fields. A guess is only ever shown, never applied."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any
from uuid import UUID

from connectors.records.errors import RegistryUnavailable
from connectors.records.formats.record import Record
from connectors.records.mapping import debezium
from connectors.records.mapping.options import Mapping
from connectors.records.mapping.paths import EACH, KEY, FieldPath, Steps
from stream_sparsifier.errors import EventError

# Words in field names, the likeliest first.
_VERTEX_WORDS = (
    "sku",
    "item",
    "product",
    "vertex",
    "node",
    "tag",
    "page",
    "url",
    "article",
    "member",
    "author",
    "user",
)
_EDGE_WORDS = ("hyperedge", "edge", "basket", "order", "session", "cart", "invoice", "transaction", "group", "visit")
_ID_WORDS = ("id", "no", "number", "uuid", "key", "code")
_TIME_WORDS = ("timestamp", "ts", "time", "at", "date")
_OP_WORDS = ("op", "operation", "action", "type", "status", "event", "deleted")
_PAIRS = (("src", "dst"), ("source", "target"), ("from", "to"), ("sender", "receiver"), ("buyer", "seller"))
_DELETING = ("d", "delete", "deleted", "remove", "removed", "cancel", "cancelled", "canceled")
EPOCH_SECONDS = range(900_000_000, 4_200_000_000)
_DEEPEST = 5
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


def suggest_mapping(records: Iterable[Record]) -> Mapping:
    """For records that are decoded already."""
    fields: dict[Steps, list[Any]] = {}
    key = envelope = None
    for record in records:
        row = record.value[0] if type(record.value) is list and record.value else record.value
        if debezium.is_change_event(row):
            envelope = "debezium"
            row = row.get("after")
        elif debezium.is_unwrapped(row):
            envelope = "debezium"
        if type(row) is dict:
            key = key or _key_of(record)
            for steps, value in _leaves(row, ()):
                fields.setdefault(steps, []).append(value)
    labels = [steps for steps, values in fields.items() if all(type(value) in (str, int, UUID) for value in values)]
    times = [steps for steps in fields if EACH not in steps and _is_time(steps, fields[steps][0])]
    labels = [steps for steps in labels if steps not in times and _last_word(steps) not in _OP_WORDS]
    mapping = replace(_structure(labels, key), envelope=envelope)
    if times and times[0] != ("timestamp",):
        mapping = replace(mapping, timestamp_field=(FieldPath(times[0]),))
    if times and type(first := fields[times[0]][0]) is int and first in EPOCH_SECONDS:
        mapping = replace(mapping, timestamp_unit="s")
    return mapping if envelope else _with_op(mapping, fields)


def _key_of(record: Record) -> Any:
    try:
        return record.key
    except (EventError, RegistryUnavailable):
        return None


def _leaves(value: Any, steps: Steps) -> Iterator[tuple[Steps, Any]]:
    if type(value) is dict and len(steps) < _DEEPEST:
        for name in list(value)[:100]:
            if not name.startswith("__") and len(name) <= 100:
                yield from _leaves(value[name], (*steps, name))
    elif type(value) is list and len(steps) < _DEEPEST:
        for item in value[:5]:
            yield from _leaves(item, (*steps, EACH))
    elif value is not None:
        yield steps, value


def _words(steps: Steps) -> list[str]:
    return [word.lower() for step in steps if step for word in _WORD.findall(step)]


def _last_word(steps: Steps) -> str:
    return ["", *_words(steps)][-1]


def _best(candidates: list[Steps], words: tuple[str, ...]) -> Steps | None:
    """The field that has the earliest of these words, and of those the one most like an id."""
    for word in words:
        matches = [steps for steps in candidates if {word, f"{word}s"} & set(_words(steps))]
        if matches:
            return min(matches, key=lambda steps: (_last_word(steps) not in (word, *_ID_WORDS), len(_words(steps))))
    return None


def _is_time(steps: Steps, value: Any) -> bool:
    if isinstance(value, date) or (type(value) is str and re.match(r"\d{4}-\d\d-\d\d", value)):
        return True
    return type(value) is int and value >= EPOCH_SECONDS.start and any(word in _TIME_WORDS for word in _words(steps))


def _structure(labels: list[Steps], key: Any) -> Mapping:
    """The id and the vertices: a list, two ends, one membership, or several kinds of entity."""
    single = [steps for steps in labels if EACH not in steps]
    listed = [steps for steps in labels if EACH in steps]
    ids = [steps for steps in single if _last_word(steps) in _ID_WORDS]
    own_id = _paths(next((steps for steps in ids if _words(steps) in (["id"], ["event", "id"], ["line", "id"])), None))
    if type(key) is dict and key:
        own_id = tuple(FieldPath((name,)) if (name,) in single else FieldPath((name,), KEY) for name in key)
    if listed:
        vertices = _best(listed, ("vertices", *_VERTEX_WORDS, *_ID_WORDS, "name")) or listed[0]
        edge_id = own_id or _paths(_best(ids, _EDGE_WORDS) or _best(single, _EDGE_WORDS) or next(iter(ids), None))
        return Mapping(id_field=edge_id, vertices_field=_paths(vertices))
    for pair in _PAIRS:
        ends = [_best(single, (word,)) for word in pair]
        if all(ends) and ends[0] != ends[1]:
            return Mapping(id_field=own_id, vertices_field=_paths(*ends))
    edge = _best(single, _EDGE_WORDS)
    others = [steps for steps in single if steps != edge and _words(steps) != ["id"]]
    if edge and (vertex := _best(others, _VERTEX_WORDS) or next(iter(others), None)):
        row_id = None if own_id == _paths(edge) else own_id
        return Mapping(id_field=row_id, edge_field=_paths(edge), vertex_field=_paths(vertex))
    entities = [steps for steps in others if _words(steps) and FieldPath(steps) not in (own_id or ())]
    entities = [steps for steps in entities if steps in ids or _last_word(steps) not in ("amount", "price", "weight")]
    if len(entities) < 2:
        return Mapping(id_field=own_id)
    prefixed = tuple(FieldPath(steps, prefix=_words(steps)[0]) for steps in entities[:4])
    return Mapping(id_field=own_id, vertices_field=prefixed)


def _paths(*found: Steps | None) -> tuple[FieldPath, ...] | None:
    return tuple(FieldPath(steps) for steps in found if steps) or None


def _with_op(mapping: Mapping, fields: dict[Steps, list[Any]]) -> Mapping:
    for steps, values in fields.items():
        if EACH in steps or _last_word(steps) not in _OP_WORDS:
            continue
        deleting = {value for value in values if type(value) is str and _last_word((value,)) in _DELETING}
        if _last_word(steps) == "deleted" and type(values[0]) is bool:
            deleting = {"true"}
        if deleting and not (steps == ("op",) and deleting <= {"delete", "remove"}):
            return replace(mapping, op_field=_paths(steps), delete_value=tuple(sorted(deleting)))
    return mapping
