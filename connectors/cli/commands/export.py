"""`export`: the sparsifier that deltas describe, as a file for other tools."""

from typing import TYPE_CHECKING, Any

import click

from connectors.cli.options.files import encoding_option, write_options
from connectors.cli.options.kafka import KAFKA_NAME, client_options, client_settings
from connectors.cli.size_notes import ridge_note

if TYPE_CHECKING:
    from stream_sparsifier.mirror import Mirror


@click.command()
@click.argument("deltas", required=False)
@click.option("--topic", type=KAFKA_NAME, help="Read this topic of deltas, to its present end, in place of a file.")
@click.option("--output", "-o", metavar="FILE", default="-", help="Where the sparsifier goes.")
@write_options("--format", "--output-format")
@click.option("--compacted", is_flag=True, help="The file is a copy of a compacted topic, so it may have gaps.")
@encoding_option
@client_options(required=False)
def export(
    deltas: str | None,
    topic: str | None,
    output: str,
    output_format: str | None,
    labels: str | None,
    compacted: bool,
    encoding: str | None,
    **connection: Any,
) -> None:
    """Write the sparsifier that a file or a topic of deltas describes.

    DELTAS may be gzipped; - is standard input. The name of the output sets its format: .jsonl, .txt (one hyperedge a
    line), .csv, .tsv, .hif or .json (HIF), .hgr (hMETIS), .npz or .mtx (a Laplacian).
    """
    from connectors.files.output import refuse_overwriting
    from connectors.files.writing import open_writer

    if (deltas is None) == (topic is None):
        raise click.UsageError("give either a file of deltas, or --topic with --bootstrap-servers")
    refuse_overwriting(deltas or "-", output, labels)
    with open_writer(output, output_format, labels) as write:
        mirror = _from_topic(str(topic), connection) if deltas is None else _from_file(deltas, compacted, encoding)
        hypergraph = mirror.hypergraph()
        notes = write(hypergraph)
    summary = f"{len(hypergraph):,} hyperedges on {len(hypergraph.labels):,} vertices"
    click.echo("\n".join([summary, *ridge_note(mirror.ridge), *notes]), err=True)


def _from_file(path: str, compacted: bool, encoding: str | None) -> "Mirror":
    from connectors.files.delta_file import read_mirror
    from stream_sparsifier.mirror import GapError

    try:
        return read_mirror(path, compacted=compacted, encoding=encoding, progress=True)
    except GapError as error:
        if compacted:
            raise
        raise GapError(f"{error}. If the file is a copy of a compacted topic, add --compacted") from None


def _from_topic(topic: str, connection: dict[str, Any]) -> "Mirror":
    from connectors.kafka.topic_mirror import TopicMirror

    if (settings := client_settings(connection)) is None:
        raise click.UsageError("--topic needs --bootstrap-servers")
    with TopicMirror(settings, topic) as follower:
        return follower.catch_up()
