"""The size of commits: what fits a transaction, and what fits a produce quota."""

import time

UNLIMITED = 1 << 62

_THROTTLED_SHARE = 0.25  # Of the transaction timeout. The rest is for a commit that turns out larger than the last.
_GROWTH = 1.25
_LEAST_EVENTS = 50
_LEAST_BYTES = 16 << 10

# A transaction should stay within these limits. Beyond them its fixed cost no longer matters.
_FEWEST_FITTING_EVENTS = 5000
_MOST_FITTING_EVENTS = 1 << 18
_FITTING_BYTES = 8 << 20
_FITTING_SHARE = 0.1  # Of the transaction timeout.
_FITTING_GROWTH = 2.0


class Pace:
    """The limits on one transaction. They are learnt from the ones before it.

    A transaction costs some tens of milliseconds however small it is, and a large one takes memory and may time out.
    `fitting_events` lies between the two. It doubles for as long as transactions are small and quick. Unless the user
    has set their size, commits grow to it while more input waits, and never pass it.

    A broker enforces a quota by not listening for a while after each write. A transaction of several writes then
    runs into its timeout. So `max_events` and `max_snapshot_bytes` shrink in proportion when commits earn long pauses,
    and grow slowly when they do not. They have no limit until a broker throttles the producer.
    """

    def __init__(self) -> None:
        self.fitting_events = _FEWEST_FITTING_EVENTS
        self.max_events = UNLIMITED
        self.max_snapshot_bytes = UNLIMITED
        self._paused_until = 0.0

    def wait(self) -> None:
        """Sits out the last pause before a transaction begins, so that it does not count against the timeout."""
        time.sleep(max(self._paused_until - time.monotonic(), 0))

    def pause(self, seconds: float) -> None:
        self._paused_until = time.monotonic() + seconds

    def has_shrunk(self, events: int) -> bool:
        """A commit of this many events was held to a limit already, so fewer events are unlikely to help."""
        return events <= _LEAST_EVENTS or events <= self.max_events < UNLIMITED

    def committed(self, events: int, size: int, seconds: float, timeout: float) -> None:
        """Learns from a transaction of this many events and bytes that took so many seconds."""
        if not events:
            return
        fullness = max(size / _FITTING_BYTES, seconds / (_FITTING_SHARE * timeout), 1 / _FITTING_GROWTH)
        fitting = min(max(int(events / fullness), _FEWEST_FITTING_EVENTS), _MOST_FITTING_EVENTS)
        # A transaction within the limits does not show that a larger one would pass them.
        self.fitting_events = fitting if fullness > 1 else max(self.fitting_events, fitting)

    def failed(self) -> None:
        self.fitting_events = _FEWEST_FITTING_EVENTS

    def adjust(self, events: int, size: int, throttled_seconds: float, timeout: float) -> None:
        """Learns from a transaction of this many events and bytes, whether or not it committed."""
        target = _THROTTLED_SHARE * timeout
        if throttled_seconds > target:
            factor = target / throttled_seconds
            self.max_snapshot_bytes = max(min(self.max_snapshot_bytes, int(size * factor)), _LEAST_BYTES)
            if events:
                self.max_events = max(min(self.max_events, int(events * factor)), _LEAST_EVENTS)
        elif throttled_seconds < target / 2:
            # A transaction far below a limit says nothing about whether that limit could be higher.
            if 2 * events >= self.max_events:
                self.max_events = int(self.max_events * _GROWTH)
            if 2 * size >= self.max_snapshot_bytes:
                self.max_snapshot_bytes = int(self.max_snapshot_bytes * _GROWTH)
