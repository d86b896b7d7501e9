"""What the start of a file shows of its JSON. It waits for no more of a live pipe than it must."""

from functools import cached_property
from typing import Any

import msgspec

from connectors.files.text.source import SAMPLE_BYTES, Source, suffix_of


class JsonStart:
    def __init__(self, source: Source) -> None:
        self._source = source
        self.name = source.name
        self.suffix = suffix_of(source.path)
        self.named_as_lines = self.suffix in ("jsonl", "ndjson")
        self.line = source.first_data_line()
        # A cell may well begin with a bracket.
        self.opening = b"" if self.suffix in ("csv", "tsv") else self.line[:1]

    @cached_property
    def value(self) -> Any:
        """The array or object that is the whole first line, with its items undecoded; else None."""
        try:
            return msgspec.json.decode(self.line, type=list[msgspec.Raw] | dict[str, msgspec.Raw])
        except (msgspec.MsgspecError, UnicodeError, RecursionError):
            return None

    @cached_property
    def text(self) -> bytes:
        """The first line if that is a whole value, else as much as a sample holds."""
        if self.value is not None or len(self.line) >= SAMPLE_BYTES:
            return self.line
        start = self._source.peek(2 * SAMPLE_BYTES)
        return start[max(0, start.find(self.line)) :]

    @cached_property
    def is_one_document(self) -> bool:
        """False if the first line is a whole value and more follow."""
        if self.value is None:
            return True
        rest = self._source.peek(len(self.line) + 2 * SAMPLE_BYTES).partition(self.line)[2]
        return not any(line.strip()[:1] not in b"#%\x1a" for line in rest.split(b"\n"))
