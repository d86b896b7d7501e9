"""Every metric of the service. The names are public: add, never rename."""

import itertools
import platform
from collections.abc import Iterable
from importlib.metadata import version
from typing import Any, TypeVar

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, disable_created_metrics

from stream_sparsifier.errors import CAUSES

_Metric = TypeVar("_Metric", Counter, Gauge, Histogram)

_COMMIT_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)
_END_TO_END_BUCKETS = (0.025, 0.05, 0.1, 0.25, 0.5, 1, 1.5, 2.5, 5, 10, 30, 60, 300, 1800)
# Labels take values from these lists and partition numbers alone, so never a user's text.
UPDATE_OPS = ("insert", "delete")
THROTTLED_REQUESTS = ("produce", "fetch")
DELTA_OPS = ("add", "update", "remove")


class Metrics:
    """To add a metric, declare it here, set it in `Monitor` or `Tally`, and list it in docs/operations.md."""

    def __init__(self, epsilon: float, engine: str, audit_budget: float) -> None:
        disable_created_metrics()
        self.registry = CollectorRegistry()
        self._by_partition: list[tuple[Any, dict[str, Iterable[str]]]] = []
        ProcessCollector(registry=self.registry)
        per_instance = self._of_instance
        per_partition = self._of_partition

        build = per_instance(Gauge, "build_info", "The release and engine; always 1.", ("version", "python", "engine"))
        build.labels(version("stream-sparsifier"), platform.python_version(), engine).set(1)
        per_instance(Gauge, "epsilon", "The configured error allowed.").set(epsilon)
        per_instance(Gauge, "audit_budget_ratio", "The share of time that the live audit may take.").set(audit_budget)
        self.ready = per_instance(Gauge, "ready", "1 when /readyz answers 200.")
        self.healthy = per_instance(Gauge, "healthy", "1 when /healthz answers 200.")
        self.broker_reachable = per_instance(Gauge, "broker_reachable", "1 when the broker answers.")
        self.partitions = per_instance(Gauge, "assigned_partitions", "Input partitions that this instance owns.")
        self.transactions = per_instance(Counter, "committed_transactions", "Transactions committed.")
        self.aborted = per_instance(
            Counter, "aborted_transactions", "Transactions that failed; each is followed by a restore."
        )
        self.throttled_seconds = per_instance(
            Counter, "throttled_seconds", "Time for which a broker's quota held requests back.", ("request",)
        )
        for request in THROTTLED_REQUESTS:
            self.throttled_seconds.labels(request)
        self.replica_shortage = per_instance(
            Gauge, "replica_shortage", "1 when a topic has too few replicas to take writes."
        )
        self.commit_duration = per_instance(
            Histogram, "commit_duration_seconds", "Time to compute and publish a commit.", buckets=_COMMIT_BUCKETS
        )
        self.audit_seconds = per_instance(
            Counter, "audit_seconds", "Processor time of the live audit, copies included."
        )
        self.audit_failures = per_instance(
            Counter, "audit_failures", "Audits that ended in an error, such as no memory."
        )

        self.updates = per_partition(Counter, "updates", "Events applied and committed.", {"op": UPDATE_OPS})
        self.update_seconds = per_partition(Counter, "update_seconds", "Time in the sparsifier, Kafka excluded.")
        self.update_work = per_partition(Counter, "update_work", "Pins and edges visited by the kernels.")
        self.deltas = per_partition(Counter, "deltas", "Deltas committed, without tombstones.", {"op": DELTA_OPS})
        self.refused = per_partition(
            Counter, "refused_events", "Records refused; a packed record counts once.", {"cause": CAUSES}
        )
        self.unknown_deletes = per_partition(Counter, "unknown_deletes", "Deletes of something that was not live.")
        self.expired = per_partition(Counter, "expired_hyperedges", "Hyperedges that left the window.")
        self.rebuilds = per_partition(Counter, "rebuilds", "Times that the engine built a part anew.")
        self.refreshes = per_partition(Counter, "refreshes", "Times that the engine refreshed its embedding.")
        self.unsure = per_partition(Counter, "unsure_refreshes", "Refreshes that needed the slower, surer method.")
        self.repairs = per_partition(
            Counter, "repairs", "Vectors near epsilon along which the engine sampled more finely."
        )
        self.audit_repairs = per_partition(
            Counter, "audit_repairs", "Audits whose error near epsilon was sent for repair."
        )
        self.ridge = per_partition(Gauge, "ridge", "The ridge of the last commit's promise; 0 for the plain promise.")
        self.amortized_seconds = per_partition(
            Gauge, "amortized_update_seconds", "Update time over updates, since assigned."
        )
        self.amortized_work = per_partition(Gauge, "amortized_update_work", "Update work over updates, since assigned.")
        self.input_hyperedges = per_partition(Gauge, "input_hyperedges", "Live hyperedges of the input.")
        self.distinct_sets = per_partition(
            Gauge, "input_vertex_sets", "Distinct vertex sets among the live hyperedges."
        )
        self.output_hyperedges = per_partition(Gauge, "output_hyperedges", "Hyperedges of the published sparsifier.")
        self.vertices = per_partition(Gauge, "vertices", "Live vertices.")
        self.lag = per_partition(Gauge, "consumer_lag_records", "Input offsets past the last commit.")
        self.last_commit = per_partition(
            Gauge, "last_commit_timestamp_seconds", "When it last committed, or was restored."
        )
        self.end_to_end = per_partition(
            Histogram,
            "end_to_end_latency_seconds",
            "From the Kafka timestamp of a commit's oldest record to the end of its transaction.",
            buckets=_END_TO_END_BUCKETS,
        )
        self.restores = per_partition(Counter, "restores", "Restores completed.")
        self.restore_progress = per_partition(Gauge, "restore_progress_ratio", "From 0 to 1; 1 only once restored.")
        self.restore_duration = per_partition(
            Gauge, "restore_duration_seconds", "Time of the running restore, or the last."
        )
        self.measured_error = per_partition(
            Gauge, "measured_error", "The worst error that the last audit found: a lower bound."
        )
        self.last_audit = per_partition(Gauge, "last_audit_timestamp_seconds", "When the last audited copy was taken.")
        self.audit_complete = per_partition(Gauge, "last_audit_complete", "0 if the budget cut the last audit short.")

    def add_partition(self, partition: int) -> None:
        """Start the counters at 0, or `rate` would miss their first step."""
        for metric, labels in self._by_partition:
            if not isinstance(metric, Gauge):
                for values in itertools.product(*labels.values()):
                    metric.labels(partition, *values)

    def remove_partition(self, partition: int) -> None:
        for metric, _ in self._by_partition:
            metric.remove_by_labels({"partition": str(partition)})

    def _of_instance(
        self, kind: type[_Metric], name: str, meaning: str, labels: tuple[str, ...] = (), **options: Any
    ) -> _Metric:
        return kind(name, meaning, labels, namespace="sparsifier", registry=self.registry, **options)

    def _of_partition(
        self,
        kind: type[_Metric],
        name: str,
        meaning: str,
        labels: dict[str, Iterable[str]] | None = None,
        **options: Any,
    ) -> _Metric:
        """`labels` has the metric's own labels, each with all its values."""
        own_labels: dict[str, Iterable[str]] = labels or {}
        metric = self._of_instance(kind, name, meaning, ("partition", *own_labels), **options)
        self._by_partition.append((metric, own_labels))
        return metric
