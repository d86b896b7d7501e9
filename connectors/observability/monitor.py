"""The one object that the service tells what happens. It keeps the metrics, the probes and the log true."""

import logging
import threading
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from prometheus_client import generate_latest

from connectors.observability.health import Health
from connectors.observability.live_audit import Finding, LiveAudit
from connectors.observability.logs import log
from connectors.observability.metrics import Metrics
from connectors.observability.tally import PartitionCommit, Tally
from stream_sparsifier.settings import DEFAULT_EPSILON, ENGINES

if TYPE_CHECKING:
    from stream_sparsifier.sparsifier import Sparsifier

SUMMARY_SECONDS = 60.0
TOO_MANY_REFUSED = 1000
"""So many refused records with none accepted show that the options do not fit the topic."""
_SLOW_REGISTRY_SECONDS = 5.0


def _say(level: int, event: str, message: str, **fields: object) -> None:
    log.log(level, message.format(**fields), extra={"event": event, **fields})


def _log_ridge(partition: int, before: float, ridge: float) -> None:
    if ridge != before:
        promise = "a ridge of {ridge:.4g}, which is weaker than the plain promise" if ridge else "the plain promise"
        _say(logging.INFO, "ridge", "Partition {partition} now keeps " + promise, partition=partition, ridge=ridge)


