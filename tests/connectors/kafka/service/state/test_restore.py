"""Restarts: what is restored, and what is refused."""

import logging
import random
import time

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions, Producer, TopicPartition
from kafka.errors import KafkaError

from connectors.kafka.client.admin import Admin
from connectors.kafka.client.producer import TransactionalProducer
from connectors.kafka.service.state import writer as state_writer
from connectors.kafka.service.state.format import SNAPSHOT, decode_chunk
from connectors.kafka.service.topics import STATE_CONFIGS
from connectors.kafka.service.watcher import Watcher
from deploy.harness.checks import assert_exactly_once, churn
from stream_sparsifier import Window

EVENTS = churn(2000)
WAY_OUT = "start a new --group with a new --output"


@pytest.fixture
def stopped(pipeline, serve):
    """A pipeline whose service has consumed the first half of the events, in five commits, and stopped."""
    pipeline.create()
    serve(commit_every=200).consume(EVENTS[:1000]).stop()
    return pipeline


def move_group(pipeline, offset):
    offsets = ConsumerGroupTopicPartitions(pipeline.group, [TopicPartition(pipeline.input, 0, offset)])
    pipeline.admin.alter_consumer_group_offsets([offsets])[pipeline.group].result()


def delete_group(pipeline):
    pipeline.admin.delete_consumer_groups([pipeline.group])[pipeline.group].result()


def turnover(count):
    generator = random.Random(0)
    return [{"id": generator.randbytes(8).hex(), "vertices": generator.sample(range(30), 3)} for _ in range(count)]


@pytest.mark.parametrize("engine", ["resistance", "spanner"])
def test_a_restart_needs_no_old_input_and_changes_little(pipeline, serve, engine):
    events = churn(8000)
    pipeline.create()
    size = len(serve(engine=engine, commit_every=2000).consume(events[:-1]).stop().monitor.sparsifiers[0])
    pipeline.truncate(pipeline.input)
    before = len(pipeline.deltas())
    serve(engine=engine).consume(events[-1:])
    assert len(pipeline.deltas()) - before <= 2 + 0.05 * size
    assert_exactly_once(pipeline, events)


def test_snapshots_are_chunked_over_commits_and_replace_older_state(pipeline, serve, monkeypatch):
    monkeypatch.setattr(state_writer, "SNAPSHOT_BYTES_A_COMMIT", 10_000)
    events, settings = turnover(30_000), {"window": Window(3000), "commit_every": 1000}
    pipeline.create().create(pipeline.state, **STATE_CONFIGS, max_message_bytes=4096)
    serve(**settings).consume(events[:-1]).stop()
    (start,), (end,) = pipeline.start_offsets(pipeline.state), pipeline.end_offsets(pipeline.state)
    first = decode_chunk(pipeline.records(pipeline.state)[0].value())
    assert (first.kind, first.number) == (SNAPSHOT, 0) and first.total > 4
    assert end - start < end / 2
    serve(**settings).consume(events[-1:]).stop()
    assert_exactly_once(pipeline, events[-3000:])


def test_a_snapshot_that_is_cut_off_loses_nothing_and_a_quiet_partition_finishes_the_next(pipeline, serve, monkeypatch):
    monkeypatch.setattr(state_writer, "_COPIED_AN_EVENT", 0)
    monkeypatch.setattr(state_writer, "_LEAST_COPIED", 100)
    events = turnover(6000)
    pipeline.create()
    serve(window=Window(3000), commit_every=500, commit_interval=3600).consume(events[:5000]).stop()
    assert pipeline.start_offsets(pipeline.state) == [0]
    served = serve(window=Window(3000), commit_interval=0.02).consume(events[5000:])
    served.wait_until(lambda: pipeline.start_offsets(pipeline.state) != [0], "the deletion of old state")
    served.stop()
    kinds = [decode_chunk(record.value()).kind for record in pipeline.records(pipeline.state)]
    assert kinds.index(SNAPSHOT) > 20  # The journals of the commits that went on meanwhile.
    assert_exactly_once(pipeline, events[-3000:], audit_seconds=1)


def test_a_state_partition_with_only_aborted_or_deleted_records_restores_as_empty(pipeline, serve):
    pipeline.create(partitions=2).create(pipeline.state, 2, **STATE_CONFIGS)
    writer = Producer(pipeline.client_settings | {"transactional.id": f"{pipeline.group}-old"})
    writer.init_transactions()
    writer.begin_transaction()
    for partition in (0, 1):
        writer.produce(pipeline.state, b"never committed", partition=partition)
    writer.flush()
    writer.abort_transaction()
    pipeline.records(pipeline.state)
    pipeline.truncate(pipeline.state, partition=1)
    serve().consume(EVENTS)
    assert_exactly_once(pipeline, EVENTS)


@pytest.mark.parametrize("damage", [delete_group, lambda p: move_group(p, 10), lambda p: move_group(p, 1500)])
def test_the_offsets_in_the_state_are_the_truth(stopped, serve, damage):
    stopped.send(EVENTS[1000:])
    damage(stopped)
    serve().consume()
    assert_exactly_once(stopped, EVENTS)


@pytest.mark.parametrize("damage", ["delete", "truncate"])
def test_missing_state_is_refused(stopped, serve, damage):
    getattr(stopped, damage)(stopped.state)
    refusal = serve().refusal()
    assert "its state is missing" in refusal and WAY_OUT in refusal
    delete_group(stopped)
    assert "already holds deltas of partition 0" in serve().refusal()
    serve(group=f"{stopped.group}-2", output=f"{stopped.output}-2").wait_ready()


