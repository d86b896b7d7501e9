"""What `--on-error` does with a refused record of a file."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, BinaryIO

import msgspec

from connectors.files.blocks import Block
from connectors.files.output import is_stream, open_output
from connectors.files.text.source import NOT_UTF8
from stream_sparsifier.errors import InputError

if TYPE_CHECKING:
    from stream_sparsifier import Refusal

MAX_LOGGED = 10

_log = logging.getLogger(__name__)


class Refusals:
    """Decides what a refused record of a file does, and counts those that are skipped.

    Args:
        fatal: Whether the first one raises `InputError`. Otherwise each is skipped, and the first ten are logged.
        dead_letters: A binary file that gets a line of JSON for each, with its place, cause, message and text.

    >>> from pathlib import Path
    >>> from connectors.files import describe_file
    >>> _ = Path("events.jsonl").write_text('{"vertices": [1, 2]}\\n{"id": 7}\\n')
    >>> refusals = Refusals(fatal=False)
    >>> describe_file("events.jsonl", refusals=refusals).hyperedges, refusals.count
    (1, 1)
    """

    def __init__(self, fatal: bool = True, dead_letters: BinaryIO | None = None) -> None:
        self.fatal = fatal
        self.count = 0
        self._dead_letters = dead_letters
        self._block: Block | None = None
        self._lines: list[bytes] = []

    def handle(self, block: Block, refusal: "Refusal") -> None:
        place = block.place(refusal.record)
        cause, message, text = self._explain(block, refusal)
        if self.fatal:
            raise InputError(f"{place}: {message}")
        self.count += 1
        if self.count <= MAX_LOGGED:
            _log.warning("%s: skipped: %s", place, message)
        elif self.count == MAX_LOGGED + 1:
            _log.warning("further refused records are not listed here")
        if self._dead_letters:
            # A file's name need not be valid Unicode.
            place = place.encode(errors="backslashreplace").decode()
            letter = {"place": place, "cause": cause, "message": message, "record": text}
            self._dead_letters.write(msgspec.json.encode(letter) + b"\n")

    @property
    def note(self) -> str:
        """For a summary."""
        return f", {self.count:,} refused" if self.count else ""

    def _explain(self, block: Block, refusal: "Refusal") -> tuple[str, str, str]:
        if unreadable := block.unreadable.get(refusal.record):
            return unreadable.error.cause, str(unreadable.error), unreadable.text
        if block is not self._block:
            self._block = block
            self._lines = block.data.split(b"\n")
        line = self._lines[refusal.record]
        try:
            return refusal.cause, refusal.message, line.decode()
        except UnicodeDecodeError:
            return "syntax", NOT_UTF8, line.decode(errors="backslashreplace")


@contextmanager
def open_refusals(on_error: str, rejected: str | None = None, output: str = "-") -> Iterator[Refusals]:
    """Dead letters go to `rejected`, or else beside `output`."""
    if on_error != "dead-letter":
        if rejected:
            raise InputError("--rejected applies to --on-error dead-letter only")
    elif not rejected:
        if output == "-" or is_stream(output):
            raise InputError("--on-error dead-letter needs a file for the refused records: name it with --rejected")
        rejected = f"{output}.rejected"
    with open_output(rejected) if rejected else nullcontext() as dead_letters:
        yield Refusals(on_error == "fail", dead_letters)
