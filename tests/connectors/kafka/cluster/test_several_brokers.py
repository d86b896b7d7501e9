"""Three brokers, of which one hangs, dies, lags or hands its partitions to another."""

from contextlib import closing

import pytest
from kafka import KafkaAdminClient, TopicPartition, errors
from kafka.protocol.admin import DescribeConfigsRequest

from connectors.kafka import ClientSettings
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.positions import Leaders
from connectors.kafka.client.producer import TransactionalProducer
from connectors.kafka.service.topics import OUTPUT_CONFIGS, replicas
from deploy.harness.checks import assert_exactly_once, churn
from deploy.harness.soak import FAULTS, soak
from tests.support.monitoring import metric

EVENTS = churn(2000)


@pytest.fixture(scope="module")
def cluster_settings():
    return {"default.replication.factor": 1}


@pytest.fixture
def bootstrap_servers(cluster):
    return cluster.bootstrap_servers


@pytest.fixture
def pipeline(pipeline):
    return pipeline.create(replicas=[1, 2, 3])


def own_topics(pipeline):
    return [pipeline.output, pipeline.state, pipeline.rejected]


def factors(operator, pipeline):
    return [len(operator.partitions(topic)[0]["replica_nodes"]) for topic in own_topics(pipeline)]


def test_new_topics_have_as_many_replicas_as_the_input(operator, pipeline, serve, caplog):
    serve().consume(EVENTS)
    assert factors(operator, pipeline) == [3, 3, 3]
    assert "fewer than" not in caplog.text


def test_fewer_replicas_than_min_insync_replicas_get_a_warning(operator, pipeline, serve, caplog, monkeypatch):
    served = serve(replication_factor=1).consume(EVENTS)
    assert factors(operator, pipeline) == [1, 1, 1]
    for topic in own_topics(pipeline):
        assert f"{topic} has 1 replica(s), fewer than its min.insync.replicas of 2" in caplog.text
    # This broker takes the writes all the same. An older one would not.
    monkeypatch.setattr(replicas, "_CAPS_MIN_IN_SYNC", (99, 0))
    served.wait_until(lambda: "has 1 in sync of 1" in (served.monitor.health.why_not_ready() or ""))


def test_too_few_replicas_in_sync_are_named_as_the_cause(cluster, operator, pipeline, serve, caplog):
    pipeline.create(pipeline.output, replicas=[1, 2, 3], **OUTPUT_CONFIGS, min_insync_replicas=3)
    served = serve(transaction_timeout=3).consume(EVENTS[:1000])
    cluster.nodes[3].freeze()
    try:
        cause = f"too few replicas: the topic {pipeline.output} has 2 in sync of 3, and its min.insync.replicas is 3"
        served.wait_until(lambda: served.monitor.health.why_not_ready() == cause)
        caplog.clear()
        pipeline.send(EVENTS[1000:], **{"bootstrap.servers": cluster.nodes[1].bootstrap_servers})
        served.wait_until(lambda: served.monitor.aborts)
        served.wait_until(lambda: served.monitor.health.why_not_ready() == cause)
        assert metric(served.monitor, "replica_shortage") == 1 and "Cut off" not in caplog.text
    finally:
        cluster.nodes[3].thaw()
    served.consume()
    operator.wait_in_sync(own_topics(pipeline))
    assert_exactly_once(pipeline, EVENTS, audit_seconds=1)


@pytest.mark.parametrize("code", [0, errors.UnknownTopicOrPartitionError.errno])
def test_a_broker_that_does_not_know_a_new_topics_configs_yet_is_asked_again(pipeline, serve, monkeypatch, code):
    send, asked = Admin.send, []

    def lagging(admin, request, *broker):
        answer = send(admin, request, *broker)
        if isinstance(request, DescribeConfigsRequest):
            (result,) = answer.results
            asked.append(result.resource_name)
            if asked.count(result.resource_name) <= 3:
                result.configs = []
                result.error_code = code
        return answer

    monkeypatch.setattr(Admin, "send", lagging)
    serve().wait_ready()
    assert all(asked.count(topic) > 3 for topic in own_topics(pipeline))


def test_every_new_topic_is_described_as_it_was_created(pipeline):
    for number in range(15):
        with closing(Admin(ClientSettings(pipeline.servers), patience=60)) as admin:
            topic = admin.create(f"{pipeline.group}-{number}", 1, 3, {"cleanup.policy": "delete"})
        assert not topic.compacted and topic.expires


