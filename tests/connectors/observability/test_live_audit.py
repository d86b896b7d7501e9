import threading
import time

import numpy as np
import pytest

from connectors.observability import live_audit
from connectors.observability.live_audit import LiveAudit
from connectors.observability.monitor import Monitor
from stream_sparsifier import Sparsifier
from stream_sparsifier.audit import Report, Witness
from stream_sparsifier.state.gradual import STEP
from tests.support.monitoring import Clock, commit_events, metric, some_events


class Rig:
    """A `LiveAudit` on made-up time, whose searches take `needed` seconds or all that they are given."""

    def __init__(self, monkeypatch, budget=0.05, needed=1.0, partitions=1):
        self.clock, self.processor = Clock(), Clock()
        self.findings, self.costs, self.failures = [], [], []
        self.needed, self.partitions, self.during_search = needed, range(partitions), lambda clock: None
        monkeypatch.setattr("stream_sparsifier.audit.audit", self.search)
        monkeypatch.setattr(live_audit, "thread_time", self.processor)
        callbacks = self.findings.append, self.costs.append, lambda: self.failures.append(1)
        self.audit = LiveAudit(budget, threading.RLock(), *callbacks, clock=self.clock)
        for partition in self.partitions:
            self.audit.watch(partition, Sparsifier())

    def search(self, full, sparse, *, seconds, seed, clock, ridge, certify):
        self.during_search(clock)
        self.processor.now += min(seconds, self.needed)
        return Report(Witness(0.1), Witness(), complete=seconds >= self.needed)

    def run(self, seconds, changing=True, behind=False):
        for _ in range(seconds):
            self.clock.now += 1
            for partition in self.partitions if changing else ():
                self.audit.note_change(partition)
            self.audit.start_if_due(behind)
            self.audit.wait(60)


@pytest.mark.parametrize(("budget", "needed"), [(0.05, 1), (0.05, 20), (0.01, 0.3), (0.2, 500)])
def test_it_is_within_its_budget_at_every_moment_and_uses_most_of_it(monkeypatch, budget, needed):
    rig = Rig(monkeypatch, budget, needed, partitions=3)
    for _ in range(1000):
        rig.run(10)
        assert sum(rig.costs) <= budget * rig.clock.now + 1e-9
    assert sum(rig.costs) > 0.7 * budget * rig.clock.now
    assert {finding.partition for finding in rig.findings[-3:]} == {0, 1, 2}
    assert rig.findings[-1].report.complete == (needed < live_audit.LONGEST_AUDIT)


def test_a_quiet_partition_is_audited_in_full_and_then_left_alone(monkeypatch):
    rig = Rig(monkeypatch)
    rig.run(2000, changing=False)
    assert [finding.report.complete for finding in rig.findings] == [False, False, True]
    rig.costs.clear()
    rig.run(60)
    assert 0 < sum(rig.costs) < 0.05 * 60 + 2, "the quiet time saved up for one audit only"


@pytest.mark.parametrize(("behind", "share"), [(False, 0.05), (True, 0.01)])
def test_with_a_backlog_the_budget_is_a_share_of_the_processor_time_that_the_service_gets(monkeypatch, behind, share):
    monkeypatch.setattr(live_audit, "process_time", lambda: 0.0)
    rig = Rig(monkeypatch)
    monkeypatch.setattr(live_audit, "process_time", lambda: rig.clock.now / 5)
    rig.run(3000, behind=behind)
    assert 0.8 * share * 3000 < sum(rig.costs) <= share * 3000


def test_no_budget_no_audit(monkeypatch):
    rig = Rig(monkeypatch, budget=0)
    rig.run(100)
    assert rig.costs == []


def test_the_loop_goes_on_during_a_search_and_a_handed_over_partitions_result_is_dropped(monkeypatch):
    rig, release, readings = Rig(monkeypatch), threading.Event(), []
    rig.during_search = lambda clock: (release.wait(60), readings.append(clock()))
    rig.clock.now = 100
    rig.audit.start_if_due()
    rig.audit.start_if_due()
    rig.audit.forget(0)
    assert not readings
    release.set()
    rig.audit.wait(60)
    assert (readings, rig.findings) == ([float("inf")], [])


@pytest.mark.parametrize("is_handed_over", [False, True])
def test_a_large_partition_is_copied_over_several_turns(monkeypatch, is_handed_over):
    rig = Rig(monkeypatch)
    sizes = []
    monkeypatch.setattr(
        "stream_sparsifier.audit.audit",
        lambda full, *rest, **named: sizes.append(len(full)) or rig.search(full, *rest, **named),
    )
    count = 2 * STEP + 1
    sparsifier = Sparsifier()
    sparsifier.insert_arrays(np.arange(count), 2 * np.arange(count + 1), np.arange(2 * count))
    sparsifier.commit()
    rig.audit.watch(0, sparsifier)
    rig.clock.now = 100
    rig.run(2)
    assert not sizes
    sparsifier.delete(count - 1)
    sparsifier.commit()
    if is_handed_over:
        rig.audit.forget(0)
    rig.run(1)
    assert sizes == ([] if is_handed_over else [count])


def test_a_failed_search_is_counted_and_tried_again(monkeypatch, caplog):
    def run_out_of_memory(clock):
        raise MemoryError

    rig = Rig(monkeypatch)
    rig.during_search = run_out_of_memory
    rig.run(10)
    assert (rig.failures, rig.findings, caplog.records[0].event) == ([1], [], "audit_failed")
    rig.during_search = lambda clock: None
    rig.run(60)
    assert rig.findings


def test_auditing_changes_no_byte_of_the_output(monkeypatch):
    monkeypatch.setattr(live_audit, "SHORTEST_PAUSE", 0)
    events, outputs = some_events(40_000, live=20_000), []
    for budget in (0, 1):
        monitor, sparsifier = Monitor(audit_budget=budget), Sparsifier()
        monitor.warm_up()
        monitor.assigned(0)
        monitor.restored(0, sparsifier)
        outputs.append([])
        for start in range(0, len(events), 2000):
            outputs[-1].append(commit_events(monitor, sparsifier, events[start : start + 2000]).json_lines)
            time.sleep(budget * live_audit.SHORTEST_AUDIT / 10)  # So that an audit is due halfway.
            monitor.audit_if_due()
        monitor.live_audit.wait(60)
        assert (metric(monitor, "measured_error") is not None) == bool(budget)
    assert outputs[0] == outputs[1]
    assert metric(monitor, "audit_seconds_total") > 0
