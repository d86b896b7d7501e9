"""Foreign records to a `Batch`, through the same checks as our own events."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import msgspec

from connectors.records.advice.adviser import Adviser
from connectors.records.formats.deserializer import (
    JSON_KEY_STARTS,
    SCHEMA_HEADER_ENDING,
    Deserializer,
    Headers,
    HeadersOf,
)
from connectors.records.formats.json_values import split_wrapper
from connectors.records.formats.record import Record, wanted_by
from connectors.records.mapping.mapper import Mapper
from connectors.records.mapping.options import Mapping
from connectors.records.mapping.paths import HEADER, KEY
from connectors.records.mapping.projection import Projection
from connectors.records.splicing import Replacement, spliced
from stream_sparsifier import Batch, Decoder
from stream_sparsifier.decoding import packed
from stream_sparsifier.errors import EventError
from stream_sparsifier.events import MAX_TIMESTAMP, label_bytes

if TYPE_CHECKING:
    from connectors.records.formats.registry import Registry

_log = logging.getLogger(__name__)

_NO_EVENT = msgspec.Raw(b" ")
_ENCODER = msgspec.json.Encoder()
_SAMPLE_RECORDS = 200

Values = Sequence[bytes | None]


class RecordDecoder:
    """A `Decoder` for the records of one file or partition, in their order. A refusal names the option that may help.

    `timed`, `id_from_key` and `max_delta_bytes` are as for `Decoder`. `partitions` is the topic's number of them.
    With `warns_of_paths`, options that do not fit the first records are logged. If the mapping has rows, the
    batches are for a `RowSparsifier`.

    >>> from connectors.records.mapping.paths import parse_paths
    >>> decoder = RecordDecoder(Mapping(id_field=parse_paths("no"), vertices_field=parse_paths("lines[].sku")))
    >>> decoder.lines(b'{"no": 7, "lines": [{"sku": "tea"}, {"sku": "milk"}]}').record_events(0)
    [{'op': 'insert', 'id': '7', 'vertices': ['tea', 'milk'], 'weight': 1.0}]
    """

    def __init__(
        self,
        mapping: Mapping,
        registry: "Registry | None" = None,
        *,
        timed: bool = False,
        id_from_key: bool = False,
        max_delta_bytes: int | None = None,
        partitions: int = 1,
        warns_of_paths: bool = True,
    ) -> None:
        self._mapping = mapping
        self._timed = timed
        self._id_from_key = id_from_key
        self._is_native = mapping.is_native and registry is None
        self.needs_keys = bool(id_from_key or mapping.envelope or any(path.source == KEY for path in mapping.paths))
        """Otherwise `records` needs the keys only if there is a tombstone."""
        self._events = Decoder(timed, id_from_key, None if mapping.has_rows else max_delta_bytes)
        self._mapper = Mapper(mapping, timed=timed, id_from_key=id_from_key, partitions=partitions)
        self._deserializer = Deserializer(registry, wanted_by(mapping))
        self._adviser = Adviser(mapping, has_registry=registry is not None)
        self._projection = None if self._is_native else Projection.of(mapping, id_from_key)
        self._reads_headers = any(path.source == HEADER for path in mapping.paths)
        self._must_check_options = warns_of_paths
        self._is_first_batch = True
        self._last_key: bytes | None = None  # Of the batch before, if its last record deleted something.

    def needs_headers(self, data: bytes) -> bool:
        """Whether `records` needs the headers of the records that are somewhere in these bytes."""
        return self._reads_headers or (self._deserializer.schemas is not None and SCHEMA_HEADER_ENDING in data)

    def lines(self, text: bytes) -> Batch:
        """One record a line. A blank line is a record of no events."""
        if self._is_native:
            batch = self._events.lines(text)
            return self._second_look(batch, _Input(_split_lines(text), self._deserializer)) if batch.refusals else batch
        return self._mapped(_Input(_split_lines(text), self._deserializer, is_file=True))

    def records(
        self,
        values: Values,
        keys: Values | None = None,
        timestamps: Sequence[int] | None = None,
        headers: HeadersOf | None = None,
    ) -> Batch:
        """Raises `RegistryUnavailable` if a schema is not at hand yet. Then call it again with the same records."""
        records = _Input(values, self._deserializer, keys, timestamps, headers)
        if self._is_native:
            return self._second_look(self._events.records(values, keys, timestamps), records)
        if schemas := self._deserializer.schemas:
            schemas.begin_attempt()
        batch = self._mapped(records)
        if schemas:
            schemas.end_batch()
        return batch

    def _mapped(self, records: "_Input") -> Batch:
        replacements: dict[int, Replacement] = {}
        count = len(records.values)
        if self._projection:
            texts = self._deserializer.as_json(records.values, records.headers)
            projected = self._projection.apply(texts, records.timestamps)
            outcomes = self._outcomes(records, projected.declined, replacements)
            text = projected.completed(list(map(_ENCODER.encode, outcomes)))
        else:
            text = _ENCODER.encode_lines(self._outcomes(records, range(count), replacements))
        batch = spliced(self._events.lines(text), replacements)
        batch = self._with_advice(self._with_tombstones(batch, records), records)
        if self._must_check_options and len(batch.refusals) < count:
            self._warn_of_options(records)
        return batch

    def _outcomes(self, records: "_Input", indexes: Sequence[int], replacements: dict[int, Replacement]) -> list[Any]:
        """What to encode as the line of each of these records. What JSON cannot say is added to `replacements`."""
        outcomes: list[Any] = []
        for index in indexes:
            data = records.values[index]
            if data is None or (records.is_file and not data.strip()):
                outcomes.append(_NO_EVENT)
                continue
            outcome: Any
            try:
                outcome = self._mapper.events(records.decoded(index))
            except EventError as error:
                outcome = error
            if isinstance(outcome, bytes | EventError):
                replacements[index] = outcome
                outcome = _NO_EVENT
            outcomes.append(outcome)
        return outcomes

    def _with_tombstones(self, batch: Batch, records: "_Input") -> Batch:
        """They come last, since what one means depends on what became of the record before it."""
        keys = records.keys
        replacements: dict[int, Replacement] = {}
        for index in records.tombstones():
            assert keys is not None
            if index:
                follows_its_key = keys[index - 1] == keys[index] and _deletes(batch, index - 1)
            else:
                # A restart may fall between Debezium's delete and its tombstone.
                follows_its_key = self._last_key == keys[0] or (self._is_first_batch and bool(self._mapping.envelope))
            try:
                replacements[index] = self._mapper.tombstone(records.decoded(index), follows_its_key)
            except EventError as error:
                replacements[index] = error
        if keys:
            self._last_key = keys[-1] if _deletes(batch, len(keys) - 1) else None
            self._is_first_batch = False
        return spliced(batch, replacements)

    def _second_look(self, batch: Batch, records: "_Input") -> Batch:
        """Among our own events, finds those in Connect's wrapper and the tombstones whose key is JSON."""
        replacements: dict[int, Replacement] = {}
        refused = (refusal.record for refusal in batch.refusals)
        wrapped = [index for index in refused if split_wrapper(records.values[index] or b"")]
        if wrapped:
            unwrapped = self._events.lines(_ENCODER.encode_lines(self._outcomes(records, wrapped, replacements)))
            errors = {refusal.record: EventError(refusal.message, refusal.cause) for refusal in unwrapped.refusals}
            for number, index in enumerate(wrapped):
                replacements.setdefault(index, errors.get(number) or _packed_events(unwrapped, number))
        for index in records.tombstones():
            if records.keys and (records.keys[index] or b"").startswith(JSON_KEY_STARTS):
                replacements[index] = self._probed(records.decoded(index), _packed_events(batch, index))
        return self._with_advice(spliced(batch, replacements), records)

    def _probed(self, tombstone: Record, events: bytes) -> Replacement:
        """A key such as {"id": 7} is not the id 7. If that id is live, the tombstone must not pass in silence."""
        try:
            inner = tombstone.key
            if type(inner) is dict:
                inner = next(iter(inner.values())) if len(inner) == 1 else inner.get("id")
            elif inner is None or str(inner).encode() == tombstone.key_bytes:
                return events  # The key only looked like JSON.
            if isinstance(inner, str | int):
                return packed.pack(packed.PROBE, label_bytes(inner, "the key")) + events * self._id_from_key
        except EventError:
            return events
        if self._id_from_key:
            return events
        return EventError("a tombstone whose key is an object: name the id in it with --id-field", "tombstone")

    def _with_advice(self, batch: Batch, records: "_Input") -> Batch:
        refusals = []
        for refusal in batch.refusals:
            data = records.values[refusal.record]
            if data is not None and refusal.cause in ("syntax", "field"):
                message = self._adviser.explained(refusal.message, data, records.undecoded(refusal.record))
                refusal = refusal._replace(message=message)
            refusals.append(refusal)
        return replace(batch, all_refusals=refusals) if refusals else batch

    def _warn_of_options(self, records: "_Input") -> None:
        """A misspelt path to a field that may be absent, such as the weight, would otherwise refuse nothing."""
        self._must_check_options = False
        indexes = (index for index, data in enumerate(records.values) if data)
        sample = [records.undecoded(index) for index in islice(indexes, _SAMPLE_RECORDS)]
        for event, message in self._adviser.warnings(sample, self._timed):
            _log.warning("%s", message, extra={"event": event})


