"""What a broker's quota costs a client."""

import time
from typing import Any


class Throttle:
    """Adds up the pauses that brokers impose on one client. Pauses that overlap count once."""

    def __init__(self) -> None:
        self._until = 0.0
        self._total = 0.0
        self._taken = 0.0  # The part of the total that `take_seconds` has returned.

    @property
    def remaining_seconds(self) -> float:
        return max(self._until - time.monotonic(), 0.0)

    def take_seconds(self) -> float:
        """The pauses imposed since the last call, including any that is not over yet."""
        seconds = self._total - self._taken
        self._taken += seconds
        return seconds

    def watch(self, connection: Any) -> None:
        """Counts the `throttle_time_ms` of this connection's responses (KIP-219)."""
        obey = connection._maybe_throttle

        def note_and_obey(response: Any) -> None:
            if milliseconds := getattr(response, "throttle_time_ms", 0):
                self._total += max(milliseconds / 1000 - self.remaining_seconds, 0.0)
                self._until = max(self._until, time.monotonic() + milliseconds / 1000)
            obey(response)

        connection._maybe_throttle = note_and_obey
