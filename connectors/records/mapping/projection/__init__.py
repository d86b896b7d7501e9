"""The fast way from plain JSON to events: a kernel copies the tokens at the field paths into an event's JSON.

It refuses nothing. Whatever is not plain it declines, and `Mapper`, which defines the result, takes that record.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from connectors.records.mapping.options import Mapping
from connectors.records.mapping.projection.layout import (
    EDGE,
    FOR_THE_MAPPER,
    ID,
    MOST_PARTS,
    MOST_VERTICES,
    NEWLINE,
    NONE,
    Job,
    Plan,
)
from connectors.records.mapping.projection.planning import plan_for
from connectors.records.mapping.projection.walking import walk
from connectors.records.mapping.projection.writing import write_event
from stream_sparsifier._kernels.arrays import starts_of
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier._kernels.memory import PADDING
from stream_sparsifier.decoding.decoder import is_utf8
from stream_sparsifier.decoding.scanning.scanner import HIGHEST_ASCII
from stream_sparsifier.decoding.scanning.tokens import ODD
from stream_sparsifier.events import MAX_DEPTH, MAX_LINE_BYTES

_ROOM_FOR_NAMES = 160  # For the field names, the punctuation and the time of one event.


class Projected(NamedTuple):
    text: bytes
    declined: list[int]
    gaps: list[int]
    """Where in `text` the line of each declined record belongs."""

    def completed(self, lines: list[bytes]) -> bytes:
        """The text, with these lines for the declined records."""
        pieces: list[bytes] = []
        copied = 0
        for gap, line in zip(self.gaps, lines, strict=True):
            pieces += self.text[copied:gap], line
            copied = gap
        return b"".join([*pieces, self.text[copied:]])


class Projection:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    @classmethod
    def of(cls, mapping: Mapping, id_from_key: bool) -> "Projection | None":
        """None if the kernel would decline every record."""
        plan = plan_for(mapping, id_from_key)
        return None if plan is None else cls(plan)

    def apply(self, values: Sequence[bytes | None], timestamps: Sequence[int] | None) -> Projected:
        parts = [value or b"" for value in values]
        text = b"\n".join([*parts, bytes(PADDING)])
        job = Job(
            text=np.frombuffer(text, np.uint8),
            starts=starts_of(np.fromiter(map(len, parts), np.int64, len(parts)) + 1),
            times=np.array(timestamps or (), np.int64),
            highest_byte=255 if is_utf8(text) else HIGHEST_ASCII,
            # A token is copied once for each of its roles, and the prefixes may take as much as one more.
            events=np.empty(FOR_THE_MAPPER * len(text) + len(parts) * _ROOM_FOR_NAMES, np.uint8),
            line_starts=np.zeros(len(parts) + 1, np.int64),
            stack=np.empty((MAX_DEPTH, 2), np.int64),
            tokens=np.empty((FOR_THE_MAPPER, MOST_PARTS, 2), np.int64),
            vertices=np.empty((MOST_VERTICES, 3), np.int64),
        )
        self._plan.nodes["seen_at"] = NONE
        _project(self._plan, job)
        declined = np.flatnonzero(np.diff(job.line_starts) == 1)
        events = job.events[: job.line_starts[-1]].tobytes()
        return Projected(events, declined.tolist(), job.line_starts[declined].tolist())


@kernel
def _project(plan: Plan, job: Job) -> None:
    """Fills `events` and `line_starts`."""
    out = 0
    for record in range(len(job.line_starts) - 1):
        start = job.starts[record]
        end = job.starts[record + 1] - 1
        for role in range(ID, FOR_THE_MAPPER):
            for part in range(MOST_PARTS if role <= EDGE else 1):
                job.tokens[role, part, 0] = 0
        vertices = walk(plan, job, start, end) if end - start <= MAX_LINE_BYTES // 4 else ODD
        if vertices != ODD:
            written = write_event(plan, job, record, vertices, out, end - start)
            if written != ODD:
                out = written
        job.events[out] = NEWLINE
        out += 1
        job.line_starts[record + 1] = out
