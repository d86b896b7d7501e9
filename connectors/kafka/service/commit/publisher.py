"""The transaction that publishes a commit."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from itertools import islice
from typing import Any, NamedTuple

from connectors.kafka.background import in_background
from connectors.kafka.client.admin import Admin
from connectors.kafka.client.batches import RecordBatch, build_batches
from connectors.kafka.client.errors import KafkaError
from connectors.kafka.client.positions import Leaders
from connectors.kafka.client.producer import TransactionalProducer
from connectors.kafka.service.commit.claim import Claim, claim_headers
from connectors.kafka.service.commit.delta_records import delta_batches
from connectors.kafka.service.commit.locator import WriteLocator
from connectors.kafka.service.commit.pace import Pace
from connectors.kafka.service.commit.unconfirmed import Attempt, Unconfirmed
from connectors.kafka.service.partition import Outgoing
from connectors.kafka.service.run_settings import RunSettings
from connectors.kafka.service.state.receipt import Receipt
from connectors.kafka.service.topics import Topics
from connectors.kafka.service.watcher import Watcher
from connectors.observability.monitor import Monitor


class TransactionFailed(Exception):
    """It was aborted or, if the broker's answer was lost, may have committed. The state topic knows which."""

    def __init__(self, cause: KafkaError, size: int, seconds: float, *, too_large_for_quota: bool = False) -> None:
        super().__init__(str(cause))
        self.cause = cause
        self.size = size
        self.seconds = seconds
        self.too_large_for_quota = too_large_for_quota
        """It was throttled, although it held few events already."""


class _Encoded(NamedTuple):
    share: Outgoing
    state: list[RecordBatch]
    deltas: list[RecordBatch]
    dead_letters: list[RecordBatch]


