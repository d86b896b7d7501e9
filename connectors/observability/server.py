"""The HTTP server for /metrics, /healthz and /readyz."""

import socket
import socketserver
import sys
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler

from connectors.errors import OperationError
from connectors.observability.health import Health
from connectors.observability.logs import log

_PLAIN = "text/plain; charset=utf-8"
_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


class _Handler(BaseHTTPRequestHandler):
    server: "StatusServer"
    timeout = 10  # A client that goes silent must not keep its thread.
    server_version = "stream-sparsifier"
    sys_version = ""

    def do_GET(self) -> None:
        status, content_type, body = self.server.answer(self.path.partition("?")[0])
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    do_HEAD = do_GET

    def log_message(self, format: str, *args: object) -> None:
        """Probes and scrapes would drown the log."""


class StatusServer(socketserver.ThreadingTCPServer):
    """Listens from the moment that it is made, and answers from threads of its own, so also when the loop is stuck."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = 64

    def __init__(self, address: str, port: int, exposition: Callable[[], bytes], health: Health) -> None:
        self._exposition = exposition
        self._probes = {"/healthz": health.why_unhealthy, "/readyz": health.why_not_ready}
        try:
            found = socket.getaddrinfo(address.strip("[]") or None, port, 0, socket.SOCK_STREAM, 0, socket.AI_PASSIVE)
            self.address_family, *_, endpoint = min(found, key=lambda candidate: candidate[0])  # IPv4 first.
            super().__init__(endpoint, _Handler)  # type: ignore[arg-type]
        except (OSError, UnicodeError) as error:
            raise OperationError(
                f"cannot serve metrics on {address} port {port}: {getattr(error, 'strerror', error)}. "
                "Choose another --metrics-port (0 takes a free one) or --metrics-address"
            ) from error
        threading.Thread(target=self.serve_forever, args=(0.2,), name="status-server", daemon=True).start()

    @property
    def url(self) -> str:
        host, port = self.socket.getsockname()[:2]
        return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

    def answer(self, path: str) -> tuple[HTTPStatus, str, bytes]:
        if path == "/metrics":
            return HTTPStatus.OK, _PROMETHEUS_TEXT, self._exposition()
        if path not in self._probes:
            return HTTPStatus.NOT_FOUND, _PLAIN, b"Try /metrics, /healthz or /readyz.\n"
        problem = self._probes[path]()
        return HTTPStatus.SERVICE_UNAVAILABLE if problem else HTTPStatus.OK, _PLAIN, f"{problem or 'ok'}\n".encode()

    def handle_error(self, request: object, client_address: object) -> None:
        if not isinstance(sys.exception(), OSError):  # A client that hangs up is no news.
            log.exception("A request for metrics or a probe failed")

    def close(self) -> None:
        self.shutdown()
        self.server_close()