def test_a_frozen_broker_stops_neither_a_running_service_nor_a_start(cluster, operator, pipeline, serve):
    """With so long a request timeout, a client that waited for the frozen broker would outlast the test's patience."""
    client = ClientSettings.from_properties(pipeline.servers, {"request.timeout.ms": "500000"})
    served = serve(client=client).consume(EVENTS[:500])
    for topic in (pipeline.output, pipeline.state):
        operator.reassign(topic, 0, [1, 2, 3])
    served.consume(EVENTS[500:1000])
    cluster.nodes[1].freeze()
    try:
        for _ in range(10):
            Admin(client).close()
        names = {"group": f"{pipeline.group}-2", "output": f"{pipeline.output}-2"}
        newcomer = serve(client=client, **names)
        operator.wait_out_of_sync(1, [pipeline.input])
        pipeline.send(EVENTS[1000:], **{"bootstrap.servers": cluster.nodes[2].bootstrap_servers})
        served.wait_until(lambda: pipeline.committed() == {0: len(EVENTS)})
        newcomer.wait_until(lambda: operator.admin.group_offsets(names["group"], pipeline.input, [0]) == {0: 2000})
    finally:
        cluster.nodes[1].thaw()
    operator.wait_in_sync(own_topics(pipeline))
    assert_exactly_once(pipeline, EVENTS, audit_seconds=1)


def test_a_transaction_that_kafka_cannot_finish_is_named_as_the_cause(
    cluster, operator, pipeline, serve, monkeypatch, caplog
):
    """The output's only replica freezes before the commit, so the coordinator cannot write its marker."""
    pipeline.create(pipeline.output, replicas=[3], **OUTPUT_CONFIGS, min_insync_replicas=1)
    served = serve(transaction_timeout=2).consume(EVENTS[:500])
    commit = TransactionalProducer.commit

    def freeze_and_commit(producer):
        monkeypatch.setattr(TransactionalProducer, "commit", commit)
        cluster.nodes[3].freeze()
        commit(producer)

    monkeypatch.setattr("connectors.kafka.client.producer._MAX_BLOCK_MS", 2000)
    monkeypatch.setattr(TransactionalProducer, "commit", freeze_and_commit)
    try:
        pipeline.send(EVENTS[500:510])
        served.wait_until(lambda: TransactionalProducer.commit is commit)
        operator.wait_out_of_sync(3, [pipeline.input])
        pipeline.send(EVENTS[510:], **{"bootstrap.servers": cluster.nodes[1].bootstrap_servers})
        served.wait_until(lambda: "Kafka has not finished the last transaction" in caplog.text)
        served.wait_until(lambda: metric(served.monitor, "broker_reachable") == 1)
        assert "Cut off from the broker: Kafka has not" not in caplog.text and not served.ready
    finally:
        cluster.nodes[3].thaw()
    served.consume()
    operator.wait_in_sync(own_topics(pipeline))
    assert_exactly_once(pipeline, EVENTS, audit_seconds=1)


def test_a_clean_change_of_leader_needs_no_restore(operator, pipeline, serve):
    served = serve(transaction_timeout=60, session_timeout=60).consume(EVENTS[:500])
    for start, order in ((500, [2, 3, 1]), (1000, [3, 1]), (1500, [1, 2, 3])):
        for topic in (pipeline.input, pipeline.output, pipeline.state):
            operator.reassign(topic, 0, order)
        served.consume(EVENTS[start : start + 500])
    assert served.monitor.restores == {0: 1}
    served.stop()
    serve().wait_ready()
    assert_exactly_once(pipeline, EVENTS, audit_seconds=1)


def test_batches_are_read_back_only_as_their_own_producers(operator, pipeline, serve):
    serve().consume(EVENTS[:10]).stop()
    with closing(KafkaAdminClient(bootstrap_servers=pipeline.servers)) as client:
        (producer,) = next(
            iter(client.describe_producers([TopicPartition(pipeline.output, 0)]).values())
        ).active_producers
    leaders, place = Leaders(operator.admin), (pipeline.output, 0)
    assert leaders.epoch_of_batches(place, [0], producer.producer_id) == 0
    assert leaders.epoch_of_batches(place, [0], producer.producer_id + 1) is None
    assert leaders.epoch_of_batches(place, [0, 0], producer.producer_id) is None
    assert leaders.epoch_of_batches(place, [0, 10_000], producer.producer_id) is None


def test_a_short_soak_with_one_fault_of_each_kind(cluster):
    report = soak(cluster, faults=len(set(FAULTS)), rate=500)
    assert all(report[fault] == 1 for fault in FAULTS)
    assert report["restores"] > 4 and report["final error"] <= 0.3
