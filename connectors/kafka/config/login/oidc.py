"""Tokens from an OIDC issuer, by the client credentials grant (RFC 6749, section 4.4)."""

import base64
import http.client
import json
import logging
import math
import re
import ssl
import time
import urllib.error
import urllib.parse
import urllib.request
from contextlib import suppress
from typing import Any

from connectors.kafka.config.login.tokens import Token, TokenRefused, TokenUnavailable
from stream_sparsifier.errors import InputError

_log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 5.0
_LONGEST_ANSWER_BYTES = 1 << 20
_ASSUMED_LIFETIME_SECONDS = 60.0
_PASSING_STATUSES = (408, 429)  # And all from 500.
_BEARER_TOKEN = re.compile(r"[A-Za-z0-9._~+/-]+=*")  # RFC 6750.
# RFC 6749, section 5.2. Nothing else of a refusal is repeated, since an issuer may echo what it was sent.
_ERROR_CODES = (
    "invalid_request",
    "invalid_client",
    "invalid_grant",
    "unauthorized_client",
    "unsupported_grant_type",
    "invalid_scope",
)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """The secret goes to the configured address and to no other."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Issuer:
    """A token endpoint, and what to tell it. `url_encode` encodes the id and the secret first, as some issuers need."""

    def __init__(
        self, url: str, client_id: str, secret: str, *, scope: str, tls: ssl.SSLContext, url_encode: bool
    ) -> None:
        self._host = _checked_host(url)
        if url_encode:
            client_id = urllib.parse.quote_plus(client_id)
            secret = urllib.parse.quote_plus(secret)
        credentials = base64.b64encode(f"{client_id}:{secret}".encode()).decode()
        form = {"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})
        self._url = url
        self._body = urllib.parse.urlencode(form).encode()
        self._headers = {"Authorization": f"Basic {credentials}", "Accept": "application/json"}
        self._opener = urllib.request.build_opener(_NoRedirects, urllib.request.HTTPSHandler(context=tls))

    def fetch(self) -> Token:
        request = urllib.request.Request(self._url, self._body, self._headers)
        try:
            with self._opener.open(request, timeout=_TIMEOUT_SECONDS) as response:
                answer = _json_object(response.read(_LONGEST_ANSWER_BYTES))
        except urllib.error.HTTPError as error:
            raise self._failure(error) from None
        except (OSError, http.client.HTTPException) as error:
            reason = getattr(error, "reason", error) if isinstance(error, OSError) else type(error).__name__
            if isinstance(reason, ssl.SSLCertVerificationError):
                raise TokenUnavailable(
                    f"the token endpoint at {self._host} is not trusted ({reason.verify_message}); "
                    "a private authority goes in the client setting https.ca.location"
                ) from None
            raise TokenUnavailable(f"the token endpoint at {self._host} does not answer ({reason})") from None
        text = answer.get("access_token")
        if not isinstance(text, str) or not _BEARER_TOKEN.fullmatch(text):
            raise TokenUnavailable(f"the token endpoint at {self._host} answered without a usable access_token")
        return Token(text, _lifetime(text, answer))

    def _failure(self, error: urllib.error.HTTPError) -> TokenUnavailable:
        code = None
        with error, suppress(OSError, http.client.HTTPException):
            code = _json_object(error.read(_LONGEST_ANSWER_BYTES)).get("error")
        said = f"the token endpoint at {self._host} answered {error.code}"
        if code in _ERROR_CODES:
            said += f" {code}"
        if error.code >= 500 or error.code in _PASSING_STATUSES:
            return TokenUnavailable(said)
        return TokenRefused(f"{said}; check its URL, and the client's id, secret and scope")


def _checked_host(url: str) -> str:
    """The host and port, which are all that messages say of the URL."""
    try:
        parts = urllib.parse.urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and "@" not in parts.netloc
    except ValueError:
        valid = False
    if not valid or not re.fullmatch("[!-~]+", url):
        raise InputError("the token endpoint must be an https:// or http:// URL, without a user or password in it")
    if parts.scheme == "http" and parts.hostname not in ("localhost", "127.0.0.1", "::1"):
        message = "The token endpoint at %s is not https, so the client secret travels unencrypted"
        _log.warning(message, parts.netloc, extra={"event": "token_endpoint_unencrypted"})
    return parts.netloc


def _lifetime(token: str, answer: dict[str, Any]) -> float:
    """The shorter of what the answer and the token itself say. The broker goes by the token."""
    lifetimes = []
    with suppress(KeyError, TypeError, ValueError):
        lifetimes.append(float(answer["expires_in"]))
    with suppress(LookupError, TypeError, ValueError):
        payload = token.split(".")[1]  # A JWT is a header, a payload and a signature. Other tokens are opaque.
        claims = _json_object(base64.urlsafe_b64decode(payload + "=="))
        lifetimes.append(float(claims["exp"]) - time.time())
    return min((seconds for seconds in lifetimes if 0 < seconds < math.inf), default=_ASSUMED_LIFETIME_SECONDS)


def _json_object(data: bytes) -> dict[str, Any]:
    try:
        value = json.loads(data)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