class _Input(msgspec.Struct):
    """The arguments of one call."""

    values: Values
    deserializer: Deserializer
    keys: Values | None = None
    timestamps: Sequence[int] | None = None
    headers: HeadersOf | None = None
    is_file: bool = False

    def tombstones(self) -> list[int]:
        if self.keys is None or None not in self.values:
            return []
        return [index for index, value in enumerate(self.values) if value is None]

    def undecoded(self, index: int) -> Record:
        headers: Headers = self.headers(index) if self.headers else ()
        time = self.timestamps[index] if self.timestamps else -1
        key = self.keys[index] if self.keys else None
        return Record(self.deserializer, self.values[index], key, headers, time if 0 <= time <= MAX_TIMESTAMP else None)

    def decoded(self, index: int) -> Record:
        return self.undecoded(index).decoded()


def _split_lines(text: bytes) -> list[bytes]:
    return text.removesuffix(b"\n").split(b"\n") if text else []


def _packed_events(batch: Batch, record: int) -> bytes:
    start, end = batch.part(record, record + 1).span
    return batch.data[start:end].tobytes()


def _deletes(batch: Batch, record: int) -> bool:
    start, end = batch.part(record, record + 1).span
    return start < end and bool(batch.data[start + packed.AT_OP] == packed.DELETE)
