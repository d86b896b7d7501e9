"""Membership of the consumer group, apart from reading."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from kafka import KafkaConsumer
from kafka.coordinator.assignors.sticky.sticky_assignor import StickyPartitionAssignor

from connectors.kafka.client.network.connection import connect
from connectors.kafka.config.client_settings import ClientSettings


class Assignment(NamedTuple):
    partitions: frozenset[int]
    generation: Any
    """The group's generation, by which the broker fences this member's transactions (KIP-447).

    It is kept from the join. Once the member has been expelled, the client reports generation -1 instead, and the
    broker accepts that from anyone."""


class Membership:
    """A consumer that never fetches. Its partitions change only in `join`, so no listener is needed.

    Heartbeats go out from the client's own thread, for as long as `keep_alive` is called.
    """

    def __init__(self, settings: ClientSettings, group: str, topic: str, session_timeout: float) -> None:
        session_ms = round(session_timeout * 1000)
        self._consumer = connect(
            KafkaConsumer,
            settings.with_defaults({"heartbeat_interval_ms": min(session_ms // 4, 1000), "retry_backoff_ms": 100}),
            group_id=group,
            session_timeout_ms=session_ms,
            partition_assignment_strategy=(StickyPartitionAssignor,),
            enable_auto_commit=False,
            metrics_enabled=False,
        )
        self._consumer.subscribe([topic])
        self._coordinator = self._consumer._coordinator
        self._topic = topic

    def close(self) -> None:
        """Leaves the group, so that the others need not wait for the session to run out."""
        self._consumer.close(autocommit=False, timeout_ms=2000)

    def keep_alive(self) -> None:
        self._coordinator.poll_heartbeat()

    @property
    def must_join(self) -> bool:
        return self._coordinator.need_rejoin()

    def join(self, go_on: Callable[[], bool]) -> Assignment | None:
        """Waits for the other members, and calls `go_on` meanwhile.

        If `go_on` returns False, the result is None and this member must be closed.
        """
        self._coordinator.request_rejoin()
        # One call without a timeout, since the client discards a join that ends between two calls.
        joining = self._consumer._manager.call_soon(self._join)
        ended = threading.Event()
        joining.add_both(lambda _: ended.set())
        while not ended.wait(0.05):
            if not go_on():
                return None
        if joining.failed():
            raise joining.exception
        return joining.value

    async def _join(self) -> Assignment:
        cluster = self._consumer._cluster
        if cluster.partitions_for_topic(self._topic) is None:
            await cluster.refresh_metadata()  # Without the topic's metadata, a group leader would assign nothing.
        while self._coordinator.need_rejoin():
            await self._coordinator.ensure_active_group_async()
        partitions = frozenset(place.partition for place in self._consumer.assignment())
        return Assignment(partitions, self._coordinator.group_metadata())
