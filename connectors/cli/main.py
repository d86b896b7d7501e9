"""The program's entry point: finds the command, and turns failures into one line and an exit code."""

import gc
import importlib
import logging
import os
import sys
import warnings

import click

from connectors.errors import OperationError
from stream_sparsifier.errors import InputError

COMMANDS = ("run", "preview", "replay", "sparsify", "tradeoff", "demo", "produce", "export", "audit", "schema")


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """Imports a command's module only when it is asked for. The modules import Numba only when they run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(importlib.import_module(f"connectors.cli.commands.{cmd_name}"), cmd_name)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly, as a reader such as `head` expects.
        except (InputError, OperationError, OSError) as error:
            raise (_BadInput if isinstance(error, InputError) else click.ClickException)(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="stream-sparsifier")
def cli() -> None:
    """Keep a small hypergraph whose cuts and energies are within 1 ± ε of a changing large one."""


def main() -> None:
    # Our dense algebra is tiny; a pool of BLAS threads would only slow the start and spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading Numba makes many objects and little garbage. The default threshold spends a tenth of a second on them.
    gc.set_threshold(50_000)
    logging.basicConfig(stream=sys.stderr, format="%(message)s")
    # The library warns about the data. That belongs in the log, without the line of source that Python would add.
    warnings.formatwarning = lambda message, *_, **__: str(message)
    logging.captureWarnings(True)
    cli(prog_name="stream-sparsifier")
