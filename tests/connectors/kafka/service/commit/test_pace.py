"""How the limits on a commit follow a quota."""

from connectors.kafka.service.commit.pace import UNLIMITED, Pace

TIMEOUT = 10.0
EVENT_BYTES = 200


def pauses(pace, bytes_a_second, commits):
    """Against a broker that pauses the producer for as long as each transaction's bytes are worth."""
    for _ in range(commits):
        events = min(pace.max_events, 5000)
        seconds = events * EVENT_BYTES / bytes_a_second
        pace.adjust(events, events * EVENT_BYTES, seconds, TIMEOUT)
        yield seconds


def test_without_throttling_there_is_no_limit():
    pace = Pace()
    list(pauses(pace, float("inf"), 1000))
    assert pace.max_events == pace.max_snapshot_bytes == UNLIMITED


def test_commits_shrink_at_once_and_grow_back_when_the_quota_is_lifted():
    pace = Pace()
    first, *rest = pauses(pace, 50 << 10, 20)
    assert first > TIMEOUT and all(TIMEOUT / 8 <= seconds <= TIMEOUT / 4 for seconds in rest)
    assert pace.has_shrunk(pace.max_events) and not pace.has_shrunk(5000)
    list(pauses(pace, float("inf"), 20))
    assert pace.max_events >= 5000
