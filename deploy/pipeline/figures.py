"""The table of live figures."""

import http.client
import time
from collections import defaultdict, deque

from prometheus_client.parser import text_string_to_metric_families
from rich.table import Table

from stream_sparsifier import Mirror

_RATE_READINGS = 6


class Reading:
    """The service's metrics at one moment; none if it does not answer."""

    def __init__(self, port: int) -> None:
        self.time = time.monotonic()
        self.series: dict[str, list[float]] = defaultdict(list)
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=10)
        try:
            connection.request("GET", "/metrics")
            text = connection.getresponse().read().decode()
        except (OSError, http.client.HTTPException):
            return
        finally:
            connection.close()
        for family in text_string_to_metric_families(text):
            for sample in family.samples:
                self.series[sample.name.removeprefix("sparsifier_")].append(sample.value)

    def __getitem__(self, name: str) -> float:
        return sum(self.series[name])


class Figures:
    def __init__(self, port: int) -> None:
        self._port = port
        self._readings: deque[Reading] = deque(maxlen=_RATE_READINGS)

    def table(self, mirror: Mirror) -> Table:
        self._readings.append(now := Reading(self._port))
        then = self._readings[0]

        def gained(name: str) -> float:
            return now[name] - then[name]

        def per(total: float, count: float, shape: str) -> str:
            return shape.format(total / count) if count > 0 else "-"

        updates = gained("updates_total")
        errors = now.series["measured_error"]
        size = now["output_hyperedges"]
        live = now["input_hyperedges"]
        age = time.time() - min(now.series["last_audit_timestamp_seconds"], default=0)
        measured = f"{max(errors):.3f}" if errors else "-"
        latency = gained("end_to_end_latency_seconds_sum"), gained("end_to_end_latency_seconds_count")
        table = Table(show_header=False, box=None, padding=(0, 2, 0, 0))
        table.add_column(width=22)
        table.add_column(justify="right", style="bold", width=12)
        table.add_column(style="dim")
        for row in (
            ("service", "ready" if now["ready"] else "not ready", f"{now['assigned_partitions']:.0f} partitions"),
            ("events", f"{now['updates_total']:,.0f}", per(updates, now.time - then.time, "{:,.0f} a second")),
            ("live hyperedges", f"{live:,.0f}", f"{now['input_vertex_sets']:,.0f} distinct sets"),
            ("sparsifier", f"{size:,.0f}", per(size, live, "{:.1%} of them")),
            ("mirror", f"{len(mirror):,}", f"after {sum(mirror.commits.values()):,} commits"),
            ("measured error", measured, f"ε = {now['epsilon']:g}" + (f", {age:.0f} s ago" if errors else "")),
            ("time an update", per(1e6 * gained("update_seconds_total"), updates, "{:.1f} µs"), ""),
            ("work an update", per(gained("update_work_total"), updates, "{:,.0f}"), "pins and edges visited"),
            ("deltas an update", per(gained("deltas_total"), updates, "{:.2f}"), ""),
            ("lag", f"{now['consumer_lag_records']:,.0f}", "records"),
            ("event to delta", per(*latency, "{:.2f} s"), "for a commit's oldest event"),
        ):
            table.add_row(*row)
        return table
