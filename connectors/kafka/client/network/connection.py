"""Opens a consumer, producer or admin client of kafka-python on a network layer that has our repairs."""

import socket
import ssl
from functools import partial
from typing import Any

from kafka import errors
from kafka.net.compat import KafkaNetClient
from kafka.protocol.producer import InitProducerIdRequest

from connectors.kafka.client.errors import NoToken, Unreachable
from connectors.kafka.client.network.bootstrap import bootstrap
from connectors.kafka.client.network.throttle import Throttle
from connectors.kafka.client.network.tokens import TokenProvider
from connectors.kafka.client.network.watchdog import Watchdog
from connectors.kafka.config.client_settings import ClientSettings

_DEFAULTS = {
    "client_id": "stream-sparsifier",
    "bootstrap_timeout_ms": 10_000,
    "reconnect_backoff_max_ms": 1000,
    # A transaction's first request often comes before the last one's markers are written, and is then repeated.
    "retry_backoff_ms": 10,
}
_NOT_READY_PAUSE_MS = 5
_READ_BYTES = 256 << 10


class _Network(KafkaNetClient):
    """kafka-python's network client, with three differences.

    Asking about a topic never creates it. A broker that hangs is given up. The cause of a failed connection is kept.
    """

    last_failure: BaseException | None = None
    coordinator_is_busy = False
    """The last attempt to start a transactional producer was put off, because an earlier transaction is ending."""

    def __init__(self, **config: Any) -> None:
        super().__init__(**config)
        # The consumer's option of this name never reaches the metadata requests, and the producer has no such option.
        self.cluster.config["allow_auto_create_topics"] = False
        self.throttle = Throttle()
        manager = self._manager
        self._connect = manager._connect
        self._build_transport = manager._build_transport
        manager._connect = self._connect_and_keep_failure
        manager._build_transport = self._build_draining_transport
        manager._do_bootstrap = partial(bootstrap, manager)
        Watchdog(manager)

    def connection_delay(self, node_id: Any) -> float:
        """The producer sleeps this long when a broker is not ready. With 0 it would spin while it is throttled."""
        delay = super().connection_delay(node_id)
        is_throttled = self.connected(node_id) and self.throttle_delay(node_id)
        return max(delay, _NOT_READY_PAUSE_MS) if is_throttled else delay

    def await_ready(self, node_id: Any, timeout_ms: float = 30_000) -> bool:
        """Returns False where the client would raise. After an exception, the producer would drop its request."""
        try:
            return super().await_ready(node_id, timeout_ms)
        except errors.KafkaConnectionError:
            return False

    def send(self, node_id: Any, request: Any, **options: Any) -> Any:
        answer = super().send(node_id, request, **options)
        if isinstance(request, InitProducerIdRequest):
            answer.add_both(self._note_if_busy)
        return answer

    def _note_if_busy(self, response_or_error: Any) -> None:
        code = getattr(response_or_error, "error_code", None)
        self.coordinator_is_busy = code == errors.ConcurrentTransactionsError.errno

    async def _connect_and_keep_failure(self, node: Any, connection: Any, **options: Any) -> None:
        self.throttle.watch(connection)
        await self._connect(node, connection, **options)
        failure = connection.init_future.exception
        if isinstance(failure, errors.SaslAuthenticationFailedError):
            # Otherwise the client would go on trying the wrong password.
            self._manager._auth_failures[node.node_id] = failure
        # The last attempt is often cut short by the deadline, which says less than the ones before it.
        says_less = self.last_failure and isinstance(failure, errors.KafkaTimeoutError)
        if failure and not says_less:
            self.last_failure = failure

    async def _build_draining_transport(self, node: Any, **options: Any) -> Any:
        """A transport that delivers the last bytes before it reports a hang-up.

        A broker hangs up right after refusing a login. The client's own transport would drop the refusal.
        """
        transport = await self._build_transport(node, **options)
        transport._sock_recv = lambda: _receive(transport._sock)
        return transport


def _receive(connection: socket.socket) -> tuple[bytes, Exception | None]:
    """All that has arrived or, if nothing has, why nothing will.

    The client reads 4 KiB at a time, and after each read it has to wait for the GIL again.
    """
    pieces = []
    error = None
    try:
        while piece := connection.recv(_READ_BYTES):
            pieces.append(piece)
        error = errors.KafkaConnectionError("socket disconnected")
    except (BlockingIOError, InterruptedError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
        pass
    except Exception as cause:
        error = errors.KafkaConnectionError(cause)
    return b"".join(pieces), None if pieces else error


def connect(client_class: type, settings: ClientSettings, **required: Any) -> Any:
    """A connected client of this class. The user's settings override our defaults, and `required` overrides both."""
    networks: list[_Network] = []

    def open_network(**config: Any) -> _Network:
        networks.append(_Network(**config))
        return networks[-1]

    config = _DEFAULTS | dict(settings.config) | required
    if tokens := settings.config.get("tokens"):
        config["sasl_oauth_token_provider"] = TokenProvider(tokens)
    config = {name: value for name, value in config.items() if name in client_class.DEFAULT_CONFIG}  # type: ignore[attr-defined]
    try:
        return client_class(bootstrap_servers=settings.bootstrap_servers, kafka_client=open_network, **config)
    except errors.KafkaError as error:
        cause = networks[-1].last_failure if networks else None
        for network in networks:
            network.close()  # A client that fails to start leaves its thread running.
        if not isinstance(error, errors.KafkaTimeoutError):
            raise
        cause = cause or error
        if isinstance(cause, errors.BrokerResponseError | NoToken):
            raise cause from error
        raise Unreachable(
            f"no Kafka broker answers at {settings.bootstrap_servers} over "
            f"{settings.config.get('security_protocol', 'PLAINTEXT')} ({cause}); check the address and its security"
        ) from error
