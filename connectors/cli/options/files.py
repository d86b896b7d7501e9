"""Options of the commands that read or write files."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from connectors.cli.options import Decorator, Parsed, combined
from connectors.files.options import (
    INPUT_FORMATS,
    MATRIX_LAYOUTS,
    OUTPUT_FORMATS,
    SEPARATORS,
    TABLE_LAYOUTS,
    ReadOptions,
)
from connectors.files.text.encoding import check_encoding
from stream_sparsifier.errors import InputError


def _parse_separator(text: str) -> str:
    separator = SEPARATORS.get(text.lower(), "\t" if text == "\\t" else text)
    if separator not in SEPARATORS.values():
        raise InputError(f"the separator is one of {', '.join(SEPARATORS)}, not {text!r}")
    return separator


encoding_option = click.option(
    "--encoding",
    type=Parsed("name", check_encoding),
    help="Of the input, such as cp1252.  [default: UTF-8, 16 or 32, or cp1252 if plausible]",
)

_read_options = combined(
    click.option(
        "--format",
        type=click.Choice(INPUT_FORMATS, case_sensitive=False),
        help="Of the input.  [default: told from its name and content]",
    ),
    encoding_option,
    click.option("--separator", type=Parsed("name", _parse_separator), help=f"One of {', '.join(SEPARATORS)}."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark of a table's weights."),
    click.option(
        "--layout",
        type=click.Choice(TABLE_LAYOUTS + MATRIX_LAYOUTS, case_sensitive=False),
        help="A table is long (a row a vertex) or wide (a row a hyperedge). A matrix has its hyperedges in its rows "
        "or its columns, or is a graph's adjacency matrix.",
    ),
    click.option("--edge-column", metavar="NAME|N,...", help="The table's columns that name the hyperedge."),
    click.option("--vertex-column", metavar="NAME|N,...", help="The table's columns that hold vertices."),
    click.option("--weight-column", metavar="NAME|N", help="The table's column of weights; '' for none."),
    click.option("--time-column", metavar="NAME|N", help="The table's column of times; '' for none."),
    click.option(
        "--time-format",
        metavar="s|ms|PATTERN",
        help="Of times outside JSON events: an epoch unit, or a pattern such as %d/%m/%Y.  [default: ISO 8601 or ms]",
    ),
    click.option(
        "--header/--no-header",
        default=None,
        help="Whether the table's first row names its columns.  [default: told from the rows]",
    ),
    click.option(
        "--missing", metavar="TEXT", multiple=True, help="A cell that is no vertex, such as NA. May be repeated."
    ),
    click.option("--list-separator", metavar="TEXT", help="What splits a cell into several vertices, such as '|'."),
    click.option("--verbatim", is_flag=True, help="Take each cell as one label: NA, 11.0 and a|b too."),
    click.option(
        "--hash-labels/--no-hash-labels",
        default=None,
        help="Whether #word is a label or begins a comment.  [default: told from the lines]",
    ),
    click.option(
        "--skip-lines", metavar="N", type=click.IntRange(min=0), default=0, help="Leave out the first N lines."
    ),
    click.option("--sheet", metavar="NAME|N", help="The workbook's sheet.  [default: the first with a table]"),
)


def read_options(command: Callable[..., Any]) -> Any:
    """Adds the options of `ReadOptions`, and passes them as the one argument `read_options`."""

    @functools.wraps(command)
    def gather(**arguments: Any) -> Any:
        given = {field.name: arguments.pop(field.name) for field in fields(ReadOptions) if field.name in arguments}
        return command(read_options=ReadOptions(**given, needs_order=bool(arguments.get("window"))), **arguments)

    return _read_options(gather)


on_error_options = combined(
    click.option(
        "--on-error",
        type=click.Choice(["fail", "skip", "dead-letter"]),
        default="fail",
        help="What a refused record does. dead-letter skips it, and copies it with its cause to a file.",
    ),
    click.option("--rejected", metavar="FILE", help="Where dead letters go.  [default: OUTPUT.rejected, given one]"),
)


def write_options(*format_flags: str) -> Decorator:
    return combined(
        click.option(
            *format_flags,
            "output_format",
            type=click.Choice(OUTPUT_FORMATS, case_sensitive=False),
            help="Of the output.  [default: told from its name]",
        ),
        click.option(
            "--labels",
            metavar="FILE",
            help="Where the label of each vertex number goes.  [default: OUTPUT.labels for hmetis, npz and mtx]",
        ),
    )
