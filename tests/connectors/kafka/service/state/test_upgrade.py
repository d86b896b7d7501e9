"""An upgrade from release 0.1, which was killed in the middle of a transaction.

The sample holds every record that the three topics had afterwards, and the group's offsets. The release ran with
`--commit-every 40` on two partitions, and got SIGKILL once the writes of its 112th transaction were confirmed.
"""

import base64
import gzip
import json
from contextlib import closing
from pathlib import Path

from confluent_kafka import ConsumerGroupTopicPartitions, Producer, TopicPartition

from connectors.kafka.client.admin import Admin
from connectors.kafka.client.reader import Reader
from connectors.kafka.service.state.format import SNAPSHOT, decode_chunk
from connectors.kafka.service.topics import OUTPUT_CONFIGS, STATE_CONFIGS
from deploy.harness.checks import assert_exactly_once, churn

SAMPLE = json.loads(gzip.decompress(Path(__file__).with_name("killed-release-0.1.json.gz").read_bytes()))
CHUNKS = [decode_chunk(base64.b64decode(record["value"])) for record in SAMPLE["state"]]


def recreate_topics(pipeline):
    """Returns the producer of the last transaction, which stays open until it times out."""
    pipeline.create(partitions=2).create(pipeline.state, 2, **STATE_CONFIGS).create(pipeline.output, **OUTPUT_CONFIGS)
    for committed, timeout_ms in ((True, 240_000), (False, 5000)):
        settings = {"transactional.id": f"{pipeline.group}-{committed}", "transaction.timeout.ms": timeout_ms}
        producer = Producer(pipeline.client_settings | settings)
        producer.init_transactions()
        producer.begin_transaction()
        for role in ("state", "output"):
            for record in SAMPLE[role]:
                if record["committed"] == committed:
                    value = base64.b64decode(record["value"]) if role == "state" else record["value"]
                    producer.produce(getattr(pipeline, role), value, record["key"], record["partition"])
        producer.flush()
        if committed:
            producer.commit_transaction()
    for partition in (0, 1):
        records = [(each["key"], each["value"].encode()) for each in SAMPLE["input"] if each["partition"] == partition]
        pipeline.send(records, partition=partition)
    offsets = [TopicPartition(pipeline.input, int(number), offset) for number, offset in SAMPLE["offsets"].items()]
    pipeline.admin.alter_consumer_group_offsets([ConsumerGroupTopicPartitions(pipeline.group, offsets)])[
        pipeline.group
    ].result()
    return producer


def report_the_recorded_topic_ids(pipeline, monkeypatch):
    """No broker lets a topic's id be chosen, and the records are to stay as they were written."""
    ids = {pipeline.input: CHUNKS[0].context.input_id, pipeline.output: CHUNKS[0].context.output_id}
    describe = Admin._describe

    def with_recorded_id(admin, name, need_configs):
        topic = describe(admin, name, need_configs)
        return topic and topic._replace(id=ids.get(name, topic.id))

    monkeypatch.setattr(Admin, "_describe", with_recorded_id)

    def reader_by_real_id(client, name, topic_id):
        """The service fetches its input by id, and the broker knows only the real one."""
        with closing(Admin(client)) as admin:
            return Reader(client, name, topic_id=describe(admin, name, False).id)

    monkeypatch.setattr("connectors.kafka.service.service.Reader", reader_by_real_id)


def test_the_sample_has_a_snapshot_an_open_transaction_and_unread_input():
    assert any(chunk.kind == SNAPSHOT for chunk in CHUNKS)
    assert all(any(not record["committed"] for record in SAMPLE[role]) for role in ("state", "output"))
    assert 0 < sum(SAMPLE["offsets"].values()) < len(SAMPLE["input"])


def test_this_release_goes_on_where_that_one_was_killed(pipeline, serve, monkeypatch):
    report_the_recorded_topic_ids(pipeline, monkeypatch)
    killed = recreate_topics(pipeline)
    for partition, offset in SAMPLE["offsets"].items():
        pipeline.truncate(pipeline.input, offset, int(partition))  # What was read can only come from the state.
    serve().consume().stop()
    del killed
    more = churn(500, seed=1, vertices=12)
    serve().consume(more)
    assert_exactly_once(pipeline, [json.loads(record["value"]) for record in SAMPLE["input"]] + more, audit_seconds=1)
