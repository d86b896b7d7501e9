"""The reader for each schema id. Schemas are fetched on another thread, so that a slow registry stalls nothing."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, wait
from typing import Any, Protocol

from connectors.errors import OperationError
from connectors.records.errors import SchemaPending
from connectors.records.formats.json_values import JsonSchemaReader
from connectors.records.formats.logical_types import Wanted
from connectors.records.formats.registry import Reference, Registry, Schema, SchemaId
from stream_sparsifier.errors import EventError

_PATIENCE_SECONDS = 0.5  # How long one attempt at a batch may wait before its caller gets to do other work.
_RETRY_SECONDS = 1.0
_MOST_REFERENCES = 1000


class Reader(Protocol):
    def read(self, data: bytes) -> Any: ...

    def as_json(self, values: Sequence[bytes]) -> Sequence[bytes]:
        """JSON that the mapping reads just as it does each value, or empty bytes where there is no quick way."""


class Schemas:
    """For one thread. A schema never changes, so each is fetched once."""

    def __init__(self, registry: Registry, wanted: Wanted) -> None:
        self._registry = registry
        self._wanted = wanted
        self._readers: dict[SchemaId, Reader] = {}
        self._fetches: dict[SchemaId, Future[Reader]] = {}
        self._deadline = 0.0
        self._last_failed = False

    def begin_attempt(self, patience_seconds: float = _PATIENCE_SECONDS) -> None:
        self._deadline = time.monotonic() + patience_seconds

    def end_batch(self) -> None:
        """Forgets which ids were unknown, since they may be registered before the next records are written."""
        self._fetches.clear()

    def reader(self, schema_id: SchemaId) -> Reader:
        """Raises `EventError` if there is no such schema, and `RegistryUnavailable` if that is not known yet."""
        if reader := self._readers.get(schema_id):
            return reader
        if schema_id not in self._fetches:
            self._fetches[schema_id] = Future()
            threading.Thread(target=self._fetch, args=(schema_id, self._fetches[schema_id]), daemon=True).start()
        fetch = self._fetches[schema_id]
        if not fetch.done() and not wait([fetch], max(self._deadline - time.monotonic(), 0)).done:
            raise SchemaPending(f"{self._registry.address} has yet to answer for schema {schema_id}")
        error = fetch.exception()
        if isinstance(error, EventError):
            raise EventError(str(error), error.cause)
        del self._fetches[schema_id]
        self._last_failed = error is not None
        self._readers[schema_id] = fetch.result()
        return self._readers[schema_id]

    def _fetch(self, schema_id: SchemaId, result: Future[Reader]) -> None:
        if self._last_failed:
            time.sleep(_RETRY_SECONDS)
        try:
            result.set_result(self._load(schema_id))
        except BaseException as error:
            result.set_exception(error)

    def _load(self, schema_id: SchemaId) -> Reader:
        schema = self._registry.schema(schema_id)
        kind = (schema.type or "AVRO").upper()
        imports: dict[str, str] = {}
        if kind != "JSON":
            self._gather_imports(schema, imports, set())
        try:
            return _make_reader(kind, schema.text, imports, self._wanted)
        except ImportError as error:
            raise OperationError(
                f"schema {schema_id} is {kind.title()}, which needs the extra `{kind.lower()}` ({error}): "
                f"in the project's folder, run pip install '.[{kind.lower()}]'"
            ) from None
        except (OSError, MemoryError):
            raise  # These are faults of this machine, and must not turn good records into dead letters.
        except Exception as error:  # Each format's library has errors of its own.
            raise EventError(f"schema {schema_id} cannot be read as {kind}: {error!r:.300}", "schema") from None

    def _gather_imports(self, schema: Schema, imports: dict[str, str], seen: set[Reference]) -> None:
        """Adds each referenced schema after those that it refers to."""
        for reference in schema.references or ():
            if reference in seen:
                continue
            seen.add(reference)
            if len(seen) > _MOST_REFERENCES:
                raise EventError(f"its schema has more than {_MOST_REFERENCES} references", "schema")
            imported = self._registry.referenced(reference)
            self._gather_imports(imported, imports, seen)
            imports.setdefault(reference.name, imported.text)


def _make_reader(kind: str, text: str, imports: dict[str, str], wanted: Wanted) -> Reader:
    if kind == "AVRO":
        from connectors.records.formats.avro import AvroReader

        return AvroReader(text, imports, wanted)
    if kind == "PROTOBUF":
        from connectors.records.formats.protobuf import ProtobufReader

        return ProtobufReader(text, imports)
    if kind == "JSON":
        return JsonSchemaReader(text, wanted.paths)
    raise ValueError("only Avro, Protobuf and JSON Schema are known")
