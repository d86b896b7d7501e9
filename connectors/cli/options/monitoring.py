"""The service's options for metrics, probes, logs and the live audit."""

import contextlib
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from connectors.cli.options import Parsed, combined
from connectors.errors import OperationError
from connectors.observability.logs import FORMATS, LEVELS, configure_logging, log
from stream_sparsifier.errors import InputError
from stream_sparsifier.settings import parse_duration

if TYPE_CHECKING:
    from connectors.observability.monitor import Monitor


def parse_share(text: str) -> float:
    """A fraction, from `5%` or `0.05`."""
    number = text.strip()
    try:
        share = float(number.removesuffix("%")) / (100 if number.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not 0 <= share <= 1:
        raise InputError(f"{text!r} is not a share of the time, such as 5% or 0.05")
    return share


monitoring_options = combined(
    click.option(
        "--metrics-port",
        type=click.IntRange(0, 65535),
        default=9464,
        help="The port of /metrics, /healthz and /readyz. 0 takes a free one.",
    ),
    click.option("--metrics-address", default="127.0.0.1", help="The address they listen on; 0.0.0.0 for all."),
    click.option(
        "--audit-budget",
        type=Parsed("share", parse_share),
        default="5%",
        help="The share of the time spent measuring the live error. 0 turns that off.",
    ),
    click.option(
        "--health-timeout",
        type=Parsed("duration", parse_duration),
        default="2m",
        help="/healthz fails once the loop has not turned for this long.",
    ),
    click.option("--log-format", type=click.Choice(FORMATS), default=FORMATS[0], help="Logs go to standard error."),
    click.option("--log-level", type=click.Choice(LEVELS, case_sensitive=False), default="info"),
)


@contextlib.contextmanager
def monitoring(options: dict[str, Any]) -> Iterator["Monitor"]:
    """Set up the log and serve a monitor. Takes `monitoring_options` out of `options`, and reads ε and the engine."""
    from connectors.observability.monitor import Monitor
    from connectors.observability.server import StatusServer

    log_format = options.pop("log_format")
    configure_logging(log_format, options.pop("log_level"))
    monitor = Monitor(options["epsilon"], options["engine"], options.pop("audit_budget"), options.pop("health_timeout"))
    try:
        server = StatusServer(
            options.pop("metrics_address"), options.pop("metrics_port"), monitor.exposition, monitor.health
        )
        with contextlib.closing(server), contextlib.closing(monitor.live_audit):
            log.info("Metrics at %s/metrics", server.url, extra={"event": "listening", "url": server.url})
            yield monitor
        log.info("Stopped", extra={"event": "stopped"})
    except Exception as error:
        if log_format != "json" or isinstance(error, click.exceptions.Exit):
            raise
        # The last line is the one that matters most, so it has to be JSON too.
        expected = isinstance(error, InputError | OperationError | OSError | click.ClickException)
        log.error("%s", error, exc_info=not expected, extra={"event": "failed"})
        raise click.exceptions.Exit(2 if isinstance(error, InputError | click.UsageError) else 1) from error
