"""Reads the start of a topic, without joining a group or writing anything."""

from contextlib import closing
from typing import NamedTuple

from connectors.errors import OperationError
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.errors import explained
from connectors.kafka.client.reader import read_range, within
from connectors.kafka.config.client_settings import ClientSettings
from connectors.records.advice.preview import Sample

_PATIENCE_SECONDS = 60.0


class FirstRecords(NamedTuple):
    samples: list[Sample]
    partitions: int


def first_records(client: ClientSettings, topic: str, count: int) -> FirstRecords:
    """Up to so many committed records, from whichever partitions answer first."""
    samples: list[Sample] = []
    with explained():
        with closing(Admin(client)) as admin:
            if not (described := admin.describe(topic, need_configs=False)):
                raise OperationError(f"the topic {topic} does not exist")
            starts = admin.start_offsets(topic, range(described.partitions))
            ends = admin.stable_offsets(topic, range(described.partitions))
        spans = {partition: range(start, ends[partition]) for partition, start in starts.items()}
        for records in read_range(client, topic, spans, within(_PATIENCE_SECONDS, topic)):
            for index in range(min(len(records), count - len(samples))):
                key, value, headers = records.record(index)
                place = f"partition {records.partition} offset {records.offsets[index]}"
                samples.append(Sample(place, value, key, headers, int(records.timestamps[index])))
            if len(samples) == count:
                break
    return FirstRecords(samples, described.partitions)
