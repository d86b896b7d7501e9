"""One partition's metrics, which outlast its sparsifiers: each of those counts from zero."""

import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from connectors.observability.metrics import Metrics
from stream_sparsifier.errors import CAUSES
from stream_sparsifier.stats import Stats

BACKLOG_SECONDS = 10.0
REPEAT_SECONDS = 10.0  # The least time between two lines about one partition's refusals, or its restore.


class PartitionCommit(NamedTuple):
    """One partition's share of a committed transaction."""

    partition: int
    stats: Stats  # Read straight after `Sparsifier.commit`.
    deltas: Mapping[str, int]  # `Commit.counts`: by op, zeros included.
    refusals: Sequence[tuple[str, str]] = ()  # For each refused record: its cause, and a message with its place.
    oldest_record_ms: float | None = None
    only_refused: int | None = None  # How many records were refused so far. None once one has been accepted.


class Tally:
    """Turns the totals of a partition's sparsifier into counters and gauges, one confirmed commit at a time."""

    def __init__(self, partition: int, metrics: Metrics) -> None:
        self.stats = Stats()  # As last counted.
        self.lag = self.unlogged_refusals = 0
        self.only_refused: int | None = 0
        self._partition = partition
        self._metrics = metrics
        self._updates = 0
        self._seconds = 0.0
        self._work = 0
        self._restore_started = self._quiet_until = self._latency = 0.0
        metrics.add_partition(partition)

    @property
    def behind(self) -> bool:
        return self.lag > 0 and self._latency > BACKLOG_SECONDS

    def may_log(self) -> bool:
        if (now := time.monotonic()) < self._quiet_until:
            return False
        self._quiet_until = now + REPEAT_SECONDS
        return True

    def start_restore(self) -> None:
        self._restore_started = time.monotonic()
        self._quiet_until = self._restore_started + REPEAT_SECONDS
        self._metrics.restore_progress.labels(self._partition).set(0)

    def time_restore(self) -> float:
        seconds = time.monotonic() - self._restore_started
        self._metrics.restore_duration.labels(self._partition).set(seconds)
        return seconds

    def finish_restore(self, stats: Stats) -> float:
        self.stats = stats
        self._quiet_until = 0.0
        self._metrics.restores.labels(self._partition).inc()
        self._metrics.restore_progress.labels(self._partition).set(1)
        self._set_gauges()
        return self.time_restore()

    def count(self, commit: PartitionCommit) -> int:
        """Returns the number of updates in the commit."""
        metrics = self._metrics
        partition = self._partition
        before = self.stats
        self.stats = commit.stats
        self.only_refused = commit.only_refused

        def gained(total: str) -> Any:
            return max(getattr(commit.stats, total) - getattr(before, total), 0)

        metrics.updates.labels(partition, "insert").inc(gained("inserts"))
        metrics.updates.labels(partition, "delete").inc(gained("deletes"))
        for counter, total in (
            (metrics.update_seconds, "seconds"),
            (metrics.update_work, "work"),
            (metrics.unknown_deletes, "unknown_deletes"),
            (metrics.expired, "expired"),
            (metrics.rebuilds, "rebuilds"),
            (metrics.refreshes, "refreshes"),
            (metrics.unsure, "unsure"),
            (metrics.repairs, "repairs"),
        ):
            counter.labels(partition).inc(gained(total))
        for op, count in commit.deltas.items():
            metrics.deltas.labels(partition, op).inc(count)
        for cause, _ in commit.refusals:
            metrics.refused.labels(partition, cause if cause in CAUSES else "other").inc()
        if commit.oldest_record_ms is not None and commit.oldest_record_ms > 0:  # Kafka writes -1 for no timestamp.
            self._latency = max(time.time() - commit.oldest_record_ms / 1000, 0)
            metrics.end_to_end.labels(partition).observe(self._latency)
        updates = gained("inserts") + gained("deletes")
        self._updates += updates
        self._seconds += gained("seconds")
        self._work += gained("work")
        self._set_gauges()
        return updates

    def _set_gauges(self) -> None:
        metrics = self._metrics
        stats = self.stats
        for gauge, value in (
            (metrics.input_hyperedges, stats.input_hyperedges),
            (metrics.distinct_sets, stats.distinct_sets),
            (metrics.output_hyperedges, stats.output_hyperedges),
            (metrics.vertices, stats.vertices),
            (metrics.ridge, stats.ridge),
            (metrics.amortized_seconds, self._seconds / self._updates if self._updates else 0),
            (metrics.amortized_work, self._work / self._updates if self._updates else 0),
            (metrics.last_commit, time.time()),
        ):
            gauge.labels(self._partition).set(value)
