"""The metrics after a commit whose answer never came."""

import pytest
from kafka.errors import KafkaError

from connectors.kafka.client.producer import TransactionalProducer
from deploy.harness.checks import churn
from tests.support.monitoring import metric

EVENTS = churn(600)


@pytest.mark.parametrize("landed", [True, False])
def test_it_is_counted_once_if_it_landed_and_not_otherwise(pipeline, serve, monkeypatch, landed):
    pipeline.create()
    served = serve().wait_ready()
    commit = TransactionalProducer.commit

    def no_answer(producer):
        monkeypatch.undo()
        if landed:
            commit(producer)
        raise KafkaError("no answer")

    monkeypatch.setattr(TransactionalProducer, "commit", no_answer)
    served.consume([b"not JSON", *EVENTS[:300]]).consume(EVENTS[300:]).stop()
    assert served.monitor.restores == {0: 2}
    assert metric(served.monitor, "updates_total") == len(EVENTS)
    assert metric(served.monitor, "deltas_total") == len(pipeline.deltas())
    assert metric(served.monitor, "refused_events_total") == 1
