"""Each test shows a behaviour of the pinned kafka-python on a real broker, and then that the adapter is free of it.

When an upgrade makes the first half of a test fail, that workaround can go.
"""

import signal
import threading
import time
from contextlib import ExitStack, closing, suppress

import pytest
from kafka import KafkaConsumer, KafkaProducer, OffsetAndMetadata, TopicPartition, errors

from connectors.kafka.client.admin import Admin
from connectors.kafka.client.batches import build_batches
from connectors.kafka.client.membership import Membership
from connectors.kafka.client.producer import TransactionalProducer
from connectors.kafka.client.reader import Reader
from connectors.kafka.config.client_settings import ClientSettings
from deploy.harness.pipeline import Pipeline, wait_until


class Clients:
    """Plain and adapted clients of the pipeline's input topic, closed with the test."""

    def __init__(self, pipeline, stack):
        self.pipeline, self.stack, self.settings = pipeline, stack, ClientSettings(pipeline.servers)
        self.place = TopicPartition(pipeline.input, 0)
        self.admin = self.kept(Admin(self.settings))

    def kept(self, client):
        return self.stack.enter_context(closing(client))

    def plain_producer(self, timeout=30):
        names = {"bootstrap_servers": self.pipeline.servers, "transactional_id": f"{self.pipeline.group}-plain"}
        producer = KafkaProducer(**names, transaction_timeout_ms=timeout * 1000)
        self.stack.callback(producer._sender.force_close)
        producer.init_transactions()
        producer.begin_transaction()
        return producer

    def plain_consumer(self, **config):
        return self.kept(KafkaConsumer(bootstrap_servers=self.pipeline.servers, **config))

    def producer(self, timeout=30):
        producer = self.kept(TransactionalProducer(self.settings, f"{self.pipeline.group}-adapted", timeout))
        producer.begin()
        return producer

    def batches(self, *values):
        return build_batches(self.admin.describe(self.pipeline.input), 0, [b"key"] * len(values), values)

    def member(self):
        return self.kept(Membership(self.settings, self.pipeline.group, self.pipeline.input, 10))

    def ends(self):
        topic = self.pipeline.input
        return self.admin.stable_offsets(topic, [0])[0], self.admin.high_watermarks(topic, [0])[0]

    def wait_for_no_open_transaction(self):
        wait_until(lambda: len(set(self.ends())) == 1)

    def read(self):
        reader, values, position, end = self.kept(Reader(self.settings, self.pipeline.input)), [], 0, self.ends()[0]
        reader.read_from(0, 0)
        while position < end:
            if (records := reader.poll(0.2)) is not None:
                values, position = values + records.values(), records.next_offset
        return values


@pytest.fixture
def clients(pipeline):
    with ExitStack() as stack:
        yield Clients(pipeline, stack)


def test_a_commit_after_a_failed_write_is_not_taken_for_a_success(pipeline, clients):
    pipeline.create()
    plain = clients.plain_producer(timeout=2)
    plain.send(pipeline.input, b"first").get(30)
    clients.wait_for_no_open_transaction()
    with pytest.raises(errors.InvalidProducerEpochError):
        plain.send(pipeline.input, b"late").get(30)
    wait_until(lambda: not plain._transaction_manager.is_bumping_epoch())
    with suppress(errors.KafkaError):
        plain.begin_transaction()
    plain.commit_transaction()
    assert clients.read() == []

    adapted = clients.producer(timeout=2)
    adapted.send(clients.batches(b"first"))
    adapted.flush(30)
    clients.wait_for_no_open_transaction()
    adapted.send(clients.batches(b"late"))
    with pytest.raises(errors.InvalidProducerEpochError):
        adapted.flush(30)


