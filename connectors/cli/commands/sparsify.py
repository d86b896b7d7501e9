"""`sparsify`: one file to a smaller one."""

import sys
from typing import Any

import click

from connectors.cli.options import engine_options, window_option
from connectors.cli.options.files import on_error_options, read_options, write_options
from connectors.cli.options.records import mapping_options
from connectors.cli.size_notes import size_notes
from connectors.files.options import ReadOptions
from connectors.records.mapping.options import Mapping
from stream_sparsifier.settings import Window


@click.command()
@click.argument("file", metavar="IN")
@click.argument("output", metavar="OUT")
@engine_options
@window_option
@write_options("--output-format")
@on_error_options
@read_options
@mapping_options
def sparsify(
    file: str,
    output: str,
    window: Window | None,
    output_format: str | None,
    labels: str | None,
    on_error: str,
    rejected: str | None,
    read_options: ReadOptions,
    mapping: Mapping,
    **settings: Any,
) -> None:
    """Write a sparsifier of the hypergraph in one file to another.

    Either may be gzipped, or - for standard input or output. The name of OUT sets its format: .jsonl, .txt (one
    hyperedge a line), .csv, .tsv, .parquet, .hif or .json (HIF), .hgr (hMETIS), .edges (a weighted edge list),
    .npz or .mtx (a Laplacian).
    """
    from connectors.cli.compiling import compiling_in_parallel
    from connectors.files.description import counted
    from connectors.files.mapped import open_mapped, warn_of_single_rows
    from connectors.files.output import refuse_overwriting
    from connectors.files.refusals import open_refusals
    from connectors.files.replaying import replay_batches
    from connectors.files.writing import open_writer
    from connectors.records.sparsifiers import new_sparsifier

    refuse_overwriting(file, output, labels, rejected)
    with (
        compiling_in_parallel(settings["engine"]),
        open_refusals(on_error, rejected, output) as refusals,
        open_writer(output, output_format, labels) as write,
    ):
        with open_mapped(file, read_options, mapping, window) as batches:
            sparsifier = new_sparsifier(mapping, window=window, **settings)
            for _ in replay_batches(sparsifier, batches, refusals, commit_every=sys.maxsize):
                pass
        notes = write(sparsifier.hypergraph())
    warn_of_single_rows(batches.description, mapping, sparsifier)
    stats = sparsifier.stats
    summary = (
        f"kept {len(sparsifier):,} of {stats.distinct_sets:,} vertex sets "
        f"({counted(stats.input_hyperedges, 'hyperedge')}{refusals.note}) on {stats.vertices:,} vertices"
    )
    click.echo("\n".join([summary, *size_notes(sparsifier), *batches.description.lines(), *notes]), err=True)
