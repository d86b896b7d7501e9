"""Hangs up on a broker that has stopped answering and that the cluster has given up."""

import random
import time
from typing import Any

from kafka import errors

_CHECK_SECONDS = 0.5
_STALL_SECONDS = 1.0


class Watchdog:
    """Runs on one client's event loop.

    A frozen broker keeps its connections open, so the client would wait out every request to it, for 30 seconds each.
    Shorter timeouts would punish a broker that is only slow. Instead, while a connection is stalled, another broker
    is asked who is in the cluster. A stalled broker that is no longer listed has lost its partitions to others.
    """

    def __init__(self, manager: Any) -> None:
        self._manager = manager
        self._connecting_since: dict[Any, float] = {}
        manager._net.call_later(_CHECK_SECONDS, self._check)

    def _check(self) -> None:
        manager = self._manager
        if manager.closed:
            return
        manager._net.call_later(_CHECK_SECONDS, self._check)
        stalled = {self._address(connection) for connection in self._stalled_connections()}
        others = [broker for broker in manager.cluster.brokers() if (broker.host, broker.port) not in stalled]
        if stalled and others:
            request = manager.cluster.metadata_request()
            manager.send(request, random.choice(others).node_id).add_callback(self._hang_up_on_unlisted)

    def _hang_up_on_unlisted(self, metadata: Any) -> None:
        listed = {(broker.host, broker.port) for broker in metadata.brokers}
        for connection in self._stalled_connections():
            if listed and self._address(connection) not in listed:
                connection.close(errors.KafkaConnectionError("the broker is silent, and has left the cluster"))

    def _stalled_connections(self) -> list[Any]:
        now = time.monotonic()
        cluster = self._manager.cluster
        connections = [each for each in self._manager._conns.values() if not cluster.is_bootstrap(each.node_id)]
        self._connecting_since = {
            each: self._connecting_since.get(each, now) for each in connections if each.initializing
        }
        waiting_since = {each: each.in_flight_requests[0][2] for each in connections if each.in_flight_requests}
        waiting_since |= self._connecting_since
        return [connection for connection, since in waiting_since.items() if now - since > _STALL_SECONDS]

    def _address(self, connection: Any) -> tuple[str, int] | None:
        """A coordinator has a connection and a node id of its own, so brokers are compared by address."""
        broker = self._manager.cluster.broker_metadata(connection.node_id)
        return (broker.host, broker.port) if broker else None