def test_the_offsets_of_a_failed_transaction_do_not_leak_into_the_next(pipeline, clients):
    pipeline.create(partitions=4)
    generation = clients.member().join(lambda: True).generation
    stale = generation._replace(member_id="nobody")

    def offset(partition):
        return {TopicPartition(pipeline.input, partition): OffsetAndMetadata(7, "", -1)}

    plain = clients.plain_producer()
    with pytest.raises(errors.CommitFailedError):
        plain.send_offsets_to_transaction(offset(0), stale)
    plain.abort_transaction()
    plain.begin_transaction()
    plain.send_offsets_to_transaction(offset(1), generation)
    plain.commit_transaction()
    assert wait_until(pipeline.committed) == {0: 7, 1: 7}

    with pytest.raises(errors.CommitFailedError):
        clients.producer().send_offsets(pipeline.input, {2: 7}, stale)
    fresh = clients.producer()
    fresh.send_offsets(pipeline.input, {3: 7}, generation)
    fresh.commit()
    wait_until(lambda: 3 in pipeline.committed())
    assert 2 not in pipeline.committed()


def test_an_expelled_member_stays_fenced(pipeline, clients):
    pipeline.create()
    member = clients.member()
    joined = member.join(lambda: True).generation
    member._coordinator.maybe_leave_group()
    clients.member().join(lambda: True)

    with pytest.raises(errors.CommitFailedError):
        clients.producer().send_offsets(pipeline.input, {0: 5}, joined)

    unfenced = clients.producer()
    unfenced.send_offsets(pipeline.input, {0: 7}, member._consumer.group_metadata())
    unfenced.commit()
    assert wait_until(pipeline.committed) == {0: 7}


def test_a_marker_that_compaction_has_emptied_is_read_past(pipeline, clients):
    pipeline.create(cleanup_policy="compact", segment_ms=100, delete_retention_ms=100, min_cleanable_dirty_ratio=0)
    # Compaction keeps the shell of a marker that is all it has of a producer, or that ends the range it cleans.
    writer = clients.plain_producer()
    writer._transaction_manager.maybe_add_partition_to_transaction(clients.place)
    writer.commit_transaction()

    def plain_consumer_crashes():
        pipeline.send([(b"key", b"newest")])
        with closing(KafkaConsumer(bootstrap_servers=pipeline.servers, isolation_level="read_committed")) as plain:
            plain.assign([clients.place])
            plain.seek(clients.place, 0)
            try:
                plain.poll(1000)
            except RuntimeError as error:
                return "StopIteration" in str(error)

    wait_until(plain_consumer_crashes, seconds=90)
    assert set(clients.read()) == {b"newest"}


def test_a_join_that_ends_between_two_polls_counts(pipeline, clients):
    pipeline.create()
    plain = clients.plain_consumer(group_id=f"{pipeline.group}-plain")
    plain.subscribe([pipeline.input])
    coordinator = plain._coordinator
    coordinator.ensure_coordinator_ready()

    def joined_unseen():
        coordinator.ensure_active_group(timeout_ms=0)
        wait_until(lambda: coordinator._join_task is None or coordinator._join_task.is_done)
        return coordinator._join_task and coordinator._join_task.succeeded()

    wait_until(joined_unseen, seconds=30)
    coordinator.ensure_active_group()
    assert plain.group_metadata().generation_id > 1

    assert clients.member().join(lambda: time.sleep(0.3) or True).generation.generation_id == 1


def test_the_end_of_a_partition_is_not_its_last_stable_offset(pipeline, clients):
    pipeline.create()
    producer = clients.producer()
    producer.send(clients.batches(b"open"))
    producer.confirm_sends()
    assert clients.plain_consumer(isolation_level="read_committed").end_offsets([clients.place]) == {clients.place: 0}
    assert clients.ends() == (0, 1)
    producer.commit()
    wait_until(lambda: clients.ends() == (2, 2))
    assert clients.read() == [b"open"]


