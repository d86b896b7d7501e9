"""Housekeeping beside the main loop: is the broker there, what is the lag, are the topics as they were, old state."""

import logging
import threading
import time
from collections.abc import Iterable
from concurrent.futures import wait
from contextlib import closing

from connectors.kafka.background import in_background
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.errors import KafkaError, Unreachable, is_passing, raise_if_lasting
from connectors.kafka.client.positions import Leaders
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.service.state.receipt import Receipt
from connectors.kafka.service.topics import Topics, describe_topics
from connectors.kafka.service.topics.replicas import replica_shortage
from connectors.kafka.tombstones import now_ms
from connectors.observability.monitor import Monitor

_log = logging.getLogger(__name__)

_ROUND_SECONDS = 1.0
_TOPIC_CHECK_SECONDS = 5.0
_ANSWER_SECONDS = 5.0


class Changed(Exception):
    """The cluster is no longer as the session found it, so a new session has to look again."""


class Watcher:
    """Runs on a thread of its own, with its own client. The loop hears of what it finds through `check`."""

    def __init__(self, settings: RunSettings, topics: Topics, monitor: Monitor) -> None:
        self.input_ends: tuple[int, dict[int, int]] = 0, {}
        """A time in ms, and the last stable offset of each owned partition as of that time."""
        self._settings = settings
        self._topics = topics
        self._monitor = monitor
        self._owned: frozenset[int] | None = None  # Until the group is joined.
        self._brokers: set[tuple[str, int]] = set()
        self._offsets: dict[int, int] = {}
        self._receipts: dict[int, Receipt] = {}
        self._deletion_refused = False
        self._deleted: dict[int, int] = {}
        self._topics_checked = time.monotonic()
        self._wake = threading.Event()
        self._closed = False
        self._running = in_background("watch", self._watch)

    def close(self) -> None:
        self._closed = True
        self._wake.set()
        wait([self._running], 1.0)

    def check(self) -> None:
        """Raises whatever ended the watch."""
        if self._running.done():
            self._running.result()

    def watch(self, partitions: Iterable[int]) -> None:
        """No transaction may be running."""
        self._owned = frozenset(partitions)
        self._offsets = {}
        self._wake.set()

    def committed(self, partition: int, offset: int, receipt: Receipt) -> None:
        self._offsets[partition] = offset
        self._receipts[partition] = receipt
        if receipt.snapshot_offset > self._deleted.get(partition, 0):
            self._wake.set()

    def _watch(self) -> None:
        while not self._closed:
            try:
                # A new client each time, which starts from the bootstrap servers in case the brokers have moved.
                client = self._settings.client.with_defaults({"request_timeout_ms": int(_ANSWER_SECONDS * 1000)})
                with closing(Admin(client, patience=1.0)) as admin:
                    while not self._closed:
                        self._round(admin)
                        self._wake.wait(_ROUND_SECONDS)
                        self._wake.clear()
                    self._delete_old_state(admin)
            except KafkaError as error:
                raise_if_lasting(error)
                if not self._closed:
                    if isinstance(error, Unreachable):
                        self._monitor.replica_shortage(None)
                    self._monitor.broker_reachable(False, error)
                    self._topics_checked = -_TOPIC_CHECK_SECONDS  # A deleted topic looks the same at first.
                    time.sleep(_ROUND_SECONDS / 2)

    def _round(self, admin: Admin) -> None:
        if time.monotonic() - self._topics_checked > _TOPIC_CHECK_SECONDS:
            self._check_topics(admin)
            self._topics_checked = time.monotonic()
        # The session's clients know only the brokers of their last metadata, and never go back to the bootstrap list.
        before_brokers = self._brokers
        self._brokers = admin.brokers
        if before_brokers and before_brokers.isdisjoint(self._brokers):
            raise Changed("every broker has a new address")
        if (owned := self._owned) is None:
            return
        name = self._topics.input.name
        asked_at = now_ms()
        ends = admin.stable_offsets(name, owned or [0])
        self.input_ends = asked_at, ends
        self._monitor.broker_reachable(True)
        offsets = dict(self._offsets)
        if unknown := owned - offsets.keys():
            offsets = admin.start_offsets(name, unknown) | admin.group_offsets(self._settings.group, name, unknown)
            offsets |= self._offsets
        for partition in owned:
            self._monitor.lag(partition, ends[partition] - offsets.get(partition, 0))
        self._delete_old_state(admin)

    def _check_topics(self, admin: Admin) -> None:
        for before, now in zip(self._topics, describe_topics(admin, self._settings), strict=True):
            if before and now != before:
                raise Changed(f"the topic {before.name} has changed")
        self._monitor.replica_shortage(replica_shortage(admin, self._topics))
        # A busy partition is checked with every commit. An idle one would not hear of a loss until its next event.
        leaders = Leaders(admin)
        for partition, receipt in dict(self._receipts).items():
            for topic, number in leaders.cuts(receipt.positions(self._topics, partition)):
                raise Changed(f"topic {topic} partition {number} has lost records in a change of leader")

    def _delete_old_state(self, admin: Admin) -> None:
        for partition, receipt in dict(self._receipts).items():
            if receipt.snapshot_offset > self._deleted.get(partition, 0):
                self._deleted[partition] = receipt.snapshot_offset
                try:
                    admin.delete_records(self._topics.state.name, partition, receipt.snapshot_offset)
                except KafkaError as error:
                    self._warn_of_kept_state(partition, error)

    def _warn_of_kept_state(self, partition: int, error: KafkaError) -> None:
        fields = {"event": "old_state_kept", "partition": partition}
        if is_passing(error):
            _log.warning(
                "The old state of partition %d stays until its next snapshot: %s", partition, error, extra=fields
            )
        elif not self._deletion_refused:
            self._deletion_refused = True
            message = (
                "The cluster refuses to delete old records of %s (%s). Restores skip them, but the topic grows without "
                "limit until this user is allowed to delete its records"
            )
            _log.warning(message, self._topics.state.name, error, extra=fields)
