"""The `run` command."""

import os
import signal
from typing import Any

import click

from connectors.cli.options import Parsed, commit_every_option, engine_options, window_option
from connectors.cli.options.kafka import KAFKA_NAME, client_options, client_settings, replication_option
from connectors.cli.options.monitoring import monitoring, monitoring_options
from connectors.cli.options.records import mapping_options, registry_from, registry_options
from connectors.kafka.service.run_settings import RunSettings
from stream_sparsifier.settings import parse_duration

_DURATION = Parsed("duration", parse_duration)


def _duration_option(flag: str, help: str) -> Any:
    seconds = getattr(RunSettings, flag[2:].replace("-", "_"))
    return click.option(flag, type=_DURATION, default=f"{seconds:g}s", help=help)


@click.command(context_settings={"auto_envvar_prefix": "SPARSIFIER"})
@click.option("--input", type=KAFKA_NAME, required=True, help="The topic of events, or of your own records.")
@click.option("--output", type=KAFKA_NAME, required=True, help="The topic of deltas. It is created if it is missing.")
@click.option(
    "--group", type=KAFKA_NAME, help="Instances of a group share the partitions.  [default: OUTPUT.sparsifier]"
)
@client_options()
@mapping_options
@registry_options
@click.option(
    "--accept-new-mapping",
    is_flag=True,
    help="If the field options differ from the state's, read the input again and publish the difference.",
)
@engine_options
@window_option
@commit_every_option
@_duration_option("--commit-interval", "The longest that an event waits for its commit, once it is read.")
@click.option("--id-from-key", is_flag=True, help="A record's key is the id where it has none; a tombstone deletes it.")
@click.option(
    "--on-error",
    type=click.Choice(["fail", "skip", "dead-letter"]),
    default=RunSettings.on_error,
    help="What a refused record does. dead-letter copies it to OUTPUT.rejected.",
)
@click.option("--skip-lost-events", is_flag=True, help="Go on although retention deleted events that were not read.")
@_duration_option("--session-timeout", "How long an instance may be silent before its partitions move.")
@_duration_option("--transaction-timeout", "How long a dead instance's transaction can hold up readers.")
@click.option(
    "--output-partitions",
    type=click.IntRange(1, 100_000),
    default=RunSettings.output_partitions,
    help="Of the output topic, if it is created.",
)
@replication_option
@monitoring_options
def run(**options: Any) -> None:
    """Read events from a Kafka topic, and publish the sparsifier's deltas exactly once.

    Every option can also be set in the environment: --commit-interval as SPARSIFIER_COMMIT_INTERVAL, and so on.
    """
    service: Any = None

    def stop(*_: object) -> None:
        if not (service and service.started):
            os._exit(0)  # An exception could land in a callback of the compiler, and crash it.
        service.stop()

    signal.signal(signal.SIGTERM, stop)
    signal.signal(signal.SIGINT, stop)
    with monitoring(options) as monitor:
        client = client_settings(options)
        assert client
        registry = registry_from(options)
        options["group"] = options["group"] or f"{options['output']}.sparsifier"
        settings = RunSettings(client=client, registry=registry, **options)

        from connectors.cli.compiling import compiling_in_parallel
        from connectors.kafka.service.service import Service

        service = Service(settings, monitor)
        with compiling_in_parallel(settings.engine, with_audit=True):
            service.run()