def test_state_that_has_lost_its_beginning_is_refused(stopped, serve):
    stopped.truncate(stopped.state, 3)
    refusal = serve().refusal()
    assert "records are missing" in refusal and WAY_OUT in refusal


def test_a_foreign_record_in_the_state_topic_is_refused(stopped, serve):
    stopped.send([b"something else"], stopped.state)
    assert "not this program's" in serve().refusal()


def test_a_state_topic_that_is_deleted_under_a_running_service_stops_it(pipeline, serve):
    pipeline.create()
    served = serve().consume(EVENTS)
    pipeline.delete(pipeline.state)
    assert "its state is missing" in served.refusal()


def test_a_new_group_on_a_used_output_is_refused(stopped, serve):
    before = stopped.end_offsets(stopped.output)
    refusal = serve(group=f"{stopped.group}-2").refusal()
    assert "already holds deltas of partition 0" in refusal and WAY_OUT in refusal
    assert stopped.end_offsets(stopped.output) == before


def test_lost_input_is_named_and_skipped_only_when_asked(stopped, serve, caplog):
    stopped.send(EVENTS[1000:])
    stopped.truncate(stopped.input, 1200)
    refusal = serve().refusal()
    assert "offsets 1000 to 1199 were deleted" in refusal and "--skip-lost-events" in refusal
    with caplog.at_level(logging.WARNING):
        serve(skip_lost_events=True).consume()
    assert "offsets 1000 to 1199" in caplog.text
    assert_exactly_once(stopped, EVENTS[:1000] + EVENTS[1200:])


def test_input_that_is_lost_under_a_running_service_stops_it(pipeline, serve, monkeypatch):
    pipeline.create()
    served = serve().consume(EVENTS[:1000])
    held = []

    def hold():
        held.append(True)
        monkeypatch.undo()
        served.wait_until(lambda: not held)

    monkeypatch.setattr(served.monitor, "audit_if_due", hold)
    served.wait_until(lambda: held)
    pipeline.send([b" " * 100_000] * 50)  # More than the fetch that may be under way.
    pipeline.truncate(pipeline.input)
    held.clear()
    assert "to 1049 were deleted" in served.refusal()


@pytest.mark.parametrize("role", ["input", "output"])
def test_a_topic_that_was_created_again_is_refused(stopped, serve, role):
    stopped.delete(getattr(stopped, role))
    stopped.create(getattr(stopped, role), cleanup_policy="compact")
    assert f"belongs to another {role} topic" in serve().refusal()


def test_a_running_service_applies_nothing_from_an_input_that_was_created_again(pipeline, serve, monkeypatch):
    pipeline.create()
    with monkeypatch.context() as unnoticed:
        unnoticed.setattr(Watcher, "_round", lambda *_: None)
        served = serve().wait_ready()
        pipeline.delete(pipeline.input)
        pipeline.create().send(EVENTS)
        time.sleep(2)  # Time enough to commit them, if it read them.
    assert "belongs to another input topic" in served.refusal()
    assert not pipeline.deltas()


def test_an_output_with_more_partitions_than_before_is_refused(stopped, serve):
    stopped.add_partitions(stopped.output, 2)
    assert "has 2 partitions where it had 1" in serve().refusal()


def test_added_input_partitions_are_noticed_explained_and_can_be_accepted(pipeline, serve, caplog):
    pipeline.create()
    served = serve().consume(EVENTS)
    pipeline.add_partitions(pipeline.input, 2)
    for refusal in (served.refusal(), serve().refusal()):
        assert "has 2 partition(s)" in refusal and "send an id elsewhere" in refusal
    pipeline.add_partitions(pipeline.state, 2)
    new = [{"id": f"new-{number}", "vertices": [number, "hub"]} for number in range(20)]
    with caplog.at_level(logging.WARNING):
        serve().consume(new)
    assert "went from 1 to 2 partitions" in caplog.text
    assert_exactly_once(pipeline, EVENTS + new)


@pytest.mark.parametrize(
    ("role", "configs", "expected"),
    [
        ("output", {}, "expires records"),
        ("output", {"cleanup_policy": "compact,delete"}, "expires records"),
        ("output", {"retention_ms": -1, "retention_bytes": 10**9}, "expires records"),
        ("state", {}, "could lose the state"),
        ("state", {"cleanup_policy": "compact"}, "could lose the state"),
        ("state", {"retention_ms": -1, "partitions": 2}, "the state topic"),
        ("rejected", {"cleanup_policy": "compact"}, "would compact dead letters"),
    ],
)
def test_topics_that_would_lose_data_are_refused(pipeline, serve, role, configs, expected):
    pipeline.create().create(getattr(pipeline, role), **configs)
    assert expected in serve().refusal()


def test_a_commit_whose_answer_is_lost_is_not_repeated(pipeline, serve, monkeypatch):
    pipeline.create()
    served, commit = serve().wait_ready(), TransactionalProducer.commit

    def answer_lost(producer):
        monkeypatch.undo()
        commit(producer)
        raise KafkaError("no answer")

    monkeypatch.setattr(TransactionalProducer, "commit", answer_lost)
    served.consume(EVENTS[:1000]).consume(EVENTS[1000:])
    assert len(served.monitor.aborts) == 1
    assert_exactly_once(pipeline, EVENTS)


def test_a_cluster_without_topic_ids_gets_a_warning(pipeline, serve, monkeypatch, caplog):
    metadata = Admin._metadata
    monkeypatch.setattr(Admin, "_metadata", lambda *asked: (found := metadata(*asked)) and found | {"topic_id": None})
    pipeline.create()
    serve().wait_ready()
    assert caplog.text.count("Kafka 2.8 or later is needed to notice that") == 1
