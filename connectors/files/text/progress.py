"""A progress bar for reading, shown only on a terminal."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

Item = TypeVar("Item")


class Bar:
    def __init__(self, progress: "Progress | None" = None) -> None:
        self._progress = progress

    def advance(self, amount: int) -> None:
        if self._progress:
            self._progress.advance(self._progress.task_ids[0], amount)

    def restart(self, total: int) -> None:
        if self._progress:
            self._progress.reset(self._progress.task_ids[0], total=total)

    def track(self, items: Iterable[Item], total: int) -> Iterator[Item]:
        """Runs the bar again, for a format whose events begin only when the whole file has been read."""
        self.restart(total)
        for number, item in enumerate(items, 1):
            if not number % 1024:
                self.advance(1024)
            yield item


@contextmanager
def progress_bar(name: str, total_bytes: int | None, wanted: bool) -> Iterator[Bar]:
    if not wanted or not sys.stderr.isatty():
        yield Bar()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    terminal = sys.stderr
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        progress.add_task(name, total=total_bytes)
        # Rich has replaced sys.stderr with a stream that prints above the bar; warnings belong there too.
        handlers = [h for h in logging.root.handlers if isinstance(h, logging.StreamHandler) and h.stream is terminal]
        for handler in handlers:
            handler.setStream(sys.stderr)
        try:
            yield Bar(progress)
        finally:
            for handler in handlers:
                handler.setStream(terminal)
