import logging
import re
import time

import pytest

from connectors.observability.monitor import Monitor
from connectors.observability.tally import PartitionCommit
from stream_sparsifier import Sparsifier
from stream_sparsifier.stats import Stats
from tests.support.monitoring import metric, samples
from tests.support.programs import ROOT


@pytest.fixture
def monitor():
    monitor = Monitor()
    for partition in (0, 1):
        monitor.assigned(partition)
        monitor.restored(partition, Sparsifier())
    return monitor


def test_counters_go_on_when_a_restored_sparsifier_counts_from_zero(monitor):
    monitor.committed([PartitionCommit(0, Stats(inserts=60, seconds=1, work=100), {"add": 5})], 0.1)
    monitor.committed([PartitionCommit(0, Stats(inserts=70, deletes=10, seconds=2, work=300), {"add": 1})], 0.1)
    monitor.aborted("fenced")
    monitor.restored(0, Sparsifier())
    monitor.committed([PartitionCommit(0, Stats(inserts=20, seconds=3, work=100), {"remove": 2})], 0.1)

    assert [metric(monitor, "updates_total", op=op) for op in ("insert", "delete")] == [90, 10]
    assert [metric(monitor, "deltas_total", op=op) for op in ("add", "update", "remove")] == [6, 0, 2]
    assert metric(monitor, "amortized_update_seconds", partition="0") == 0.05
    assert metric(monitor, "amortized_update_work", partition="0") == 4
    assert metric(monitor, "aborted_transactions_total") == 1
    assert metric(monitor, "commit_duration_seconds_count") == 3


def test_a_partitions_series_go_with_it_and_late_news_does_not_bring_them_back(monitor):
    monitor.lag(1, 7)
    monitor.handed_over(1)
    monitor.lag(1, 8)
    monitor.restoring(1, 1, 2)
    monitor.restored(1, Sparsifier())
    monitor.committed([PartitionCommit(1, Stats(inserts=1), {"add": 1})], 0.1)
    assert {sample.labels.get("partition") for sample in samples(monitor)} == {None, "0"}
    assert metric(monitor, "assigned_partitions") == 1


def test_restore_progress_reaches_1_only_when_it_is_over(monitor):
    monitor.assigned(2)
    for done, shown in ((0, 0), (25, 0.25), (100, 0.99)):
        monitor.restoring(2, done, 100)
        assert metric(monitor, "restore_progress_ratio", partition="2") == shown
    running = metric(monitor, "restore_duration_seconds", partition="2")
    monitor.restored(2, Sparsifier())
    assert metric(monitor, "restore_progress_ratio", partition="2") == 1
    assert 0 < running <= metric(monitor, "restore_duration_seconds", partition="2")


def test_latency_ignores_missing_timestamps_and_is_never_negative(monitor):
    for timestamp in (None, -1, (time.time() + 1000) * 1000, (time.time() - 100) * 1000):
        monitor.committed([PartitionCommit(0, Stats(), {}, oldest_record_ms=timestamp)], 0.1)
    assert metric(monitor, "end_to_end_latency_seconds_count") == 2
    assert 100 <= metric(monitor, "end_to_end_latency_seconds_sum") < 300


def test_the_audit_is_told_of_a_backlog(monitor, monkeypatch):
    told = []
    monkeypatch.setattr(monitor.live_audit, "start_if_due", told.append)
    for age, lag in ((-1000, 5), (100, 5), (100, 0)):
        monitor.committed([PartitionCommit(0, Stats(), {}, oldest_record_ms=(time.time() - age) * 1000)], 0.1)
        monitor.lag(0, lag)
        monitor.audit_if_due()
    assert told == [False, True, False]


def test_a_flood_of_refusals_is_counted_in_full_logged_once_and_kept_out_of_labels(monitor, caplog):
    for _ in range(50):
        monitor.committed([PartitionCommit(0, Stats(), {}, [("syntax", "offset 3: {tea}"), ("tea", "tea")])], 0.1)
    assert [metric(monitor, "refused_events_total", cause=cause) for cause in ("syntax", "other")] == [50, 50]
    assert b"tea" not in monitor.exposition()
    assert caplog.messages == ["Partition 0 refused 2 record(s), such as offset 3: {tea}"]


def test_only_a_change_of_the_connection_is_logged(caplog):
    caplog.set_level(logging.INFO, "stream_sparsifier")
    monitor = Monitor()
    for reachable in (True, True, False, False, True):
        monitor.broker_reachable(reachable, "timed out")
    assert [record.event for record in caplog.records] == ["broker_reachable", "broker_unreachable", "broker_reachable"]


def test_a_summary_is_logged_now_and_then(monitor, caplog, monkeypatch):
    caplog.set_level(logging.INFO, "stream_sparsifier")
    stats = Stats(inserts=60, input_hyperedges=50, output_hyperedges=9)
    monitor.committed([PartitionCommit(0, stats, {"add": 9})], 0.1)
    monitor.lag(1, 4)
    monkeypatch.setattr("connectors.observability.monitor.SUMMARY_SECONDS", 0)
    monitor.committed([PartitionCommit(1, stats, {"add": 9})], 0.1)
    assert re.fullmatch(
        r"120 events and 18 deltas in \d+ s; keeping 18 of 100 hyperedges; lag 4 records", *caplog.messages
    )


def test_the_manual_lists_exactly_the_metrics_that_there_are(monitor):
    served = set(re.findall(r"^# TYPE (sparsifier_\w+)", monitor.exposition().decode(), re.MULTILINE))
    rows = re.findall(r"^\| (`sparsifier_[^|]*)\|", (ROOT / "docs/operations.md").read_text(), re.MULTILINE)
    assert set(re.findall(r"sparsifier_\w+", " ".join(rows))) == served


def test_the_manual_lists_every_event_of_the_log():
    source = "".join(path.read_text() for path in (ROOT / "connectors").rglob("*.py"))
    logged = set(re.findall(r'(?:"event": |_say\(\s*(?:logging\.\w+,\s*)?)"(\w+)"', source))
    section = (ROOT / "docs/operations.md").read_text().partition("## Logs")[2].partition("\n## ")[0]
    assert {"assigned", "stopped"} <= logged <= set(re.findall(r"`(\w+)`", section))
