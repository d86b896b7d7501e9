"""`make kafka`: runs one node, or a cluster, in the foreground until SIGTERM or Ctrl-C."""

import argparse
import signal
import sys
import time

from deploy.local_kafka import KafkaUnavailable, LocalCluster

_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


def stop(*_: object) -> None:
    # A second signal must not cut the cleaning up short.
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: None)
    sys.exit(0)


def serve(cluster: LocalCluster) -> None:
    """Goes on while any node runs, so that a user may kill the others to see what happens."""
    print(f"Kafka is ready at {cluster.bootstrap_servers}. Its data is deleted when it stops.", flush=True)
    processes = {number: node.process for number, node in cluster.nodes.items() if node.process}
    if len(processes) > 1:
        for number, process in processes.items():
            print(f"Node {number} is process {process.pid}.", flush=True)
    while any(process.poll() is None for process in processes.values()):
        time.sleep(0.5)
    sys.exit(f"The broker stopped:\n{cluster.nodes[1].log_file.read_text(errors='replace')[-3000:]}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m deploy.local_kafka", description=__doc__)
    parser.add_argument("--port", type=int, default=9092, help="of the first node; the others take the next ones")
    parser.add_argument("--brokers", type=int, default=1, choices=range(1, 10), metavar="1..9", help="default: 1")
    arguments = parser.parse_args()
    for number in _STOP_SIGNALS:
        signal.signal(number, stop)
    try:
        with LocalCluster(arguments.brokers, arguments.port) as cluster:
            serve(cluster)
    except KafkaUnavailable as error:
        sys.exit(f"Error: {error}")


main()
