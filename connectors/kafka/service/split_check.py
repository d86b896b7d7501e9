"""Notices that the rows of one hyperedge are in different partitions, each of which would publish only its part."""

import logging
import time
from collections.abc import Mapping
from concurrent.futures import Future

from connectors.kafka.background import in_background
from connectors.kafka.client.admin import Admin, Topic
from connectors.kafka.client.errors import KafkaError
from connectors.kafka.client.reader import read_range, within
from connectors.kafka.client.records import Records
from connectors.kafka.service.partition import Partition, StopAtRecord
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.topic_decoder import TopicDecoder
from connectors.records.errors import RegistryUnavailable
from connectors.records.mapping.values import shown
from connectors.records.rows.grouping import Rows
from connectors.records.rows.sparsifier import RowSparsifier
from stream_sparsifier import Batch

_log = logging.getLogger(__name__)

_SAMPLE_SECONDS = 5.0
_SAMPLE_RECORDS = 1000


class SplitCheck:
    """Among this instance's partitions the check is exact. Of the others it samples the newest records, in turn.

    It does not judge by keys, since a producer may choose partitions in any way that keeps a hyperedge together.
    """

    def __init__(self, settings: RunSettings, topic: Topic, admin: Admin) -> None:
        self._settings = settings
        self._topic = topic
        self._admin = admin
        self._is_needed = settings.mapping.has_rows and topic.partitions > 1
        self._decoder = TopicDecoder(settings.mapping, settings.registry, timed=False, id_from_key=settings.id_from_key)
        self._sample: Future[list[Records]] | None = None
        self._sample_at = 0.0
        self._turn = 0

    def check_own(self, records: Records, batch: Batch, partitions: Mapping[int, Partition]) -> None:
        """Call it before the batch is applied."""
        if self._is_needed:
            self._check(records, batch, partitions)

    def sample_others(self, partitions: Mapping[int, Partition], owned: set[int]) -> None:
        """Call it every turn. The reading is done on another thread."""
        if not self._is_needed:
            return
        if self._sample and self._sample.done():
            sample = self._sample
            self._sample = None
            try:
                for records in sample.result():
                    self._check(records, self._decoder.batch(records), partitions)
            except (KafkaError, RegistryUnavailable) as error:
                _log.debug("Could not sample another instance's partition: %s", error)
        if not self._sample and time.monotonic() >= self._sample_at and partitions:
            self._sample_at = time.monotonic() + _SAMPLE_SECONDS
            if others := sorted(set(range(self._topic.partitions)) - owned):
                self._turn += 1
                number = others[self._turn % len(others)]
                self._sample = in_background("split-check", lambda: self._newest_records(number))

    def _newest_records(self, number: int) -> list[Records]:
        name = self._topic.name
        end = self._admin.stable_offsets(name, [number])[number]
        start = max(self._admin.start_offsets(name, [number])[number], end - _SAMPLE_RECORDS)
        return list(read_range(self._settings.client, name, {number: range(start, end)}, within(30, name)))

    def _check(self, records: Records, batch: Batch, partitions: Mapping[int, Partition]) -> None:
        rows = {
            number: partition.sparsifier.rows
            for number, partition in partitions.items()
            if isinstance(partition.sparsifier, RowSparsifier)
        }
        own = rows.pop(records.partition, None) or Rows()
        if not (shared := own.first_shared(batch, rows)):
            return
        edge_field = ",".join(map(str, self._settings.mapping.edge_field or ()))
        how = ""
        if self._settings.mapping.envelope:
            how = f" (in Debezium, message.key.columns=SCHEMA.TABLE:{edge_field}, with REPLICA IDENTITY FULL)"
        raise StopAtRecord(
            f"topic {self._topic.name} partition {records.partition} offset {records.offsets[shared.record]}: the "
            f"hyperedge {shown(shared.edge)} also has rows in partition {shared.other}, so each would publish only a "
            f"part of it. Write the rows to a topic that is keyed by {edge_field}{how} or has one partition, and read "
            "that with a new --group and --output"
        )
