"""The first contact with a cluster."""

import random
import time
from typing import Any

from kafka import errors
from kafka.future import Future

_HEAD_START_SECONDS = 0.25
_RETRY_SECONDS = 0.2


async def bootstrap(manager: Any, deadline: float | None) -> bool:
    """Takes the metadata of the first bootstrap server that answers.

    The client's own way gives one random server all the time there is, so one that hangs fails the start. Here each
    server gets a short head start, and then the next is tried beside it.
    """
    answer = Future()
    servers = manager.cluster.bootstrap_brokers()
    random.shuffle(servers)
    for rank, server in enumerate(servers):
        manager.call_soon(_ask, manager, server.node_id, rank * _HEAD_START_SECONDS, answer)
    try:
        timeout_ms = None if deadline is None else round(max(deadline - time.monotonic(), 0) * 1000)
        manager.cluster.update_metadata(await manager.wait_for(answer, timeout_ms))
    finally:
        too_late = errors.KafkaTimeoutError("no answer")
        if not answer.is_done:
            answer.failure(too_late)
        for server in servers:
            if connection := manager._conns.pop(server.node_id, None):
                connection.close(None if connection.connected else too_late)
    manager.cluster.start_refresh_loop()
    return True


async def _ask(manager: Any, node_id: str, delay: float, answer: Any) -> None:
    """Asks one server again and again, until this or another one has settled `answer`."""
    if delay:
        await manager._net.sleep(delay)
    while not answer.is_done and not manager.closed:
        try:
            connection = await manager.get_connection(node_id, refresh_metadata_on_err=False)
            metadata = await connection.send_request(manager.cluster.metadata_request())
            if metadata.brokers and not answer.is_done:
                answer.success(metadata)
        except Exception as error:
            refused = isinstance(error, errors.BrokerResponseError | errors.IncompatibleBrokerVersion)
            if refused and not isinstance(error, errors.RetriableError) and not answer.is_done:
                answer.failure(error)
        await manager._net.sleep(_RETRY_SECONDS)
