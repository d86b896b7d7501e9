"""What a recogniser reports: a way to read the file, and how strongly the file speaks for it."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

from connectors.files.blocks import Block
from connectors.files.text.source import Source


class Strength(IntEnum):
    UNLIKELY = 1
    """Worth a warning, but another reading is taken."""
    PLAUSIBLE = 2
    """As good as one hyperedge a line, which needs no evidence."""
    LIKELY = 3
    """Much likelier than a plausible reading. It is taken with a warning."""
    CERTAIN = 4
    """The file or an option says so."""


class Evidence(NamedTuple):
    """The last four fields are for a format that has several readings. By default they are the format's own."""

    strength: Strength
    reason: str = ""
    """Completes "since ..." in a message."""
    title: str = ""
    choice: str = ""
    """The options that choose this reading."""
    read: Callable[[Source], Iterator[Block]] | None = None
    format: str = ""


CERTAIN = Evidence(Strength.CERTAIN)
