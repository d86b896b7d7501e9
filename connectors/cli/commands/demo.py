"""`demo`: the whole pipeline on a generated stream."""

from typing import Any

import click

from connectors.cli.options import commit_every_option, engine_options

_PRODUCTS = 400
_AUDIT_SECONDS = 3.0


@click.command()
@engine_options
@commit_every_option
@click.option("--events", type=click.IntRange(min=3), default=600_000, help="The length of the stream.")
def demo(commit_every: int | None, events: int, **settings: Any) -> None:
    """Sparsify a generated stream of shopping baskets, and show size, measured error and cost."""
    from rich.console import Console
    from rich.progress import Progress
    from rich.table import Table

    from connectors.cli.compiling import compiling_in_parallel
    from stream_sparsifier import Decoder, Sparsifier
    from stream_sparsifier.audit import audit
    from stream_sparsifier.audit import warm_up as warm_up_audit
    from stream_sparsifier.warmup import warm_up
    from stream_sparsifier.workloads import Workload, baskets

    sparsifier = Sparsifier(**settings)
    decoder = Decoder()
    deleted = events // 3
    with compiling_in_parallel(settings["engine"], with_audit=True):
        warm_up(settings["engine"])
        warm_up_audit()
    with Progress(console=Console(stderr=True)) as progress:
        task = progress.add_task("Sparsifying", total=events)
        workload = Workload.sliding(
            baskets(events - deleted, _PRODUCTS, sparsifier.settings.seed), events - 2 * deleted
        )
        for chunk in workload.chunks(commit_every or sparsifier.suggested_commit_every):
            sparsifier.apply(decoder.lines(chunk))
            sparsifier.commit()
            progress.update(task, completed=sparsifier.offset)
    click.echo("Searching for the worst vector...", err=True)
    hypergraphs = sparsifier.input_hypergraph(), sparsifier.hypergraph()
    error = audit(*hypergraphs, seconds=_AUDIT_SECONDS, ridge=sparsifier.ridge, certify=False).error

    stats = sparsifier.stats
    table = Table(show_header=False)
    share = stats.output_hyperedges / max(stats.input_hyperedges, 1)
    table.add_row("events", f"{len(workload):,}")
    table.add_row("live hyperedges", f"{stats.input_hyperedges:,} on {stats.vertices:,} vertices")
    table.add_row("sparsifier size", f"{stats.output_hyperedges:,} ({share:.1%} of them)")
    table.add_row("measured error", f"{error:.3f} (a lower bound), epsilon = {sparsifier.epsilon:g}")
    if sparsifier.ridge:
        table.add_row("ridge", f"{sparsifier.ridge:.4g}: the error is against this weaker promise")
    table.add_row("deltas", f"{stats.deltas:,} ({stats.deltas / events:.3f} an event)")
    cost = f"{stats.seconds / events * 1e6:.2f} microseconds, {stats.work / events:.0f} pins and edges visited"
    table.add_row("cost per update", cost)
    Console(highlight=False).print(table)
