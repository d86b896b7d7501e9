"""An OIDC issuer on loopback: a token endpoint for one client, and the keys that verify its tokens."""

import base64
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.hashes import SHA256

CLIENT_ID = "sparsifier"
SECRET = "correct-horse-battery"
AUDIENCE = "kafka"


def encoded(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


class Issuer:
    def __init__(self, tls=None):
        self._key = rsa.generate_private_key(65537, 2048)
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), self._handler())
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"
        self.reset()
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def reset(self):
        self.lifetime = 3600
        self.audience = AUDIENCE
        self.answer = None  # A status, a body and headers to send in place of a token.
        self.tokens = []
        self.requests = []  # The path and form of each.

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def _keys(self):
        modulus = self._key.public_key().public_numbers().n.to_bytes(256)
        return {"keys": [{"kty": "RSA", "kid": "1", "use": "sig", "alg": "RS256", "n": encoded(modulus), "e": "AQAB"}]}

    def _issue(self, authorization):
        if authorization != "Basic " + base64.b64encode(f"{CLIENT_ID}:{SECRET}".encode()).decode():
            return 401, {"error": "invalid_client", "error_description": base64.b64decode(authorization[6:]).decode()}
        now = int(time.time())
        claims = {"sub": CLIENT_ID, "aud": self.audience, "iss": self.url, "iat": now, "exp": now + self.lifetime}
        signed = ".".join(encoded(json.dumps(part).encode()) for part in ({"alg": "RS256", "kid": "1"}, claims))
        self.tokens.append(f"{signed}.{encoded(self._key.sign(signed.encode(), padding.PKCS1v15(), SHA256()))}")
        return 200, {"access_token": self.tokens[-1], "token_type": "Bearer", "expires_in": self.lifetime}

    def _handler(self):
        issuer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                issuer.requests.append((self.path, {}))
                self.reply(200, issuer._keys())

            def do_POST(self):
                issuer.requests.append(
                    (self.path, parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode()))
                )
                self.reply(*issuer.answer or issuer._issue(self.headers["Authorization"]))

            def reply(self, status, body, headers=()):
                self.send_response(status)
                for name, value in headers:
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(json.dumps(body).encode())

            def log_message(self, *_):
                pass

        return Handler
