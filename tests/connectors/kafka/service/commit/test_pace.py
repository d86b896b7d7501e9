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


def backlog_sizes(event_bytes, event_seconds, commits=30):
    pace = Pace()
    for _ in range(commits):
        events = pace.fitting_events
        pace.committed(events, events * event_bytes, 0.03 + events * event_seconds, TIMEOUT)
        pace.committed(10, 10 * event_bytes, 0.03, TIMEOUT)  # A small one in between changes nothing.
        yield events


def test_under_a_backlog_commits_double_up_to_a_limit_of_events_bytes_or_time():
    assert list(backlog_sizes(1, 0, commits=8)) == [5000, 10_000, 20_000, 40_000, 80_000, 160_000, 2**18, 2**18]
    assert max(backlog_sizes(EVENT_BYTES, 0)) == (8 << 20) // EVENT_BYTES
    assert 0.9 < 0.03 + 1e-4 * max(backlog_sizes(1, 1e-4)) <= 1
