"""`tradeoff`: shows what each setting costs in size and in error, on the user's own data."""

import sys
from typing import TYPE_CHECKING, Any

import click
import msgspec

from connectors.cli.options import Parsed, duration_or_seconds, window_option
from connectors.cli.options.files import on_error_options, read_options
from connectors.cli.options.records import mapping_options
from connectors.files.options import ReadOptions
from connectors.records.mapping.options import Mapping
from stream_sparsifier.errors import InputError
from stream_sparsifier.settings import DEFAULT_EPSILON, MaxSize, Window, parse_max_size

if TYPE_CHECKING:
    from connectors.tradeoff.measuring import Outcome

_EPSILONS = (0.1, DEFAULT_EPSILON, 0.6, 1.0)
_MAX_SIZES = ("50%", "25%", "10%", "3%")


@click.command()
@click.argument("file")
@click.option(
    "--epsilon",
    "epsilons",
    type=click.FloatRange(0, 1, min_open=True),
    multiple=True,
    help=f"An error to try; repeat it for more.  [default: {', '.join(map(str, _EPSILONS))}]",
)
@click.option(
    "--max-size",
    "max_sizes",
    type=Parsed("N|percent", parse_max_size),
    multiple=True,
    help=f"A budget to try, at each --epsilon given or else at {DEFAULT_EPSILON}; repeat it for more.  "
    f"[default: {', '.join(_MAX_SIZES)}]",
)
@click.option("--plot", metavar="FILE", help="Draw the table into this .png, .svg or .pdf file.")
@click.option(
    "--time-budget", type=Parsed("duration", duration_or_seconds), default="2s", help="The longest audit of each row."
)
@click.option("--seed", type=int, default=0, help="Seeds every random choice.")
@click.option("--json", "as_json", is_flag=True, help="Print each row as one line of JSON.")
@window_option
@on_error_options
@read_options
@mapping_options
def tradeoff(
    file: str,
    epsilons: tuple[float, ...],
    max_sizes: tuple[MaxSize, ...],
    plot: str | None,
    time_budget: float,
    seed: int,
    as_json: bool,
    window: Window | None,
    on_error: str,
    rejected: str | None,
    read_options: ReadOptions,
    mapping: Mapping,
) -> None:
    """Compare settings on a file: the size, the ridge γ and the measured error of each.

    FILE is in any format, and is read once. Each row sparsifies what is live at its end, as `sparsify` does.
    """
    from connectors.files.mapped import open_mapped, warn_of_single_rows
    from connectors.files.output import refuse_overwriting
    from connectors.files.refusals import open_refusals
    from connectors.files.replaying import replay_batches
    from connectors.files.text.progress import progress_bar
    from connectors.files.text.source import name_of
    from connectors.records.sparsifiers import new_sparsifier
    from connectors.tradeoff.measuring import measure
    from connectors.tradeoff.plotting import open_plot

    settings: list[tuple[float, MaxSize | None]] = [(epsilon, None) for epsilon in epsilons or _EPSILONS]
    settings += [(epsilon, size) for epsilon in epsilons or [DEFAULT_EPSILON] for size in max_sizes or _MAX_SIZES]
    refuse_overwriting(file, plot, rejected)
    with open_plot(plot) as draw:
        with open_refusals(on_error, rejected) as refusals, open_mapped(file, read_options, mapping, window) as batches:
            reader = new_sparsifier(mapping, window=window, epsilon=1)
            for _ in replay_batches(reader, batches, refusals, commit_every=sys.maxsize):
                pass
        warn_of_single_rows(batches.description, mapping, reader)
        full = reader.input_hypergraph()
        del reader
        if not len(full):
            raise InputError(f"{name_of(file)} leaves no hyperedge of two or more vertices to sparsify")
        summary = f"{len(full):,} vertex sets{refusals.note} on {len(full.labels):,} vertices"
        click.echo("\n".join([summary, *batches.description.lines()]), err=True)
        outcomes = []
        with progress_bar("trying settings", len(settings), wanted=True) as bar:
            for epsilon, max_size in settings:
                outcomes.append(measure(full, epsilon, max_size, seed=seed, audit_seconds=time_budget))
                bar.advance(1)
        click.echo(msgspec.json.Encoder().encode_lines(outcomes).rstrip() if as_json else _table(outcomes))
        draw(outcomes)
    click.echo(_legend(outcomes), err=True)


def _table(outcomes: list["Outcome"]) -> str:
    rows: list[tuple[Any, ...]] = [("--epsilon", "--max-size", "kept", "share", "ridge γ", "error found")]
    for outcome in outcomes:
        setting = f"{outcome.epsilon:g}", str(outcome.max_size or "-")
        size = f"{outcome.kept:,}", f"{outcome.share:.1%}"
        rows.append((*setting, *size, f"{outcome.ridge:.3g}", f"{outcome.error:.3f}"))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _legend(outcomes: list["Outcome"]) -> str:
    lines = ["Each error is that of the worst vector found, so a lower bound."]
    if not all(outcome.audit_complete for outcome in outcomes):
        lines.append("Some audits were cut short; a longer --time-budget may find more.")
    if any(outcome.ridge for outcome in outcomes):
        lines.append(
            "Where γ is above 0 the promise is weaker, and the error is measured against that: a cut may be off by "
            "ε times (its weight plus γ for each vertex on its smaller side), and light vertices may be missing."
        )
    return "\n".join(lines)
