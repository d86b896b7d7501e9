"""The service behind `run`.

A `Service` runs one `Session` after another. A session reads records into each `Partition` that it owns, and hands
their commits to the `Publisher`, which writes each as one transaction. A `Watcher` keeps an eye on the cluster.
"""

import connectors.kafka


def __getattr__(name: str) -> object:
    # Release 0.1 had `Service` here. It is imported on first use, since it loads Numba and the Kafka client.
    if name != "Service":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return connectors.kafka.Service
