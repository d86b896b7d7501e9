"""`audit`: measures the error of published deltas against the events that they came from."""

import logging
import math
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click
import msgspec

from connectors.cli.options import Parsed, duration_or_seconds, epsilon_option, window_option
from connectors.cli.options.files import on_error_options, read_options
from connectors.cli.options.records import mapping_options
from connectors.cli.size_notes import ridge_note
from connectors.files.options import ReadOptions
from connectors.records.mapping.options import Mapping
from stream_sparsifier.settings import Window

if TYPE_CHECKING:
    from stream_sparsifier.audit import Witness

_log = logging.getLogger(__name__)
_WITNESSES_SHOWN = 8


@click.command()
@click.argument("events")
@click.argument("deltas")
@epsilon_option
@click.option(
    "--ridge",
    type=click.FloatRange(min=0),
    help="Measure against the (ε, γ) promise at this γ.  [default: that of DELTAS]",
)
@click.option("--time-budget", type=Parsed("duration", duration_or_seconds), default="30s", help="The longest search.")
@click.option("--commit", type=click.IntRange(min=1), help="Measure at this commit.  [default: the last]")
@click.option("--offset", type=click.IntRange(min=0), help="Measure at the last commit up to this offset.")
@click.option("--whole-input", is_flag=True, help="Measure against all events, whatever offset the deltas name.")
@click.option("--compacted", is_flag=True, help="DELTAS is a copy of a compacted topic, so it may have gaps.")
@window_option
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Seeds the search.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as one line of JSON.")
@on_error_options
@read_options
@mapping_options
def audit(
    events: str,
    deltas: str,
    epsilon: float,
    ridge: float | None,
    time_budget: float,
    commit: int | None,
    offset: int | None,
    whole_input: bool,
    compacted: bool,
    window: Window | None,
    seed: int,
    as_json: bool,
    on_error: str,
    rejected: str | None,
    read_options: ReadOptions,
    mapping: Mapping,
) -> None:
    """Search for the vector on which a sparsifier is most wrong. Exits with 1 if its error is above --epsilon.

    EVENTS is the input, in any format; give --window, --on-error and any field options as the replay had them. The
    result is a lower bound on the true error. Where no hyperedge has over three vertices, an upper bound follows.
    """
    if events == deltas == "-":
        raise click.UsageError("only one of EVENTS and DELTAS can be standard input")
    if (commit is not None) + (offset is not None) + (whole_input or compacted) > 1:
        raise click.UsageError("--commit and --offset exclude each other, --whole-input and --compacted")
    from connectors.files.checkpoint import read_input, read_published
    from connectors.files.output import refuse_overwriting
    from connectors.files.refusals import open_refusals
    from stream_sparsifier.audit import audit as search

    refuse_overwriting(events, rejected)
    refuse_overwriting(deltas, rejected)
    published = read_published(deltas, commit, offset, compacted)
    with open_refusals(on_error, rejected) as refusals:
        full, read, has_more = read_input(
            events, read_options, window, refusals, None if whole_input else published.offset, mapping
        )
    if has_more and commit is None and offset is None:
        _log.warning("the events go on after the last commit with deltas; --whole-input measures against them all")
    ridge = published.ridge if ridge is None else ridge
    report = search(full, published.hypergraph, ridge=ridge, seconds=time_budget, seed=seed)
    result = {
        "error": report.error,
        "epsilon": epsilon,
        "ridge": ridge,
        "passed": bool(report.error <= epsilon),
        "complete": report.complete,
        "commit": published.commit,
        "offset": read,
        "input_sets": len(full),
        "sparsifier_sets": len(published.hypergraph),
        "too_light": _as_dict(report.too_light),
        "too_heavy": _as_dict(report.too_heavy),
        "upper_bound": report.upper_bound and {"error": report.upper_bound.error, **asdict(report.upper_bound)},
    }
    click.echo(msgspec.json.encode(result) if as_json else _describe(result))
    sys.exit(0 if result["passed"] else 1)


def _as_dict(witness: "Witness") -> dict[str, Any]:
    return {"error": witness.error, "method": witness.method, "vertices": list(witness.vertices)}


def _describe(result: dict[str, Any]) -> str:
    from connectors.files.blocks import quote

    at = f"commit {result['commit']:,}, " if result["commit"] else ""
    lines = [f"{at}after {result['offset']:,} events: {result['sparsifier_sets']:,} of {result['input_sets']:,} sets"]
    for direction in "too_light", "too_heavy":
        error, method, vertices = result[direction].values()
        shown = ", ".join(map(quote, vertices[:_WITNESSES_SHOWN])) + (", …" * (len(vertices) > _WITNESSES_SHOWN))
        witness = f" ({method}), at the vertices {shown}" if vertices else ""
        lines.append(f"{direction.replace('_', ' ')} by {error:.4f}{witness}")
    verdict = "within" if result["passed"] else "ABOVE"
    ridge = f", with the ridge {result['ridge']:g}" if result["ridge"] else ""
    lines.append(f"error {result['error']:.4f}, {verdict} epsilon {result['epsilon']:g}{ridge}")
    cut_short = "" if result["complete"] else "; the time budget cut the search short"
    lines.append(f"This is the worst vector found, so a lower bound on the true error{cut_short}.")
    lines += ridge_note(result["ridge"])
    if bound := result["upper_bound"]:
        covered = "energy or cut" if bound["covers"] == "energies" else "cut"
        rounded_up = math.ceil(bound["error"] * 1e4) / 1e4
        chance = f"{bound['failure_probability']:g}"
        lines.append(f"Upper bound: no {covered} is off by more than {rounded_up:.4f} (failure probability {chance}).")
    return "\n".join(lines)