class Monitor:
    """Any thread may call it, but for `audit_if_due` and `start_repairs`. A scrape sees whole transactions only."""

    def __init__(
        self,
        epsilon: float = DEFAULT_EPSILON,
        engine: str = ENGINES[0],
        audit_budget: float = 0.0,
        health_timeout: float = 120.0,
    ) -> None:
        self._epsilon = epsilon
        self._lock = threading.RLock()
        self._partitions: dict[int, Tally] = {}
        self._summary_started = time.monotonic()
        self._summary_events = 0
        self._summary_deltas = 0
        self._throttle_logged: dict[str, float] = {}
        self._registry_wait_began: float | None = None
        self.health = health = Health(health_timeout)
        self._metrics = metrics = Metrics(epsilon, engine, audit_budget)
        metrics.ready.set_function(lambda: not health.why_not_ready())
        metrics.healthy.set_function(lambda: not health.why_unhealthy())
        metrics.broker_reachable.set_function(lambda: bool(health.broker_reachable))
        metrics.replica_shortage.set_function(lambda: bool(health.replica_shortage))
        metrics.partitions.set_function(lambda: len(self._partitions))
        self.live_audit = LiveAudit(
            audit_budget, self._lock, self._audited, metrics.audit_seconds.inc, metrics.audit_failures.inc
        )

    def exposition(self) -> bytes:
        with self._lock:
            for partition in self.health.restoring:
                self._partitions[partition].time_restore()
            return generate_latest(self._metrics.registry)

    def warm_up(self) -> None:
        self.live_audit.warm_up()

    def heartbeat(self) -> None:
        """The loop is turning, whether or not the broker answers."""
        self.health.beat()

    def audit_if_due(self) -> None:
        """Call it every turn, outside any transaction, from the thread that uses the sparsifiers."""
        with self._lock:
            behind = any(tally.behind for tally in self._partitions.values())
        self.live_audit.start_if_due(behind)

    def start_repairs(self) -> list[int]:
        """Call it every turn, as `audit_if_due`. Returns the partitions that should commit now, to mend an error."""
        errors = self.live_audit.start_repairs()
        for partition, error in errors.items():
            with self._lock:
                if partition in self._partitions:
                    self._metrics.audit_repairs.labels(partition).inc()
            message = "Partition {partition} has an error of {error:.3g}; the next commit samples more finely there"
            _say(logging.WARNING, "repairing", message, partition=partition, error=error, epsilon=self._epsilon)
        return list(errors)

    def broker_reachable(self, reachable: bool, reason: object = "") -> None:
        if not reachable and self.health.replica_shortage:
            return  # The broker answers, and the failure has a better explanation.
        before = self.health.broker_reachable
        self.health.broker_reachable = reachable
        if reachable and not before:
            _say(logging.INFO, "broker_reachable", "Connected to the broker")
        elif before and not reachable:
            _say(logging.WARNING, "broker_unreachable", "Cut off from the broker: {reason}", reason=str(reason))

    def replica_shortage(self, description: str | None) -> None:
        """A topic has too few in-sync replicas to take the service's writes. None when that is not known to be so."""
        before = self.health.replica_shortage
        self.health.replica_shortage = description
        if description and description != before:
            _say(logging.WARNING, "replica_shortage", "Nothing can be committed, with {reason}", reason=description)

    def waiting_for_registry(self, reason: str | None, has_failed: bool = False) -> None:
        """Records wait for their schema, or with None no longer do. A first request gets a few seconds' grace."""
        before = self.health.registry_wait
        if reason is None:
            self._registry_wait_began = self.health.registry_wait = None
            if before:
                _say(logging.INFO, "registry_reachable", "No longer waiting for the schema registry")
            return
        if self._registry_wait_began is None:
            self._registry_wait_began = time.monotonic()
        is_slow = time.monotonic() - self._registry_wait_began > _SLOW_REGISTRY_SECONDS
        if has_failed or (is_slow and not before):
            self.health.registry_wait = f"waiting for the schema registry: {reason}"
            if self.health.registry_wait != before:
                _say(
                    logging.WARNING, "registry_unavailable", "Waiting for the schema registry: {reason}", reason=reason
                )

    def throttled(self, request: str, seconds: float) -> None:
        """A broker's quota has held back "produce" or "fetch" requests for this long."""
        if not seconds:
            return
        self._metrics.throttled_seconds.labels(request).inc(seconds)
        now = time.monotonic()
        if request not in self._throttle_logged or now - self._throttle_logged[request] > SUMMARY_SECONDS:
            self._throttle_logged[request] = now
            message = "The broker throttled {request} requests for {seconds:.1f} s: a quota limits the service's speed"
            _say(logging.WARNING, "throttled", message, request=request, seconds=seconds)

    def assigned(self, partition: int) -> None:
        """This instance owns the partition, and has yet to restore it. Call it again whenever memory is dropped."""
        with self._lock:
            if partition not in self._partitions:
                self._partitions[partition] = Tally(partition, self._metrics)
                _say(logging.INFO, "assigned", "Partition {partition} assigned; restoring it", partition=partition)
            if partition not in self.health.restoring:
                self._partitions[partition].start_restore()
            self.health.restoring |= {partition}
            self.live_audit.forget(partition)

    def restoring(self, partition: int, done: int, total: int) -> None:
        with self._lock:
            if partition not in self.health.restoring:
                return
            # Reading is followed by loading, so 1 is left to `restored`.
            progress = min(max(done, 0) / max(total, 1), 0.99)
            self._metrics.restore_progress.labels(partition).set(progress)
            if self._partitions[partition].may_log():
                message = "Restoring partition {partition}: {progress:.0%}"
                _say(logging.INFO, "restoring", message, partition=partition, progress=progress)

    def restored(self, partition: int, sparsifier: "Sparsifier") -> None:
        with self._lock:
            if (tally := self._partitions.get(partition)) is None:
                return
            seconds = tally.finish_restore(sparsifier.stats)
            self.health.restoring -= {partition}
            self.live_audit.watch(partition, sparsifier)
        _say(
            logging.INFO,
            "restored",
            "Partition {partition} restored in {seconds:.2f} s: {input_hyperedges} live hyperedges at offset {offset}",
            partition=partition,
            seconds=seconds,
            input_hyperedges=tally.stats.input_hyperedges,
            offset=sparsifier.offset,
        )

    def committed(self, commits: Sequence[PartitionCommit], seconds: float) -> None:
        """Call it only once the broker has confirmed the transaction."""
        with self._lock:
            self._metrics.transactions.inc()
            self._metrics.commit_duration.observe(seconds)
            for commit in commits:
                if tally := self._partitions.get(commit.partition):
                    _log_ridge(commit.partition, tally.stats.ridge, commit.stats.ridge)
                    self._summary_events += tally.count(commit)
                    self._summary_deltas += sum(commit.deltas.values())
                    self._log_refusals(commit, tally)
                    self.live_audit.note_change(commit.partition)
            self._check_refusals(next((commit.refusals[0][1] for commit in commits if commit.refusals), None))
            self._summarize()

    def aborted(self, reason: object) -> None:
        """A transaction failed. Every partition is to be restored."""
        with self._lock:
            self._metrics.aborted.inc()
            for partition in self._partitions:
                self.assigned(partition)
        _say(logging.WARNING, "aborted", "A transaction failed, so state is restored: {reason}", reason=str(reason))

    def lag(self, partition: int, records: int) -> None:
        with self._lock:
            if tally := self._partitions.get(partition):
                tally.lag = max(records, 0)
                self._metrics.lag.labels(partition).set(tally.lag)

    def handed_over(self, partition: int) -> None:
        with self._lock:
            if self._partitions.pop(partition, None):
                self.health.restoring -= {partition}
                self.live_audit.forget(partition)
                self._metrics.remove_partition(partition)
                self._check_refusals(None)
                _say(logging.INFO, "handed_over", "Partition {partition} handed over", partition=partition)

    def stopping(self) -> None:
        """Safe in a signal handler."""
        self.health.stopping = True

    def _log_refusals(self, commit: PartitionCommit, tally: Tally) -> None:
        tally.unlogged_refusals += len(commit.refusals)
        if commit.refusals and tally.may_log():
            cause, example = commit.refusals[0]
            fields = {"partition": commit.partition, "records": tally.unlogged_refusals, "cause": cause}
            message = "Partition {partition} refused {records} record(s), such as {example}"
            _say(logging.WARNING, "refused", message, example=example[:1000], **fields)
            tally.unlogged_refusals = 0

    def _check_refusals(self, example: str | None) -> None:
        counts = [tally.only_refused for tally in self._partitions.values()]
        records = sum(filter(None, counts))
        if None in counts or records < TOO_MANY_REFUSED:
            self.health.only_refusals = None
            return
        if not self.health.only_refusals:
            advice = f"For example, {example[:1000]}" if example else "`stream-sparsifier preview` shows why"
            message = "All {records} records so far were refused, so the options do not fit the topic. {advice}"
            _say(logging.ERROR, "all_refused", message, records=records, advice=advice)
        self.health.only_refusals = f"all {records} records so far were refused: see the log"

    def _summarize(self) -> None:
        if (seconds := time.monotonic() - self._summary_started) < SUMMARY_SECONDS:
            return
        sizes = [tally.stats for tally in self._partitions.values()]
        _say(
            logging.INFO,
            "progress",
            "{events} events and {deltas} deltas in {seconds:.0f} s; "
            "keeping {output_hyperedges} of {input_hyperedges} hyperedges; lag {lag} records",
            events=self._summary_events,
            deltas=self._summary_deltas,
            seconds=seconds,
            output_hyperedges=sum(stats.output_hyperedges for stats in sizes),
            input_hyperedges=sum(stats.input_hyperedges for stats in sizes),
            lag=sum(tally.lag for tally in self._partitions.values()),
        )
        self._summary_started = time.monotonic()
        self._summary_events = 0
        self._summary_deltas = 0

    def _audited(self, finding: Finding) -> None:
        partition, report, copied_at = finding
        self._metrics.measured_error.labels(partition).set(report.error)
        self._metrics.last_audit.labels(partition).set(copied_at)
        self._metrics.audit_complete.labels(partition).set(report.complete)
        fields = {"partition": partition, "error": report.error, "epsilon": self._epsilon}
        if report.error > self._epsilon:
            message = (
                "Partition {partition} has an error of {error:.3g}, above epsilon {epsilon}, at vertices {vertices}"
            )
            _say(logging.ERROR, "error_above_epsilon", message, vertices=list(report.worst.vertices), **fields)
        else:
            _say(logging.DEBUG, "audited", "Partition {partition} has a measured error of {error:.3g}", **fields)
