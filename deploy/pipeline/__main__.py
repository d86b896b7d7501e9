"""Runs a broker, the service, a generator and a mirror, and shows their figures until Ctrl-C.

The service takes its options from SPARSIFIER_* variables, such as SPARSIFIER_EPSILON=0.2.
"""

import signal
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import click
from rich.console import Console
from rich.live import Live

from connectors.errors import OperationError
from connectors.kafka.client.admin import Admin
from connectors.kafka.config.client_settings import ClientSettings
from connectors.kafka.topic_mirror import TopicMirror
from deploy.local_kafka import KafkaUnavailable, LocalKafka, free_port
from deploy.pipeline.child import Child
from deploy.pipeline.figures import Figures, Reading

_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
_PROGRAM = ["-c", "from connectors.cli.main import main; main()"]


def stop(*_: object) -> None:
    # A second Ctrl-C must not cut the cleaning up short.
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    sys.exit(0)


def run(stack: ExitStack, console: Console, rate: int) -> None:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sparsifier-pipeline-")))
    console.print("Starting Kafka.")
    servers = stack.enter_context(LocalKafka()).bootstrap_servers
    port = free_port()
    client = ClientSettings(servers)
    address = f"--bootstrap-servers={servers}"
    with closing(Admin(client)) as admin:
        admin.create("events", 2, None, {})

    console.print("Starting the service. The first time, it compiles its kernels for a minute or so.")
    options = [address, "--input=events", "--output=deltas", "--metrics-address=127.0.0.1", f"--metrics-port={port}"]
    service = stack.enter_context(Child("service", [*_PROGRAM, "run", *options], folder))
    while not Reading(port)["ready"]:
        service.check()
        time.sleep(0.3)
    generating = ["-m", "deploy.generator", address, "--topic=events", f"--rate={rate}"]
    generator = stack.enter_context(Child("generator", generating, folder))
    topic = stack.enter_context(TopicMirror(client, "deltas"))

    console.print(f"\nKafka    {servers}, with the topics events and deltas\nMetrics  http://127.0.0.1:{port}/metrics")
    console.print(f"Logs     {folder}\nCtrl-C stops it all and deletes the data.\n")
    figures = Figures(port)
    live = stack.enter_context(Live(console=console, auto_refresh=False))
    while True:
        next_turn = time.monotonic() + 1
        while time.monotonic() < next_turn:
            topic.poll(0.1)
        service.check()
        generator.check()
        if console.is_interactive:
            live.update(figures.table(topic.mirror), refresh=True)
        else:
            console.print(figures.table(topic.mirror), "")


@click.command(help=__doc__)
@click.option("--rate", type=click.IntRange(min=1), default=5000, show_default=True, help="Events a second.")
def pipeline(rate: int) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, stop)
    try:
        with ExitStack() as stack:
            run(stack, Console(markup=False, highlight=False), rate)
    except (KafkaUnavailable, OperationError) as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    pipeline(prog_name="python -m deploy.pipeline")
