"""The monitor inside the service, on a real broker."""

import json
import threading
import time
from collections import Counter

import numpy as np
import pytest

from connectors.kafka.client.errors import KafkaError
from connectors.kafka.client.producer import TransactionalProducer
from connectors.observability import live_audit
from connectors.observability.monitor import Monitor
from stream_sparsifier import Hypergraph, Mirror, Sparsifier, _core
from stream_sparsifier.audit import audit
from stream_sparsifier.engines.resistance import tuning
from stream_sparsifier.engines.resistance.witnesses.search import Witnesses
from tests.support.monitoring import metric, running_service, some_events
from tests.support.records import mapping_of

BAD_RECORDS = [b"{", b"[1", {"op": "insert", "id": "no vertices"}, {"vertices": [1, 2], "weight": -1}]


def consumed(pipeline, monitor):
    ends = {partition: end for partition, end in enumerate(pipeline.end_offsets()) if end}
    return lambda: pipeline.committed() == ends and metric(monitor, "consumer_lag_records") == 0


def counted_from_the_topics(pipeline):
    counts, live = Counter(), {}
    rejected = [record.value() for record in pipeline.records(pipeline.rejected)]
    for record in pipeline.records(pipeline.input):
        if record.value() not in rejected:
            event = json.loads(record.value())
            counts["updates_total", event["op"]] += 1
            if event["op"] == "insert":
                live[event["id"]] = event["vertices"]
            elif not live.pop(event["id"], None):
                counts["unknown_deletes_total", None] += 1
    counts.update(("deltas_total", delta["op"]) for delta in pipeline.deltas())
    counts["refused_events_total", None] = len(rejected)
    counts["input_hyperedges", None] = len(live)
    counts["output_hyperedges", None] = counts["deltas_total", "add"] - counts["deltas_total", "remove"]
    return counts


def test_the_counters_agree_with_the_topics_also_after_an_aborted_transaction(pipeline, monkeypatch):
    events, monitor = some_events(6000, live=2000), Monitor()
    strays = [{"op": "delete", "id": f"never-{number}"} for number in range(7)]
    commit, failures = TransactionalProducer.commit, []

    def commit_or_fail(producer):
        if failures:
            raise failures.pop()
        commit(producer)

    def agree():
        counts = counted_from_the_topics(pipeline)
        assert len(+counts) >= 8
        assert {(name, op): metric(monitor, name, **{"op": op} if op else {}) for name, op in counts} == counts

    monkeypatch.setattr(TransactionalProducer, "commit", commit_or_fail)
    pipeline.create(partitions=2).send(BAD_RECORDS + strays + events[:3000])
    with running_service(pipeline, monitor, commit_every=500) as wait:
        wait(consumed(pipeline, monitor))
        wait(lambda: metric(monitor, "updates_total") >= 3007)
        agree()
        failures.append(KafkaError("made to fail"))
        pipeline.send(BAD_RECORDS + strays + events[3000:])
        wait(consumed(pipeline, monitor))
    agree()
    assert metric(monitor, "aborted_transactions_total") >= 1
    assert len(pipeline.records(pipeline.output, "read_uncommitted")) > len(pipeline.records(pipeline.output))


def test_a_damaged_sparsifier_moves_the_gauge_above_epsilon(pipeline, monkeypatch, caplog):
    monkeypatch.setattr(live_audit, "SHORTEST_PAUSE", 0)
    monitor, publish = Monitor(audit_budget=1), _core.publish
    pipeline.create().send(some_events(20_000))

    def error_after(updates):
        wait(lambda: metric(monitor, "updates_total") == updates)
        wait(
            lambda: (
                (metric(monitor, "last_audit_timestamp_seconds") or 0)
                > metric(monitor, "last_commit_timestamp_seconds")
            )
        )
        return metric(monitor, "measured_error")

    with running_service(pipeline, monitor) as wait:
        assert 0 < error_after(20_000) <= 0.3
        monkeypatch.setattr(_core, "publish", lambda store, sets, kept: publish(store, sets, np.asarray(kept) / 3))
        pipeline.send([{"vertices": ["product-0", "tea"]}])
        assert error_after(20_001) > 1.99, "tea has a third of its weight"
    assert any(getattr(record, "event", "") == "error_above_epsilon" for record in caplog.records)


