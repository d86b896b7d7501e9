"""The `produce` command."""

from contextlib import ExitStack, closing
from typing import Any

import click

from connectors.cli.options.files import on_error_options, read_options
from connectors.cli.options.kafka import KAFKA_NAME, client_options, client_settings, replication_option
from connectors.files.options import ReadOptions
from stream_sparsifier.errors import EventError


@click.command()
@click.argument("file")
@click.option("--topic", type=KAFKA_NAME, required=True, help="Where the events go. It is created if it is missing.")
@click.option("--pack", type=click.IntRange(min=1), default=1, help="Events in a record. 100 is several times faster.")
@click.option("--partitions", type=click.IntRange(1, 100_000), default=1, help="Of the topic, if it is created.")
@replication_option
@client_options()
@read_options
@on_error_options
def produce(
    file: str,
    topic: str,
    pack: int,
    partitions: int,
    replication_factor: int | None,
    read_options: ReadOptions,
    on_error: str,
    rejected: str | None,
    **options: Any,
) -> None:
    """Send the events of FILE (or - for standard input) to a Kafka topic, keyed by id.

    There is no transaction: if a line stops it, the lines before that one have been sent.
    """
    from connectors.files.reading import open_batches
    from connectors.files.refusals import open_refusals
    from connectors.kafka.client.admin import CREATION_PATIENCE, Admin
    from connectors.kafka.client.errors import explained
    from connectors.kafka.client.producer import Producer
    from connectors.kafka.event_sender import EventSender
    from stream_sparsifier import Decoder, InputError, Refusal

    client = client_settings(options)
    assert client
    with explained(), ExitStack() as stack:
        refusals = stack.enter_context(open_refusals(on_error, rejected))
        batches = stack.enter_context(open_batches(file, read_options, Decoder()))
        with closing(Admin(client, CREATION_PATIENCE)) as admin:
            if not (target := admin.describe(topic, need_configs=False)):
                target = admin.create(topic, partitions, replication_factor, {})
                click.echo(f"Created the topic {topic} with {target.partitions} partition(s)", err=True)
        sender = EventSender(stack.enter_context(closing(Producer(client))), target, pack)
        try:
            for block, batch in batches:
                refused = {refusal.record: refusal for refusal in batch.refusals}
                for record, line in enumerate(block.data.split(b"\n")[: len(batch)]):
                    if record in refused:
                        refusals.handle(block, refused[record])
                        continue
                    try:
                        if not sender.add_plain(line):
                            sender.add(batch.record_events(record))
                    except EventError as error:
                        refusals.handle(block, Refusal(record, error.cause, str(error)))
                sender.send()
        except InputError as error:
            sender.finish()
            raise InputError(f"{error} ({sender.events:,} events before it were sent)") from error
        sender.finish()
    skipped = f"; {refusals.count:,} refused" if refusals.count else ""
    click.echo(f"Sent {sender.events:,} events in {sender.records:,} records to {topic}{skipped}", err=True)
