"""`replay`: a file's events in, deltas out."""

import sys
import time
from dataclasses import replace
from typing import Any

import click

from connectors.cli.options import commit_every_option, engine_options, window_option
from connectors.cli.options.files import on_error_options, read_options
from connectors.cli.options.records import mapping_options
from connectors.cli.size_notes import size_notes
from connectors.files.options import ReadOptions
from connectors.records.mapping.options import Mapping
from stream_sparsifier.settings import Window


@click.command()
@click.argument("file")
@click.option("--output", "-o", metavar="FILE", default="-", help="Where the deltas go; gzipped if it ends in .gz.")
@engine_options
@window_option
@commit_every_option
@on_error_options
@read_options
@mapping_options
def replay(
    file: str,
    output: str,
    window: Window | None,
    commit_every: int | None,
    on_error: str,
    rejected: str | None,
    read_options: ReadOptions,
    mapping: Mapping,
    **settings: Any,
) -> None:
    """Sparsify the events of a file, and write the deltas as JSON Lines.

    FILE may be gzipped; - is standard input.
    """
    started = time.perf_counter()
    from connectors.cli.compiling import compiling_in_parallel
    from connectors.files.description import counted
    from connectors.files.mapped import open_mapped, warn_of_single_rows
    from connectors.files.output import open_output, refuse_overwriting
    from connectors.files.refusals import open_refusals
    from connectors.files.replaying import replay_batches
    from connectors.records.sparsifiers import new_sparsifier

    refuse_overwriting(file, output, rejected)
    # A bar would garble deltas that go to the same terminal.
    progress = output != "-" or not sys.stdout.isatty()
    with (
        compiling_in_parallel(settings["engine"]),
        open_refusals(on_error, rejected, output) as refusals,
        open_output(output) as deltas,
        open_mapped(file, read_options, mapping, window, progress=progress) as batches,
    ):
        sparsifier = new_sparsifier(mapping, window=window, **settings)
        for commit in replay_batches(sparsifier, batches, refusals, commit_every):
            deltas.write(commit.json_lines)
            if output == "-":
                deltas.flush()
    warn_of_single_rows(batches.description, mapping, sparsifier)
    stats = sparsifier.stats
    click.echo(
        f"{sparsifier.offset:,} events{refusals.note}, {stats.input_hyperedges:,} live hyperedges on "
        f"{stats.distinct_sets:,} vertex sets, {len(sparsifier):,} kept; {stats.deltas:,} deltas in "
        f"{counted(sparsifier.commit_number, 'commit')}; {time.perf_counter() - started:.1f} s",
        err=True,
    )
    description = replace(batches.description, hyperedges=stats.input_hyperedges, vertices=stats.vertices)
    click.echo("\n".join([*size_notes(sparsifier), *description.lines()]), err=True)
