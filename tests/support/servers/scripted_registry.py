"""A small HTTP server that answers as a test tells it to: for what the real registry cannot be made to do."""

import json
import ssl
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        status, body = server.answers.get(self.path, (404, {"error_code": 40403, "message": "Schema not found"}))
        if server.login and self.headers["Authorization"] != server.login:
            status, body = 401, {"error_code": 401}
        self.send_response(status)
        if status == 302:
            self.send_header("Location", body)
        self.end_headers()
        self.wfile.write(body.encode() if isinstance(body, str) else json.dumps(body).encode())

    def log_message(self, *arguments):
        pass


@contextmanager
def scripted_registry(certificate=None):
    """Set `answers[path]` to a status and a body. With a PEM file it speaks TLS, and wants the same from clients."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.answers = {}
        server.requests = []
        server.login = None
        server.url = f"http{'s' * bool(certificate)}://127.0.0.1:{server.server_port}"
        if certificate:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=certificate)
            context.load_cert_chain(certificate)
            context.verify_mode = ssl.CERT_REQUIRED
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
