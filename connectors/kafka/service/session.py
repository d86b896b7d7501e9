"""The service's loop, for as long as memory agrees with Kafka."""

import logging
import math
import threading
import time
from collections.abc import Iterable, Sequence
from typing import Any

from connectors.kafka.client.admin import Admin
from connectors.kafka.client.membership import Membership
from connectors.kafka.client.reader import Reader
from connectors.kafka.service.commit.publisher import Publisher
from connectors.kafka.service.partition import Outgoing, Partition, StopAtRecord
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.service.split_check import SplitCheck
from connectors.kafka.service.state.restore import Restoration
from connectors.kafka.service.topics import Topics
from connectors.kafka.service.watcher import Watcher
from connectors.observability.monitor import Monitor
from connectors.records.errors import RegistryUnavailable, SchemaPending
from stream_sparsifier.errors import InputError

_log = logging.getLogger(__name__)

MAX_PENDING_BYTES = 64 << 20  # Of input since the last commit, whatever --commit-every and --commit-interval say.
_POLL_SECONDS = 0.05
_POLL_SECONDS_WHILE_PUBLISHING = 0.01  # A full commit may be waiting for the transaction to end.
_RESTORES_AT_ONCE = 2


class Session:
    """Any error ends it, and with it the producer and every sparsifier: memory may then be ahead of Kafka."""

    def __init__(
        self,
        settings: RunSettings,
        topics: Topics,
        monitor: Monitor,
        *,
        admin: Admin,
        membership: Membership,
        reader: Reader,
        publisher: Publisher,
        watcher: Watcher,
        stopping: threading.Event,
        owned: set[int],
    ) -> None:
        """`owned` outlasts the session: it holds the partitions that the monitor has been told of."""
        self._settings = settings
        self._topics = topics
        self._monitor = monitor
        self._admin = admin
        self._membership = membership
        self._reader = reader
        self._publisher = publisher
        self._watcher = watcher
        self._stopping = stopping
        self._owned = owned
        self._generation: Any = None
        self._is_idle = False  # The last poll brought nothing. Any later input is behind an open transaction.
        self._is_catching_up = False  # A commit has grown as large as fits, and input has waited ever since.
        self._partitions: dict[int, Partition] = {}
        self._restorations: dict[int, Restoration] = {}
        self._split_check = SplitCheck(settings, topics.input, admin)
        self._restore_slots = threading.Semaphore(_RESTORES_AT_ONCE)

    def run(self) -> None:
        """Returns once it is told to stop and has committed all that it applied."""
        try:
            while self._tick():
                if self._generation is None or self._membership.must_join:
                    self._rejoin()
                    continue
                self._adopt_restored()
                self._apply_some()
                self._split_check.sample_others(self._partitions, self._owned)
                for number in self._monitor.start_repairs():
                    if partition := self._partitions.get(number):
                        partition.commit_at_once()
                self._commit_if_due()
                self._monitor.audit_if_due()
            self._settle()
        except StopAtRecord as refusal:
            self._settle()
            raise InputError(str(refusal)) from None
        finally:
            for restoration in self._restorations.values():
                restoration.cancel()

    def _tick(self) -> bool:
        """Shows life, and raises the errors of the other threads. False once it is time to stop."""
        self._monitor.heartbeat()
        self._publisher.check()
        self._watcher.check()
        self._membership.keep_alive()
        return not self._stopping.is_set()

    def _apply_some(self) -> None:
        """Applies records of one partition, up to the end of a commit. It fetches only when none are left."""
        partitions = self._partitions.values()
        partition = next((partition for partition in partitions if partition.has_unapplied), None) or self._receive()
        if partition and partition.undecoded is not None:
            try:
                records, batch = partition.decode()
            except RegistryUnavailable as reason:
                self._monitor.waiting_for_registry(str(reason), has_failed=not isinstance(reason, SchemaPending))
                return
            self._split_check.check_own(records, batch, self._partitions)
        self._monitor.waiting_for_registry(None)
        if partition:
            room = max(self._room(partition), self._backlog_room())
            partition.apply_some(max(min(room, self._quota_room()), 1))

    def _pending_events(self) -> int:
        return sum(partition.pending_events for partition in self._partitions.values())

    def _room(self, partition: Partition) -> int:
        """How many more events make the partition's commit full, when no input waits."""
        default = min(partition.sparsifier.suggested_commit_every, self._publisher.pace.fitting_events)
        return (self._settings.commit_every or default) - partition.pending_events

    def _quota_room(self) -> int:
        """How many more events the next transaction may hold under a produce quota."""
        return self._publisher.pace.max_events - self._pending_events()

    def _backlog_room(self) -> int:
        """How many more events it may grow by while input waits. 0, if the user has set the size of commits."""
        return 0 if self._settings.commit_every else self._publisher.pace.fitting_events - self._pending_events()

    def _has_backlog(self) -> bool:
        return not self._is_idle and any(
            partition.has_unapplied or self._reader.has_more(number, partition.offset)
            for number, partition in self._partitions.items()
        )

    def _receive(self) -> Partition | None:
        """Waits briefly for records, and gives them to their partition."""
        time_ms, ends = self._watcher.input_ends
        for number in ends.keys() & self._partitions.keys():
            self._partitions[number].note_end(ends[number], time_ms)
        longest = _POLL_SECONDS_WHILE_PUBLISHING if self._publisher.is_busy else _POLL_SECONDS
        records = self._reader.poll(min(self._commit_by() - time.monotonic(), longest))
        self._monitor.throttled("fetch", self._reader.throttle.take_seconds())
        self._is_idle = records is None
        if records is None:
            return None
        partition = self._partitions[records.partition]
        if partition.follows_tombstones and partition.guard.may_have_missed(records):
            self._reread_input(partition)
            return None
        partition.undecoded = records
        return partition

    def _reread_input(self, partition: Partition) -> None:
        number = partition.number
        name = self._topics.input.name
        message = "Partition %d fell further behind than delete.retention.ms of %s; reading it from the beginning again"
        _log.warning(message, number, name, extra={"event": "tombstones_missed", "partition": number})
        partition.reread_input(self._admin.start_offsets(name, [number])[number])
        self._reader.read_from(number, partition.offset)

    def _commit_by(self) -> float:
        return min((partition.commit_by for partition in self._partitions.values()), default=math.inf)

    def _commit_if_due(self) -> None:
        """The interval and the limits on a transaction commit every partition. Otherwise only the full ones commit."""
        partitions = self._partitions.values()
        too_large = sum(each.pending_bytes for each in partitions) > MAX_PENDING_BYTES or self._quota_room() <= 0
        has_backlog = self._has_backlog()
        # A commit could only wait for the transaction before it, so the time is better spent on reading.
        should_grow = has_backlog or self._publisher.is_busy
        # The last events of a backlog have waited long enough already.
        has_caught_up = self._is_catching_up and not should_grow
        if too_large or has_caught_up or time.monotonic() >= self._commit_by():
            self._is_catching_up &= has_backlog
            self._commit(partitions)
        elif self._backlog_room() <= 0 or not should_grow:
            # The commit may grow no further, or has no reason to. So each partition that is full commits now.
            self._is_catching_up = has_backlog and not self._settings.commit_every
            self._commit(partition for partition in partitions if self._room(partition) <= 0)

    def _commit(self, partitions: Iterable[Partition]) -> None:
        started = time.monotonic()
        changed = [partition for partition in partitions if partition.commit_by < math.inf]
        snapshot_bytes = self._publisher.pace.max_snapshot_bytes
        self._publish([partition.commit(snapshot_bytes // len(changed)) for partition in changed], started)

    def _publish(self, shares: Sequence[Outgoing], started: float) -> None:
        if shares:
            self._publisher.publish(shares, self._generation, started, self._tick)

    def _settle(self) -> None:
        """Commits all that was applied, and waits for the transaction."""
        self._commit(self._partitions.values())
        self._publisher.finish(self._tick)

    def _rejoin(self) -> None:
        """Takes part in a rebalance: drops the partitions that have gone, and begins to restore the new ones."""
        self._settle()
        if not (assignment := self._membership.join(self._tick)):
            return
        self._generation = assignment.generation
        for number in self._owned - assignment.partitions:
            self._drop(number)
            self._monitor.handed_over(number)
        self._owned.clear()
        # Partitions that were just added to the input have no state partition. The watcher is about to notice them.
        self._owned.update(number for number in assignment.partitions if number < self._topics.state.partitions)
        # A sparsifier outlives the rebalance unless another instance owned its partition in between.
        for number, end in self._admin.high_watermarks(self._topics.state.name, self._partitions).items():
            if end > self._partitions[number].state_writer.end:
                self._drop(number)
        for number in sorted(self._owned - self._partitions.keys() - self._restorations.keys()):
            self._restore(number)
        self._watcher.watch(self._owned)
        self._monitor.broker_reachable(True)

    def _drop(self, number: int) -> None:
        if self._partitions.pop(number, None):
            self._reader.forget(number)
        if restoration := self._restorations.pop(number, None):
            restoration.cancel()

    def _restore(self, number: int) -> None:
        self._monitor.assigned(number)
        self._restorations[number] = Restoration(
            number, self._settings, self._topics, self._admin, self._monitor, self._restore_slots
        )

    def _adopt_restored(self) -> None:
        """Starts to read the partitions whose restore has ended, unless their state has changed meanwhile."""
        done = [number for number, restoration in self._restorations.items() if restoration.result.done()]
        if not done:
            return
        shares = []
        for number, end in self._admin.high_watermarks(self._topics.state.name, done).items():
            restoration = self._restorations.pop(number)
            if end > restoration.state_end:
                self._restore(number)
                continue
            partition, first_commit = restoration.result.result()
            self._partitions[number] = partition
            self._reader.read_from(number, partition.offset, partition.epoch)
            self._monitor.restored(number, partition.sparsifier)
            shares.append(first_commit)
        self._publish(shares, time.monotonic())
