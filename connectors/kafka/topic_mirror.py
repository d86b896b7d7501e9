"""Feeds a `Mirror` from a delta topic."""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import Self

from connectors.errors import OperationError
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.errors import KafkaError, explained, raise_if_lasting
from connectors.kafka.client.reader import Reader
from connectors.kafka.client.records import Records
from connectors.kafka.config.client_settings import ClientSettings
from connectors.kafka.tombstones import TombstoneGuard, now_ms
from stream_sparsifier.errors import InputError
from stream_sparsifier.mirror import GapError, Mirror

_log = logging.getLogger(__name__)

_CHECK_SECONDS = 2.0


class TopicMirror:
    """Reads a delta topic from its beginning, `read_committed` and in no group, and then follows it.

    If it falls so far behind that compaction has taken deltas or tombstones away, it starts again by itself:
    `mirror` is then a new object, which shows nothing until it has caught up.

    Args:
        settings: Where the cluster is, and how to log in.
        topic: The service's output topic.

    Attributes:
        mirror: The copy of the sparsifier, as far as it has been read.
        restarts: How often it has started again.

    Raises:
        OperationError: No broker answers, or the topic is missing or has expired its oldest deltas.

    Here the topic holds one hyperedge, of tea and milk:

    >>> with TopicMirror(ClientSettings(bootstrap_servers), delta_topic) as topic:
    ...     print(topic.catch_up().cut(["tea"]))
    1.0
    """

    def __init__(self, settings: ClientSettings, topic: str) -> None:
        self.restarts = 0
        self._name = topic
        self._met_gaps = False
        with ExitStack() as stack, explained():
            self._admin = stack.enter_context(closing(Admin(settings, patience=5.0)))
            self._reader = stack.enter_context(closing(Reader(settings, topic)))
            self._start()
            self._clients = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Disconnect. The mirror stays readable."""
        self._clients.close()

    @property
    def caught_up(self) -> bool:
        """It has read all that was committed when it started."""
        return self.mirror.caught_up

    def catch_up(self) -> Mirror:
        """Reads all that is committed by now. Raises `OperationError` if the broker goes away."""
        with explained():
            self._take_ends()
            while not (self.caught_up and self._at(self._ends)):
                self._poll(0.2)
        return self.mirror

    def follow(self) -> Iterator[Mirror]:
        """Yields the mirror once it has caught up, and again whenever it shows newer commits."""
        shown = None
        while True:
            if self.caught_up and (newest := (self.restarts, self.mirror.commits)) != shown:
                shown = newest
                yield self.mirror
            self.poll(0.2)

    def poll(self, seconds: float) -> int:
        """Waits up to that long for deltas, and returns how many it read. It waits out a broker that is away."""
        try:
            return self._poll(seconds)
        except KafkaError as error:
            raise_if_lasting(error)
            _log.debug("Reading %s failed: %s", self._name, error)
            time.sleep(seconds)
            return 0

    def _poll(self, seconds: float) -> int:
        if time.monotonic() - self._checked > _CHECK_SECONDS:
            self._check_topic()
        records = self._reader.poll(seconds)
        deltas = 0 if records is None else self._apply(records)
        if self._met_gaps and self._at(self._ends):
            self._take_ends()  # What compaction took may have been replaced by a delta beyond the old ends.
        if self._at(self._ends):
            for guard in self._guards.values():
                guard.current_at(self._ends_at_ms)
            # The last stable offset can fall inside a committed transaction, if another one is open.
            if not self.caught_up and (
                not self.mirror.unfinished or self._at(self._admin.high_watermarks(self._name, self._positions))
            ):
                self.mirror.mark_caught_up()
        return deltas

    def _apply(self, records: Records) -> int:
        guard = self._guards[records.partition]
        if guard.may_have_missed(records):
            return self._start_again("it fell further behind than the topic's delete.retention.ms")
        if records.has_gaps and self.caught_up:
            return self._start_again("compaction overtook it")
        self._met_gaps |= records.has_gaps
        values = records.values()
        for index, (key, value) in enumerate(zip(records.keys(), values, strict=True)):
            try:
                self.mirror.apply(value, key)
            except InputError as error:
                place = f"topic {self._name} partition {records.partition} offset {records.offsets[index]}"
                raise (GapError if isinstance(error, GapError) else InputError)(f"{place}: {error}") from None
        guard.used(records)
        self._positions[records.partition] = records.next_offset
        return len(values) - values.count(None)

    def _start(self) -> None:
        topic = self._admin.describe(self._name, need_configs=False, expected=True)
        if not topic:
            raise OperationError(f"the topic {self._name} does not exist")
        starts = self._admin.start_offsets(self._name, range(topic.partitions))
        if any(starts.values()) and topic.expires:
            raise OperationError(f"the topic {self._name} has expired its oldest deltas, so it is no longer whole")
        self._topic = topic
        self._positions = starts
        self._guards = {partition: TombstoneGuard(topic.delete_retention_ms) for partition in starts}
        self.mirror = Mirror(compacted=topic.compacted or any(starts.values()))
        for partition, offset in starts.items():
            self._reader.read_from(partition, offset)
        self._take_ends()

    def _start_again(self, reason: str) -> int:
        _log.warning("Reading %s from the beginning again: %s", self._name, reason)
        self.restarts += 1
        for partition in self._positions:
            self._reader.forget(partition)
        self._topic = self._topic._replace(id=b"")  # If the broker fails now, the next check starts again.
        self._start()
        return 0

    def _check_topic(self) -> None:
        topic = self._admin.describe(self._name, need_configs=False)
        if topic != self._topic:
            self._start_again("the topic has changed")
        elif self.caught_up and self._at(self._ends):
            self._take_ends()
        self._checked = time.monotonic()

    def _take_ends(self) -> None:
        asked_at_ms = now_ms()
        self._ends = self._admin.stable_offsets(self._name, self._positions)
        self._ends_at_ms = asked_at_ms
        self._checked = time.monotonic()
        self._met_gaps = False

    def _at(self, ends: dict[int, int]) -> bool:
        """Whether every partition has been read up to these offsets."""
        return all(self._positions.get(partition, 0) >= end for partition, end in ends.items())
