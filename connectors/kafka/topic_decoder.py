"""Fetched records to a batch of events."""

from typing import TYPE_CHECKING, Any

import numpy as np

from connectors.kafka.client.records import Records
from connectors.records.decoder import RecordDecoder
from connectors.records.formats.deserializer import JSON_KEY_STARTS
from connectors.records.mapping.options import Mapping
from stream_sparsifier import Batch, Decoder, Refusal

if TYPE_CHECKING:
    from connectors.records.formats.registry import Registry


class TopicDecoder:
    """For one partition. It takes the arguments of `RecordDecoder`, and cuts from the records only what that needs."""

    def __init__(self, mapping: Mapping, registry: "Registry | None", *, timed: bool, **settings: Any) -> None:
        self._timed = timed
        self._decoder = RecordDecoder(mapping, registry, timed=timed, **settings)
        self._plain_decoder = None
        if mapping.is_native and registry is None and not timed and not self._decoder.needs_keys:
            self._plain_decoder = Decoder(max_delta_bytes=settings.get("max_delta_bytes"))

    def batch(self, records: Records) -> Batch:
        """Raises `RegistryUnavailable` if a schema is not at hand yet. Then call it again with the same records."""
        if (batch := self._as_lines(records)) is not None:
            return batch
        decoder = self._decoder
        keys = records.keys() if decoder.needs_keys or records.has_tombstones else None
        timestamps = records.timestamps.tolist() if self._timed else None
        headers = records.headers if decoder.needs_headers(records.data) else None
        return decoder.records(records.values(), keys, timestamps, headers)

    def _as_lines(self, records: Records) -> Batch | None:
        """The quick way for plain events, which makes no Python object for each record. None if it does not apply."""
        if self._plain_decoder is None or records.has_tombstones:
            return None
        batch = self._plain_decoder.lines(records.value_lines())
        # A value may hold a line feed, and a blank one is refused as a record but not as a line.
        if len(batch) == len(records) and not batch.refusals and np.diff(batch.event_starts).all():
            return batch
        return None


def with_key_advice(refusal: Refusal, records: Records, index: int) -> Refusal:
    """The library finds that a tombstone names a live id, but cannot know that the id came from inside JSON."""
    if refusal.cause != "tombstone" or "--id-field" in refusal.message:
        return refusal
    if not (records.record(index)[0] or b"").startswith(JSON_KEY_STARTS):
        return refusal
    return refusal._replace(
        message="a tombstone whose key is JSON that holds a live id: with --id-field, set to that field or to @key, "
        "it would delete that hyperedge"
    )