def test_the_reader_skips_aborted_records_and_never_resets_its_offset(pipeline, clients):
    pipeline.create()
    for value in (b"aborted", b"kept", b"aborted too", b"kept too"):
        producer = clients.producer()  # Aborts what the last one left open.
        producer.send(clients.batches(value))
        producer.confirm_sends()
        if value.startswith(b"kept"):
            producer.commit()
    clients.wait_for_no_open_transaction()
    plain = clients.plain_consumer()
    plain.assign([clients.place])
    plain.seek(clients.place, 0)
    assert wait_until(lambda: plain.poll(200))[clients.place][0].value == b"aborted"
    assert clients.read() == [b"kept", b"kept too"]

    clients.admin.delete_records(pipeline.input, 0, 2)
    with pytest.raises(errors.OffsetOutOfRangeError):
        clients.read()


def test_asking_about_a_topic_does_not_create_it(pipeline, clients):
    reader = clients.kept(Reader(clients.settings, pipeline.output))
    reader.read_from(0, 0)
    assert reader.poll(0.5) is None
    plain = clients.plain_consumer(allow_auto_create_topics=False)
    plain.assign([clients.place])
    plain.poll(500)
    wait_until(lambda: clients.admin.describe(pipeline.input), "a broker with auto.create.topics.enable", 30)
    assert clients.admin.describe(pipeline.output) is None


def test_more_than_one_request_s_worth_is_sent_in_batches(pipeline, clients):
    pipeline.create(max_message_bytes=3_000_000)
    values = [bytes(2_000_000), *[b"x" * 1000] * 3000]
    with pytest.raises(errors.MessageSizeTooLargeError):
        clients.plain_producer().send(pipeline.input, values[0])
    producer = clients.producer()
    producer.send(clients.batches(*values))
    producer.confirm_sends()
    producer.commit()
    clients.wait_for_no_open_transaction()
    assert clients.read() == values


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_every_codec_is_read_and_written(pipeline, clients, codec):
    values = [b"compressible " * 50] * 10
    pipeline.create().send(values, **{"compression.type": codec})
    clients.settings = ClientSettings.from_properties(pipeline.servers, {"compression.type": codec})
    producer = clients.producer()
    producer.send(clients.batches(*values))
    producer.confirm_sends()
    producer.commit()
    assert [record.value() for record in pipeline.records(pipeline.input)] == clients.read() == 2 * values


def test_a_commit_that_gets_no_answer_ends(own_kafka, tmp_path):
    with Pipeline(own_kafka.bootstrap_servers, "frozen", tmp_path) as pipeline, ExitStack() as stack:
        clients = Clients(pipeline.create(), stack)
        plain, adapted = clients.plain_producer(timeout=2), clients.producer(timeout=2)
        plain.send(pipeline.input, b"plain").get(30)
        adapted.send(clients.batches(b"adapted"))
        adapted.flush(30)
        own_kafka.process.send_signal(signal.SIGSTOP)
        stack.callback(own_kafka.process.send_signal, signal.SIGCONT)

        def commit_plainly():
            with suppress(errors.KafkaError):
                plain.commit_transaction()

        stuck = threading.Thread(target=commit_plainly, daemon=True)
        stuck.start()
        with pytest.raises(errors.KafkaTimeoutError, match="commit"):
            adapted.commit()
        stuck.join(2)
        assert stuck.is_alive()


def test_the_client_reads_on_in_a_topic_that_was_created_again(pipeline, clients):
    pipeline.create().send([b"old"])
    reader = clients.kept(Reader(clients.settings, pipeline.input, topic_id=clients.admin.describe(pipeline.input).id))
    reader.read_from(0, 0)
    assert wait_until(lambda: reader.poll(0.2)).values() == [b"old"]
    plain = clients.plain_consumer()
    plain.assign([clients.place])
    plain.seek(clients.place, 1)
    pipeline.delete(pipeline.input)
    pipeline.create().send([b"new-0", b"new-1"])

    assert [record.value for record in wait_until(lambda: plain.poll(200))[clients.place]] == [b"new-1"]
    assert not any(reader.poll(0.2) for _ in range(10))
