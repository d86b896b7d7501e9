"""`preview`: the first records of a file or a topic, beside the events that they become."""

from collections.abc import Iterator
from typing import Any

import click

from connectors.cli.options import window_option
from connectors.cli.options.files import read_options
from connectors.cli.options.kafka import KAFKA_NAME, client_options, client_settings
from connectors.cli.options.records import mapping_options, registry_from, registry_options
from connectors.files.options import ReadOptions
from connectors.records.mapping.options import Mapping
from stream_sparsifier.settings import Window


@click.command()
@click.argument("file", required=False)
@click.option("--input", "--topic", "topic", type=KAFKA_NAME, help="The topic to look at, in place of a file.")
@click.option("--records", "-n", "count", type=click.IntRange(1, 10_000), default=5, help="How many to show.")
@mapping_options
@click.option("--id-from-key", is_flag=True, help="A record's key is the id where it has none; a tombstone deletes it.")
@window_option
@registry_options
@client_options(required=False)
@read_options
def preview(
    file: str | None,
    topic: str | None,
    count: int,
    mapping: Mapping,
    id_from_key: bool,
    window: Window | None,
    read_options: ReadOptions,
    **options: Any,
) -> None:
    """Show how the first records of FILE or of a topic are read, and suggest options. Nothing is written.

    Give it the options that you mean to give to run, replay or sparsify.
    """
    if (file is None) == (topic is None):
        raise click.UsageError("name either a FILE, or a topic with --input and --bootstrap-servers")
    if file is not None:
        from connectors.files.preview import preview_lines

        lines = preview_lines(file, read_options, mapping, window, count)
    else:
        lines = _topic_lines(str(topic), options, mapping, window, id_from_key, count)
    for line in lines:
        click.echo(line)


def _topic_lines(
    topic: str, options: dict[str, Any], mapping: Mapping, window: Window | None, id_from_key: bool, count: int
) -> Iterator[str]:
    from connectors.kafka.first_records import first_records
    from connectors.records.advice.preview import SAMPLE_RECORDS, Preview

    if not (client := client_settings(options)):
        raise click.UsageError("a topic needs --bootstrap-servers")
    registry = registry_from(options)
    samples, partitions = first_records(client, topic, max(count, SAMPLE_RECORDS))
    if not samples:
        yield f"The topic {topic} has no records yet."
        return
    settings = {"timed": bool(window and window.timed), "id_from_key": id_from_key, "partitions": partitions}
    yield from Preview(samples, registry, **settings).lines(mapping, count)
    if mapping.has_rows and partitions > 1:
        yield f"The topic has {partitions} partitions. All the rows of a hyperedge must be in one of them."
