"""Housekeeping beside the main loop: is the broker there, what is the lag, have the topics changed, old state."""

import logging
import threading
import time
from collections.abc import Iterable
from concurrent.futures import wait
from contextlib import closing

from connectors.kafka.background import in_background
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.errors import KafkaError, raise_if_lasting
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.service.topics import Topics, describe_topics
from connectors.kafka.tombstones import now_ms
from connectors.observability.monitor import Monitor

_log = logging.getLogger(__name__)

_ROUND_SECONDS = 1.0
_TOPIC_CHECK_SECONDS = 5.0
_ANSWER_SECONDS = 5.0


class Changed(Exception):
    """The cluster is no longer as the session found it, so a new session has to look again."""


class Watcher:
    def __init__(self, settings: RunSettings, topics: Topics, monitor: Monitor) -> None:
        self.input_ends: tuple[int, dict[int, int]] = 0, {}
        """A time in ms, and the last stable offset of each owned partition as of that time."""
        self._settings, self._topics, self._monitor = settings, topics, monitor
        self._owned: frozenset[int] | None = None  # Until the group is joined.
        self._brokers: set[tuple[str, int]] = set()
        self._offsets: dict[int, int] = {}
        self._obsolete: dict[int, int] = {}
        self._deleted: dict[int, int] = {}
        self._topics_checked = time.monotonic()
        self._wake, self._closed = threading.Event(), False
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

    def committed(self, partition: int, offset: int, obsolete_state: int | None) -> None:
        self._offsets[partition] = offset
        if obsolete_state:
            self._obsolete[partition] = obsolete_state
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
                    self._monitor.broker_reachable(False, error)
                    self._topics_checked = -_TOPIC_CHECK_SECONDS  # A deleted topic looks the same at first.
                    time.sleep(_ROUND_SECONDS / 2)

    def _round(self, admin: Admin) -> None:
        if time.monotonic() - self._topics_checked > _TOPIC_CHECK_SECONDS:
            for before, now in zip(self._topics, describe_topics(admin, self._settings), strict=True):
                if before and now != before:
                    raise Changed(f"the topic {before.name} has changed")
            self._topics_checked = time.monotonic()
        # The session's clients know only the brokers of their last metadata, and never go back to the bootstrap list.
        before_brokers, self._brokers = self._brokers, admin.brokers
        if before_brokers and before_brokers.isdisjoint(self._brokers):
            raise Changed("every broker has a new address")
        if (owned := self._owned) is None:
            return
        name, asked_at = self._topics.input.name, now_ms()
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

    def _delete_old_state(self, admin: Admin) -> None:
        for partition, before in dict(self._obsolete).items():
            if self._deleted.get(partition) != before:
                self._deleted[partition] = before
                try:
                    admin.delete_records(self._topics.state.name, partition, before)
                except KafkaError as error:
                    raise_if_lasting(error)
                    message = "The old state of partition %d stays until its next snapshot: %s"
                    _log.warning(message, partition, error, extra={"event": "old_state_kept", "partition": partition})
