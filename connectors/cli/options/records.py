"""Options that say how to read records that are not our own events."""

import functools
import os
from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import click

from connectors.cli.options import Decorator, Parsed, combined
from connectors.records.mapping.options import ENVELOPES, NANOSECONDS_IN, Mapping
from connectors.records.mapping.paths import parse_paths
from stream_sparsifier.errors import InputError

if TYPE_CHECKING:
    from connectors.records.formats.registry import Registry


class _Paths(Parsed):
    def split_envvar_value(self, rv: str) -> list[str]:
        return [rv]  # Commas separate paths. A space may be a part of a name.


def _path_option(flag: str, help: str) -> Decorator:
    return click.option(flag, type=_Paths("path", parse_paths), multiple=True, help=help)


_mapping_options = combined(
    click.option("--envelope", type=click.Choice(ENVELOPES, case_sensitive=False), help="The records are changes."),
    _path_option("--id-field", "Names the hyperedge, such as order.no, or with --edge-field the row. Repeatable."),
    _path_option("--vertices-field", "Holds vertices, such as 'lines[].sku'. Repeatable. NAME=PATH gives a prefix."),
    _path_option("--edge-field", "Each record is one row of the hyperedge that this names. Repeatable."),
    _path_option("--vertex-field", "Holds the row's one vertex."),
    _path_option("--weight-field", "Holds the hyperedge's weight; '' for none."),
    click.option(
        "--decimal-scale",
        type=click.IntRange(-1000, 1000),
        metavar="DIGITS",
        help="Of a weight that is a decimal in base64 and comes without its schema.",
    ),
    _path_option("--timestamp-field", "Holds the time, for a time window."),
    click.option(
        "--timestamp-unit",
        type=click.Choice(list(NANOSECONDS_IN)),
        help="Of times that are numbers.  [default: ms, or us or ns if they are too large for that]",
    ),
    _path_option("--op-field", "Says whether the record inserts or deletes; '' for none."),
    click.option(
        "--delete-value", metavar="TEXT", multiple=True, help="A value of --op-field that deletes. Repeatable."
    ),
)


def mapping_options(command: Callable[..., Any]) -> Any:
    """Adds the options of `Mapping`, and passes them as the one argument `mapping`."""

    @functools.wraps(command)
    def gather(**arguments: Any) -> Any:
        given = {field.name: arguments.pop(field.name) for field in fields(Mapping)}
        for name, uses in given.items():
            if name.endswith("_field"):
                given[name] = tuple(path for paths in uses for path in paths) if uses else None
        given["delete_value"] = given["delete_value"] or None
        return command(mapping=Mapping(**given), **arguments)

    return _mapping_options(gather)


def _registry_option(suffix: str, metavar: str, help: str | None = None) -> Decorator:
    flag = f"--schema-registry{suffix}"
    return click.option(flag, envvar="SPARSIFIER" + flag[1:].upper().replace("-", "_"), metavar=metavar, help=help)


registry_options = combined(
    _registry_option("", "URL", "Reads Avro, Protobuf and JSON Schema in Confluent's framing."),
    _registry_option("-username", "NAME"),
    _registry_option("-password-file", "FILE", "Or set SPARSIFIER_SCHEMA_REGISTRY_PASSWORD."),
    _registry_option("-ca-file", "FILE", "The authorities to trust, as PEM.  [default: the system's]"),
    _registry_option("-certificate-file", "FILE", "This client's certificate, as PEM."),
    _registry_option("-key-file", "FILE", "Its key, unless that is in the same file."),
)


def registry_from(options: dict[str, Any]) -> "Registry | None":
    """Takes `registry_options` out of `options`. None if they name no registry."""
    url = options.pop("schema_registry")
    names = ("username", "password_file", "ca_file", "certificate_file", "key_file")
    given = {name: options.pop(f"schema_registry_{name}") for name in names}
    if not url:
        if any(given.values()):
            raise InputError("the options for a schema registry need --schema-registry URL")
        return None
    from connectors.kafka.config.properties import read_text
    from connectors.records.formats.registry import Registry, RegistrySettings

    password = os.environ.get("SPARSIFIER_SCHEMA_REGISTRY_PASSWORD")
    if file := given.pop("password_file"):
        password = read_text(file).rstrip("\r\n")
    return Registry(RegistrySettings(url=url, password=password, **given))
