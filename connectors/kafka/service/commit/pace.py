"""The size of commits: larger under a backlog, and smaller under a produce quota."""

import time

UNLIMITED = 1 << 62

_THROTTLED_SHARE = 0.25  # Of the transaction timeout. The rest is for a commit that turns out larger than the last.
_GROWTH = 1.25
_LEAST_EVENTS = 50
_LEAST_BYTES = 16 << 10

# Under a backlog, commits grow towards these limits. Beyond them a transaction's fixed cost no longer matters.
_BACKLOG_GROWTH = 2.0
_BACKLOG_EVENTS = 1 << 18
_BACKLOG_BYTES = 8 << 20
_BACKLOG_SHARE = 0.1  # Of the transaction timeout.


class Pace:
    """The limits on one transaction. They are learnt from the ones before it.

    A transaction costs some tens of milliseconds however small it is. So while more input waits, a commit may grow
    to `backlog_events`, which doubles for as long as transactions are small and quick.

    `max_events` and `max_snapshot_bytes` have no limit until a broker throttles the producer.
    A broker enforces a quota by not listening for a while after each write. A transaction of several writes then
    runs into its timeout. So commits shrink in proportion when they earn long pauses, and grow slowly when they do not.
    """

    def __init__(self) -> None:
        self.backlog_events = 0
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

    def adjust_backlog(self, events: int, size: int, seconds: float, timeout: float) -> None:
        """Learns from a transaction of this many events and bytes that committed in so many seconds."""
        if not events:
            return
        fullness = max(size / _BACKLOG_BYTES, seconds / (_BACKLOG_SHARE * timeout), 1 / _BACKLOG_GROWTH)
        fitting = min(int(events / fullness), _BACKLOG_EVENTS)
        # A transaction within the limits does not show that a larger one would pass them.
        self.backlog_events = fitting if fullness > 1 else max(self.backlog_events, fitting)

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
