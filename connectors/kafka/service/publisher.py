"""The transaction that publishes a commit."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Any

from connectors.kafka.background import in_background
from connectors.kafka.client.batches import RecordBatch, build_batches
from connectors.kafka.client.errors import KafkaError
from connectors.kafka.client.producer import TransactionalProducer
from connectors.kafka.service.partition import Outgoing
from connectors.kafka.service.topics import Topics
from connectors.kafka.service.watcher import Watcher
from connectors.observability.monitor import Monitor


class TransactionFailed(Exception):
    """It was aborted or, if the broker's answer was lost, may have committed. The state topic knows which."""

    def __init__(self, cause: KafkaError, size: int, seconds: float) -> None:
        super().__init__(str(cause))
        self.cause, self.size, self.seconds = cause, size, seconds


class Publisher:
    """Runs one transaction at a time in the background, while the next commit is computed.

    `publish` waits for the one before, so a slow output stops the reading and memory holds two commits at most.
    After a failure every call raises `TransactionFailed`.
    """

    def __init__(self, producer: TransactionalProducer, topics: Topics, monitor: Monitor, watcher: Watcher) -> None:
        self._producer, self._topics, self._monitor, self._watcher = producer, topics, monitor, watcher
        self._running: Future[None] | None = None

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
        # 1. Everything is computed and encoded before the transaction's clock starts.
        state = [batch for share in shares for batch in self._state_batches(share)]
        batches = state + [batch for share in shares for batch in self._output_batches(share)]
        offsets = {share.partition: share.offset for share in shares}
        producer, opened = self._producer, time.monotonic()
        try:
            # 2. Send the state, the deltas and the dead letters.
            producer.begin()
            producer.send(batches)
            # 3. Wait until each is written. From here on, a successor that reads the state waits for this transaction.
            written = iter(producer.confirm_sends())
            # 4. Send the input offsets. This fails if the group has moved on, which fences a stale owner.
            producer.send_offsets(self._topics.input.name, offsets, generation)
            # 5. Commit.
            producer.commit()
        except KafkaError as error:
            size = sum(len(batch.body) for batch in batches)
            raise TransactionFailed(error, size, time.monotonic() - opened) from error
        # 6. Count it, and have the state that a finished snapshot replaces deleted.
        self._monitor.committed([share.report for share in shares], time.monotonic() - started)
        for share in shares:
            obsolete = share.state_writer.committed(share.state, [next(written) for _ in share.state.values])
            self._watcher.committed(share.partition, share.offset, obsolete)

    def _state_batches(self, share: Outgoing) -> list[RecordBatch]:
        """A batch for each record, so that the offset of each is known."""
        return [build_batches(self._topics.state, share.partition, [None], [value])[0] for value in share.state.values]

    def _output_batches(self, share: Outgoing) -> list[RecordBatch]:
        output, rejected, batches = self._topics.output, self._topics.rejected, []
        if len(share.commit):
            keys, values = zip(*share.commit.messages(), strict=True)
            batches += build_batches(output, share.partition % output.partitions, keys, values)
        if rejected and share.dead_letters:
            keys, values, headers = zip(*share.dead_letters, strict=True)
            batches += build_batches(rejected, share.partition % rejected.partitions, keys, values, headers)
        return batches
