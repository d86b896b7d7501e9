"""The broker restarts, or is away for a minute."""

import threading
import time
from contextlib import closing

import pytest

from connectors.kafka.client.producer import TransactionalProducer
from connectors.kafka.config.client_settings import ClientSettings
from connectors.kafka.topic_mirror import TopicMirror
from deploy.harness.checks import assert_exactly_once, churn, copy_from, weights
from deploy.harness.pipeline import wait_until
from tests.support.kafka_served import Served


@pytest.fixture
def bootstrap_servers(own_kafka):
    return own_kafka.bootstrap_servers


def test_away_for_a_minute_neither_a_busy_nor_an_idle_service_is_ready_and_both_carry_on(
    own_kafka, pipeline, serve, monkeypatch
):
    events, idle_names = churn(2000), {name: f"{pipeline.group}-idle-{name}" for name in ("input", "output", "group")}
    pipeline.create(partitions=2).create(idle_names["input"])

    def kill_the_broker_first(producer):
        monkeypatch.undo()
        wait_until(sent.is_set)
        own_kafka.stop(kill=True)
        producer.commit()

    with closing(Served(pipeline, **idle_names).wait_ready()) as idle:
        busy, sent = serve().consume(events[:500]), threading.Event()
        with TopicMirror(ClientSettings(pipeline.servers), pipeline.output) as topic:
            monkeypatch.setattr(TransactionalProducer, "commit", kill_the_broker_first)
            pipeline.send(events[500:1500])
            sent.set()
            wait_until(lambda: own_kafka.process is None)
            gone = time.monotonic()
            wait_until(lambda: not busy.ready and not idle.ready)
            while time.monotonic() < gone + 60:
                topic.poll(0.5)
                assert not any(each.ready or each.monitor.health.why_unhealthy() for each in (busy, idle))
            own_kafka.start()
            busy.consume(events[1500:])
            assert busy.monitor.aborts
            assert_exactly_once(pipeline, events)
            assert weights(topic.catch_up().hypergraph()) == pytest.approx(weights(copy_from(pipeline.deltas())))
        pipeline.send(events[:10], idle_names["input"])
        idle.wait_until(lambda: idle.ready and any(commit.stats.inserts for commit in idle.monitor.commits))


def test_a_cluster_that_comes_back_under_other_addresses_is_found_again(own_kafka, pipeline, serve, caplog):
    events = churn(200)
    pipeline.create()
    served = serve().consume(events[:100])
    own_kafka.stop()
    with (own_kafka.folder / "server.properties").open("a") as properties:
        properties.write(f"advertised.listeners=PLAINTEXT://localhost:{own_kafka.port}\n")
    own_kafka.start()
    served.wait_until(lambda: "every broker has a new address" in caplog.text)
    served.consume(events[100:])
    assert_exactly_once(pipeline, events)
