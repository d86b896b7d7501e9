"""Shows records beside the events that they become, and suggests options if they become none."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from connectors.errors import OperationError
from connectors.records.advice.suggestions import suggest_mapping
from connectors.records.decoder import RecordDecoder
from connectors.records.errors import RegistryUnavailable, SchemaPending
from connectors.records.formats.deserializer import Deserializer, Headers
from connectors.records.formats.record import Record, wanted_by
from connectors.records.mapping.options import Mapping
from stream_sparsifier import Batch
from stream_sparsifier.decoding import packed
from stream_sparsifier.errors import EventError

if TYPE_CHECKING:
    from connectors.records.formats.registry import Registry

SAMPLE_RECORDS = 200
"""How many records are tried, however few are shown."""

_LONGEST_LINE = 600
_EVENTS_SHOWN = 5
_NOTES = {
    packed.CLEAR: "deletes everything",
    packed.PROBE: "nothing, but it is refused if its key is a live id",
}


class Sample(NamedTuple):
    """One record as it was read."""

    place: str
    value: bytes | None
    key: bytes | None = None
    headers: Headers = ()
    time: int = -1


class Preview:
    """`settings` are the keywords of `RecordDecoder`."""

    def __init__(self, samples: Sequence[Sample], registry: "Registry | None", **settings: Any) -> None:
        self._samples = samples
        self._registry = registry
        self._settings = settings

    def lines(self, mapping: Mapping, count: int) -> Iterator[str]:
        batch = self._decoded(mapping)
        records = self._records(mapping)
        for index, sample in enumerate(self._samples[:count]):
            yield _printable(sample.place)
            yield from _record_lines(records[index])
            yield from event_lines(batch, index, mapping)
        yield ""
        yield f"{len(batch) - len(batch.refusals):,} of the first {len(batch):,} records can be read."
        refusals = batch.refusals
        if refusals and refusals[0].record >= count:
            yield _printable(
                f"The first to be refused is {self._samples[refusals[0].record].place}: {refusals[0].message}"
            )
        if refusals:
            yield from self._suggestion(mapping, records, len(refusals), count)

    def _suggestion(self, given: Mapping, records: list[Record], refused: int, count: int) -> Iterator[str]:
        """It is made only if it reads more of the records than the given options do."""
        mapping = suggest_mapping(records)
        if given.envelope:
            mapping = replace(mapping, envelope=given.envelope, op_field=None, delete_value=None)
        batch = self._decoded(mapping)
        if len(batch.refusals) >= refused:
            return
        yield f"These options, guessed from the fields' names, read {len(batch) - len(batch.refusals):,}:"
        yield ""
        yield "    " + _printable(str(mapping), limit=None)
        yield ""
        for index in range(min(count, len(batch))):
            yield _printable(self._samples[index].place)
            yield from event_lines(batch, index, mapping)

    def _decoded(self, mapping: Mapping) -> Batch:
        decoder = RecordDecoder(mapping, self._registry, **self._settings)
        _, values, keys, headers, times = zip(*self._samples, strict=True)
        while True:
            try:
                return decoder.records(
                    values, keys, times if self._settings.get("timed") else None, headers.__getitem__
                )
            except SchemaPending:
                continue
            except RegistryUnavailable as error:
                raise OperationError(f"the schema registry cannot be used: {error}") from None

    def _records(self, mapping: Mapping) -> list[Record]:
        """Each with its value and key decoded, where they can be."""
        deserializer = Deserializer(self._registry, wanted_by(mapping))
        if deserializer.schemas:
            deserializer.schemas.begin_attempt(patience_seconds=60)
        records = [Record(deserializer, sample.value, sample.key, sample.headers) for sample in self._samples]
        for record in records:
            try:
                record.decoded()
            except (EventError, RegistryUnavailable):
                record.value = record.value_bytes
        return records


def _record_lines(record: Record) -> Iterator[str]:
    if record.key_bytes is not None:
        try:
            key = record.key
        except (EventError, RegistryUnavailable):
            key = record.key_bytes
        yield _line("key", _as_text(key))
    if record.raw_headers:
        yield _line("headers", _as_text(record.headers))
    yield _line("record", "none: it is a tombstone" if record.value_bytes is None else _as_text(record.value))


def event_lines(batch: Batch, record: int, mapping: Mapping) -> Iterator[str]:
    """What became of one record."""
    part = batch.part(record, record + 1)
    for refusal in part.refusals:
        yield _line("refused", refusal.message)
        return
    start, end = part.span
    events = packed.unpack(batch.data[start:end].tobytes())
    for op, identifier, labels, weight, time in events[:_EVENTS_SHOWN]:
        if op in _NOTES:
            yield _line("event", _NOTES[op])
            continue
        event: dict[str, Any] = {"op": "insert" if op == packed.INSERT else "delete"}
        if identifier is not None:
            event["row" if mapping.has_rows else "id"] = identifier.decode()
        vertices = list(dict.fromkeys(map(json.loads, labels)))
        if op == packed.INSERT or identifier is None:
            if not mapping.has_rows:
                event["vertices"] = vertices
            elif vertices:
                event |= {"hyperedge": vertices[0], "vertex": vertices[-1]}
            event["weight"] = weight
        if time is not None:
            event["timestamp"] = time
        yield _line("event", _as_text(event))
    if len(events) > _EVENTS_SHOWN:
        yield _line("", f"and {len(events) - _EVENTS_SHOWN:,} more")
    if not events:
        yield _line("event", "none")


def _as_text(value: Any) -> str:
    if isinstance(value, bytes):
        return repr(value[:_LONGEST_LINE])
    try:
        return json.dumps(value, ensure_ascii=False, default=str)
    except RecursionError:
        return "nested too deeply to show"


def _line(label: str, text: str) -> str:
    return f"  {label:<8}{_printable(text)}"


def _printable(text: str, limit: int | None = _LONGEST_LINE) -> str:
    """Someone's text must not steer the terminal."""
    shown = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text[:limit])
    return shown + "…" * (limit is not None and len(text) > limit)
