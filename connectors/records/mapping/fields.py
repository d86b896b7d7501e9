"""Which paths a mapping reads in a record, what stands at them, and what to say if one is missing."""

from typing import Any, Protocol

from connectors.records.mapping.options import Mapping
from connectors.records.mapping.paths import HEADER, KEY, MISSING, ROW, FieldPath, follow
from connectors.records.mapping.values import shown
from stream_sparsifier.errors import EventError


class Record(Protocol):
    """The key and the headers are decoded only when they are asked for."""

    value: Any
    time: int | None

    @property
    def key(self) -> Any: ...

    @property
    def headers(self) -> dict[str, Any]: ...


def find(path: FieldPath, row: Any, record: Record) -> Any:
    """What the record holds at this path, or `MISSING`."""
    steps, source, _ = path
    if source == ROW:
        return row.get(steps[0], MISSING) if len(steps) == 1 and type(row) is dict else follow(row, steps)
    if source == HEADER:
        return follow(record.headers, steps)
    return follow(record.key if source == KEY else record.value, steps)


class Fields:
    """The paths to read in a row that has these field names: those of the options, and the usual ones that it has."""

    def __init__(self, mapping: Mapping, names: tuple[str, ...]) -> None:
        usual: dict[str, tuple[FieldPath, ...]] = {}
        usual_names = mapping.usual_names
        for name in names:
            if (lowered := str(name).lower()) in usual_names:
                if lowered in usual:
                    raise EventError(f"the field `{lowered}` is given twice, in different letter case")
                usual[lowered] = (FieldPath((name,)),)
        self.op = mapping.op_field or usual.get("op", ())
        self.id = mapping.id_field or usual.get("id", ())
        self.edge = mapping.edge_field or ()
        self.vertices = mapping.vertex_field or mapping.vertices_field or usual.get("vertices", ())
        self.weight = mapping.weight_field or usual.get("weight", ())
        self.timestamp = mapping.timestamp_field or usual.get("timestamp", ())


def absent(path: FieldPath, option: str, value: object, row: dict[str, Any]) -> EventError:
    if value is None:
        return EventError(f"`{path}` ({option}) is null")
    message = f"the record has no `{path}` ({option})"
    if path.source != ROW:
        return EventError(message)
    # Name what stands at the last step that could be taken.
    steps = path.steps[:-1]
    while (reached := follow(row, steps)) is MISSING:
        steps = steps[:-1]
    place = f"`{FieldPath(steps)}`" if steps else "it"
    if type(reached) is list and None not in steps:
        return EventError(f"{message}: {place} is a list, so write [] after it")
    if type(reached) is list and reached:
        reached = reached[0]
    if type(reached) is dict:
        names = ", ".join(str(FieldPath((str(name)[:40],))) for name in list(reached)[:12])
        return EventError(f"{message}: {place} has {names or 'no fields'}")
    return EventError(f"{message}: {place} is {shown(reached)}")
