"""What a user can say about which field of a record is which."""

import hashlib
import shlex
from dataclasses import dataclass, fields

from connectors.records.mapping import debezium
from connectors.records.mapping.paths import EACH, HEADER, KEY, FieldPath
from stream_sparsifier.errors import InputError

ENVELOPES = ("debezium",)
NANOSECONDS_IN = {"d": 86_400 * 10**9, "s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}

_LONGEST_DESCRIPTION = 400

Paths = tuple[FieldPath, ...] | None


@dataclass(frozen=True, kw_only=True)
class Mapping:
    """Each attribute is the option of the same name. With none of them, records are our own events.

    A field that is None keeps the name that it has in an event. An empty tuple says that there is no such field.

    >>> from connectors.records.mapping.paths import parse_paths
    >>> str(Mapping(id_field=parse_paths("order.no"), vertices_field=parse_paths("lines[].sku")))
    "--id-field order.no --vertices-field 'lines[].sku'"
    """

    envelope: str | None = None
    id_field: Paths = None
    vertices_field: Paths = None
    edge_field: Paths = None
    vertex_field: Paths = None
    weight_field: Paths = None
    decimal_scale: int | None = None
    timestamp_field: Paths = None
    timestamp_unit: str | None = None
    op_field: Paths = None
    delete_value: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if bool(self.edge_field) != bool(self.vertex_field):
            raise InputError(
                "--edge-field and --vertex-field go together, for records that are one membership each. "
                "For records that hold a whole hyperedge, use --vertices-field"
            )
        if self.has_rows and self.vertices_field is not None:
            raise InputError("a record holds all the vertices (--vertices-field) or one (--vertex-field), not both")
        if self.vertices_field == ():
            raise InputError("--vertices-field needs a path")
        if self.delete_value and not self.op_field:
            raise InputError("--delete-value needs --op-field, the field that holds it")
        for option, paths in self.named_paths.items():
            if len(paths) > 1 and option not in ("--id-field", "--edge-field", "--vertices-field"):
                raise InputError(f"{option} takes one path")
            for path in paths:
                if EACH in path.steps and option != "--vertices-field":
                    raise InputError(f"{option} names one value, so {path} cannot have []")
                if path.prefix and option not in ("--vertices-field", "--vertex-field"):
                    raise InputError(f"only vertices take a prefix, so {option} cannot be {path}")

    @property
    def is_native(self) -> bool:
        """No option is given."""
        return self == Mapping()

    @property
    def has_rows(self) -> bool:
        """Each record is one membership, and not a whole hyperedge."""
        return bool(self.edge_field)

    @property
    def op_field_is_debezium_mark(self) -> bool:
        """The user reads the mark of a deleted row through --op-field, without --envelope."""
        return any(path == FieldPath((mark,)) for path in self.op_field or () for mark in debezium.MARKS)

    @property
    def named_paths(self) -> dict[str, tuple[FieldPath, ...]]:
        """The paths of each option that was given any."""
        given = ((each.name, getattr(self, each.name)) for each in fields(self) if each.name.endswith("_field"))
        return {_flag(name): paths for name, paths in given if paths}

    @property
    def paths(self) -> list[FieldPath]:
        return [path for paths in self.named_paths.values() for path in paths]

    @property
    def usual_names(self) -> list[str]:
        """The fields of an event that no option names, and that are therefore looked for under their own names."""
        given = {"timestamp": self.timestamp_field}
        if not self.envelope:
            given["op"] = self.op_field
        # A row's own `id` or `weight` column need not mean what it does in an event.
        if not self.has_rows:
            given |= {"id": self.id_field, "vertices": self.vertices_field, "weight": self.weight_field}
        return [name for name, paths in given.items() if paths is None]

    @property
    def description(self) -> str:
        """What saved state remembers of the mapping: the options, or if they are long their start and a digest."""
        text = str(self)
        if len(text.encode()) <= _LONGEST_DESCRIPTION:
            return text
        return f"{text[:100]}... (SHA-256 {hashlib.sha256(text.encode()).hexdigest()[:32]})"

    def check_fits_files(self) -> None:
        for path in self.paths:
            if path.source in (KEY, HEADER):
                raise InputError(f"the records of a file have no keys or headers, so {path} names nothing")

    def __str__(self) -> str:
        """The options as a shell takes them. Saved state depends on this spelling."""
        words = []
        for each in fields(self):
            value = getattr(self, each.name)
            if value is None:
                continue
            if each.name == "delete_value":
                texts = sorted({text.lower() for text in value})
            elif each.name == "vertices_field":
                texts = [",".join(sorted(set(map(str, value))))]
            else:
                texts = [",".join(map(str, value)) if isinstance(value, tuple) else str(value)]
            for text in texts:
                words += [_flag(each.name), text]
        return shlex.join(words)


def _flag(attribute: str) -> str:
    return "--" + attribute.replace("_", "-")
