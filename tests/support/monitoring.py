"""Reading a monitor, and running the service beside a test."""

import http.client
import itertools
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import msgspec
from prometheus_client.parser import text_string_to_metric_families

from connectors.observability.tally import PartitionCommit
from deploy.generator import baskets
from stream_sparsifier import Decoder


class Clock:
    def __init__(self):
        self.now = 0.0

    def __call__(self):
        return self.now


def samples(monitor):
    families = text_string_to_metric_families(monitor.exposition().decode())
    return [sample for family in families for sample in family.samples]


def metric(monitor, name, **labels):
    """The sum of the series `sparsifier_<name>` with these labels, or None if there is none."""
    values = [
        s.value for s in samples(monitor) if s.name == f"sparsifier_{name}" and labels.items() <= s.labels.items()
    ]
    return sum(values) if values else None


def get(port, path, method="GET"):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def some_events(count, live=100_000):
    return list(itertools.islice(baskets(live, seed=1), count))


def commit_events(monitor, sparsifier, events, partition=0):
    """What the service does with them, without Kafka."""
    sparsifier.apply(Decoder().lines(msgspec.json.Encoder().encode_lines(events)))
    commit = sparsifier.commit()
    monitor.committed([PartitionCommit(partition, sparsifier.stats, commit.counts)], 0.01)
    return commit


@contextmanager
def running_service(pipeline, monitor, **settings):
    """Yields a function that waits for a condition, and fails if the service ends first."""
    from connectors.kafka.config.client_settings import ClientSettings
    from connectors.kafka.service.run_settings import RunSettings
    from connectors.kafka.service.service import Service
    from deploy.harness.pipeline import wait_until

    names = {"input": pipeline.input, "output": pipeline.output, "group": pipeline.group}
    service = Service(
        RunSettings(client=ClientSettings(pipeline.servers), commit_interval=0.1, **names, **settings), monitor
    )
    with ThreadPoolExecutor(1) as thread, closing(monitor.live_audit):
        running = thread.submit(service.run)

        def wait(condition):
            wait_until(lambda: running.done() or condition())
            assert not running.done(), running.exception()

        try:
            yield wait
        finally:
            service.stop()
        running.result()