@pytest.mark.parametrize("as_rows", [False, True])
def test_an_error_that_the_audit_finds_is_repaired_by_the_next_commit(as_rows, pipeline, monkeypatch, caplog):
    """The engine is made too coarse and blind, so only the audit can see the error. No event follows it."""
    monkeypatch.setattr(live_audit, "SHORTEST_PAUSE", 0)
    monkeypatch.setattr(tuning, "RANK_COSTS", (0.3, 0.2, 0.2))
    monkeypatch.setattr(Witnesses, "is_search_due", lambda *_: False)
    monitor = Monitor(audit_budget=1)
    pairs = np.random.default_rng(0).integers(0, 100, (6000, 2)).tolist()
    events = [{"vertices": pair} for pair in pairs]
    rows = [{"basket": number, "item": item} for number, pair in enumerate(pairs) for item in pair]
    mapping = mapping_of("--edge-field basket --vertex-field item" if as_rows else "")
    pipeline.create().send([rows if as_rows else events])
    with running_service(pipeline, monitor, mapping=mapping) as wait:
        wait(lambda: metric(monitor, "repairs_total") and metric(monitor, "measured_error") < 0.9 * 0.3)
        assert metric(monitor, "audit_repairs_total") >= 1
    logged = [getattr(record, "event", "") for record in caplog.records]
    assert logged.index("error_above_epsilon") < logged.index("repairing")
    mirror = Mirror()
    mirror.apply_all(pipeline.deltas())
    assert audit(Hypergraph.from_edges((pair, 1) for pair in pairs), mirror.hypergraph()).error <= 0.3


def test_a_budget_shows_in_the_gauge_and_the_deltas_and_can_be_lifted_at_a_restart(pipeline):
    pipeline.create(partitions=2).send(some_events(6000))
    for max_size in (150, None):
        monitor = Monitor(audit_budget=1)
        with running_service(pipeline, monitor, max_size=max_size) as wait:
            wait(consumed(pipeline, monitor))
            wait(lambda: metric(monitor, "measured_error") is not None and metric(monitor, "restores_total") >= 2)  # noqa: B023
            wait(lambda: bool(metric(monitor, "ridge")) == bool(max_size))  # noqa: B023
            assert metric(monitor, "measured_error", partition="0") in (None, pytest.approx(0.15, abs=0.15))
        mirror = Mirror()
        mirror.apply_all(pipeline.deltas())
        assert mirror.ridge == pytest.approx(metric(monitor, "ridge"))
        assert (len(mirror) <= 300) == (mirror.ridge > 0) == bool(max_size)


def test_a_stuck_loop_is_not_healthy(pipeline, monkeypatch):
    monitor, release, apply = Monitor(health_timeout=1), threading.Event(), Sparsifier.apply
    pipeline.create()
    with running_service(pipeline, monitor) as wait:
        wait(lambda: metric(monitor, "restores_total") and metric(monitor, "ready"))
        monkeypatch.setattr(Sparsifier, "apply", lambda *given, **named: release.wait(300) and apply(*given, **named))
        try:
            pipeline.send(some_events(1))
            wait(lambda: not metric(monitor, "healthy") and metric(monitor, "consumer_lag_records") == 1)
            time.sleep(1.5)
            assert "has not turned" in monitor.health.why_unhealthy(), "the other threads must not vouch for the loop"
        finally:
            release.set()
        wait(lambda: metric(monitor, "healthy") and metric(monitor, "updates_total") == 1)
