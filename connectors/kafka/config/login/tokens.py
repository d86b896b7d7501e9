"""Bearer tokens, and when they are renewed."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

_log = logging.getLogger(__name__)

# The share of a token's life after which it is renewed. kafka-python logs in again after 85% to 95% of a session
# (KIP-368), and must then get a newer token.
_RENEW_AT = 0.75
_RETRY_SECONDS = 1.0


class Token(NamedTuple):
    text: str
    lifetime: float  # In seconds.


class TokenUnavailable(Exception):
    """No token could be had just now. The message holds no secret."""


class TokenRefused(TokenUnavailable):
    """Asking again will not help."""


class TokenCache:
    """Gives every connection of a process the same token, from any thread."""

    def __init__(
        self,
        fetch: Callable[[], Token],
        extensions: Mapping[str, str] | None = None,
        clock: Callable[[], float] = time.time,  # The monotonic clock stands still while a machine is suspended.
    ) -> None:
        self.extensions = dict(extensions or {})
        """Sent to the broker beside the token."""
        self._fetch = fetch
        self._clock = clock
        self._lock = threading.Lock()
        self._text = ""
        self._fetch_at = 0.0
        self._expires_at = 0.0
        self._failure: TokenUnavailable | None = None

    def token(self) -> str:
        """If it cannot be renewed, the old token serves for as long as it is valid."""
        with self._lock:
            if self._clock() >= self._fetch_at:
                self._renew()
            if self._failure and self._clock() >= self._expires_at:
                raise type(self._failure)(str(self._failure))
            return self._text

    def _renew(self) -> None:
        asked_at = self._clock()
        try:
            token = self._fetch()
        except TokenUnavailable as failure:
            if self._text and not self._failure:
                _log.warning("Cannot renew the login token: %s", failure, extra={"event": "token_not_renewed"})
            self._failure = failure
            self._fetch_at = self._clock() + _RETRY_SECONDS
        else:
            self._failure = None
            self._text = token.text
            self._fetch_at = asked_at + _RENEW_AT * token.lifetime
            self._expires_at = asked_at + token.lifetime
