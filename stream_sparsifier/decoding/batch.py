"""A run of decoded records."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgspec

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.decoding import packed
from stream_sparsifier.events import MAX_WEIGHT


class Refusal(NamedTuple):
    """A record that was not applied, and why.

    Attributes:
        record: Its place in its batch, from 0.
        cause: One word for the kind of fault, such as `syntax`, `field` or `limit`.
        message: What is wrong, for a person.

    >>> from stream_sparsifier import Decoder
    >>> Decoder().lines(b'{"id": 1}').refusals
    [Refusal(record=0, cause='field', message='an insert needs `vertices`')]
    """

    record: int
    cause: str
    message: str


@dataclass(frozen=True, eq=False, slots=True)
class Batch:
    """Records (lines, or Kafka values) that a `Decoder` has checked, ready for `Sparsifier.apply`.

    Its length is the number of records. One record may hold several events, or none.

    >>> from stream_sparsifier import Decoder
    >>> Decoder().records([b'[{"vertices": [1, 2]}, {"vertices": [2, 3]}]', b"not JSON"])
    <Batch: 2 records, 3 events, 1 refused>
    """

    data: Array  # Packed events, then padding.
    byte_starts: Array  # For each record, and for the end.
    event_starts: Array
    all_refusals: list[Refusal]  # Shared among the parts of a split batch, as the arrays are.
    first: int
    end: int

    def __len__(self) -> int:
        return self.end - self.first

    def __repr__(self) -> str:
        return f"<Batch: {len(self):,} records, {self.events:,} events, {len(self.refusals):,} refused>"

    @property
    def events(self) -> int:
        """A refused record counts as one event, and so does a tombstone."""
        return self.event_starts.item(self.end) - self.event_starts.item(self.first)

    @property
    def refusals(self) -> list[Refusal]:
        low, high = (bisect_left(self.all_refusals, (record,)) for record in (self.first, self.end))
        return [refusal._replace(record=refusal.record - self.first) for refusal in self.all_refusals[low:high]]

    @property
    def span(self) -> tuple[int, int]:
        """Where this batch's events start and end in `data`."""
        return self.byte_starts.item(self.first), self.byte_starts.item(self.end)

    def part(self, first: int, end: int) -> "Batch":
        """The records from `first` up to `end`, which share this batch's memory."""
        if not 0 <= first <= end <= len(self):
            raise IndexError(f"a batch of {len(self)} records has no part from {first} to {end}")
        shared = self.data, self.byte_starts, self.event_starts, self.all_refusals
        return Batch(*shared, self.first + first, self.first + end)

    def split(self, events: int) -> tuple["Batch", "Batch"]:
        """The fewest leading records that hold so many events (or all of them), and the rest."""
        starts = self.event_starts[self.first : self.end]
        records = int(starts.searchsorted(self.event_starts[self.first] + min(events, self.events + 1)))
        return self.part(0, records), self.part(records, len(self))

    def record_at(self, position: int) -> int:
        """The record whose events include this position of `data`."""
        return int(self.byte_starts.searchsorted(position, "right")) - 1 - self.first

    def record_events(self, record: int) -> list[dict[str, Any]]:
        """One record's events in their plainest JSON form; none if it was refused."""
        start, end = self.part(record, record + 1).span
        events = []
        for op, identifier, labels, weight, time in packed.unpack(self.data[start:end].tobytes()):
            if op == packed.PROBE:
                continue
            inserting = "insert" if weight <= MAX_WEIGHT else "add"
            event: dict[str, Any] = {"op": inserting if op == packed.INSERT else "delete"}
            if identifier is not None:
                event["id"] = identifier.decode()
            if op == packed.INSERT or identifier is None:
                event["vertices"] = list(dict.fromkeys(map(msgspec.json.decode, labels)))
                event["weight"] = weight
            if time is not None:
                event["timestamp"] = time
            events.append(event)
        return events