class Publisher:
    """Runs one transaction at a time in the background, while the next commit is computed.

    `publish` waits for the one before, so a slow output stops the reading and memory holds two commits at most.
    After a failure every call raises `TransactionFailed`.
    """

    def __init__(
        self,
        settings: RunSettings,
        topics: Topics,
        monitor: Monitor,
        *,
        admin: Admin,
        producer: TransactionalProducer,
        watcher: Watcher,
        pace: Pace,
        unconfirmed: Unconfirmed,
    ) -> None:
        self.pace = pace
        self._settings = settings
        self._topics = topics
        self._monitor = monitor
        self._producer = producer
        self._watcher = watcher
        self._unconfirmed = unconfirmed
        self._claim = Claim(settings, topics, admin)
        self._locator = WriteLocator(Leaders(admin))
        self._running: Future[None] | None = None

    @property
    def is_busy(self) -> bool:
        return self._running is not None and not self._running.done()

    def publish(self, shares: Sequence[Outgoing], generation: Any, started: float, tick: Callable[[], object]) -> None:
        self.finish(tick)
        self._running = in_background("publish", lambda: self._publish(shares, generation, started))

    def check(self) -> None:
        if self._running and self._running.done():
            self._running.result()

    def finish(self, tick: Callable[[], object]) -> None:
        while self._running and wait([self._running], 0.2).not_done:
            tick()
        self.check()

    def _publish(self, shares: Sequence[Outgoing], generation: Any, started: float) -> None:
        # 1. Everything is computed, encoded and waited for before the transaction's clock starts.
        encoded = [self._encode(share) for share in shares]
        tracked = [batch for part in encoded for batch in part.state + part.deltas]
        batches = tracked + [batch for part in encoded for batch in part.dead_letters]
        must_claim = self._must_claim(shares)
        self._locator.prepare(tracked)
        self.pace.wait()
        producer = self._producer
        events = sum(share.events for share in shares)
        size = sum(len(batch.body) for batch in batches)
        opened = time.monotonic()
        try:
            # 2. Send the state, the deltas and the dead letters.
            producer.begin()
            producer.send(batches)
            # 3. Wait until each is written. From here on, a successor that reads the state waits for this transaction.
            written = producer.confirm_sends()
            # 4. Check that the logs have lost nothing, and that no other group has begun on the output.
            receipts = self._receipts(encoded, tracked, written[: len(tracked)])
            if must_claim:
                self._claim.check_before_committing()
            # 5. Send the input offsets. This fails if the group has moved on, which fences a stale owner.
            offsets = {share.partition: share.offset for share in shares}
            metadata = {partition: receipt.encode() for partition, receipt in receipts.items()}
            producer.send_offsets(self._topics.input.name, offsets, generation, metadata)
            # 6. Commit.
            reports = [share.report for share in shares]
            attempt = Attempt(reports, time.monotonic() - started, shares[0].partition, written[0])
            self._unconfirmed.expect(attempt)
            producer.commit()
        except KafkaError as error:
            self.pace.failed()
            has_shrunk = self.pace.has_shrunk(events)
            too_large = self._heed_quota(events, size) and has_shrunk
            raise TransactionFailed(error, size, time.monotonic() - opened, too_large_for_quota=too_large) from error
        # 7. Count it, and have the state that a finished snapshot replaces deleted.
        self._unconfirmed.confirm(attempt, time.monotonic() - started)
        self.pace.committed(events, size, time.monotonic() - opened, producer.timeout)
        self._heed_quota(events, size)
        self._claim.settled |= must_claim
        for share in shares:
            share.state_writer.receipt = receipts[share.partition]
            self._watcher.committed(share.partition, share.offset, receipts[share.partition])

    def _must_claim(self, shares: Sequence[Outgoing]) -> bool:
        """True if these may be the first deltas in the output."""
        self._claim.settled |= any(share.commit_number > 1 for share in shares)
        if self._claim.settled or not any(len(share.commit) for share in shares):
            return False
        self._claim.check_before_writing()
        return not self._claim.settled

    def _receipts(
        self, encoded: Sequence[_Encoded], batches: Sequence[RecordBatch], offsets: Sequence[int]
    ) -> dict[int, Receipt]:
        ends = iter(self._locator.locate(batches, offsets, self._producer.id))
        receipts = {}
        for share, state, deltas, _ in encoded:
            state_ends = list(islice(ends, len(state)))
            delta_ends = list(islice(ends, len(deltas)))
            last = share.state_writer.receipt
            self._locator.check_earlier(last.positions(self._topics, share.partition))
            obsolete = share.state_writer.note_written(share.state, [end.offset - 1 for end in state_ends])
            receipts[share.partition] = Receipt(
                sequence=share.state.sequence,
                state=state_ends[-1],
                output=delta_ends[-1] if delta_ends else last.output,
                snapshot_offset=obsolete or last.snapshot_offset,
            )
        return receipts

    def _heed_quota(self, events: int, size: int) -> bool:
        """Passes on what the broker said about its quota. True if it throttled this transaction."""
        throttle = self._producer.throttle
        seconds = throttle.take_seconds()
        self.pace.adjust(events, size, seconds, self._producer.timeout)
        self.pace.pause(throttle.remaining_seconds)
        self._monitor.throttled("produce", seconds)
        return seconds > 0

    def _encode(self, share: Outgoing) -> _Encoded:
        _, output, state_topic, rejected = self._topics
        # A batch for each state record, so that the offset of each is known.
        state = [build_batches(state_topic, share.partition, [None], [value])[0] for value in share.state.values]
        claim = claim_headers(self._settings.group) if share.commit_number == 1 else None
        deltas = delta_batches(output, share.partition % output.partitions, share.commit, claim)
        dead_letters = []
        if rejected and share.dead_letters:
            keys, values, headers = zip(*share.dead_letters, strict=True)
            dead_letters = build_batches(rejected, share.partition % rejected.partitions, keys, values, headers)
        return _Encoded(share, state, deltas, dead_letters)
