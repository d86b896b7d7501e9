"""Counts each committed transaction once, even if the broker's answer was lost."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

from connectors.kafka.client.admin import Admin
from connectors.kafka.client.reader import is_committed, within
from connectors.kafka.service.run_settings import RunSettings
from connectors.observability.monitor import Monitor, PartitionCommit

_READ_SECONDS = 30.0


class Attempt(NamedTuple):
    """A transaction whose commit is about to be requested."""

    reports: Sequence[PartitionCommit]
    seconds: float  # That it has taken so far.
    state_partition: int
    state_offset: int  # Of one of its records, which is visible if and only if it has committed.


class Unconfirmed:
    """Holds a transaction from the request to commit until its outcome is known. It outlasts the session."""

    def __init__(self, settings: RunSettings, monitor: Monitor) -> None:
        self._settings = settings
        self._monitor = monitor
        self._attempt: Attempt | None = None
        self._lock = threading.Lock()

    def expect(self, attempt: Attempt) -> None:
        self._attempt = attempt

    def confirm(self, attempt: Attempt, seconds: float) -> None:
        """The thread of a session that has ended may come too late, when `resolve` has counted its transaction."""
        with self._lock:
            if self._attempt is attempt:
                self._attempt = None
                self._monitor.committed(attempt.reports, seconds)

    def resolve(self, admin: Admin) -> None:
        """Call it before any restore, once a new producer has ended whatever the last one left open."""
        if not (attempt := self._attempt):
            return
        name = self._settings.state
        partition = attempt.state_partition
        offset = attempt.state_offset
        start = admin.start_offsets(name, [partition])[partition]
        end = admin.high_watermarks(name, [partition])[partition]
        if start <= offset < end and is_committed(
            self._settings.client, name, partition, offset, within(_READ_SECONDS, name)
        ):
            self.confirm(attempt, attempt.seconds)
        self._attempt = None
