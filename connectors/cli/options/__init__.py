"""The sparsifier's own options, and helpers for declaring more. Each module here has the options of one connector."""

from collections.abc import Callable
from typing import Any

import click

from stream_sparsifier.errors import InputError
from stream_sparsifier.settings import (
    DEFAULT_EPSILON,
    ENGINES,
    Window,
    parse_bundle_size,
    parse_duration,
    parse_max_size,
)

Decorator = Callable[[Any], Any]


class Parsed(click.ParamType):
    """An option's type, from a function that raises `InputError`."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except InputError as error:
            self.fail(str(error), param, ctx)


def duration_or_seconds(text: str) -> float:
    """A duration such as `500ms` or `2m`, in seconds. A bare number counts seconds."""
    return parse_duration(f"{text}s" if text[-1:].isdigit() else text)


def combined(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


epsilon_option = click.option(
    "--epsilon", type=click.FloatRange(0, 1, min_open=True), default=DEFAULT_EPSILON, help="The error allowed."
)

# These, and --window, are named as the arguments of `Sparsifier`.
engine_options = combined(
    epsilon_option,
    click.option(
        "--max-size",
        type=Parsed("N|percent", parse_max_size),
        help="Keep at most N hyperedges, or a share of the distinct ones such as 10%, for each partition. "
        "Where the plain promise needs more, a ridge weakens it for light vertices.",
    ),
    click.option(
        "--ridge", type=float, metavar="GAMMA", help="Fix that ridge instead.  [default: 0, the plain promise]"
    ),
    click.option("--engine", type=click.Choice(ENGINES), default=ENGINES[0], help="How hyperedges are chosen."),
    click.option(
        "--bundle-size",
        type=Parsed("N|theorem", parse_bundle_size),
        help="Spanners in a bundle, for --engine spanner.  [default: calibrated]",
    ),
    click.option("--seed", type=int, default=0, help="Seeds every random choice."),
)

window_option = click.option(
    "--window",
    type=Parsed("N|duration", Window.parse),
    help="Keep only the newest N hyperedges, or those of the last duration, such as 24h.",
)

commit_every_option = click.option(
    "--commit-every",
    type=click.IntRange(min=1),
    help="Events in a commit.  [default: 5000, or a tenth of the sparsifier's size if that is more. "
    "run also fits it to the backlog and to a transaction]",
)
