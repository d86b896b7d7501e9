"""How a file was read, in words for the user."""

import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stream_sparsifier.hypergraph import Label

_log = logging.getLogger(__name__)
_SHOWN_VERTICES = 8


@dataclass
class Description:
    """What a reader has found out about a file. It is whole once the file has been read to its end.

    >>> print(*Description("a.txt", format="lines", title="one hyperedge a line", separator="space").lines())
    read a.txt as one hyperedge a line (--format lines): UTF-8, split by spaces
    """

    name: str
    format: str = ""
    """As `--format` names it."""
    title: str = ""
    encoding: str | None = "UTF-8"
    """None for a file that is not text."""
    separator: str | None = None
    part: str | None = None
    """Which part of the file was read, such as a workbook's sheet."""
    columns: list[str] = field(default_factory=list)
    """What each column that was used stands for."""
    ignored_columns: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    """How many there were of each thing that was passed over, such as `comment line`."""
    first_hyperedge: Mapping[str, Any] | None = None
    """The first insert of two vertices or more, as an event."""
    hyperedges: int | None = None
    vertices: int | None = None
    """What is live at the end. A reader cannot know these two, so whoever applies the events sets them."""
    warnings: list[str] = field(default_factory=list)
    logs_warnings: bool = True

    def warn(self, message: str, line: int | None = None) -> None:
        warning = f"{self.name}{'' if line is None else f':{line}'}: {message}"
        if warning not in self.warnings:
            self.warnings.append(warning)
            if self.logs_warnings:
                _log.warning("warning: %s", warning)

    def skip(self, what: str, count: int = 1) -> None:
        self.skipped[what] += count

    def lines(self) -> list[str]:
        """The summary that the commands print."""
        details = ", ".join(filter(None, [self.part, self.encoding, self.separator and f"split by {self.separator}s"]))
        lines = [f"read {self.name} as {self.title} (--format {self.format})" + (details and f": {details}")]
        if self.columns:
            lines.append(f"  columns: {'; '.join(self.columns)}")
        skipped = [counted(count, what) for what, count in self.skipped.items() if count]
        if self.ignored_columns:
            skipped.append(f"{counted(len(self.ignored_columns), 'column')} ({listed(self.ignored_columns)})")
        if skipped:
            lines.append(f"  skipped: {', '.join(skipped)}")
        if self.hyperedges is not None:
            lines.append(f"  {counted(self.hyperedges, 'hyperedge')} on {self.vertices:,} vertices")
        if self.first_hyperedge:
            lines.append(f"  first hyperedge: {show_hyperedge(self.first_hyperedge)}")
        return lines


def show_hyperedge(event: Mapping[str, Any]) -> str:
    """
    >>> show_hyperedge({"vertices": ["tea", 7], "weight": 2.5})
    "{'tea', 7}, weight 2.5"
    """
    vertices: list[Label] = event["vertices"]
    text = f"{{{listed([quote(vertex) for vertex in vertices])}}}"
    if event.get("weight") not in (None, 1):
        text += f", weight {event['weight']:g}"
    if event.get("timestamp") is not None:
        text += f", time {event['timestamp']} ms"
    return text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str]) -> str:
    rest = len(items) - _SHOWN_VERTICES
    return ", ".join(items[:_SHOWN_VERTICES]) + (f" and {rest:,} more" if rest > 0 else "")


def quote(text: object) -> str:
    """Someone's text, short and without control characters, for a message."""
    shown = repr(text[:80] if isinstance(text, str) else text)
    return shown if len(shown) <= 60 else shown[:59] + "…"
