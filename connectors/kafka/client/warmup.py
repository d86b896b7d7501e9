"""Compiles or loads the adapter's kernels."""

from connectors.kafka.client.admin import Topic
from connectors.kafka.client.batches import build_batches
from connectors.kafka.client.records import Records, locate


def warm_up_client() -> None:
    topic = Topic(
        name="",
        id=b"",
        partitions=1,
        max_message_bytes=1024,
        compacted=False,
        expires=False,
        delete_retention_ms=0,
        segment_bytes=0,
    )
    (batch,) = build_batches(topic, 0, [b"key"], [b"value"])
    data = bytes(batch.body)
    Records(0, 1, False, data, locate(data, [(1, 0, 0, False)])).value_lines()
