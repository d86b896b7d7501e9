"""Checks, for a restore, that the output holds what the state says was published."""

import math
from collections.abc import Callable, Iterator

from connectors.kafka.client.admin import Admin
from connectors.kafka.client.positions import UNKNOWN_EPOCH, Leaders, Position
from connectors.kafka.client.reader import is_committed, read_range
from connectors.kafka.client.records import Records
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.service.topics import Topics
from stream_sparsifier import InputError, Sparsifier
from stream_sparsifier.mirror import parse_delta


class OutputCheck:
    """For the deltas of one input partition. `waiting` is called whenever a read has to wait."""

    def __init__(
        self, number: int, settings: RunSettings, topics: Topics, admin: Admin, waiting: Callable[[], None]
    ) -> None:
        self.partition = number % topics.output.partitions
        self._key_prefix = f"{number}-".encode()
        self._topic = topics.output.name
        self._client = settings.client
        self._admin = admin
        self._waiting = waiting

    def has_deltas(self) -> bool:
        return any(self._own_records())

    def reaches(self, position: Position) -> bool:
        """The quick check, for a position from a receipt."""
        place = self._topic, self.partition
        span = self._span()
        leaders = Leaders(self._admin)
        if position.offset > span.stop or leaders.cuts({place: position}):
            return False
        last_delta = position.offset - 1
        if last_delta < span.start or position.epoch in (UNKNOWN_EPOCH, leaders.current_epoch(place)):
            return True
        # A new leader may have the deltas without the marker that commits them. None means that they were compacted.
        return is_committed(self._client, *place, last_delta, self._waiting) is not False

    def end_if_it_matches(self, sparsifier: Sparsifier) -> Position | None:
        """The slow check, without a receipt: reads all the deltas. Their end, if they add up to this sparsifier."""
        newest: dict[bytes, bytes | None] = {}
        end = Position(0)
        for records, keys in self._own_records():
            values = records.values()
            for index, key in keys.items():
                newest[key] = values[index]
                if values[index] is None:
                    del newest[key]
            last = int(records.offsets[max(keys)])
            end = Position(last + 1, records.epoch_at(last))
        try:
            deltas = [parse_delta(value) for value in newest.values() if value]
        except InputError:
            return None
        copied = {frozenset(delta.vertices): delta.weight for delta in deltas if delta.op != "remove"}
        published = {frozenset(vertices): weight for vertices, weight in sparsifier.hypergraph()}
        same = copied.keys() == published.keys() and all(math.isclose(copied[key], published[key]) for key in copied)
        return end if same and all(delta.commit <= sparsifier.commit_number for delta in deltas) else None

    def _own_records(self) -> Iterator[tuple[Records, dict[int, bytes]]]:
        """Each run of records that holds some of this partition's, with the index and key of those."""
        for records in read_range(self._client, self._topic, {self.partition: self._span()}, self._waiting):
            keys = {index: key for index, key in enumerate(records.keys()) if key and key.startswith(self._key_prefix)}
            if keys:
                yield records, keys

    def _span(self) -> range:
        start = self._admin.start_offsets(self._topic, [self.partition])[self.partition]
        return range(start, self._admin.high_watermarks(self._topic, [self.partition])[self.partition])
